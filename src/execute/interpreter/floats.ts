import { floatFromBits } from '../../input/ir/floats.js';
import { FLOAT_WIDTHS, type FloatName } from '../../input/ir/types.js';

type NarrowName = Exclude<FloatName, 'f64'>;

interface Format {
  readonly fraction: number;
  readonly bias: number;
  readonly largest: number;
  /** `ieee`: infinities and NaNs. `finite`: NaN is all ones. `unsignedZero`: NaN has the bits of -0. */
  readonly specials: 'ieee' | 'finite' | 'unsignedZero';
}

const FORMATS: Record<NarrowName, Format> = {
  f8E4M3FN: { fraction: 3, bias: 7, largest: 448, specials: 'finite' },
  f8E4M3FNUZ: { fraction: 3, bias: 8, largest: 240, specials: 'unsignedZero' },
  f8E4M3B11FNUZ: { fraction: 3, bias: 11, largest: 30, specials: 'unsignedZero' },
  f8E5M2: { fraction: 2, bias: 15, largest: 57344, specials: 'ieee' },
  f8E5M2FNUZ: { fraction: 2, bias: 16, largest: 57344, specials: 'unsignedZero' },
  f16: { fraction: 10, bias: 15, largest: 65504, specials: 'ieee' },
  bf16: { fraction: 7, bias: 127, largest: 2 ** 128 - 2 ** 120, specials: 'ieee' },
  f32: { fraction: 23, bias: 127, largest: 2 ** 128 - 2 ** 104, specials: 'ieee' },
};

const scratch = new DataView(new ArrayBuffer(8));

/** The power of two that the last bit of `x` is worth in a format. */
function lastBitExponent({ fraction, bias }: Format, x: number): number {
  scratch.setFloat64(0, x);
  return Math.max(((scratch.getUint16(0) >> 4) & 0x7ff) - 1023, 1 - bias) - fraction;
}

export function smallestNormal(name: FloatName): number {
  return 2 ** (1 - (name === 'f64' ? 1023 : FORMATS[name].bias));
}

export function roundHalfToEven(x: number): number {
  const nearest = Math.round(x);
  return nearest - x === 0.5 && nearest % 2 !== 0 ? nearest - 1 : nearest;
}

/** The 8-bit formats saturate, as GPUs convert them: even an infinity becomes the largest finite value. */
export function roundFloat(name: FloatName, x: number, rounding: 'rtne' | 'rtz' = 'rtne'): number {
  if (Number.isNaN(x)) return NaN;
  if (name === 'f64') return x;
  if (name === 'f32' && rounding === 'rtne') return Math.fround(x);
  const format = FORMATS[name];
  const unit = 2 ** lastBitExponent(format, x);
  const rounded = (rounding === 'rtz' ? Math.trunc(x / unit) : roundHalfToEven(x / unit)) * unit;
  if (Math.abs(rounded) <= format.largest) return rounded === 0 && format.specials === 'unsignedZero' ? 0 : rounded;
  const saturates = FLOAT_WIDTHS[name] === 8 || (rounding === 'rtz' && Number.isFinite(x));
  return Math.sign(x) * (saturates ? format.largest : Infinity);
}

/** Rounds the result of an op. Arithmetic on the formats below f32 is done in f32. */
export function resultRounding(name: FloatName): (x: number) => number {
  return name === 'f64' || name === 'f32' ? (x) => roundFloat(name, x) : (x) => roundFloat(name, Math.fround(x));
}

/** `integer * 2^exponent`, rounded once. */
export function roundExact(name: FloatName, integer: bigint, exponent = 0): number {
  const magnitude = integer < 0n ? -integer : integer;
  const excess = magnitude < 1n << 53n ? 0 : Math.max(0, magnitude.toString(2).length - (name === 'f64' ? 64 : 53));
  // A sticky last bit records what was dropped, so that the rounding below sees no false tie.
  const sticky = BigInt.asUintN(excess, magnitude) === 0n ? 0n : 1n;
  const kept = Number((magnitude >> BigInt(excess)) | sticky);
  const half = (exponent + excess) >> 1;
  return roundFloat(name, (integer < 0n ? -kept : kept) * 2 ** half * 2 ** (exponent + excess - half));
}

// A narrow NaN travels as a quiet f64 NaN whose low word holds the original bits, so that copies stay exact.
const CARRIER_MARK = 0x7ff80000;
const carrierMark = (name: NarrowName): number => CARRIER_MARK + Object.keys(FORMATS).indexOf(name) + 1;

function nanBits(name: NarrowName, nan: number): number {
  scratch.setFloat64(0, nan);
  if (scratch.getUint32(0) === carrierMark(name)) return scratch.getUint32(4);
  const { fraction, specials } = FORMATS[name];
  const signBit = 2 ** (FLOAT_WIDTHS[name] - 1);
  if (specials === 'ieee') return signBit - 2 ** (fraction - 1);
  return specials === 'finite' ? signBit - 1 : signBit;
}

/** The unsigned bit pattern of `x`, which is rounded first where the format cannot hold it. */
export function floatToBits(name: FloatName, x: number): bigint {
  if (name === 'f64') {
    scratch.setFloat64(0, x);
    return scratch.getBigUint64(0);
  }
  if (Number.isNaN(x)) return BigInt(nanBits(name, x));
  const format = FORMATS[name];
  const { fraction, bias, specials } = format;
  const signBit = 2 ** (FLOAT_WIDTHS[name] - 1);
  const rounded = specials === 'ieee' && !Number.isFinite(x) ? x : roundFloat(name, x);
  const sign = rounded < 0 || Object.is(rounded, -0) ? signBit : 0;
  if (!Number.isFinite(rounded)) return BigInt(sign + signBit - 2 ** fraction);
  const exponent = lastBitExponent(format, rounded);
  // The leading one of a normal number carries into the exponent field.
  return BigInt(sign + (exponent + fraction + bias - 1) * 2 ** fraction + Math.abs(rounded) / 2 ** exponent);
}

/** A NaN has a sign too. */
export function hasSignBit(name: FloatName, x: number): boolean {
  return Number.isNaN(x) ? floatToBits(name, x) >> BigInt(FLOAT_WIDTHS[name] - 1) === 1n : x < 0 || Object.is(x, -0);
}

/** Like `floatFromBits`, but `floatToBits` gives the same bits back for a NaN too. */
export function floatKeepingBits(name: FloatName, bits: bigint): number {
  if (name === 'f64') {
    scratch.setBigUint64(0, bits);
    return scratch.getFloat64(0);
  }
  const value = floatFromBits(name, bits);
  if (!Number.isNaN(value)) return value;
  scratch.setUint32(0, carrierMark(name));
  scratch.setUint32(4, Number(bits));
  return scratch.getFloat64(0);
}
