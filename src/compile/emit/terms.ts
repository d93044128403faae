import { positive } from '../../logic/terms/formula.js';
import { fitsWidth } from '../../logic/terms/operations.js';
import { constantOf, negate, plus, polynomial, variable } from '../../logic/terms/polynomial.js';
import type { Atom, Bounded, Formula, Monomial, Operation, Term } from '../../logic/terms/term.js';
import { unreachable } from '../../support/errors.js';
import { signedRange } from '../../support/integers.js';
import type { Builder, Ssa } from './builder.js';

const OPS: Partial<Record<Operation['operator'], string>> = {
  min: 'arith.minsi',
  max: 'arith.maxsi',
  truncDiv: 'arith.divsi',
  truncRem: 'arith.remsi',
};

/** The narrowest of `index`, i128, i192, ... that holds every value of the terms, so that a guard cannot overflow. */
function typeFor(...terms: Bounded[]): string {
  let width = 64;
  while (!terms.every((term) => fitsWidth(term, width))) width += 64;
  return width === 64 ? 'index' : `i${width}`;
}

/** Computes terms over emitted values. */
export class TermEmitter {
  private readonly variables = new Map<string, Ssa>();
  private readonly emitted = new Map<string, Ssa>();

  constructor(private readonly out: Builder) {}

  variable(value: Ssa, low?: bigint, high?: bigint): Term {
    const [lowest, highest] = signedRange(value.type === 'index' ? 64 : Number(value.type.slice(1)));
    this.variables.set(value.name, value);
    return variable(
      value.name,
      'other',
      low === undefined || low < lowest ? lowest : low,
      high === undefined || high > highest ? highest : high,
    );
  }

  condition(value: Ssa): Formula {
    this.variables.set(value.name, value);
    return positive(variable(value.name, 'other', 0n, 1n));
  }

  /** The term modulo the type's width. */
  term(term: Term, type = 'index'): Ssa {
    return this.remembered(`${type} ${term.key}`, () => {
      const { out } = this;
      // What changes least is added first, so that it can leave the loops.
      const parts = term.monomials.map((part) => ({
        isNegative: part.coefficient < 0n,
        value: this.magnitude(part, type),
      }));
      parts.sort((a, b) => a.value.scope.depth - b.value.scope.depth || Number(a.isNegative) - Number(b.isNegative));
      const startsPlain = term.constant === 0n && parts[0]?.isNegative === false;
      const start = startsPlain ? parts.shift()!.value : out.integer(term.constant, type);
      return parts.reduce(
        (total, { isNegative, value }) => out.apply(isNegative ? 'arith.subi' : 'arith.addi', total, value),
        start,
      );
    });
  }

  /** A literal where the term is constant, as the ops on views take it. */
  mixed(term: Term): { text: string; uses: Ssa[] } {
    const constant = constantOf(term);
    if (constant !== undefined && constant >= 0n && fitsWidth(term, 63)) return { text: String(constant), uses: [] };
    const value = this.term(term);
    return { text: value.name, uses: [value] };
  }

  /** Undefined where the formula is always true. */
  test(formula: Formula, name?: string): Ssa | undefined {
    return formula.kind === 'truth' && formula.value ? undefined : this.formula(formula, name);
  }

  /** `name` is for the truth values alone, and not for the numbers that they compare. */
  formula(formula: Formula, name = this.out.hint): Ssa {
    return this.remembered(formula.key, () => {
      const { out } = this;
      if (formula.kind === 'truth') return out.integer(Number(formula.value), 'i1');
      if ('parts' in formula) {
        const parts = formula.parts
          .map((part) => this.formula(part, name))
          .sort((a, b) => a.scope.depth - b.scope.depth);
        const join = formula.kind === 'and' ? 'arith.andi' : 'arith.ori';
        return out.named(name, () => parts.reduce((all, part) => out.apply(join, all, part)));
      }
      const { term } = formula;
      const only = term.monomials.length === 1 ? term.monomials[0]!.atoms : [];
      const flag = only.length === 1 && only[0]!.kind === 'variable' ? this.variables.get(only[0]!.name) : undefined;
      if (flag?.type === 'i1' && formula.key === this.condition(flag).key) return flag;
      const side = (from: Term): Term =>
        polynomial(
          0n,
          from.monomials.filter(({ coefficient }) => coefficient > 0n),
        );
      const [more, less] = [side(term), side(negate(term))];
      const sides =
        more.monomials.length === 0 ? [plus(more, term.constant), less] : [more, plus(less, -term.constant)];
      const [a, b] = sides.map((one) => this.term(one, typeFor(...sides)));
      const predicate = { nonNegative: 'sge', zero: 'eq', nonZero: 'ne' }[formula.kind];
      return out.named(name, () => out.compare('cmpi', predicate, a!, b!));
    });
  }

  private magnitude({ coefficient, atoms }: Monomial, type: string): Ssa {
    const factors = atoms.map((atom) => this.atom(atom, type)).sort((a, b) => a.scope.depth - b.scope.depth);
    if (coefficient * coefficient !== 1n)
      factors.unshift(this.out.integer(coefficient < 0n ? -coefficient : coefficient, type));
    return factors.reduce((total, factor) => this.out.apply('arith.muli', total, factor));
  }

  private atom(atom: Atom, type: string): Ssa {
    const { out } = this;
    if (atom.kind === 'variable') {
      const value = this.variables.get(atom.name)!;
      const widened = value.type === 'i1' ? out.cast('arith.extui', value, 'i64') : value;
      return out.named(`${value.name.slice(1)}_wide`, () => out.resize(widened, type));
    }
    if (atom.kind === 'apply') return unreachable('an unknown function in emitted code');
    const [a, b] = atom.args;
    if (atom.kind === 'choice') return out.select(this.formula(atom.test), this.term(a, type), this.term(b, type));
    if (atom.operator === 'group') return this.term(a, type);
    if (atom.operator === 'wrap')
      return out.resize(this.term(a, b.constant === 64n ? 'index' : `i${b.constant}`), type);
    return out.resize(this.operation(atom), type);
  }

  private operation({ operator, args: [a, b] }: Operation): Ssa {
    const { out } = this;
    const [left, right] = [a, b].map((side) => this.term(side, typeFor(a, b))) as [Ssa, Ssa];
    if (operator !== 'min' && operator !== 'max' && b.low <= 0n) unreachable('a divisor that may trap');
    if (OPS[operator]) return out.apply(OPS[operator], left, right);
    if (a.low >= 0n) return out.apply(operator === 'floorDiv' ? 'arith.divui' : 'arith.remui', left, right);
    const quotient = out.apply('arith.floordivsi', left, right);
    return operator === 'floorDiv' ? quotient : out.apply('arith.subi', left, out.apply('arith.muli', quotient, right));
  }

  private remembered(key: string, emit: () => Ssa): Ssa {
    if (!this.emitted.get(key)?.scope.isOpen) this.emitted.set(key, emit());
    return this.emitted.get(key)!;
  }
}
