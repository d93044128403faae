import { mapDescribed, type Contract, type Described } from '../input/contract/contract.js';
import { GRID_NAMES, namesIn, type Clause, type Condition, type Quantity } from '../input/contract/expression.js';
import type { Value } from '../input/ir/model.js';
import { bitWidth } from '../input/ir/types.js';
import { elementBehind } from '../input/ir/views.js';
import type { Kernel } from '../input/prepare/kernel.js';
import {
  and,
  atMost,
  below,
  between,
  conjunctsOf,
  FALSE,
  isZero,
  nonNegative,
  positive,
} from '../logic/terms/formula.js';
import { choice, floorMod } from '../logic/terms/operations.js';
import { constantOf, negate, number, ONE, plus, product, scale, variable } from '../logic/terms/polynomial.js';
import { printTerm } from '../logic/terms/print.js';
import type { Formula, Role, Term } from '../logic/terms/term.js';
import { unreachable } from '../support/errors.js';
import { ceilDivide, floorDivide, larger, LARGEST_GRID, signedRange, smaller } from '../support/integers.js';
import { canExist, extentOfView } from './contents.js';
import { formulaOf, termOf } from './contract-terms.js';
import { withoutLowerBound } from './default-signs.js';
import { narrowedBy, type Range } from './narrowing.js';

/**
 * `audit` adds defaults to the contract, and `compile` none. `words` also leaves out the arguments' types and
 * divisibility, to show what those take away.
 */
export type Purpose = 'audit' | 'compile' | 'words';

export type GridLimits = readonly bigint[] | 'any';

const NARROWING_ROUNDS = 6;

/** An argument may be named like a size of the grid. */
const rangeKey = ({ name, role }: { name: string; role: Role }): string => `${role} ${name}`;

/**
 * The launches that a contract allows, with at least one program. As much of the contract as possible goes into the
 * ranges of the variables and into the terms of the arguments, where normal forms can use it.
 */
export class LaunchSpace {
  /** The integer arguments, and the contract's symbols. */
  readonly args = new Map<string, Term>();
  grid: Term[] = [];
  programId: Term[] = [];
  /** What the ranges and terms do not already say: of the contract's words, and of the limits that are printed beside them. */
  stated: Formula = FALSE;
  limits: Formula = FALSE;
  /** The arguments and symbols that `audit` takes to be non-negative. */
  readonly defaulted: ReadonlySet<string>;
  private readonly names: readonly string[];
  private readonly ranges = new Map<string, Range>();
  private readonly buffers = new Map<string, Described<Term>>();
  private readonly pending = new Set<string>();

  constructor(
    readonly kernel: Kernel,
    readonly contract: Contract,
    readonly purpose: Purpose,
    /** The most programs along each axis. With `any`, a grid may also be longer, or empty. */
    readonly largestGrid: GridLimits = [LARGEST_GRID, LARGEST_GRID, LARGEST_GRID],
  ) {
    const integers = kernel.body.parameters.filter(
      ({ type }) => type.element.kind === 'int' && type.shape.length === 0,
    );
    this.names = [...contract.symbols, ...integers.map(({ name }) => name)];
    const open = this.names.filter((name) => !contract.args.has(name) && this.widthOf(name) > 1);
    this.defaulted = purpose === 'audit' ? withoutLowerBound(contract, open) : new Set();
    for (let round = 0; round < NARROWING_ROUNDS; round++) {
      this.build();
      if (round + 1 === NARROWING_ROUNDS || !this.narrow()) break;
    }
  }

  get hypothesis(): Formula {
    return and(this.limits, this.stated);
  }

  quantity(tree: Quantity): Term {
    return termOf(tree, this.named);
  }

  condition(tree: Condition): Formula {
    return formulaOf(tree, this.named);
  }

