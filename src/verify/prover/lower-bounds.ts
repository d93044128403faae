// A number that a term is never below, given some facts. It replaces one atom after another by what it may be.
import {
  constantOf,
  difference,
  fromAtom,
  negate,
  number,
  plus,
  polynomial,
  product,
  productBounds,
  splitFactor,
  sum,
  ZERO,
} from '../../logic/terms/polynomial.js';
import {
  childrenOf,
  isOperation,
  type Atom,
  type Bounded,
  type Monomial,
  type Node,
  type Term,
} from '../../logic/terms/term.js';
import { ceilDivide, floorDivide, larger, smaller } from '../../support/integers.js';
import { oncePer } from '../../support/memo.js';
import type { Facts } from './facts.js';

const MOST_STEPS = 200;

const isExtreme = (node: Node): boolean => isOperation(node, 'min', 'max');

/** The atoms of a term, and those that its minima and maxima choose among. */
export const atomsIn = oncePer((node: Term | Atom): ReadonlyMap<string, Atom> => {
  const own: [string, Atom][] = node.kind === 'sum' ? [] : [[node.key, node]];
  const inner = node.kind === 'sum' || isExtreme(node) ? (childrenOf(node) as (Term | Atom)[]) : [];
  return new Map([...inner.flatMap((child) => [...atomsIn(child)]), ...own]);
});

export class LowerBounds {
  /** The terms that the facts say are not negative, but for those that only bound one plain atom. */
  readonly inequalities: Term[] = [];
  private readonly ranges = new Map<string, Bounded>();
  private readonly found = new Map<string, bigint>();
  private steps = 0;

  constructor(facts: Facts) {
    for (const fact of facts.all) {
      if (fact.kind === 'nonNegative' || fact.kind === 'zero') this.add(fact.term);
      if (fact.kind === 'zero') this.add(negate(fact.term));
    }
  }

  private add(term: Term): void {
    const [only, another] = term.monomials;
    const atom = only && !another && only.atoms.length === 1 ? only.atoms[0] : undefined;
    if (!atom || isExtreme(atom)) this.inequalities.push(term);
    if (!only || !atom) return;
    const [{ low, high }, { coefficient }] = [this.rangeOf(atom), only];
    this.ranges.set(
      atom.key,
      coefficient > 0n
        ? { low: larger(low, ceilDivide(-term.constant, coefficient)), high }
        : { low, high: smaller(high, floorDivide(term.constant, -coefficient)) },
    );
  }

  private readonly rangeOf = (atom: Atom): Bounded => this.ranges.get(atom.key) ?? atom;

  /** By the range of each atom alone. */
  roughly({ constant, monomials }: Pick<Term, 'constant' | 'monomials'>): Bounded {
    let [low, high] = [constant, constant];
    for (const { coefficient, atoms } of monomials) {
      let bounds: Bounded = { low: coefficient, high: coefficient };
      for (const atom of atoms) bounds = productBounds(bounds, this.rangeOf(atom));
      [low, high] = [low + bounds.low, high + bounds.high];
    }
    return { low, high };
  }

  of(term: Term): bigint {
    this.steps = MOST_STEPS;
    return this.lowest(term);
  }

  private lowest(term: Term): bigint {
    return independentParts(term.monomials).reduce((total, part) => total + this.lowestOfPart(part), term.constant);
  }

  private lowestOfPart(monomials: readonly Monomial[]): bigint {
    const { low } = this.roughly({ constant: 0n, monomials });
    if (monomials.length === 1) return low;
    const term = polynomial(0n, monomials);
    let best = this.found.get(term.key);
    if (best === undefined) {
      if (this.steps-- <= 0) return low;
      best = low;
      for (const cases of this.replacements(term)) {
        best = larger(best, cases.map((one) => this.lowest(one)).reduce(smaller));
        if (best >= 0n) break;
      }
      if (this.steps > 0) this.found.set(term.key, best);
    }
    return best;
  }

