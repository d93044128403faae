// Which program, iteration and lane of a store writes a given element. This only guesses: the solver checks the guess.
import { and, atMost, below, between, equal, implies, nonNegative, positive } from '../../logic/terms/formula.js';
import { apply, floorDiv } from '../../logic/terms/operations.js';
import {
  constantOf,
  contentOf,
  difference,
  divideExactly,
  monomial,
  number,
  plus,
  polynomial,
  product,
  scale,
  splitMultiples,
  sum,
  variable,
  ZERO,
} from '../../logic/terms/polynomial.js';
import { Substitution } from '../../logic/terms/substitute.js';
import {
  isLaunchLevel,
  isOperation,
  nodesOf,
  variablesOf,
  type Application,
  type Atom,
  type Formula,
  type Monomial,
  type Term,
} from '../../logic/terms/term.js';
import { LaunchSpace } from '../../semantics/space.js';
import { larger, magnitude } from '../../support/integers.js';
import { groupedOrder } from '../grouped-order.js';

interface DivisionDigits {
  readonly dividend: Term;
  readonly divisor: Term;
  readonly quotient?: Term;
  readonly remainder?: Term;
}

/** Values for a store's variables. `conditions` say when the divisions among the replaced atoms really have their values. */
export class Inverse {
  readonly conditions: Formula[] = [];
  /** Instances of `proofs/crossing.smt2` and `proofs/product-monotone.smt2`, which are true whatever the buffer holds. */
  readonly lemmas: Formula[] = [];
  private readonly values = new Map<string, Term>();
  private readonly divisions = new Map<string, DivisionDigits>();
  private readonly segmented = new Set<string>();

  /** `linked` are sums whose atoms belong together, as the parts of an index that a mask tests. `isRowFirst` makes a second guess. */
  constructor(
    private readonly space: LaunchSpace,
    private readonly linked: readonly Term[],
    private readonly tag: string,
    private readonly isRowFirst: boolean,
  ) {}

  /** Chooses values under which `offset` is `element`, and gives the substitution. All other variables are 0. */
  solve(offset: Term, element: Term): Substitution {
    this.decompose(offset, element);
    const checks: (() => Formula)[] = [];
    for (const [key, division] of this.outermostFirst()) {
      const { dividend, divisor, quotient = ZERO, remainder = ZERO } = division;
      const by = this.substitution().in(divisor);
      const whole = sum(product(by, quotient), remainder);
      this.divisions.delete(key);
      this.decompose(dividend, whole);
      checks.push(() => {
        const final = this.substitution();
        // In grouped order, the last column of the last group is still within the grid.
        const order = groupedOrder(divisor);
        const scaled = (factor: Term, small: Term, large: Term): Formula =>
          implies(
            and(nonNegative(factor), atMost(small, large)),
            atMost(product(factor, small), product(factor, large)),
          );
        if (order)
          this.lemmas.push(
            scaled(by, quotient, plus(order.columns, -1)),
            scaled(order.columns, by, final.in(order.left)),
          );
        return and(
          equal(final.in(divisor), by),
          equal(final.in(dividend), whole),
          nonNegative(quotient),
          nonNegative(remainder),
          below(remainder, by),
        );
      });
    }
    this.conditions.push(...checks.map((check) => check()));
    return this.substitution();
  }

  /** Solving one division may name another, which lies inside it. */
  private *outermostFirst(): Generator<[string, DivisionDigits]> {
    const sizeOf = ([, { dividend, divisor }]: [string, DivisionDigits]): number => nodesOf([dividend, divisor]).length;
    while (this.divisions.size > 0) yield [...this.divisions].reduce((a, b) => (sizeOf(b) > sizeOf(a) ? b : a));
  }

  private substitution(): Substitution {
    return new Substitution(
      (atom) =>
        this.values.get(atom.key) ??
        (atom.kind === 'variable' && ['program', 'iteration', 'lane'].includes(atom.role) ? ZERO : undefined),
    );
  }

  private isOpen = (atom: Atom): boolean =>
    !isLaunchLevel(atom) &&
    !this.values.has(atom.key) &&
    variablesOf(atom).some((one) => !isLaunchLevel(one) && !this.values.has(one.key));

