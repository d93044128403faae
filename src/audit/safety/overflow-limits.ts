import type { Access } from '../../input/ir/ops.js';
import { and, conjunctsOf, isZero, nonNegative, not, positive } from '../../logic/terms/formula.js';
import { splitFactor } from '../../logic/terms/polynomial.js';
import {
  childrenOf,
  isOperation,
  nodesOf,
  type Formula,
  type Node,
  type Operation,
  type Term,
} from '../../logic/terms/term.js';
import { askWhether, partial, type PartialQuestion } from '../../semantics/question.js';
import type { Reasoner } from '../../semantics/reasoner.js';
import { magnitude, signedRange } from '../../support/integers.js';
import { Extreme } from '../extreme.js';
import { findLimit } from '../safe-when.js';
import { laneAccessOf, laneOf } from '../site.js';
import { fits, unwrapping, wrapFree, wrapsIn } from '../wraps.js';
import { withBoundHints, type Settled } from './settle.js';

/** Whether one wrap can pass one end of its range, if nothing before it wraps. */
export interface Suspect extends PartialQuestion {
  readonly side: Formula;
}

const MOST_SUSPECTS = 3;
const LARGEST_LANE = 2n ** 14n;

/** One wrap at a time is an easier question. The first is the one that the smallest sizes set off. */
export function suspects(reasoner: Reasoner, access: Access, { active, offset }: Settled): Suspect[] {
  const unwrap = unwrapping();
  const wraps = wrapsIn(active, offset).map((wrap) => ({
    holds: unwrap.in(fits(wrap)),
    bits: bitsToOverflow(wrap, unwrap.in(wrap.args[0])),
  }));
  const ideal = laneAccessOf(reasoner.unbounded, access);
  return wraps
    .filter(({ holds }) => holds.kind !== 'truth')
    .sort((a, b) => a.bits - b.bits)
    .slice(0, MOST_SUSPECTS)
    .flatMap(({ holds }) => {
      const isInMask = wrapsIn(active).some((wrap) => unwrap.in(fits(wrap)).key === holds.key);
      const context = and(
        isInMask ? and(...wrapFree(active)) : ideal.active,
        ...divisorsIn(ideal.active, ideal.offset).map((divisor) => not(isZero(divisor))),
      );
      // The upper end first: sizes are what grows.
      const sides = conjunctsOf(holds).toReversed();
      return sides.map((side) => ({
        side,
        ...partial(reasoner.at(access.op, and(not(side), context), access.pointer.type.shape, laneOf(access))),
      }));
    });
}

/** The limit on the launch under which a suspect fits. */
export function limitFor(reasoner: Reasoner, suspect: Suspect): Promise<string[] | undefined> {
  const { side, goal, premises } = suspect;
  const extreme = new Extreme([...conjunctsOf(goal).filter(({ key }) => key !== not(side).key), ...premises.formulas]);
  const limit = side.kind === 'nonNegative' ? [nonNegative(extreme.least(side.term))] : [];
  // The limit is only claimed for this one wrap, which is just what the suspect asks about.
  return findLimit(reasoner, withBoundHints(askWhether(goal, premises), side), [
    limit,
    [...limit, ...extreme.divisors.map(positive)],
  ]);
}

/** About how many bits each factor needs before the term leaves the wrap's range. */
function bitsToOverflow({ args: [, width] }: Operation, { monomials }: Term): number {
  const bitsOf = (value: bigint): number => magnitude(value).toString(2).length;
  const each = monomials.map(({ coefficient, atoms }) => {
    const large = atoms.filter(({ high }) => high > LARGEST_LANE);
    const fixed = atoms.reduce(
      (bits, atom) => bits + (large.includes(atom) ? 0 : bitsOf(atom.high)),
      bitsOf(coefficient),
    );
    return (Number(width.constant) - fixed) / Math.max(large.length, 0.01);
  });
  return Math.min(...each) + (width.constant >= 64n ? 64 : 0);
}

/** That each wrap still fits at the extremes of the launch, the likeliest to bite first; then that no divisor is 0. */
export function suggestions({ active, offset, premises }: Settled): Formula[][] {
  const unwrap = unwrapping();
  const bits = (wrap: Operation): number => bitsToOverflow(wrap, unwrap.in(wrap.args[0]));
  const divisors: Formula[] = [];
  const limits = wrapsIn(active, offset)
    .sort((a, b) => bits(a) - bits(b))
    .flatMap((wrap) => {
      const independent = conjunctsOf(active).filter((part) => !wrapsIn(part).some(({ key }) => key === wrap.key));
      const extreme = new Extreme([...independent, ...premises.formulas].map((premise) => unwrap.in(premise)));
      const sides = conjunctsOf(unwrap.in(fits(wrap))).flatMap((side) =>
        side.kind === 'nonNegative' ? [nonNegative(extreme.least(side.term))] : [],
      );
      divisors.push(...extreme.divisors.map(positive));
      return sides;
    });
  return divisors.some(({ kind }) => kind !== 'truth') ? [limits, [...limits, ...divisors]] : [limits];
}

export function unboundedLoads({ contract }: Reasoner, open: readonly Operation[]): string[] {
  const buffers = nodesOf(open).flatMap((node) =>
    node.kind === 'apply' && node.buffer !== undefined ? [node.buffer] : [],
  );
  return [...new Set(buffers)].filter((buffer) => !contract.buffers.get(buffer)?.values);
}

/** The largest loaded index that the first such wrap can take, where the index is only scaled by a constant. */
export function loadedLimit(open: readonly Operation[]): string {
  for (const {
    args: [inner, width],
  } of open) {
    const loaded = inner.monomials.find(
      ({ atoms }) => atoms.length === 1 && nodesOf(atoms).some((node) => node.kind === 'apply'),
    );
    const atom = loaded?.atoms[0];
    if (!atom || loaded.coefficient <= 1n || (atom.kind !== 'apply' && atom.kind !== 'choice')) continue;
    const room = signedRange(Number(width.constant))[1] - splitFactor(inner, atom).rest.high;
    if (room > 0n) return `: they fit up to ${room / loaded.coefficient}`;
  }
  return '';
}

/** The divisors that the terms certainly use. */
function divisorsIn(...roots: Node[]): Term[] {
  const certain = (node: Node): readonly Node[] =>
    node.kind === 'choice' ? [node.test] : node.kind === 'or' || node.kind === 'apply' ? [] : childrenOf(node);
  return nodesOf(roots, certain).flatMap((node) => (isOperation(node, 'truncDiv', 'truncRem') ? [node.args[1]] : []));
}
