import { and, atMost, below, implies, nonNegative, positive } from '../logic/terms/formula.js';
import { floorDiv, maximum, minimum, truncRem } from '../logic/terms/operations.js';
import {
  constantOf,
  difference,
  fromAtom,
  monomial,
  negate,
  number,
  plus,
  polynomial,
  product,
  scale,
  splitFactor,
  sum,
  ZERO,
} from '../logic/terms/polynomial.js';
import {
  isLaunchLevel,
  isOperation,
  nodesOf,
  ROLES,
  type Atom,
  type Formula,
  type Monomial,
  type Term,
} from '../logic/terms/term.js';
import { groupedOrder, type GroupedOrder } from './grouped-order.js';

const DEEPEST = 12;

/**
 * Estimates how large a term gets over the programs, iterations and lanes of a launch. Nothing trusts the estimate: it
 * suggests conditions on the launch, and its `lemmas` let Z3 check them.
 */
export class Extreme {
  /** Instances of `proofs/product-monotone.smt2` and `proofs/quotient-monotone.smt2`. */
  readonly lemmas: Formula[] = [];
  /** The divisors that the estimate took to be positive. */
  readonly divisors: Term[] = [];
  /** What else it took for granted: that a grid in grouped order has no more programs than tiles. */
  readonly premises: Formula[] = [];
  private readonly limits: Term[];
  private depth = 0;

  /** `known` is true wherever the term is used. Only a caller that passes `premises` on may let it limit the grid. */
  constructor(
    known: readonly Formula[],
    private readonly mayLimitGrid = false,
  ) {
    this.limits = known.flatMap((premise) =>
      premise.kind === 'nonNegative' && !isLaunchLevel(premise) ? [premise.term] : [],
    );
  }

  least(term: Term): Term {
    return negate(this.greatest(negate(term)));
  }

  greatest(term: Term): Term {
    if (this.depth > DEEPEST) return number(term.high);
    this.depth++;
    const groups = new Map<string, { factor: Term; parts: Monomial[] }>();
    for (const { coefficient, atoms } of term.monomials) {
      const factor = monomial(1n, atoms.filter(isLaunchLevel));
      if (!groups.has(factor.key)) groups.set(factor.key, { factor: polynomial(0n, [factor]), parts: [] });
      groups.get(factor.key)!.parts.push(
        monomial(
          coefficient,
          atoms.filter((atom) => !isLaunchLevel(atom)),
        ),
      );
    }
    const bounds = [...groups.values()].map(({ factor, parts }) => {
      const cofactor = polynomial(0n, parts);
      return this.scaleWithLemma(factor, cofactor, this.ofCofactor(cofactor));
    });
    this.depth--;
    return sum(number(term.constant), ...bounds);
  }

  private scaleWithLemma(factor: Term, small: Term, large: Term): Term {
    if (factor.monomials.length > 0 && small.key !== large.key) {
      this.lemmas.push(
        implies(and(nonNegative(factor), atMost(small, large)), atMost(product(factor, small), product(factor, large))),
      );
    }
    return product(factor, large);
  }

  /** A mask such as `row < M` bounds several monomials at once. */
  private ofCofactor(term: Term): Term {
    const ungrouped = this.withoutGroupedRow(term);
    if (ungrouped) return this.greatest(ungrouped);
    for (const limit of this.limits) {
      const varying = limit.monomials.filter(({ atoms }) => !atoms.every(isLaunchLevel));
      const matching = varying.map(({ key }) => term.monomials.find((part) => part.key === key));
      if (varying.length < 2 || matching.includes(undefined)) continue;
      const ratio = -matching[0]!.coefficient / varying[0]!.coefficient;
      const cancels =
        ratio > 0n && varying.every(({ coefficient }, at) => matching[at]!.coefficient === -ratio * coefficient);
      if (cancels) return this.greatest(sum(term, scale(limit, ratio)));
    }
    return sum(number(term.constant), ...term.monomials.map((part) => this.ofMonomial(part)));
  }

  private ofMonomial({ coefficient, atoms }: Monomial): Term {
    const isUpward = coefficient > 0n;
    let [exact, bound] = [fromAtom(atoms[0]!), this.ofAtom(atoms[0]!, isUpward)];
    for (const atom of atoms.slice(1)) {
      const [next, nextBound] = [fromAtom(atom), this.ofAtom(atom, isUpward)];
      if (isUpward) this.scaleWithLemma(next, exact, bound);
      [exact, bound] = [
        product(exact, next),
        isUpward ? this.scaleWithLemma(bound, next, nextBound) : product(bound, nextBound),
      ];
    }
    return scale(bound, coefficient);
  }

