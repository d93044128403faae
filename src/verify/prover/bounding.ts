// Proves the many easy inequalities without Z3.
import { not } from '../../logic/terms/formula.js';
import {
  atomOf,
  difference,
  fromAtom,
  negate,
  number,
  ONE,
  plus,
  product,
  productBounds,
  scale,
  splitFactor,
  sum,
  ZERO,
} from '../../logic/terms/polynomial.js';
import { isOperation, type Atom, type Bounded, type Formula, type Term } from '../../logic/terms/term.js';
import { ceilDivide, floorDivide, gcd, larger, magnitude, smaller } from '../../support/integers.js';
import { oncePer } from '../../support/memo.js';
import type { Facts } from './facts.js';

const MOST_STEPS = 400;
const DEEPEST = 5;

/** The terms that the facts say are not negative, and the ranges that they leave to single atoms. */
class Knowledge {
  readonly inequalities: Term[] = [];
  readonly ranges = new Map<string, Bounded>();
  readonly shown = new Set<string>();

  constructor(facts: Facts) {
    for (const fact of facts.all) {
      if (fact.kind === 'nonNegative' || fact.kind === 'zero') this.add(fact.term);
      if (fact.kind === 'zero') this.add(negate(fact.term));
    }
  }

  private add(term: Term): void {
    this.inequalities.push(term);
    const [only, another] = term.monomials;
    const atom = only && !another && only.atoms.length === 1 ? only.atoms[0] : undefined;
    if (!only || !atom) return;
    const { low, high } = this.rangeOf(atom);
    const { coefficient } = only;
    this.ranges.set(
      atom.key,
      coefficient > 0n
        ? { low: larger(low, ceilDivide(-term.constant, coefficient)), high }
        : { low, high: smaller(high, floorDivide(term.constant, -coefficient)) },
    );
  }

  readonly rangeOf = (atom: Atom): Bounded => this.ranges.get(atom.key) ?? atom;

  lowOf({ constant, monomials }: Term): bigint {
    let low = constant;
    for (const { coefficient, atoms } of monomials)
      low += atoms.map(this.rangeOf).reduce(productBounds, { low: coefficient, high: coefficient }).low;
    return low;
  }
}

const knowledgeOf = oncePer((facts: Facts) => new Knowledge(facts));

/** False only means that this way found no proof. */
export function isEvident(facts: Facts, goal: Formula): boolean {
  return new Bounding(facts).shows(goal);
}

/**
 * To show `t >= 0`, it shows the same of a term that is at most `t`: one with an atom replaced by a bound, or with a
 * multiple of a fact taken away.
 */
class Bounding {
  private steps = MOST_STEPS;
  private readonly known: Knowledge;
  private readonly failed = new Map<string, number>();

  constructor(private readonly facts: Facts) {
    this.known = knowledgeOf(facts);
  }

  shows(goal: Formula): boolean {
    if (this.facts.has(goal)) return true;
    switch (goal.kind) {
      case 'truth':
        return goal.value;
      case 'and':
        return goal.parts.every((part) => new Bounding(this.facts).shows(part));
      case 'or':
        return goal.parts.some((part) => !this.facts.has(not(part)) && this.shows(part));
      case 'nonNegative':
        return this.deepening(goal.term);
      case 'zero':
        return this.deepening(goal.term) && this.deepening(negate(goal.term));
      case 'nonZero':
        return this.deepening(plus(goal.term, -1)) || this.deepening(plus(negate(goal.term), -1));
    }
  }

  private deepening(term: Term): boolean {
    for (let depth = 0; depth <= DEEPEST; depth++) if (this.isNonNegative(term, depth)) return true;
    return false;
  }

  private isNonNegative(term: Term, depth: number): boolean {
    const { known } = this;
    if (known.shown.has(term.key) || known.lowOf(term) >= 0n) return true;
    if (depth === 0 || known.lowOf(negate(term)) > 0n || (this.failed.get(term.key) ?? 0) >= depth) return false;
    for (const parts of this.sufficient(term)) {
      if (this.steps-- < 0) return false;
      if (!parts.every((part) => this.isNonNegative(part, depth - 1))) continue;
      known.shown.add(term.key);
      return true;
    }
    this.failed.set(term.key, depth);
    return false;
  }

  /** Lists of terms. If none in one list is negative, then neither is the given one. */
  private *sufficient(term: Term): Generator<Term[]> {
    for (const fact of this.known.inequalities) {
      if (fact.monomials.length < 2 && (fact.monomials[0]?.atoms.length ?? 0) < 2) continue;
      const shared = term.monomials.flatMap((own) => {
        const other = fact.monomials.find(({ key }) => key === own.key);
        return other && other.coefficient * own.coefficient > 0n ? [[own.coefficient, other.coefficient] as const] : [];
      })[0];
      if (!shared) continue;
      const common = gcd(...shared);
      yield [difference(scale(term, magnitude(shared[1]) / common), scale(fact, magnitude(shared[0]) / common))];
    }
    for (const atom of new Map(term.monomials.flatMap(({ atoms }) => atoms.map((one) => [one.key, one]))).values()) {
      const { cofactor, rest } = splitFactor(term, atom);
      const withValue = (value: Term): Term => sum(product(cofactor, value), rest);
      if (atom.kind === 'choice' || isOperation(atom, 'min', 'max')) yield atom.args.map(withValue);
      const isProduct = cofactor.monomials.length > 0;
      for (const bound of this.boundsOf(atom, 'low', isProduct))
        if (cofactor.high > 0n) yield [cofactor, withValue(bound)];
      for (const bound of this.boundsOf(atom, 'high', isProduct))
        if (cofactor.low < 0n) yield [negate(cofactor), withValue(bound)];
    }
  }

  private boundsOf(atom: Atom, side: 'low' | 'high', isProduct: boolean): Term[] {
    const bounds: Term[] = isProduct ? [number(this.known.rangeOf(atom)[side])] : [];
    if (isOperation(atom, side === 'low' ? 'max' : 'min')) bounds.push(...atom.args);
    if (isOperation(atom, 'floorMod') && this.known.lowOf(atom.args[1]) > 0n)
      bounds.push(side === 'low' ? ZERO : difference(atom.args[1], ONE));
    if (!isProduct) return bounds;
    for (const fact of this.known.inequalities) {
      const own = fact.monomials.find(({ key }) => key === atom.key);
      if (own?.coefficient !== (side === 'low' ? 1n : -1n) || atomOf(fact) || fact.monomials.length < 2) continue;
      bounds.push(side === 'low' ? difference(fromAtom(atom), fact) : sum(fromAtom(atom), fact));
    }
    return bounds;
  }
}
