import { Forms } from '../derive/analysis/forms.js';
import type { Value } from '../input/ir/model.js';
import { byteSize, pointeeOf } from '../input/ir/types.js';
import { floorDiv, wrap } from '../logic/terms/operations.js';
import { number } from '../logic/terms/polynomial.js';
import type { Term } from '../logic/terms/term.js';
import { signedRange } from '../support/integers.js';
import { firstLane, type Lane } from './lanes.js';
import { mergedAspect } from './merges.js';
import type { Semantics } from './semantics.js';

/** The rules' forms, with each scalar in them given its meaning. */
export class SymbolicForms extends Forms {
  constructor(readonly semantics: Semantics) {
    super(
      semantics.analysis,
      {
        scalar: (value) => this.exactAt(value, firstLane(value)),
        truth: (value) => semantics.truth(value, firstLane(value)),
        carried: (merge, step) => wrap(this.carriedModular(merge, step), 64),
      },
      semantics.memo,
    );
  }

  /** The signed value of a lane. A pointer counts elements. */
  exactAt(value: Value, lane: Lane): Term {
    const pointee = pointeeOf(value.type);
    if (!pointee) return this.semantics.signed(value, lane);
    return wrap(floorDiv(this.semantics.modular(value, lane), number(this.semantics.unitsOf(byteSize(pointee)))), 64);
  }

  laneOf = (vector: Value, index: Term): Term =>
    this.exactAt(vector, firstLane(vector).with(this.analysis.varyingDims(vector)[0]!, index));

  formAt(value: Value, lane: Lane): Term {
    return this.at(value, lane, this.laneOf);
  }

  private carriedModular(merge: Value, step: Value | undefined): Term {
    // Sums of carried numbers are only needed modulo 2^64, and a wrap between them would hide their closed form.
    const unwrappedForms = new Forms(
      this.analysis,
      { ...this.scalars, carried: (inner, counted) => this.carriedModular(inner, counted) },
      this.semantics.memo,
    );
    const of = (incoming: Value): Term => unwrappedForms.carriedAt(merge, incoming, step);
    return mergedAspect(this.semantics, merge, {
      name: `carried ${step?.name ?? ''}`,
      lane: [],
      range: signedRange(64),
      of,
    });
  }
}
