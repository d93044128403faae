import type { FloatName } from '../../input/ir/types.js';
import { floatToBits, roundExact } from './floats.js';

/** Below this erf is summed, and erfc is 1 less it. Above it, the other way round: neither subtraction loses digits. */
const ERF_SERIES_LIMIT = 0.6;

export function erf(x: number): number {
  if (!(Math.abs(x) < ERF_SERIES_LIMIT)) return Math.sign(x) * (1 - erfc(Math.abs(x)));
  // Taylor's series from its last term, so that the small ones are not rounded away.
  let sum = 0;
  for (let n = 16; n >= 1; n--) sum = ((-x * x) / n) * (1 / (2 * n + 1) + sum);
  return x === 0 ? x : (x + x * sum) * (2 / Math.sqrt(Math.PI));
}

export function erfc(x: number): number {
  if (x < ERF_SERIES_LIMIT) return 1 - erf(x);
  if (x === Infinity) return 0;
  // Laplace's continued fraction needs more levels the smaller x is.
  let fraction = x;
  for (let n = Math.ceil(20 + 250 / (x * x)); n > 0; n--) fraction = x + n / 2 / fraction;
  // The square of the first 24 bits is exact. Rounding the whole square would cost x^2 ulps.
  const head = Math.fround(Math.min(x, 64));
  return (Math.exp((head - x) * (head + x)) / Math.sqrt(Math.PI) / fraction) * Math.exp(-head * head);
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
