import type { LaneTerm } from '../../derive/analysis/analysis.js';
import { Forms } from '../../derive/analysis/forms.js';
import type { Constructed } from '../../derive/analysis/tables.js';
import type { Value } from '../../input/ir/model.js';
import { bitWidth, isBoolean } from '../../input/ir/types.js';
import { maximum, minimum, truncDiv } from '../../logic/terms/operations.js';
import { constantOf, number, plus, product, sum, ZERO } from '../../logic/terms/polynomial.js';
import type { Term } from '../../logic/terms/term.js';
import { firstLane } from '../../semantics/lanes.js';
import type { SymbolicForms } from '../../semantics/symbolic-forms.js';
import { signedRange } from '../../support/integers.js';
import { divisorOf, onlyDim } from '../plan/obligations.js';
import type { Builder, Ssa } from './builder.js';
import type { TermEmitter } from './terms.js';
import type { Values } from './values.js';

type Range = readonly [least: Term, greatest: Term];

/**
 * The rules' forms over emitted values. Whatever the proofs took for a constant is that constant here too, so that
 * the code has the shape that was proved.
 */
export class EmittedForms extends Forms {
  private readonly ranges = new Map<Value, Range>();

  constructor(
    private readonly symbolic: SymbolicForms,
    private readonly out: Builder,
    private readonly emitter: TermEmitter,
    private readonly values: Values,
    /** The depth of the emitted region that stands for a value's block. */
    private readonly depthOf: (value: Value) => number,
  ) {
    const known = (meaning: Term, value: () => Ssa): Term =>
      constantOf(meaning) === undefined ? emitter.variable(value(), meaning.low, meaning.high) : meaning;
    // A form is remembered for every later access, so what it is built from must stay in scope.
    const atDefinition = (value: Value): Ssa => out.outside(depthOf(value), () => values.scalar(value));
    const signed = (value: Value): Ssa =>
      out.outside(depthOf(value), () =>
        isBoolean(value.type) ? out.resize(values.scalar(value), 'i8') : values.scalar(value),
      );
    super(symbolic.analysis, {
      scalar: (value) => known(symbolic.scalars.scalar(value), () => signed(value)),
      truth(value) {
        const meaning = symbolic.scalars.truth(value);
        return meaning.kind === 'truth' ? meaning : emitter.condition(atDefinition(value));
      },
      carried: (merge, step) =>
        known(
          symbolic.scalars.carried(merge, step),
          () => values.carried.get(merge)![step ? 1 + symbolic.analysis.stepsOf(merge).indexOf(step) : 0]!,
        ),
    });
  }

  override stride(value: Value, term: LaneTerm): Term {
    const meaning = this.symbolic.stride(value, term);
    return constantOf(meaning) === undefined ? super.stride(value, term) : meaning;
  }

  override evaluate(expression: Constructed): Term {
    const meaning = this.symbolic.evaluate(expression);
    return constantOf(meaning) === undefined ? super.evaluate(expression) : meaning;
  }

  /** The exact lane of a vector. */
  laneOf = (vector: Value, index: Term): Term => {
    const lane = this.values.lane(vector, firstLane(vector).with(onlyDim(this, vector), index));
    return this.boundedLike(vector, lane);
  };

  /** Bounds on a form over all its lanes. They hold if the conditions on the opened vectors do. */
  extremes(value: Value, opened: ReadonlySet<Value>): Range {
    const parts = this.terms(value).map(({ dim, vector, stride }): Range => {
      const [least, greatest] = vector ? this.rangeOf(vector, opened) : [ZERO, number(value.type.shape[dim]! - 1)];
      const [a, b] = [product(stride, least), product(stride, greatest)];
      return stride.low >= 0n ? [a, b] : stride.high <= 0n ? [b, a] : [minimum(a, b), maximum(a, b)];
    });
    return [0, 1].map((side) => sum(this.offset(value), ...parts.map((part) => part[side]!))) as [Term, Term];
  }

  private rangeOf(vector: Value, opened: ReadonlySet<Value>): Range {
    if (!opened.has(vector)) return this.scan(vector);
    const { kind, dividend } = this.analysis.divisionOf(vector)!;
    const divisor = divisorOf(this, vector);
    if (kind === 'remainder') return [ZERO, plus(divisor, -1)];
    // A dividend that was proved to fit can still have bounds that do not.
    const highest = number(signedRange(bitWidth(dividend.type.element))[1]);
    const [least, greatest] = this.extremes(dividend, opened).map((bound) =>
      truncDiv(maximum(minimum(bound, highest), ZERO), divisor),
    );
    return [least!, greatest!];
  }

  /** Finds the least and greatest lane, once, where the vector is defined. */
  private scan(vector: Value): Range {
    const { out, emitter } = this;
    if (!this.ranges.has(vector)) {
      const size = vector.type.shape[onlyDim(this, vector)]!;
      const laneAt = (index: Term): Ssa => emitter.term(this.laneOf(vector, index));
      const hints = ['least', 'greatest'].map((side) => `${vector.name}_${side}`);
      const [least, greatest] = out.outside(this.depthOf(vector), () =>
        out.loop(
          [out.integer(1), out.integer(size), out.integer(1)],
          [laneAt(ZERO), laneAt(ZERO)],
          (index, [low, high]) => {
            const lane = laneAt(emitter.variable(index, 0n, BigInt(size - 1)));
            return [out.apply('arith.minsi', low!, lane), out.apply('arith.maxsi', high!, lane)];
          },
          ['i', ...hints],
          hints,
        ),
      );
      this.ranges.set(vector, [this.boundedLike(vector, least!), this.boundedLike(vector, greatest!)]);
    }
    return this.ranges.get(vector)!;
  }

  private boundedLike(vector: Value, value: Ssa): Term {
    if (vector.type.element.kind === 'pointer') return this.emitter.variable(value);
    const { low, high } = this.values.boundsOf(vector);
    return this.emitter.variable(value, low, high);
  }
}
