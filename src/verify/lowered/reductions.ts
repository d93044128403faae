// Each reduction of the lowered code is matched with one of the kernel's, by its op and its lanes.
import { bitWidth } from '../../input/ir/types.js';
import type { OpOf } from '../../input/lowered/model.js';
import type { ScalarType } from '../../input/lowered/types.js';
import { floorDiv } from '../../logic/terms/operations.js';
import { atomOf, constantOf, difference, fromAtom, number, scale, ZERO } from '../../logic/terms/polynomial.js';
import { nodesOf, type Application, type Term } from '../../logic/terms/term.js';
import { convert, widened, workingType } from '../meaning/floats.js';
import { combined, combinersFor, foldOf, isIdempotent, neutrality, type Fold } from '../meaning/folds.js';
import {
  anyIndex,
  elementAt,
  nth,
  renaming,
  reshaped,
  sameSizes,
  squeezed,
  tensorOf,
  type Index,
  type Tensor,
} from '../meaning/tensors.js';
import { Unproved } from '../prover/unproved.js';
import type { Machine } from './machine.js';
import { tensorValue, type Held } from './values.js';
import { tensorIn } from './views.js';

const NEARLY_NEUTRAL =
  'a reduction of floats may start from 0 or from an infinity, which changes a sum of -0s and the greatest of NaNs';
const WITHOUT_ZERO = 'a product of matrices need not start from +0 where the kernel does, which changes a sum of -0s';

/** The kernel's own name for the result, if it has the same reduction. */
export async function resultOfFold(machine: Machine, fold: Fold, sizes: readonly Term[]): Promise<Term> {
  const { agreement, symbols } = machine.given;
  const candidates = machine.position.regions
    .flatMap(({ folds }) => folds)
    .filter(({ fold: own }) => own.combiner === fold.combiner && sameSizes(own.lanes.sizes, fold.lanes.sizes))
    .filter(({ fold: own }) => bitWidth(own.type) === bitWidth(fold.type) && own.bits <= fold.bits);
  let found = candidates.find((one) => agreement.areAlike(fold.lanes.element, one.fold.lanes.element, fold.type));
  for (const one of candidates)
    if (!found && (await agreement.agree(machine.facts, fold.lanes.element, one.fold.lanes.element, fold.type)))
      found = one;
  if (found?.fold.startsFromZero && !fold.startsFromZero) machine.assumptions.add(WITHOUT_ZERO);
  if (found) return reshaped(found.result, sizes).element;
  const own = tensorOf(squeezed(sizes, sizes), (index) =>
    symbols.value('fold', fold.type, [...index, ...machine.position.counters]),
  );
  for (const node of nodesOf([own.element])) if (node.kind === 'apply') machine.unmatchedFolds.set(node.name, fold);
  return reshaped(own, sizes).element;
}

/** Which op takes which of `candidates` into the running total. */
export function stepOf(
  machine: Machine,
  { total, next, type }: { total: Term; next: Term; type: ScalarType },
  candidates: readonly Term[],
): { combiner: string; lane: Term } {
  const isFree = (term: Term): boolean =>
    !nodesOf([term]).some((node) => node.kind === 'apply' && node.name === (atomOf(total) as Application).name);
  for (const lane of candidates.filter(isFree)) {
    for (const combiner of combinersFor(type)) {
      const orders = [combined(combiner, type, total, lane), combined(combiner, type, lane, total)];
      if (orders.some((step) => machine.given.agreement.areAlike(next, step, type))) return { combiner, lane };
    }
  }
  throw new Unproved('a reduction by anything but one op that takes any order is not known');
}

