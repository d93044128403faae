import type { Contract } from '../input/contract/contract.js';
import {
  GRID_NAMES,
  namesIn,
  type Comparator,
  type Condition,
  type ContractOperator,
  type Quantity,
} from '../input/contract/expression.js';
import { bitWidth, isBoolean, pointeeOf } from '../input/ir/types.js';
import type { Kernel } from '../input/prepare/kernel.js';
import {
  and,
  atMost,
  below,
  between,
  conjunctsOf,
  equal,
  FALSE,
  isZero,
  nonNegative,
  not,
  or,
} from '../logic/terms/formula.js';
import { ceilDiv, floorDiv, floorMod, maximum, minimum } from '../logic/terms/operations.js';
import {
  constantOf,
  difference,
  negate,
  number,
  ONE,
  product,
  scale,
  splitFactor,
  sum,
  variable,
} from '../logic/terms/polynomial.js';
import { printTerm } from '../logic/terms/print.js';
import type { Formula, Role, Term } from '../logic/terms/term.js';
import { ceilDivide, floorDivide, larger, LARGEST_GRID, signedRange, smaller } from '../support/integers.js';

/** `audit` adds to the contract that integer arguments are not negative and that buffers are separate. */
export type Purpose = 'audit' | 'compile';

type Range = [low: bigint, high: bigint];

const OPERATORS: Record<ContractOperator, (a: Term, b: Term) => Term> = {
  '+': sum,
  '-': difference,
  '*': product,
  '//': floorDiv,
  '%': floorMod,
  cdiv: ceilDiv,
  min: minimum,
  max: maximum,
};
const COMPARATORS: Record<Comparator, (a: Term, b: Term) => Formula> = {
  '<': below,
  '<=': atMost,
  '>': (a, b) => below(b, a),
  '>=': (a, b) => atMost(b, a),
  '==': equal,
  '!=': (a, b) => not(equal(a, b)),
};
const NARROWING_ROUNDS = 6;

/** An argument may be named like a size of the grid. */
const rangeKey = ({ name, role }: { name: string; role: Role }): string => `${role} ${name}`;

/**
 * The launches that a contract allows, with at least one program. As much of the contract as possible goes into the
 * ranges of the variables and into the terms of the arguments, where normal forms can use it.
 */
export class LaunchSpace {
  /** The integer arguments. */
  readonly args = new Map<string, Term>();
  grid: Term[] = [];
  programId: Term[] = [];
  /** What the ranges and terms do not already say. */
  hypothesis: Formula = FALSE;
  private readonly ranges = new Map<string, Range>();
  private readonly pending = new Set<string>();

  constructor(
    readonly kernel: Kernel,
    readonly contract: Contract,
    readonly purpose: Purpose,
  ) {
    for (let round = 0; round < NARROWING_ROUNDS; round++) {
      this.hypothesis = this.build();
      if (round + 1 === NARROWING_ROUNDS || !this.narrow()) break;
    }
  }

  quantity(tree: Quantity): Term {
    if (tree.kind === 'number') return number(tree.value);
    if (tree.kind === 'operation') return OPERATORS[tree.operator](this.quantity(tree.left), this.quantity(tree.right));
    return this.kernel.func.argumentNames.includes(tree.name)
      ? this.argument(tree.name)
      : this.grid[GRID_NAMES.indexOf(tree.name)]!;
  }

  condition(tree: Condition): Formula {
    if (tree.kind === 'comparison')
      return COMPARATORS[tree.operator](this.quantity(tree.left), this.quantity(tree.right));
    if (tree.kind === 'not') return not(this.condition(tree.operand));
    return (tree.kind === 'and' ? and : or)(this.condition(tree.left), this.condition(tree.right));
  }

  sizeOf(buffer: string): Term | undefined {
    const { size, data } = this.contract.buffers.get(buffer) ?? {};
    return size ? this.quantity(size.tree) : data && number(data.length);
  }

  valuesOf(buffer: string): [Term, Term] | undefined {
    return this.contract.buffers.get(buffer)?.values?.map(({ tree }) => this.quantity(tree)) as
      [Term, Term] | undefined;
  }

  /** The integer arguments that `audit` takes to be non-negative. */
  freeArguments(): string[] {
    return [...this.args.keys()].filter(
      (name) => !this.contract.args.has(name) && !isBoolean(this.kernel.values.get(name)!.type),
    );
  }

  divisorOf(name: string): bigint {
    const { argumentNames, argumentAttributes } = this.kernel.func;
    const divisor = argumentAttributes[argumentNames.indexOf(name)]?.['tt.divisibility'];
    return typeof divisor === 'bigint' && divisor > 1n ? divisor : 1n;
  }

  private build(): Formula {
    this.args.clear();
    const names = this.kernel.body.parameters
      .filter(({ type }) => type.element.kind === 'int' && type.shape.length === 0)
      .map(({ name }) => name);
    const argumentPremises = names.flatMap((name) => {
      const [term, [low, high]] = [this.argument(name), this.declaredRange(name)];
      return [between(number(low), term, number(high)), isZero(floorMod(term, number(this.divisorOf(name))))];
    });
    const given = this.contract.grid;
    this.grid = GRID_NAMES.map((name, axis) =>
      given ? (given[axis] ? this.quantity(given[axis].tree) : ONE) : this.variable(name, 'grid', [1n, LARGEST_GRID]),
    );
    this.programId = this.grid.map((size, axis) =>
      variable(`program_id(${axis})`, 'program', 0n, larger(smaller(size.high, LARGEST_GRID) - 1n, 0n)),
    );
    return and(
      ...argumentPremises,
      ...this.contract.assume.map(({ tree }) => this.condition(tree)),
      ...this.grid.flatMap((size, axis) => [
        between(ONE, size, number(LARGEST_GRID)),
        below(this.programId[axis]!, size),
      ]),
      ...[...this.contract.buffers.keys()].map((buffer) => this.bufferPremises(buffer)),
    );
  }

