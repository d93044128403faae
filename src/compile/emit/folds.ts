import { foldsNarrowFloats, plainCombiner } from '../../input/ir/folds.js';
import { bodyOf, numberAttribute, type Block, type Op, type Value } from '../../input/ir/model.js';
import { isLaneWise } from '../../input/ir/ops.js';
import { laneCount } from '../../input/ir/types.js';
import { operandOf, resultOf } from '../../input/ir/views.js';
import { difference, number, plus, scale, ZERO } from '../../logic/terms/polynomial.js';
import type { Term } from '../../logic/terms/term.js';
import { laneAt, type Lane } from '../../semantics/lanes.js';
import { Refusal } from '../../support/errors.js';
import { declarations, names, typed, type Builder, type Ssa } from './builder.js';
import type { Context } from './context.js';
import type { Tensor, TensorEmitter } from './tensors.js';
import { scalarType } from './types.js';

/** Combiners that may take the first lane twice. */
const IDEMPOTENT = /^arith\.(?:max|min|andi|ori)/;
const NEUTRAL = new Map(
  Object.entries({ 'arith.addi': 0, 'arith.xori': 0, 'arith.muli': 1, 'arith.addf': -0, 'arith.mulf': 1 }),
);

/** Emits the ops of a block, and gives what its terminator passes on. */
export type BlockEmitter = (block: Block) => readonly Value[];

function combine({ values }: Context, op: Op, emitBlock: BlockEmitter, sofar: Ssa[], next: Ssa[]): Ssa[] {
  const body = bodyOf(op);
  body.parameters.forEach((parameter, at) => values.scalars.set(parameter, [...sofar, ...next][at]!));
  return emitBlock(body).map((value) => values.scalar(value));
}

export function emitReduce(context: Context, op: Op, emitBlock: BlockEmitter): void {
  const name = plainCombiner(op)?.name ?? '';
  const takesAnyOrder = IDEMPOTENT.test(name) || (NEUTRAL.has(name) && !foldsNarrowFloats(op));
  const results = takesAnyOrder
    ? [reduceInAnyOrder(context, op, name, emitBlock)]
    : reduceAsTree(context, op, emitBlock);
  for (const [at, tensor] of results.entries()) {
    const result = op.results[at]!;
    if (tensor.shape.length > 0) context.values.stored.set(result, tensor);
    else context.values.scalars.set(result, context.tensors.read(tensor, []));
  }
}

function reduceInAnyOrder(context: Context, op: Op, combiner: string, emitBlock: BlockEmitter): Tensor {
  const { out, values, tensors } = context;
  const [axis, input, { shape, element }] = [
    numberAttribute(op, 'axis'),
    values.tensor(operandOf(op)),
    resultOf(op).type,
  ];
  const [type, neutral] = [scalarType(element), NEUTRAL.get(combiner)];
  const start = tensors.compute(shape, type, (lane) =>
    neutral === undefined ? tensors.read(input, lane.toSpliced(axis, 0, ZERO)) : values.constant(element, neutral),
  ).ssa;
  let parameters: Ssa[] = [];
  const body = out.region(true, () => {
    const [next, sofar] = [out.fresh(type, 'next'), out.fresh(type, 'sofar')];
    parameters = [next, sofar];
    // Triton leaves the order of a reduction open, and this flag lets LLVM vectorize it.
    const combined =
      element.kind === 'float' && neutral !== undefined
        ? [out.value(`${combiner} ${names([sofar, next])} fastmath<reassoc> : ${type}`, type)]
        : combine(context, op, emitBlock, [sofar], [next]);
    out.op(`linalg.yield ${typed(combined)}`);
  });
  const head = `linalg.reduce ins(${typed([input.ssa])}) outs(${typed([start])}) dimensions = [${axis}] (${declarations(parameters)}) {`;
  return { ssa: out.value([head, body, '}'], start.type), shape };
}

/** Each line along the axis is copied aside, where neighbouring runs are joined until the first holds the result. */
function reduceAsTree(context: Context, op: Op, emitBlock: BlockEmitter): Tensor[] {
  const { out, values, tensors, terms } = context;
  const [axis, { shape }] = [numberAttribute(op, 'axis'), resultOf(op).type];
  const size = operandOf(op).type.shape[axis]!;
  const [lines, totals] = [new Buffers(context, op, [size]), new Buffers(context, op, shape)];
  tensors.forEachLane(shape, (outer) => {
    tensors.forEachLane([size], (along) =>
      lines.store(
        op.operands.map((operand) => values.lane(operand, outer.toSpliced(axis, 0, ...along))),
        along,
      ),
    );
    forEachRunLength(out, size, (run) => {
      const end = out.apply('arith.subi', out.integer(size), run);
      out.loop([out.integer(0), end, out.apply('arith.addi', run, run)], [], (at) => {
        const [earlier, later] = [[terms.variable(at)], [terms.variable(out.apply('arith.addi', at, run))]];
        lines.store(combine(context, op, emitBlock, lines.load(earlier), lines.load(later)), earlier);
      });
    });
    totals.store(lines.load([ZERO]), outer);
  });
  return totals.tensors();
}

