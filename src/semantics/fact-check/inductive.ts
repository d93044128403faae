import { Forms } from '../../derive/analysis/forms.js';
import { isTracked } from '../../derive/facts/extract.js';
import type { Value } from '../../input/ir/model.js';
import { isLaneWise } from '../../input/ir/ops.js';
import { byteSize, pointeeOf } from '../../input/ir/types.js';
import { product, scale, sum, variable, ZERO } from '../../logic/terms/polynomial.js';
import type { Term } from '../../logic/terms/term.js';
import { signedRange } from '../../support/integers.js';
import { firstLane, type Lane } from '../lanes.js';
import { Semantics } from '../semantics.js';
import { SymbolicForms } from '../symbolic-forms.js';

/**
 * The ops' meaning, with the rules' claims about merges as the hypothesis of an induction: an anchored merge is its
 * anchor plus any drift and counts, and every merge is the same along the dimensions where it is said not to vary.
 */
export class InductiveSemantics extends Semantics {
  readonly symbolic = new SymbolicForms(this);
  readonly forms = new Forms(this.analysis, {
    scalar: (value) => this.symbolic.exactAt(value, firstLane(value)),
    truth: (value) => this.truth(value, firstLane(value)),
    carried: (merge, step) => variable(`${merge.name} ${step?.name ?? 'drift'}`, 'other', ...signedRange(64)),
  });

  override modular(value: Value, lane: Lane): Term {
    if (this.analysis.anchorOf(value))
      return this.fromAnchor(value, lane, (step) => this.forms.scalars.carried(value, step));
    return super.modular(value, this.kernel.nesting.mergeOf(value) ? this.canonical(value, lane) : lane);
  }

  override truth(value: Value, lane: Lane): ReturnType<Semantics['truth']> {
    return super.truth(value, this.kernel.nesting.mergeOf(value) ? this.canonical(value, lane) : lane);
  }

  /** A lane-wise op that has no term is still a function of its operands. */
  override unknown(...[value, lane, ...rest]: Parameters<Semantics['unknown']>): Term {
    const varying = value.op?.operands.flatMap((operand) =>
      isTracked(operand) ? this.analysis.varyingDims(operand) : [...lane.keys()],
    );
    const isFunction = value.op && isLaneWise(value.op);
    return super.unknown(
      value,
      isFunction ? lane.map((index, dim) => (varying!.includes(dim) ? index : ZERO)) : lane,
      ...rest,
    );
  }

  fromAnchor(merge: Value, lane: Lane, carried: (step?: Value) => Term): Term {
    const steps = this.analysis.stepsOf(merge).map((step) => product(carried(step), this.signed(step, lane)));
    return sum(this.modular(this.analysis.anchorOf(merge)!, lane), scale(sum(carried(), ...steps), this.stepOf(merge)));
  }

  /** What adding 1 to a value adds to its term. */
  stepOf({ type }: Value): bigint {
    const pointee = pointeeOf(type);
    return pointee ? this.unitsOf(byteSize(pointee)) : 1n;
  }

  canonical(value: Value, lane: Lane): Lane {
    return lane.map((index, dim) => (this.analysis.varyingDims(value).includes(dim) ? index : ZERO));
  }
}