  /** Reads `term` as digits of a number, the highest first. */
  private decompose(term: Term, target: Term): void {
    const parts = term.monomials.filter(({ atoms }) => atoms.some(this.isOpen));
    const open = polynomial(0n, parts);
    const wanted = difference(target, this.substitution().in(difference(term, open)));
    const [only, another] = parts;
    if (!only) return;
    // Where a block or a loop has just one active element, each program may take one.
    const program = parts.find(
      ({ coefficient, atoms: [atom, second] }) =>
        coefficient === 1n && !second && atom?.kind === 'variable' && atom.role === 'program',
    );
    if (this.isRowFirst && program?.atoms[0] && parts.every(({ atoms }) => !atoms.some(isLaunchLevel)))
      return this.assign(program.atoms[0], wanted);
    const radix = this.radixOf(parts);
    if (constantOf(radix) !== 1n) {
      const high = parts.filter((part) => this.divided(polynomial(0n, [part]), radix));
      const quotient = floorDiv(wanted, radix);
      this.decompose(this.divided(polynomial(0n, high), radix) ?? ZERO, quotient);
      return this.decompose(difference(open, polynomial(0n, high)), difference(wanted, product(radix, quotient)));
    }
    const start = parts.find(
      ({ coefficient, atoms }) => coefficient === 1n && atoms.length === 1 && isElement(atoms[0]),
    );
    if (start && this.findSegment(start.atoms[0] as Application, wanted)) return this.decompose(open, wanted);
    const taken = another
      ? (parts.find(({ atoms }) => atoms[0]?.kind === 'variable' && atoms[0].role === 'lane') ?? only)
      : only;
    const [atom, second] = taken.atoms;
    if (atom && !second && magnitude(taken.coefficient) === 1n) this.assign(atom, scale(wanted, taken.coefficient));
  }

  private divided(term: Term, radix: Term): Term | undefined {
    const fixed = constantOf(radix);
    if (fixed === undefined) return divideExactly(term, radix);
    const { multiple, rest } = splitMultiples(term, fixed);
    return rest.key === ZERO.key ? multiple : undefined;
  }

  /** The weight of the highest digit: a product of sizes if there is one, else the step of an index that stands apart. */
  private radixOf(parts: readonly Monomial[]): Term {
    const sizesOf = ({ atoms }: Monomial): Atom[] => atoms.filter(isLaunchLevel);
    const stepOf = (some: readonly Monomial[]): bigint => contentOf(polynomial(0n, some));
    const sized = parts.filter((part) => sizesOf(part).length > 0);
    const factorOf = (part: Monomial): Term => polynomial(0n, [monomial(1n, sizesOf(part))]);
    // Where rows are shared out among programs, the solver does better with the row first and the program from that.
    const common = sized.find((low) => sized.every((part) => divideExactly(factorOf(part), factorOf(low))));
    const top = (this.isRowFirst && common) || parts.reduce((a, b) => (sizesOf(b).length > sizesOf(a).length ? b : a));
    if (sizesOf(top).length > 0) {
      const factor = factorOf(top);
      return scale(factor, stepOf(parts.filter((part) => divideExactly(polynomial(0n, [part]), factor))));
    }
    if (stepOf(parts) > 1n) return number(stepOf(parts));
    const element = parts.find(({ atoms }) => isElement(atoms[0]));
    if (element) return number(magnitude(element.coefficient));
    const isLinked = (a: Monomial, b: Monomial): boolean =>
      a === b ||
      this.linked.some(({ monomials }) => [a, b].every((part) => monomials.some(({ key }) => key === part.key)));
    const steps = parts.map((part) => stepOf(parts.filter((other) => isLinked(part, other))));
    const widest = steps.reduce(larger);
    return number(widest > 1n ? widest : parts.map(({ coefficient }) => magnitude(coefficient)).reduce(larger));
  }

  /** For `starts[index]`: the index of the segment that holds the target. Says whether the index could be chosen. */
  private findSegment(read: Application, target: Term): boolean {
    const [size, [index]] = [this.space.sizeOf(read.name), read.args];
    if (!size || !index || read.args.length > 1) return false;
    const segment = variable(`segment ${this.tag} ${read.name}`, 'other', 0n, larger(size.high - 2n, 1n));
    const at = (position: Term): Term => apply(read.name, [position], read.range, read.buffer);
    const crosses = (from: Term, to: Term): Formula => and(atMost(at(from), target), below(target, at(to)));
    if (this.segmented.has(read.name)) return false;
    this.segmented.add(read.name);
    const isFound = and(below(plus(segment, 1), size), crosses(segment, plus(segment, 1)));
    this.lemmas.push(implies(and(positive(size), crosses(ZERO, plus(size, -1))), isFound));
    this.decompose(index, segment);
    return true;
  }

  private assign(atom: Atom, value: Term): void {
    if (atom.kind === 'variable') {
      this.values.set(atom.key, value);
      this.conditions.push(between(number(atom.low), value, number(atom.high)));
    } else if (isOperation(atom, 'floorDiv', 'truncDiv', 'floorMod', 'truncRem')) {
      const [dividend, divisor] = atom.args;
      const key = `${dividend.key} ${divisor.key}`;
      this.values.set(atom.key, value);
      const [digits, part] = [
        this.divisions.get(key),
        atom.operator.endsWith('Div') ? 'quotient' : 'remainder',
      ] as const;
      // Python's division and TTIR's are two atoms. They are equal here, because the dividend is not negative.
      if (digits?.[part]) this.conditions.push(equal(digits[part], value));
      else this.divisions.set(key, { ...digits, dividend, divisor, [part]: value });
    }
  }
}

const isElement = (atom: Atom | undefined): boolean => atom?.kind === 'apply' && atom.name === atom.buffer;
