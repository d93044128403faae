// Proves the many easy inequalities without Z3: `t >= 0` holds if `t` less multiples of some facts is never negative.
import { difference, negate, plus, scale } from '../../logic/terms/polynomial.js';
import { isOperation, type Formula, type Term } from '../../logic/terms/term.js';
import { gcd, magnitude } from '../../support/integers.js';
import { oncePer } from '../../support/memo.js';
import type { Facts } from './facts.js';
import { atomsIn, LowerBounds } from './lower-bounds.js';

/** How many facts one proof may combine, and how many combinations are tried. */
const EFFORTS = { glance: { facts: 1, tries: 4 }, search: { facts: 3, tries: 40 } };
const HUGE = 2n ** 20n;

const boundsOf = oncePer((facts: Facts) => new LowerBounds(facts));

/** False only means that this way found no proof. */
export function isEvident(facts: Facts, goal: Formula, effort: keyof typeof EFFORTS = 'glance'): boolean {
  const isNonNegative = (term: Term): boolean => followsFrom(boundsOf(facts), term, EFFORTS[effort]);
  const shows = (part: Formula): boolean => isEvident(facts, part, effort);
  if (facts.has(goal)) return true;
  switch (goal.kind) {
    case 'truth':
      return goal.value;
    case 'and':
      return goal.parts.every(shows);
    case 'or':
      return goal.parts.some(shows) || (effort === 'search' && showsByCases(facts, goal.parts));
    case 'nonNegative':
      return isNonNegative(goal.term);
    case 'zero':
      return isNonNegative(goal.term) && isNonNegative(negate(goal.term));
    case 'nonZero':
      return isNonNegative(plus(goal.term, -1)) || isNonNegative(plus(negate(goal.term), -1));
  }
}

function showsByCases(facts: Facts, goals: readonly Formula[]): boolean {
  const isInequality = ({ kind }: Formula): boolean => kind === 'nonNegative';
  if (goals.length !== 2 || !goals.every(isInequality)) return false;
  return facts.all.some(
    (fact) =>
      fact.kind === 'or' &&
      fact.parts.length === 2 &&
      fact.parts.every(isInequality) &&
      fact.parts.every((part) => {
        const inCase = facts.and(part);
        return goals.some((goal) => isEvident(inCase, goal));
      }),
  );
}

function followsFrom(bounds: LowerBounds, goal: Term, { facts, tries }: (typeof EFFORTS)['glance']): boolean {
  const { low, high } = bounds.roughly(goal);
  if (low >= 0n || high < 0n) return low >= 0n;
  if (bounds.of(goal) >= 0n) return true;
  const seen = new Set<string>();
  let level = [goal];
  for (let used = 0; used < facts; used++) {
    const next: Term[] = [];
    for (const term of level) {
      for (const rest of lessFacts(term, bounds.inequalities)) {
        if (seen.has(rest.key)) continue;
        if (bounds.of(rest) >= 0n) return true;
        if (seen.add(rest.key).size >= tries) return false;
        next.push(rest);
      }
    }
    level = next;
  }
  return false;
}

/** The term less each fact that has to do with it, the most alike first. */
function* lessFacts(term: Term, inequalities: readonly Term[]): Generator<Term> {
  const own = atomsIn(term);
  const ranked = inequalities.flatMap((fact) => {
    const ratio = ratioOf(term, fact);
    const atoms = [...atomsIn(fact).values()].filter((atom) => !isOperation(atom, 'min', 'max'));
    const shared = atoms.filter(({ key }) => own.has(key)).length;
    return ratio && shared > 0 ? [{ fact, ratio, likeness: 2 * shared - atoms.length }] : [];
  });
  for (const { fact, ratio } of ranked.toReversed().sort((a, b) => b.likeness - a.likeness)) {
    const common = gcd(...ratio);
    const factor = magnitude(ratio[1]) / common;
    // An integer is not negative if its multiple is above `-factor`.
    yield difference(plus(scale(term, factor), factor - 1n), scale(fact, magnitude(ratio[0]) / common));
  }
}

/** How large the term is, and the fact, by a part that they share or else by their limits. */
function ratioOf(term: Term, fact: Term): readonly [bigint, bigint] | undefined {
  const pairs = term.monomials.flatMap(({ key, coefficient }) => {
    const other = fact.monomials.find((part) => part.key === key);
    return other ? [[coefficient, other.coefficient] as const] : [];
  });
  if (pairs.length > 0) return pairs.find(([a, b]) => a * b > 0n);
  const extreme = fact.monomials.find(({ atoms }) => atoms.some((atom) => isOperation(atom, 'min', 'max')));
  if (!extreme) return undefined;
  const isSmallerLimit = term.constant > HUGE && fact.constant > (3n * term.constant) / 2n;
  return [1n, isSmallerLimit ? (fact.constant + term.constant / 2n) / term.constant : extreme.coefficient];
}
