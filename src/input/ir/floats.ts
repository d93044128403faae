import type { FloatName } from './types.js';

/**
 * `specials` says where the non-finite values are: as in IEEE 754, a NaN in the pattern of all ones and no infinity,
 * or a NaN in place of negative zero and no infinity.
 */
export interface FloatFormat {
  readonly exponentBits: number;
  readonly mantissaBits: number;
  readonly bias: number;
  readonly specials: 'ieee' | 'allOnes' | 'negativeZero';
}

export const FLOAT_FORMATS: Record<FloatName, FloatFormat> = {
  f8E4M3FN: { exponentBits: 4, mantissaBits: 3, bias: 7, specials: 'allOnes' },
  f8E4M3FNUZ: { exponentBits: 4, mantissaBits: 3, bias: 8, specials: 'negativeZero' },
  f8E4M3B11FNUZ: { exponentBits: 4, mantissaBits: 3, bias: 11, specials: 'negativeZero' },
  f8E5M2: { exponentBits: 5, mantissaBits: 2, bias: 15, specials: 'ieee' },
  f8E5M2FNUZ: { exponentBits: 5, mantissaBits: 2, bias: 16, specials: 'negativeZero' },
  f16: { exponentBits: 5, mantissaBits: 10, bias: 15, specials: 'ieee' },
  bf16: { exponentBits: 8, mantissaBits: 7, bias: 127, specials: 'ieee' },
  f32: { exponentBits: 8, mantissaBits: 23, bias: 127, specials: 'ieee' },
  f64: { exponentBits: 11, mantissaBits: 52, bias: 1023, specials: 'ieee' },
};

export function floatFromBits(name: FloatName, bits: bigint): number {
  const { exponentBits, mantissaBits, bias, specials } = FLOAT_FORMATS[name];
  const mantissa = Number(BigInt.asUintN(mantissaBits, bits));
  const exponent = Number(BigInt.asUintN(exponentBits, bits >> BigInt(mantissaBits)));
  const sign = (bits >> BigInt(exponentBits + mantissaBits)) & 1n ? -1 : 1;
  const isTopExponent = exponent === 2 ** exponentBits - 1;
  if (specials === 'ieee' && isTopExponent) return mantissa === 0 ? sign * Infinity : NaN;
  if (specials === 'allOnes' && isTopExponent && mantissa === 2 ** mantissaBits - 1) return NaN;
  if (specials === 'negativeZero' && sign < 0 && exponent === 0 && mantissa === 0) return NaN;
  const fraction = mantissa / 2 ** mantissaBits;
  return exponent === 0 ? sign * fraction * 2 ** (1 - bias) : sign * (1 + fraction) * 2 ** (exponent - bias);
}