  /** Lists of terms, of which one is always at most the given term. */
  private replacements(term: Term): Term[][] {
    const atoms = [...new Map(term.monomials.flatMap((part) => part.atoms.map((atom) => [atom.key, atom]))).values()];
    const uses = atoms.map((atom) => {
      const { cofactor, rest } = splitFactor(term, atom);
      const { low, high } = this.roughly(cofactor);
      const at = (value: Term): Term => sum(product(cofactor, value), rest);
      return { atom, cofactor, at, rises: low >= 0n, falls: high <= 0n };
    });
    const inside = new Set(
      atoms.filter(isExtreme).flatMap((atom) => [...atomsIn(atom).keys()].filter((key) => key !== atom.key)),
    );
    // The term is linear in such an atom, and so is least at one of its ends.
    const [moving] = uses
      .filter(
        ({ atom, cofactor }) =>
          !inside.has(atom.key) && constantOf(cofactor) === undefined && !atomsIn(cofactor).has(atom.key),
      )
      .map((use) => ({ ...use, ends: this.endsOf(use.atom, inside, atoms) }))
      .filter(({ ends }) => ends.isTight);
    if (moving) {
      const { at, rises, falls, ends } = moving;
      return [[...(falls && !rises ? [] : [at(ends.low)]), ...(rises ? [] : [at(ends.high)])]];
    }
    const extreme = uses.find(({ atom }) => isExtreme(atom) && !inside.has(atom.key));
    if (extreme?.atom.kind === 'operation') {
      const sides = extreme.atom.args.map(extreme.at).sort((a, b) => a.monomials.length - b.monomials.length);
      const mayChoose = extreme.atom.operator === 'max' ? extreme.rises : extreme.falls;
      return mayChoose ? sides.map((side) => [side]) : [sides];
    }
    return uses
      .filter(({ atom, cofactor }) => cofactor.monomials.length > 0 && !atomsIn(cofactor).has(atom.key))
      .flatMap(({ atom, at, rises, falls }) => {
        const { low, high } = this.rangeOf(atom);
        return rises || falls ? [[at(number(rises ? low : high))]] : [];
      });
  }

  /** They are tight for a lane's index, and where they are said in atoms that the term has too. */
  private endsOf(
    atom: Atom,
    inside: ReadonlySet<string>,
    beside: readonly Atom[],
  ): { low: Term; high: Term; isTight: boolean } {
    const range = this.rangeOf(atom);
    const isUsed = ({ key }: Atom): boolean =>
      key !== atom.key && (inside.has(key) || beside.some((other) => other.key === key));
    const helps = (end: Term): boolean => end.monomials.length > 0 && [...atomsIn(end).values()].every(isUsed);
    const [lows, highs]: [Term[], Term[]] = [[], []];
    if (isOperation(atom, 'floorMod') && this.roughly(atom.args[1]).low > 0n) highs.push(plus(atom.args[1], -1));
    const isLane = atom.kind === 'variable' && atom.role !== 'argument';
    for (const fact of atom.kind === 'variable' && !isLane ? [] : this.inequalities) {
      const slope = fact.monomials.find(({ key }) => key === atom.key)?.coefficient;
      if (slope === 1n) lows.push(difference(fromAtom(atom), fact));
      if (slope === -1n) highs.push(sum(fromAtom(atom), fact));
    }
    const [low, high] = [lows.find(helps), highs.find(helps)];
    const floor =
      isOperation(atom, 'floorMod') && highs.length > 0 && range.low < 0n && this.roughly(atom.args[1]).low > 0n
        ? ZERO
        : number(range.low);
    const isTight = low !== undefined || high !== undefined || (atom.kind === 'variable' && atom.role === 'lane');
    return { low: low ?? floor, high: high ?? number(range.high), isTight };
  }
}

/** Groups of monomials that share no atom. */
function independentParts(monomials: readonly Monomial[]): Monomial[][] {
  let parts: { keys: Set<string>; monomials: Monomial[] }[] = [];
  for (const monomial of monomials) {
    const keys = monomial.atoms.flatMap((atom) => [...atomsIn(atom).keys()]);
    const joined = parts.filter((part) => keys.some((key) => part.keys.has(key)));
    parts = parts.filter((part) => !joined.includes(part));
    parts.push({
      keys: new Set([...keys, ...joined.flatMap((part) => [...part.keys])]),
      monomials: [monomial, ...joined.flatMap((part) => part.monomials)],
    });
  }
  return parts.map((part) => part.monomials);
}
