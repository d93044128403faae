// Which lane of the kernel's access an access of the lowered code stands for. It is guessed, and then proved.
import { byteSize } from '../../input/ir/types.js';
import { and, equal, not, isZero } from '../../logic/terms/formula.js';
import { floorMod } from '../../logic/terms/operations.js';
import {
  atomOf,
  constantOf,
  difference,
  divideExactly,
  number,
  ONE,
  polynomial,
  product,
  splitMultiples,
  ZERO,
} from '../../logic/terms/polynomial.js';
import type { Term } from '../../logic/terms/term.js';
import type { Access } from '../kernel/trace.js';
import { I64 } from '../meaning/integers.js';
import { opened, residue } from '../meaning/modular.js';
import {
  anyIndex,
  countOf,
  isInside,
  mentions,
  nth,
  renaming,
  reshapedIndex,
  spread,
  squeezed,
  type Index,
  type Rename,
} from '../meaning/tensors.js';
import type { Facts } from '../prover/facts.js';
import { boundsOnLanes } from './extremes.js';
import { inOwnRange, solved } from './layers.js';
import type { Machine } from './machine.js';

/** An index in a block that the value comes from, or goes to. */
export interface Hint {
  readonly sizes: readonly Term[];
  readonly index: Index;
}

/** The lowered code's place, said in terms of the kernel's lane, which is active there. */
export interface Match {
  readonly lane: Index;
  readonly facts: Facts;
  readonly rename: Rename;
}

/** With `mayBeOff`, the match holds only where the lane is active. */
export async function matchLane(
  machine: Machine,
  access: Access,
  address: Term,
  hints: readonly Hint[],
  { mayBeOff = false } = {},
): Promise<Match | undefined> {
  const { agreement } = machine.given;
  const tried = new Set<string>();
  for (const lane of guessLanes(machine, access, address, hints)) {
    const key = lane.map((term) => term.key).join();
    if (tried.has(key)) continue;
    tried.add(key);
    const { facts, rename } = aligned(machine, access.address.sizes, lane);
    const gap = residue(difference(rename(address), access.address.element), 64);
    const active = facts.and(access.active);
    if (agreement.prover.isEasilyMet(mayBeOff ? active : facts, not(isZero(floorMod(gap, number(2n ** 64n))))))
      continue;
    if (!(await machine.holds(isInside(access.address.sizes, lane)))) continue;
    if (!mayBeOff && !(await agreement.holds(facts, access.active))) continue;
    if (await agreement.agree(active, rename(address), access.address.element, I64))
      return { lane, facts: active, rename };
  }
  return undefined;
}

function* guessLanes(machine: Machine, access: Access, address: Term, hints: readonly Hint[]): Generator<Index> {
  const { sizes } = access.address;
  const long = squeezed(sizes, sizes);
  if (long.length === 0) return yield spread(sizes, []);
  for (const hint of hints)
    if (countOf(hint.sizes).key === countOf(sizes).key) yield reshapedIndex(hint.sizes, hint.index, sizes);
  const counters = machine.position.counters.filter(atomOf);
  if (counters.length === long.length) yield spread(sizes, counters);
  const fromAddress = laneAtAddress(access, address, counters);
  if (fromAddress) yield fromAddress;
}

/** Divides the distance from the first lane by the stride of each dimension, the least plain one first. */
function laneAtAddress(
  { address: { sizes, element }, type }: Access,
  address: Term,
  counters: Index,
): Index | undefined {
  const index = anyIndex(sizes);
  const linear = opened(opened(element, 64), 8, (atom) => mentions(atom, index));
  const first = sizes.map(() => ZERO);
  const at = (lane: Index): Term => renaming(index, lane)(linear);
  const bytes = BigInt(byteSize(type));
  const inElements = (term: Term): Term => splitMultiples(term, bytes).multiple;
  let rest = inElements(
    difference(
      opened(opened(address, 64), 8, (atom) => mentions(atom, counters)),
      at(first),
    ),
  );
  const strides = sizes.map((_, dim) => ({ dim, stride: inElements(difference(at(first.with(dim, ONE)), at(first))) }));
  const rank = ({ stride }: { stride: Term }): number => Math.abs(Number(constantOf(stride) ?? 2 ** 70));
  const lane = [...first];
  for (const { dim, stride } of strides.filter((one) => rank(one) > 0).sort((a, b) => rank(b) - rank(a))) {
    const fixed = constantOf(stride);
    const multiples = rest.monomials.filter((part) => divideExactly(polynomial(0n, [part]), stride));
    const count = fixed ? splitMultiples(rest, fixed).multiple : divideExactly(polynomial(0n, multiples), stride);
    if (!count) return undefined;
    [lane[dim], rest] = [count, difference(rest, product(count, stride))];
  }
  return lane;
}

/**
 * Takes `anyIndex` to be this lane, and solves that for the counters. The kernel's terms then stay as they are, and the
 * bounds of its lane stay tight. That holds if the lane is inside the block.
 */
function aligned(machine: Machine, sizes: readonly Term[], lane: Index): Omit<Match, 'lane'> {
  const { facts, counters, outside = facts } = machine.position;
  const index = anyIndex(sizes);
  let values = counters;
  const open = counters.filter(atomOf).toReversed();
  for (const [dim, wanted] of index.entries()) {
    const gap = difference(renaming(counters, values)(nth(lane, dim)), wanted);
    const counter = open.find((one) => solved(gap, one));
    const solution = counter && solved(gap, counter);
    if (!counter || !solution) continue;
    open.splice(open.indexOf(counter), 1);
    values = values.map(renaming([counter], [solution]));
  }
  const rename = renaming(counters, values);
  const isLane = and(...index.map((wanted, dim) => equal(rename(nth(lane, dim)), wanted)));
  const ranges = counters.map((counter, at) => inOwnRange(counter, nth(values, at)));
  const inside = [...facts.since(outside), ...boundsOnLanes(machine, index)];
  return { facts: outside.and(...inside.map(rename), ...ranges, isLane), rename };
}
