// Copies, and the ops of linalg.
import type { AffineExpr, Indexed, Op, OpOf, Value } from '../../input/lowered/model.js';
import { isScalar, isStatic, sameType, type ScalarType, type ShapedType } from '../../input/lowered/types.js';
import { allOps, resultsOf, usedIn } from '../../input/lowered/walk.js';
import { and, isZero, nonNegative, or } from '../../logic/terms/formula.js';
import { ceilDiv, floorDiv, floorMod } from '../../logic/terms/operations.js';
import { constantOf, number, product, sum, ZERO } from '../../logic/terms/polynomial.js';
import type { Term } from '../../logic/terms/term.js';
import { anyIndex, elementAt, isInside, nth, renaming, rowMajor, sizesOf, type Index } from '../meaning/tensors.js';
import { attempt, Unproved } from '../prover/unproved.js';
import { hintsOf, onlyView, read, write } from './accesses.js';
import { lanesUpTo, overLanes } from './lane-loops.js';
import type { Hint } from './lanes.js';
import type { Machine } from './machine.js';
import { advance, begin, requireLoans } from './progress.js';
import { reduced, stepOf } from './reductions.js';
import { settled } from './settle.js';
import { footprintOf, forgetExposed, writtenBy } from './temporaries.js';
import { tensorValue, type Held, type Memref, type TensorValue } from './values.js';
import { areEqual, readWhole, recognise, requireDescriptor, sizeOf, tensorIn } from './views.js';

const AFFINE = { add: sum, mul: product, mod: floorMod, floordiv: floorDiv, ceildiv: ceilDiv };

function applied(expression: AffineExpr, counters: Index): Term {
  if (expression.kind === 'constant') return number(expression.value);
  if (expression.kind === 'dim') return nth(counters, expression.position);
  return AFFINE[expression.kind](applied(expression.left, counters), applied(expression.right, counters));
}

const indexOf = ({ map }: Pick<Indexed<ShapedType>, 'map'>, counters: Index): Index =>
  map.map((expression) => applied(expression, counters));

const sizesIn = (held: TensorValue | Memref, { type }: Value<ShapedType>): Term[] =>
  type.shape.map((_, dim) => sizeOf(held, dim));

async function elementIn(
  machine: Machine,
  source: TensorValue | Memref,
  element: Parameters<typeof read>[2],
): Promise<Term> {
  if (source.kind === 'memref') return (await read(machine, source, element)).value;
  await requireLoans(machine, source.loans);
  await machine.require(isInside(source.sizes, element.index), 'use an index outside its tensor');
  return elementAt(source, element.index);
}

const hintsIn = async (machine: Machine, source: TensorValue | Memref, index: Index): Promise<Hint[]> =>
  source.kind === 'memref' ? hintsOf(machine, source, index) : [{ sizes: source.sizes, index }];

/** Work that no launch gets to needs no match. */
async function unlessEmpty(
  machine: Machine,
  lanes: ReturnType<typeof lanesUpTo>,
  work: () => Promise<void>,
): Promise<void> {
  if (lanes.runs.key === 'false') return;
  const before = machine.state;
  const failure = await attempt(work);
  if (!failure) return;
  machine.state = before;
  if (!(await machine.isImpossible(lanes.runs))) throw failure;
}

export async function copy(machine: Machine, op: OpOf<'copy'>): Promise<void> {
  let [source, target] = [machine.shaped(op.source), onlyView(machine.shaped(op.target) as Memref)];
  for (const side of [source, machine.shaped(op.target)]) if (side.kind === 'memref') requireDescriptor(side);
  const sizes = sizesIn(source, op.source);
  const isEmpty = or(...sizes.map(isZero));
  await machine.require(
    or(and(areEqual(sizes, target.sizes), ...sizes.map(nonNegative)), isEmpty),
    'copy a negative size, or between different sizes',
  );
  if (op.isFlat && source.kind === 'memref') {
    const strides = rowMajor(sizes);
    source = { ...source, views: source.views.map(({ when, view }) => ({ when, view: { ...view, strides } })) };
    target = { ...target, strides };
  }
  const lanes = lanesUpTo(machine, sizes);
  await recognise(machine, source);
  const element = { index: lanes.counters, mayGoBackwards: true };
  await unlessEmpty(machine, lanes, () =>
    overLanes(machine, op, lanes, async () => {
      const hints = await hintsIn(machine, source, element.index);
      await write(machine, target, { ...element, hints }, (to) =>
        elementIn(machine, source, { ...element, hints: to }),
      );
    }),
  );
}