/** `start` is over `anyIndex(sizes)`. */
export async function reduced(
  machine: Machine,
  { combiner, type, length }: { combiner: string; type: ScalarType; length: bigint },
  start: Tensor,
  laneAt: (outer: Index, along: Term) => Term,
): Promise<Term> {
  const [{ sizes }, working] = [start, workingType(type)];
  const [first, isNeutral] = [laneAt(anyIndex(sizes), ZERO), neutrality(combiner, type, start.element)];
  if (isNeutral === 'near') machine.assumptions.add(NEARLY_NEUTRAL);
  const addsNothing =
    isNeutral || (isIdempotent(combiner) && machine.given.agreement.areAlike(start.element, first, type));
  if (length <= 2n) {
    // This may stand for plain ops of the kernel, whose order is not free.
    const lanes = length === 1n ? [first] : [first, laneAt(anyIndex(sizes), number(1))];
    const inOrder = addsNothing ? lanes : [start.element, ...lanes];
    return inOrder.reduce((total, lane) => combined(combiner, type, total, lane));
  }
  const fold = { ...foldOf(combiner, type, sizes, length, laneAt), startsFromZero: isNeutral === 'near' };
  const total = await resultOfFold(machine, fold, sizes);
  return convert(addsNothing ? total : combined(combiner, working, widened(start.element, type), total), working, type);
}

/** Whether a total, cut to a type, is the total of the cut lanes. Cutting changes which integer is the greatest. */
function survivesCut({ combiner, bits }: Fold, type: ScalarType): boolean {
  return /^arith\.m(?:ax|in)[su]i$/.test(combiner) ? bits === bitWidth(type) : bits >= bitWidth(type);
}

/** A loop that adds one part of a reduction to a tensor in each iteration, as a tiled product of matrices does. */
export async function accumulated(
  machine: Machine,
  op: OpOf<'for'>,
  counter: Term,
  trips: bigint | undefined,
  iterate: (carried: readonly Held[]) => Promise<Held[]>,
): Promise<Held[]> {
  const [init, another] = op.inits;
  if (
    init?.type.kind !== 'tensor' ||
    another ||
    trips === undefined ||
    counter.low !== 0n ||
    counter.high !== trips - 1n
  )
    throw new Unproved('no loop of the kernel is found for it');
  const [start, type] = [await tensorIn(machine, init), init.type.element];
  const [{ sizes }, entry] = [start, machine.given.symbols.now];
  const total = machine.given.symbols.value('total', type, [...anyIndex(sizes), ...machine.position.counters, counter]);
  const [next] = await iterate([tensorValue({ sizes, element: total }, start.loans)]);
  if (next?.kind !== 'tensor' || !sameSizes(next.sizes, sizes))
    throw new Unproved('no loop of the kernel is found for it');
  const parts = nodesOf([next.element]).flatMap((node) =>
    node.kind === 'apply' && machine.unmatchedFolds.has(node.name) ? [node] : [],
  );
  const { combiner, lane } = stepOf(machine, { total, next: next.element, type }, parts.map(fromAtom));
  const part = nth(
    parts,
    parts.findIndex((node) => fromAtom(node).key === lane.key),
  );
  const inner = machine.unmatchedFolds.get(part.name);
  const isPlain = sameSizes(part.args, [...squeezed(sizes, anyIndex(sizes)), ...machine.position.counters, counter]);
  if (
    inner?.combiner !== combiner ||
    !isPlain ||
    !survivesCut(inner, type) ||
    machine.given.symbols.usedSince(entry, [inner.lanes.element], entry + 1)
  )
    throw new Unproved('no reduction of the kernel is found for it');
  const each = constantOf(nth(inner.lanes.sizes, inner.lanes.sizes.length - 1)) ?? 1n;
  const laneAt = (outer: Index, along: Term): Term => {
    const trip = floorDiv(along, number(each));
    const within = elementAt(inner.lanes, [...squeezed(sizes, outer), difference(along, scale(trip, each))]);
    return renaming([counter], [trip])(within);
  };
  return [
    tensorValue(
      { sizes, element: await reduced(machine, { combiner, type, length: trips * each }, start, laneAt) },
      start.loans,
    ),
  ];
}