export function emitScan(context: Context, op: Op, emitBlock: BlockEmitter): void {
  const { out, values, tensors, terms } = context;
  const [axis, { shape }] = [numberAttribute(op, 'axis'), resultOf(op).type];
  const size = shape[axis]!;
  const results = new Buffers(context, op, shape);
  tensors.forEachLane(shape.with(axis, 1), (outer) => {
    const laneOf = (count: Term): Lane =>
      outer.with(axis, op.attributes.reverse === true ? difference(number(size - 1), count) : count);
    const counted = (count: Ssa): Lane => laneOf(terms.variable(count, 0n, BigInt(size - 1)));
    const given = (lane: Lane): Ssa[] => op.operands.map((operand) => values.lane(operand, lane));
    const takeIn = (earlier: Ssa[], own: Ssa[], lane: Lane): Ssa[] => {
      const combined = combine(context, op, emitBlock, earlier, own);
      results.store(combined, lane);
      return combined;
    };
    const [zero, one, end] = [out.integer(0), out.integer(1), out.integer(size)];
    if (!foldsNarrowFloats(op)) {
      const first = given(laneOf(ZERO));
      results.store(first, laneOf(ZERO));
      out.loop([one, end, one], first, (count, sofar) => takeIn(sofar, given(counted(count)), counted(count)));
      return;
    }
    // Sklansky's scan: each lane of every second run takes in the total of the run before.
    out.loop([zero, end, one], [], (count) => results.store(given(counted(count)), counted(count)));
    forEachRunLength(out, size, (run) =>
      out.loop([run, end, out.apply('arith.addi', run, run)], [], (start) => {
        const before = results.load(counted(out.apply('arith.subi', start, one)));
        const stop = out.apply('arith.minui', out.apply('arith.addi', start, run), end);
        out.loop([start, stop, one], [], (count) => void takeIn(before, results.load(counted(count)), counted(count)));
      }),
    );
  });
  results.tensors().forEach((tensor, at) => values.stored.set(op.results[at]!, tensor));
}

/** A loop over the levels of a balanced tree, at which runs of 1, 2, 4, ... lanes are joined. */
function forEachRunLength(out: Builder, size: number, visit: (run: Ssa) => void): void {
  const levels = out.integer(Math.ceil(Math.log2(size)));
  const visitLevel = (level: Ssa): void =>
    void visit(out.named('run', () => out.apply('arith.shli', out.integer(1), level)));
  out.loop([out.integer(0), levels, out.integer(1)], [], visitLevel, ['level']);
}

/** Scratch memory of one shape for each result of an op. */
class Buffers {
  private readonly emitter: TensorEmitter;
  private readonly buffers: Ssa[];

  constructor(
    { tensors }: Context,
    op: Op,
    private readonly shape: readonly number[],
  ) {
    this.emitter = tensors;
    this.buffers = op.results.map(({ type }) => tensors.scratch(shape, scalarType(type.element)));
  }

  load(lane: Lane): Ssa[] {
    return this.buffers.map((buffer) => this.emitter.load(buffer, lane));
  }

  store(scalars: Ssa[], lane: Lane): void {
    this.buffers.forEach((buffer, at) => this.emitter.store(scalars[at]!, buffer, lane));
  }

  tensors(): Tensor[] {
    return this.buffers.map((buffer) => this.emitter.borrow(buffer, this.shape));
  }
}

/** The body may branch and loop, so it runs lane by lane. */
export function emitMap(context: Context, op: Op, emitBlock: BlockEmitter): void {
  const { values, tensors } = context;
  const [pack, { shape }] = [numberAttribute(op, 'pack'), op.results[0]!.type];
  const buffers = op.results.map(({ type }) => tensors.scratch(shape, scalarType(type.element)));
  tensors.forEachLane(pack === 1 ? shape : [laneCount(shape) / pack], (outer) => {
    const lanes =
      pack === 1
        ? [outer]
        : Array.from({ length: pack }, (_, at) => laneAt(shape, plus(scale(outer[0]!, BigInt(pack)), at)));
    const given = op.operands.flatMap((operand) => lanes.map((lane) => values.lane(operand, lane)));
    for (const [at, value] of combine(context, op, emitBlock, [], given).entries())
      tensors.store(value, buffers[Math.floor(at / pack)]!, lanes[at % pack]!);
  });
  op.results.forEach((result, at) => values.stored.set(result, tensors.borrow(buffers[at]!, shape)));
}

export function emitHistogram({ out, values, tensors, terms }: Context, op: Op): void {
  const [[input, mask], result] = [op.operands, op.results[0]!];
  const { shape, element } = result.type;
  const bins = tensors.scratch(shape, scalarType(element));
  tensors.write(shape, bins, () => values.constant(element, 0));
  tensors.forEachLane(input!.type.shape, (lane) => {
    const bin = out.cast('arith.index_castui', values.lane(input!, lane), 'index');
    const isInside = out.compare('cmpi', 'ult', bin, out.integer(shape[0]!));
    out.branch(mask ? out.apply('arith.andi', isInside, values.lane(mask, lane)) : isInside, () => {
      const at = [terms.variable(bin)];
      tensors.store(out.apply('arith.addi', tensors.load(bins, at), values.constant(element, 1)), bins, at);
    });
  });
  values.stored.set(result, tensors.borrow(bins, shape));
}

/** Only work on scalar numbers can stand in the body of a reduction, a scan or a map. */
export function checkFoldBody(op: Op, inner: readonly Op[]): void {
  const isAllowed = (one: Op): boolean =>
    [...one.operands, ...one.results].every(({ type }) => type.shape.length === 0 && type.element.kind !== 'pointer') &&
    (isLaneWise(one) ||
      /^(?:arith\.constant|ub\.poison|scf\.\w+|tt\.(?:assert|print|get_\w+|\w+\.return)|llvm\.intr\.assume)$/.test(
        one.name,
      ));
  if (op.operands.some(({ type }) => type.element.kind === 'pointer'))
    throw new Refusal(`${op.name} of pointers is not supported`, op.place);
  const other = inner.find((one) => !isAllowed(one));
  if (other) throw new Refusal(`${other.name} inside ${op.name} is not supported`, other.place);
}