type Operand = Indexed<ShapedType | ScalarType> & { readonly held: Held };

/** A memref of fixed sizes is read once, so that it is recognised as a whole. */
async function operandsOf(machine: Machine, op: OpOf<'generic'>): Promise<Operand[]> {
  const { temporaries, writesMemory } = writtenBy(machine, op);
  if (writesMemory || footprintOf(op).reads) await advance(machine);
  if (writesMemory) begin(machine);
  const operands: Operand[] = [];
  for (const [at, operand] of [...op.inputs, ...op.outputs].entries()) {
    const [held, { type }] = [machine.held(operand.value), operand.value];
    if (at < op.inputs.length) await recognise(machine, held);
    const isWholeInput =
      held.kind === 'memref' &&
      type.kind === 'memref' &&
      at < op.inputs.length &&
      op.origin.name !== 'linalg.copy' &&
      held.views.every(({ view: { storage } }) => storage.kind === 'memory' || !temporaries.has(storage));
    const shape = isWholeInput && isStatic(type.shape) && !type.shape.includes(0n) ? sizesOf(type.shape) : undefined;
    operands.push({ ...operand, held: shape && held.kind === 'memref' ? await readWhole(machine, held, shape) : held });
  }
  return operands;
}

/** The body at one point. `totals` take the place of the outputs' elements. */
async function runBody(
  machine: Machine,
  op: OpOf<'generic'>,
  operands: readonly Operand[],
  { counters, hints, totals = [] }: { counters: Index; hints: readonly Hint[]; totals?: readonly Term[] },
): Promise<Term[]> {
  const used = usedIn(op.body);
  const given: Term[] = [];
  for (const [at, { held, map }] of operands.entries()) {
    const total = totals[at - op.inputs.length];
    if (total ?? held.kind === 'sum') given.push(total ?? (held as Term));
    else if (!used.has(nth(op.body.parameters, at))) given.push(ZERO);
    else given.push(await elementIn(machine, held, { index: indexOf({ map }, counters), hints }));
  }
  machine.bind(
    op.loops.map(({ index }) => index),
    counters,
  );
  return (await machine.run(op.body, given)) as Term[];
}

export async function generic(machine: Machine, op: OpOf<'generic'>): Promise<Held[]> {
  const sizes = op.loops.map(({ size }) => machine.integer(size));
  if (op.results.length > 0) forgetExposed(machine);
  const operands = await operandsOf(machine, op);
  if (op.results.length > 0) return computeTensors(machine, op, sizes, operands);
  const [output, another] = op.outputs;
  if (another) throw new Unproved('a linalg op that writes several memrefs is not known');
  if (!output) {
    const own = lanesUpTo(machine, sizes);
    await overLanes(machine, op, own, () => runBody(machine, op, operands, { counters: own.counters, hints: [] }));
    return [];
  }
  const [lanes, target] = [lanesUpTo(machine, sizes), onlyView(machine.shaped(output.value) as Memref)];
  const { counters } = lanes;
  await unlessEmpty(machine, lanes, () =>
    overLanes(machine, op, lanes, async () => {
      const index = indexOf(output, counters);
      const [first] = operands;
      const from =
        first && op.inputs.length > 0 && first.held.kind !== 'sum'
          ? await hintsIn(machine, first.held, indexOf(first, counters))
          : [];
      const hints = op.origin.name === 'linalg.copy' ? from : [{ sizes: target.sizes, index }, ...from];
      await write(machine, target, { index, hints }, async (to) =>
        nth(await runBody(machine, op, operands, { counters, hints: to }), 0),
      );
    }),
  );
  return [];
}

/** Which loop each dimension of an output follows. It must be a different one for each. */
function loopsOf({ map }: Indexed<ShapedType>): number[] {
  const loops = map.map((expression) => (expression.kind === 'dim' ? expression.position : -1));
  if (loops.includes(-1) || new Set(loops).size < loops.length) throw new Unproved("its output's map is not known");
  return loops;
}

