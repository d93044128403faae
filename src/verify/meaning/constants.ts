import type { ScalarType } from '../../input/lowered/types.js';
import { below } from '../../logic/terms/formula.js';
import { choice } from '../../logic/terms/operations.js';
import { number } from '../../logic/terms/polynomial.js';
import type { Term } from '../../logic/terms/term.js';
import { constant } from './scalars.js';
import { anyIndex, dotProduct, rowMajor } from './tensors.js';

/** Any element of a constant that lists its elements in row-major order, or one for all. */
export function listed(type: ScalarType, sizes: readonly Term[], elements: readonly (bigint | number)[]): Term {
  const position = dotProduct(anyIndex(sizes), rowMajor(sizes));
  const among = (start: number, end: number): Term => {
    const middle = (start + end) >> 1;
    if (middle === start) return constant(type, elements[start] ?? 0);
    return choice(below(position, number(middle)), among(start, middle), among(middle, end));
  };
  return among(0, elements.length);
}
