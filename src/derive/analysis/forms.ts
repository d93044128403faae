import type { Value } from '../../input/ir/model.js';
import { choice, indicator } from '../../logic/terms/operations.js';
import { compact, difference, number, ONE, product, scale, sum, ZERO } from '../../logic/terms/polynomial.js';
import type { Formula, Term } from '../../logic/terms/term.js';
import { unreachable } from '../../support/errors.js';
import { Memo } from '../../support/memo.js';
import type { Datum } from '../datalog/engine.js';
import type { Analysis, LaneTerm } from './analysis.js';
import type { Constructed } from './tables.js';

/** What the scalars in the rules' expressions stand for: SMT terms, emitted values, or names to print. */
export interface Scalars {
  /** The signed value of a uniform integer, or a uniform pointer's offset in its argument. */
  scalar(value: Value): Term;
  truth(value: Value): Formula;
  /** The drift of an anchored merge or, given a step, its count. */
  carried(merge: Value, step?: Value): Term;
}

/** The relations contradict each other, which only a faulty rule can cause. */
export class MalformedFacts extends Error {}

/** Evaluates the constructors that both rule programs share, and leaves the others to `other`. */
export function evaluateExpression(expression: Constructed, other: (expression: Constructed) => Term): Term {
  const side = (at: number): Term => evaluateExpression(expression.args[at] as Constructed, other);
  switch (expression.tag) {
    case 'Number':
      return number(BigInt(expression.args[0] as string));
    case 'Sum':
      return sum(side(0), side(1));
    case 'Difference':
      return difference(side(0), side(1));
    case 'Product':
      return product(side(0), side(1));
    default:
      return other(expression);
  }
}

/** The offsets and strides that the rules derived, as polynomials in normal form. */
export class Forms {
  constructor(
    readonly analysis: Analysis,
    readonly scalars: Scalars,
    private readonly memo = new Memo(),
  ) {}

  offset(value: Value): Term {
    return this.memo.get(`offset ${value.name}`, () => this.total(this.analysis.expressions('offset', value)));
  }

  stride(value: Value, term: LaneTerm): Term {
    const key = `stride ${value.name} ${term.dim} ${term.vector?.name ?? ''}`;
    return this.memo.get(key, () => this.total(this.analysis.strideParts(value, term)));
  }

  /** The terms whose stride is not zero. */
  terms(value: Value): (LaneTerm & { stride: Term })[] {
    return this.analysis
      .termsOf(value)
      .map((term) => ({ ...term, stride: this.stride(value, term) }))
      .filter(({ stride }) => stride.key !== ZERO.key);
  }

  /** The form at one lane, without wrapping. */
  at(value: Value, lane: readonly Term[], laneOf: (vector: Value, index: Term) => Term): Term {
    const parts = this.terms(value).map(({ dim, vector, stride }) =>
      product(stride, vector ? laneOf(vector, lane[dim]!) : lane[dim]!),
    );
    return sum(this.offset(value), ...parts);
  }

  evaluate(expression: Constructed): Term {
    return evaluateExpression(expression, ({ tag, args }) => {
      const [value, second, third] = [this.analysis.valueNamed(args[0]), args[1] as Datum, args[2] as Datum];
      if (tag === 'Scalar') return this.scalars.scalar(value);
      if (tag === 'Indicator') return indicator(this.scalars.truth(value));
      if (tag === 'OffsetOf') return this.offset(value);
      if (tag === 'StrideOf') return this.stride(value, this.analysis.laneTerm(second, third));
      if (tag === 'Drift') return this.scalars.carried(value);
      return tag === 'Count' ? this.scalars.carried(value, this.analysis.valueNamed(second)) : unreachable(tag);
    });
  }

  /** The drift, or the count of one step, that a merge has when `value` is what arrives at it. */
  carriedAt(merge: Value, value: Value, counted?: Value): Term {
    const { analysis, scalars } = this;
    return this.memo.get(`arriving ${merge.name} ${value.name} ${counted?.name ?? ''}`, () => {
      if (value === analysis.anchorOf(merge)) return ZERO;
      const link = analysis.linkOf(merge, value);
      if (link) {
        const added = counted
          ? link.step === counted
            ? ONE
            : ZERO
          : analysis.isUniform(link.step)
            ? scalars.scalar(link.step)
            : ZERO;
        return compact(sum(this.carriedAt(merge, link.previous, counted), scale(added, link.sign)));
      }
      const anchor = analysis.anchorOf(value);
      if (anchor) {
        const own = !counted || analysis.stepsOf(value).includes(counted) ? scalars.carried(value, counted) : ZERO;
        return sum(this.carriedAt(merge, anchor, counted), own);
      }
      if (value.op?.name !== 'arith.select') throw new MalformedFacts(`%${value.name} is on no way to %${merge.name}`);
      const [test, ...choices] = value.op.operands;
      const [whenTrue, whenFalse] = choices.map((chosen) => this.carriedAt(merge, chosen, counted));
      return choice(scalars.truth(test!), whenTrue!, whenFalse!);
    });
  }

  private total(parts: Constructed[]): Term {
    return compact(sum(...parts.map((part) => this.evaluate(part))));
  }
}
