import { bodyOf, numberAttribute, terminatorOf, type Block, type Op, type Value } from '../../input/ir/model.js';
import { isLaneWise, isPure } from '../../input/ir/ops.js';
import { laneCount } from '../../input/ir/types.js';
import { difference, number, plus, scale, ZERO } from '../../logic/terms/polynomial.js';
import { laneAt, type Lane } from '../../semantics/lanes.js';
import { Refusal } from '../../support/errors.js';
import { declarations, names, typed, type Ssa } from './builder.js';
import type { Context } from './context.js';
import { slice } from './dot.js';
import { scalarType } from './types.js';

const IDEMPOTENT = /^arith\.(?:max|min|andi|ori)/;

/** Emits the ops of a block, and gives what its terminator passes on. */
export type BlockEmitter = (block: Block) => readonly Value[];

/** The one op that combines two lanes, if that is all the body does. */
function plainCombiner(op: Op): Op | undefined {
  const { ops, parameters } = bodyOf(op);
  const combiner = ops.length === 2 && op.operands.length === 1 ? ops[0]! : undefined;
  const isPlain =
    combiner?.operands.length === 2 && parameters.every((parameter) => combiner.operands.includes(parameter));
  return isPlain && terminatorOf(bodyOf(op)).operands[0] === combiner.results[0] ? combiner : undefined;
}

function combine({ values }: Context, op: Op, emitBlock: BlockEmitter, sofar: Ssa[], next: Ssa[]): Ssa[] {
  const body = bodyOf(op);
  body.parameters.forEach((parameter, at) => values.scalars.set(parameter, [...sofar, ...next][at]!));
  return emitBlock(body).map((value) => values.scalar(value));
}

export function emitReduce(context: Context, op: Op, emitBlock: BlockEmitter): void {
  const { out, values, tensors } = context;
  const axis = numberAttribute(op, 'axis');
  const inputs = op.operands.map((operand) => values.tensor(operand));
  const [size, shape] = [inputs[0]!.shape[axis]!, op.results[0]!.type.shape];
  const combiner = plainCombiner(op);
  const isSum = combiner?.name === 'arith.addf' || combiner?.name === 'arith.addi';
  // Without a known identity, the first lane starts the reduction.
  let results = op.operands.map(({ type: { element } }, at) => {
    const start = (lane: Lane): Ssa =>
      isSum
        ? values.constant(element, element.kind === 'float' ? -0 : 0)
        : tensors.read(inputs[at]!, lane.toSpliced(axis, 0, ZERO));
    return tensors.compute(shape, scalarType(element), start).ssa;
  });
  const takesAll = isSum || IDEMPOTENT.test(combiner?.name ?? '');
  if (takesAll || size > 1) {
    const rest = inputs.map((input) => (takesAll ? input.ssa : slice(out, input, axis, '1', size - 1)));
    let parameters: Ssa[] = [];
    const body = out.region(true, () => {
      const [next, sofar] = ['next', 'sofar'].map((hint) =>
        op.operands.map(({ type }) => out.fresh(scalarType(type.element), hint)),
      ) as [Ssa[], Ssa[]];
      parameters = [...next, ...sofar];
      const { type } = next[0]!;
      // Triton leaves the order of a reduction open, and this flag lets LLVM vectorize it.
      const mayReorder = /^arith\.(?:add|mul)f$/.test(combiner?.name ?? '') && (type === 'f32' || type === 'f64');
      const combined = mayReorder
        ? [out.value(`${combiner!.name} ${names([...sofar, ...next])} fastmath<reassoc> : ${type}`, type)]
        : combine(context, op, emitBlock, sofar, next);
      out.op(`linalg.yield ${typed(combined)}`);
    });
    const head = `linalg.reduce ins(${typed(rest)}) outs(${typed(results)}) dimensions = [${axis}] (${declarations(parameters)}) {`;
    results = out.op(
      [head, body, '}'],
      results.map(({ type }) => type),
      !isPure(op),
      op.results.map(({ name }) => name),
    );
  }
  for (const [at, result] of op.results.entries()) {
    if (shape.length > 0) values.stored.set(result, { ssa: results[at]!, shape });
    else values.scalars.set(result, tensors.read({ ssa: results[at]!, shape }, []));
  }
}

export function emitScan(context: Context, op: Op, emitBlock: BlockEmitter): void {
  const { out, values, tensors, terms } = context;
  const [axis, { shape }] = [numberAttribute(op, 'axis'), op.results[0]!.type];
  const last = shape[axis]! - 1;
  const buffers = op.results.map(({ type }) => tensors.scratch(shape, scalarType(type.element)));
  tensors.forEachLane(shape.with(axis, 1), (outer) => {
    const step = (count: Lane[number], sofar?: Ssa[]): Ssa[] => {
      const lane = outer.with(axis, op.attributes.reverse === true ? difference(number(last), count) : count);
      const next = op.operands.map((operand) => values.lane(operand, lane));
      const combined = sofar ? combine(context, op, emitBlock, sofar, next) : next;
      combined.forEach((value, at) => tensors.store(value, buffers[at]!, lane));
      return combined;
    };
    out.loop([out.integer(1), out.integer(last + 1), out.integer(1)], step(ZERO), (count, sofar) =>
      step(terms.variable(count, 0n, BigInt(last)), sofar),
    );
  });
  op.results.forEach((result, at) => values.stored.set(result, tensors.borrow(buffers[at]!, shape)));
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
    const bin = out.resize(values.lane(input!, lane), 'index');
    const isInside = out.compare('cmpi', 'ult', bin, out.integer(shape[0]!));
    out.branch(mask ? out.apply('arith.andi', isInside, values.lane(mask, lane)) : isInside, () => {
      const at = [terms.variable(bin)];
      tensors.store(out.apply('arith.addi', tensors.load(bins, at), values.constant(element, 1)), bins, at);
    });
  });
  values.stored.set(result, tensors.borrow(bins, shape));
}

/** The body of a reduction runs inside a linalg op, where only work on scalar numbers can stand. */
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
