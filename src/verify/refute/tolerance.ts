// When two floats count as the same. docs/verify.md states these numbers.
import { FLOAT_FORMATS } from '../../input/ir/floats.js';
import { allOps, type Module } from '../../input/ir/model.js';

/** Of f16. */
const NEAR_OVERFLOW = 2 ** 15;
const FOLDS = /^tt\.(?:reduce|scan|dot|dot_scaled|atomic_rmw|descriptor_reduce)$/;

/** Relative: a few steps of the kernel's coarsest float, and more where it may sum in another order. */
export function toleranceOf({ functions }: Module): number {
  const ops = functions.flatMap(({ blocks }) => allOps(blocks));
  const digits = ops
    .flatMap(({ results }) => results)
    .reduce(
      (least, { type: { element } }) =>
        Math.min(least, element.kind === 'float' ? FLOAT_FORMATS[element.name].mantissaBits : 52),
      52,
    );
  const steps = digits > 10 && ops.some(({ name }) => FOLDS.test(name)) ? 1024 : 4;
  return Math.min(steps * 2 ** -digits, 1 / 8);
}

/** `largest` is the largest size among the results around, because a sum may cancel. Between the limits, it cannot be told. */
export function compareFloats(a: number, b: number, tolerance: number, largest: number): 'same' | 'differs' | 'close' {
  if (a === b || (Number.isNaN(a) && Number.isNaN(b))) return 'same';
  // Whether a sum overflows, and to which side, depends on its order and its width.
  if (!Number.isFinite(a) || !Number.isFinite(b))
    return [a, b].some((one) => Math.abs(one) < NEAR_OVERFLOW) ? 'differs' : 'close';
  const [gap, size] = [Math.abs(a - b), Math.max(Math.abs(a), Math.abs(b))];
  if (gap <= tolerance * Math.max(size, largest / 16)) return 'same';
  return gap > 2 * tolerance * Math.max(size, largest / 4) ? 'differs' : 'close';
}
