import type { FloatName } from '../../input/ir/types.js';
import { floatToBits, roundExact } from './floats.js';

/** Below this the series of erf converges fast; above it the continued fraction of erfc does. */
const ERF_SERIES_LIMIT = 2;

export function erf(x: number): number {
  if (!(Math.abs(x) < ERF_SERIES_LIMIT)) return Math.sign(x) * (1 - erfc(Math.abs(x)));
  let sum = x;
  for (let n = 1, term = x; Math.abs(term) > Math.abs(sum) * 1e-18; n++) {
    term *= (2 * x * x) / (2 * n + 1);
    sum += term;
  }
  return (2 / Math.sqrt(Math.PI)) * Math.exp(-x * x) * sum;
}

export function erfc(x: number): number {
  if (x < ERF_SERIES_LIMIT) return 1 - erf(x);
  let fraction = x;
  for (let n = 100; n > 0; n--) fraction = x + n / 2 / fraction;
  return Math.exp(-x * x) / Math.sqrt(Math.PI) / fraction;
}

/** C's `pow`, which differs from JavaScript's for a base of 1 or -1. */
export function pow(base: number, exponent: number): number {
  return base === 1 || (base === -1 && Math.abs(exponent) === Infinity) ? 1 : base ** exponent;
}

function decompose(x: number): { integer: bigint; exponent: number } {
  const bits = floatToBits('f64', Math.abs(x));
  const field = Number(bits >> 52n);
  const integer = BigInt.asUintN(52, bits) + (field === 0 ? 0n : 1n << 52n);
  return { integer: x < 0 ? -integer : integer, exponent: Math.max(field, 1) - 1075 };
}

/** `a * b + c` with one rounding. */
export function fusedMultiplyAdd(name: FloatName, a: number, b: number, c: number): number {
  if (!Number.isFinite(a) || !Number.isFinite(b) || a === 0 || b === 0) return a * b + c;
  // A product that underflows keeps its sign, whatever zero is added.
  if (c === 0) return a * b;
  if (!Number.isFinite(c)) return c;
  const [x, y, z] = [decompose(a), decompose(b), decompose(c)];
  const exponent = Math.min(x.exponent + y.exponent, z.exponent);
  const product = (x.integer * y.integer) << BigInt(x.exponent + y.exponent - exponent);
  return roundExact(name, product + (z.integer << BigInt(z.exponent - exponent)), exponent);
}