  private ofAtom(atom: Atom, isUpward: boolean): Term {
    const side = (term: Term, upward = isUpward): Term => (upward ? this.greatest(term) : this.least(term));
    const plain = number(isUpward ? atom.high : atom.low);
    if (atom.kind === 'variable') return (isUpward && atom.role !== 'lane' && this.limitOn(atom)) || plain;
    if (atom.kind === 'apply') return (isUpward && this.limitOn(atom)) || side(atom.range[isUpward ? 1 : 0]);
    const [a, b] = atom.args;
    if (atom.kind === 'choice') return (isUpward ? maximum : minimum)(side(a), side(b));
    switch (atom.operator) {
      case 'min':
      case 'max':
        return (atom.operator === 'min' ? minimum : maximum)(side(a), side(b));
      case 'floorMod':
      case 'truncRem':
        this.divisors.push(this.least(b));
        return isUpward ? plus(side(b), -1) : ZERO;
      case 'floorDiv':
      case 'truncDiv': {
        const grouped = isLaunchLevel(b) ? undefined : this.ofGroupedColumn(fromAtom(atom), a, b);
        if (grouped) return isUpward ? grouped : ZERO;
        this.divisors.push(this.least(b));
        if (!isLaunchLevel(b)) return isUpward ? side(a) : ZERO;
        const dividend = side(a);
        const bound = floorDiv(dividend, b);
        if (isUpward)
          this.lemmas.push(
            implies(and(positive(b), nonNegative(dividend), atMost(a, dividend)), atMost(fromAtom(atom), bound)),
          );
        return bound;
      }
      case 'group':
      case 'wrap':
        return side(a);
      default:
        return plain;
    }
  }

  /** The dividend and the divisor shrink together in the last group, so a bound on each alone says too little. */
  private ofGroupedColumn(column: Term, dividend: Term, height: Term): Term | undefined {
    const order = groupedOrder(height);
    if (!order || dividend.key !== truncRem(order.tile, product(order.full, order.columns)).key) return undefined;
    for (const side of [order.full, order.left]) {
      this.scaleWithLemma(side, order.columns, column);
      this.scaleWithLemma(column, side, height);
    }
    return this.takesFittingGrid(order) ? plus(order.columns, -1) : undefined;
  }

  /** A row within a group is below the rows that are left, and those cancel the group's first row. */
  private withoutGroupedRow(term: Term): Term | undefined {
    for (const { coefficient, atoms } of term.monomials) {
      const [row, another] = atoms;
      if (another || coefficient < 0n || !isOperation(row!, 'floorMod', 'truncRem')) continue;
      const order = groupedOrder(row.args[1]);
      if (order && this.takesFittingGrid(order))
        return sum(term, scale(difference(plus(order.left, -1), fromAtom(row)), coefficient));
    }
    return undefined;
  }

  private takesFittingGrid({ tile, rows, columns }: GroupedOrder): boolean {
    if (this.mayLimitGrid) this.premises.push(below(this.greatest(tile), product(rows, columns)));
    return this.mayLimitGrid;
  }

  /** The first known premise that caps the atom by what is chosen before it. */
  private limitOn(atom: Atom): Term | undefined {
    const rank = atom.kind === 'variable' ? ROLES.indexOf(atom.role) : ROLES.length;
    for (const limit of this.limits) {
      const { cofactor, rest } = splitFactor(limit, atom);
      const step = negate(cofactor);
      if (step.high <= 0n || step.low < 0n || !isLaunchLevel(step)) continue;
      const inner = nodesOf([rest]);
      if (inner.some((node) => node.key === atom.key || (node.kind === 'variable' && ROLES.indexOf(node.role) > rank)))
        continue;
      const room = this.greatest(rest);
      const bound = floorDiv(room, step);
      if (constantOf(step) === undefined)
        this.lemmas.push(
          implies(and(positive(step), atMost(product(fromAtom(atom), step), room)), atMost(fromAtom(atom), bound)),
        );
      return bound;
    }
    return undefined;
  }
}