  /** What the contract says of a buffer. Its data or its view gives it a size too. */
  buffer(name: string): Described<Term> {
    let described = this.buffers.get(name);
    if (!described) {
      const terms = mapDescribed(this.contract.buffers.get(name) ?? {}, ({ tree }: Clause<Quantity>) =>
        this.quantity(tree),
      );
      // In an unsigned buffer, -1 means all ones.
      const period = 1n << BigInt(terms.unsigned ? bitWidth(elementBehind(this.kernel.values.get(name)!)) : 0);
      const held = (given: Term): Term =>
        terms.unsigned ? choice(nonNegative(given), given, plus(given, period)) : given;
      described = {
        ...terms,
        marker: terms.marker && held(terms.marker),
        elements: terms.elements && new Map([...terms.elements].map(([index, given]) => [index, held(given)])),
        size: terms.size ?? (terms.data ? number(terms.data.length) : terms.view && extentOfView(terms.view)),
      };
      this.buffers.set(name, described);
    }
    return described;
  }

  sizeOf(buffer: string): Term | undefined {
    return this.buffer(buffer).size;
  }

  valuesOf(buffer: string): readonly [Term, Term] | undefined {
    return this.buffer(buffer).values;
  }

  /** The argument whose memory an argument points into. */
  storageOf({ name }: Value): string {
    return this.contract.buffers.get(name)?.alias?.buffer ?? name;
  }

  /** A symbol has 64 bits. */
  widthOf(name: string): number {
    const argument = this.contract.symbols.includes(name) ? undefined : this.kernel.values.get(name);
    return argument ? bitWidth(argument.type.element) : 64;
  }

  divisorOf(name: string): bigint {
    const { argumentNames, argumentAttributes } = this.kernel.func;
    const divisor = argumentAttributes[argumentNames.indexOf(name)]?.['tt.divisibility'];
    return typeof divisor === 'bigint' && divisor > 1n && this.purpose !== 'words' ? divisor : 1n;
  }

  private readonly named = (name: string): Term =>
    this.names.includes(name)
      ? this.argument(name)
      : (this.grid[GRID_NAMES.indexOf(name)] ?? unreachable(`the name ${name}`));

  private build(): void {
    this.args.clear();
    this.buffers.clear();
    const typed = this.names.flatMap((name) => {
      const [term, [low, high]] = [this.argument(name), this.declaredRange(name)];
      return [between(number(low), term, number(high)), isZero(floorMod(term, number(this.divisorOf(name))))];
    });
    const [given, { largestGrid }] = [this.contract.grid, this];
    const mostAlong = (axis: number): bigint => (largestGrid === 'any' ? undefined : largestGrid[axis]) ?? LARGEST_GRID;
    this.grid = GRID_NAMES.map((name, axis) =>
      given
        ? given[axis]
          ? this.quantity(given[axis].tree)
          : ONE
        : this.variable(name, 'grid', [1n, mostAlong(axis)]),
    );
    const axes = this.grid.map((size, axis) => ({
      size,
      id: variable(`program_id(${axis})`, 'program', 0n, larger(smaller(size.high, mostAlong(axis)) - 1n, 0n)),
    }));
    this.programId = axes.map(({ id }) => id);
    this.limits = and(
      ...typed,
      ...(this.purpose === 'words' || largestGrid === 'any'
        ? []
        : this.grid.map((size, axis) => atMost(size, number(mostAlong(axis))))),
    );
    this.stated = and(
      ...this.contract.assume.map(({ tree }) => this.condition(tree)),
      ...(largestGrid === 'any' ? [] : axes).flatMap(({ size, id }) => [positive(size), below(id, size)]),
      ...[...this.contract.buffers.keys()].map((name) =>
        canExist(this.buffer(name), bitWidth(elementBehind(this.kernel.values.get(name)!)), this.purpose === 'audit'),
      ),
    );
  }

  private declaredRange(name: string): Range {
    const width = this.widthOf(name);
    if (width === 1) return [0n, 1n];
    const [low, high] = signedRange(this.purpose === 'words' ? 2 * width : width);
    return [this.defaulted.has(name) ? 0n : low, high];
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
      namesIn(tree).every((other) => this.names.includes(other) && !this.pending.has(other));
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
        if (atom.kind !== 'variable' || !range) continue;
        const [low, high] = narrowedBy(term, atom, range);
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