async function computeTensors(
  machine: Machine,
  op: OpOf<'generic'>,
  sizes: readonly Term[],
  operands: readonly Operand[],
): Promise<Held[]> {
  const outputs: { old: TensorValue; loops: number[]; type: ScalarType }[] = [];
  for (const output of op.outputs) {
    const [old, loops] = [await tensorIn(machine, output.value), loopsOf(output)];
    await machine.require(
      areEqual(
        old.sizes,
        loops.map((loop) => nth(sizes, loop)),
      ),
      'fill only a part of its output',
    );
    outputs.push({ old, loops, type: output.value.type.element });
  }
  const left = outputs.map(({ loops }) =>
    [...sizes.keys()].filter((loop) => !loops.includes(loop) && constantOf(nth(sizes, loop)) !== 1n),
  );
  const [along, second] = left.flat();
  const length = along === undefined ? 1n : constantOf(nth(sizes, along));
  const isReduction = along !== undefined || op.loops.some(({ iterator }) => iterator === 'reduction');
  if (second !== undefined || !length || length < 1n || (isReduction && outputs.length > 1))
    throw new Unproved('a reduction of several dimensions, of several tensors or of an open length is not known');
  // Where the body only computes, its counters can be the index of its result, and nothing needs renaming.
  const inner = allOps(op.body);
  const onlyComputes = (one: Op): boolean =>
    ['constant', 'elementwise', 'if'].includes(one.kind) ||
    (one.kind === 'load' && machine.peek(one.source)?.kind === 'tensor');
  const touchesMemory =
    operands.some(({ held }) => held.kind === 'memref') ||
    !inner.every((one) => resultsOf(one).every(({ type }) => isScalar(type))) ||
    !inner.every(onlyComputes);
  const own = lanesUpTo(machine, sizes);
  const counters = touchesMemory ? own.counters : anyIndex(sizes);
  const lanes = { ...own, counters, runs: renaming(own.counters, counters)(own.runs) };
  const { old, loops, type } = nth(outputs, 0);
  const hints = [{ sizes: old.sizes, index: loops.map((loop) => nth(counters, loop)) }];
  const totals = isReduction
    ? [machine.given.symbols.value('total', type, [...machine.position.counters, ...counters])]
    : [];
  const yielded = await overLanes(machine, op, lanes, () =>
    runBody(machine, op, operands, { counters, hints, totals }),
  );
  const at = (term: Term, order: readonly number[], index: Index, other: Term): Term =>
    renaming(
      counters,
      counters.map((_, loop) => index[order.indexOf(loop)] ?? (loop === along ? other : ZERO)),
    )(term);
  const [total] = totals;
  if (total) {
    const { combiner, lane } = stepOf(machine, { total, next: nth(yielded, 0), type }, laneCandidates(machine, op));
    const element = await reduced(machine, { combiner, type, length }, old, (outer, index) =>
      at(lane, loops, outer, index),
    );
    return [tensorValue({ sizes: old.sizes, element }, overwritten(old))];
  }
  const results: Held[] = [];
  for (const [position, output] of outputs.entries()) {
    const computed = at(nth(yielded, position), output.loops, anyIndex(output.old.sizes), ZERO);
    const element = touchesMemory ? await settled(machine, computed, output.type) : computed;
    results.push(tensorValue({ sizes: output.old.sizes, element }, overwritten(output.old)));
  }
  return results;
}

/** A result may lie in the temporary that its output lay in. */
export const overwritten = ({ loans }: TensorValue): TensorValue['loans'] =>
  loans.filter((loan) => 'temporary' in loan);

/** What the body may be adding to the total: an operand of its last op, or an input. */
function laneCandidates(machine: Machine, { body, inputs }: OpOf<'generic'>): Term[] {
  const [result] = body.yields;
  const last = result && machine.definitions.get(result);
  const values = [...(last?.kind === 'elementwise' ? last.operands : []), ...body.parameters.slice(0, inputs.length)];
  return values
    .filter(({ type }) => isScalar(type) && result && sameType(type, result.type))
    .map((value) => machine.scalar(value));
}
