import type { Assumption } from '../../derive/analysis/analysis.js';
import type { Forms } from '../../derive/analysis/forms.js';
import type { Value } from '../../input/ir/model.js';
import { bitWidth } from '../../input/ir/types.js';
import { and, atMost, nonNegative, positive } from '../../logic/terms/formula.js';
import { maximum, truncRem, wrap } from '../../logic/terms/operations.js';
import { number, ONE, plus, product, scale, sum } from '../../logic/terms/polynomial.js';
import type { Formula, Term } from '../../logic/terms/term.js';
import { signedRange } from '../../support/integers.js';

/** A side condition of a lowering. */
export type Obligation =
  | Assumption
  /** Of a remainder or quotient that the lowering looks inside. */
  | { readonly claim: 'positive-divisor' | 'single-wrap'; readonly subject: Value }
  /** MLIR's memref accesses are undefined for negative strides, and a run is only found upward. */
  | { readonly claim: 'forward'; readonly subject: Value; readonly dim: number };

/** The least and greatest value of a form over the lanes in question. */
export type Extremes = (value: Value) => readonly [least: Term, greatest: Term];

/** With the form at one symbolic lane as both extremes, this is exact. With bounds, it is a sufficient guard. */
export function conditionOf(obligation: Obligation, forms: Forms, extremes: Extremes): Formula {
  const { subject } = obligation;
  switch (obligation.claim) {
    case 'fits':
    case 'non-negative': {
      const [lowest, highest] = signedRange(bitWidth(subject.type.element));
      const [least, greatest] = extremes(subject);
      return and(atMost(number(obligation.claim === 'fits' ? lowest : 0n), least), atMost(greatest, number(highest)));
    }
    case 'positive-divisor':
      return positive(forms.evaluate(forms.analysis.divisionOf(subject)!.divisor));
    case 'forward':
      return nonNegative(slopeOf(forms, subject, obligation.dim));
    case 'single-wrap': {
      const { reducedStart, modulus } = wrapPoint(forms, subject);
      const lanes = subject.type.shape[forms.analysis.varyingDims(subject)[0]!]!;
      return atMost(plus(reducedStart, lanes), scale(modulus, 2n));
    }
  }
}

/** The divisor where it is positive, in a form that can never trap. */
export function divisorOf(forms: Forms, vector: Value): Term {
  return maximum(forms.evaluate(forms.analysis.divisionOf(vector)!.divisor), ONE);
}

export function wrapPoint(forms: Forms, vector: Value): { reducedStart: Term; modulus: Term } {
  const modulus = divisorOf(forms, vector);
  return { reducedStart: truncRem(wrap(forms.evaluate(forms.analysis.wrapOf(vector)!.start), 64), modulus), modulus };
}

/** How much a value grows from lane to lane within a run, where a remainder follows its dividend. */
export function slopeOf(forms: Forms, value: Value, dim: number): Term {
  const parts = forms
    .terms(value)
    .filter((term) => term.dim === dim)
    .flatMap(({ vector, stride }) => {
      if (!vector) return [stride];
      const division = forms.analysis.divisionOf(vector);
      return division?.kind === 'remainder'
        ? [product(stride, slopeOf(forms, division.dividend, onlyDim(forms, vector)))]
        : [];
    });
  return wrap(sum(...parts), 64);
}

export function onlyDim({ analysis }: Forms, vector: Value): number {
  return analysis.varyingDims(vector)[0]!;
}

export function describeObligation(obligation: Obligation): string {
  const name = `%${obligation.subject.name}`;
  switch (obligation.claim) {
    case 'fits':
      return `${name} does not overflow`;
    case 'non-negative':
      return `${name} is not negative and does not overflow`;
    case 'positive-divisor':
      return `the divisor of ${name} is positive`;
    case 'forward':
      return `the stride of ${name} along dimension ${obligation.dim} is not negative`;
    case 'single-wrap':
      return `${name} wraps at most once`;
  }
}