  private bufferPremises(buffer: string): Formula {
    const [size, values] = [this.sizeOf(buffer), this.valuesOf(buffer)];
    const data = this.purpose === 'audit' ? this.contract.buffers.get(buffer)!.data : undefined;
    const premises = size ? [nonNegative(size), ...(data ? [equal(size, number(data.length))] : [])] : [];
    const hasValues = values && atMost(...values);
    if (hasValues && size) premises.push(or(hasValues, isZero(size)));
    // To `audit` a buffer without a size has no end. Compiled code may be given an empty one, which meets any range.
    else if (hasValues && (this.purpose === 'audit' || hasValues.key === 'false')) premises.push(hasValues);
    for (const element of new Set(data)) {
      if (!values || typeof element !== 'bigint') continue;
      // The data is held signed, and the range may describe unsigned numbers.
      const unsigned = BigInt.asUintN(bitWidth(pointeeOf(this.kernel.values.get(buffer)!.type)!), element);
      premises.push(or(...[element, unsigned].map((reading) => between(values[0], number(reading), values[1]))));
    }
    return and(...premises);
  }

  private declaredRange(name: string): Range {
    const { type } = this.kernel.values.get(name)!;
    if (type.element.kind !== 'int' || isBoolean(type)) return [0n, 1n];
    const [low, high] = signedRange(type.element.width);
    return [this.purpose === 'audit' && !this.contract.args.has(name) ? 0n : low, high];
  }

  private argument(name: string): Term {
    let term = this.args.get(name);
    if (!term) {
      this.pending.add(name);
      term = this.define(name);
      this.pending.delete(name);
      this.args.set(name, term);
    }
    return term;
  }

  /** `a == b` and `a % b == 0` define `a`, so that its products cancel with those of `b`. */
  private define(name: string): Term {
    const fixed = this.contract.args.get(name)?.value;
    if (fixed !== undefined) return number(fixed);
    const [low, high] = this.declaredRange(name);
    const isName = (tree: Quantity): boolean => tree.kind === 'name' && tree.name === name;
    const isUsable = (tree: Quantity): boolean =>
      namesIn(tree).every((other) => this.kernel.func.argumentNames.includes(other) && !this.pending.has(other));
    for (const [left, right] of this.contract.assume.flatMap(({ tree }) => equationsIn(tree))) {
      const definition = isName(left) && isUsable(right) ? this.quantity(right) : undefined;
      // A difference of sizes stays a name, because multiplying it out would hide its sign.
      if (definition?.monomials.every(({ coefficient }) => coefficient > 0n)) return definition;
      const isMultiple =
        left.kind === 'operation' && left.operator === '%' && right.kind === 'number' && right.value === 0n;
      if (isMultiple && isName(left.left) && isUsable(left.right))
        return this.multiple(name, this.quantity(left.right), [low, high]);
    }
    return this.multiple(name, number(this.divisorOf(name)), [low, high]);
  }

  private multiple(name: string, divisor: Term, [low, high]: Range): Term {
    const fixed = constantOf(divisor);
    if (fixed === 1n) return this.variable(name, 'argument', [low, high]);
    if (fixed !== undefined && fixed > 0n) {
      return scale(
        this.variable(`${name} // ${fixed}`, 'argument', [ceilDivide(low, fixed), floorDivide(high, fixed)]),
        fixed,
      );
    }
    const range: Range = [low >= 0n && divisor.low >= 0n ? 0n : -high - 1n, high + 1n];
    return product(divisor, this.variable(`${name} // (${printTerm(divisor)})`, 'argument', range));
  }

  private variable(name: string, role: Role, widest: Range): Term {
    const key = rangeKey({ name, role });
    if (!this.ranges.has(key)) this.ranges.set(key, widest);
    return variable(name, role, ...this.ranges.get(key)!);
  }

  /** Narrows the variables' ranges by the hypothesis, and says whether any changed. */
  private narrow(): boolean {
    let changed = false;
    const inequalities = conjunctsOf(this.hypothesis).flatMap((premise) =>
      premise.kind === 'nonNegative'
        ? [premise.term]
        : premise.kind === 'zero'
          ? [premise.term, negate(premise.term)]
          : [],
    );
    for (const term of inequalities) {
      for (const atom of term.monomials.flatMap(({ atoms }) => atoms)) {
        const range = atom.kind === 'variable' ? this.ranges.get(rangeKey(atom)) : undefined;
        if (!range) continue;
        const { cofactor: slope, rest } = splitFactor(term, atom);
        const limits = (slope.low > 0n || slope.high < 0n ? [slope.low, slope.high] : []).map((factor) =>
          factor > 0n ? ceilDivide(-rest.high, factor) : floorDivide(rest.high, -factor),
        );
        const low = slope.low > 0n ? larger(range[0], limits.reduce(smaller)) : range[0];
        const high = slope.high < 0n ? smaller(range[1], limits.reduce(larger)) : range[1];
        // An empty range stays in the hypothesis, where the contradiction is reported.
        if (low > high || (low === range[0] && high === range[1])) continue;
        [range[0], range[1], changed] = [low, high, true];
      }
    }
    return changed;
  }
}

function equationsIn(tree: Condition): [Quantity, Quantity][] {
  if (tree.kind === 'and') return [...equationsIn(tree.left), ...equationsIn(tree.right)];
  return tree.kind === 'comparison' && tree.operator === '==' ? [[tree.left, tree.right]] : [];
}
