import { floatToBits } from '../../execute/interpreter/floats.js';
import { FLOAT_FORMATS, floatFromBits } from '../../input/ir/floats.js';
import { FLOAT_WIDTHS, type FloatName } from '../../input/ir/types.js';
import type { Builder, Ssa } from './builder.js';

// LLVM has no 8-bit floats, and rounds to bf16 through a library call that the documented link line lacks.
// So these conversions are written with integer ops.

export function floatLiteral(name: FloatName, value: number): string {
  if (!Number.isFinite(value) || FLOAT_WIDTHS[name] === 8)
    return `0x${floatToBits(name, value).toString(16).toUpperCase()}`;
  return Object.is(value, -0) ? '-0.0' : value.toExponential().replace(/^(-?\d)e/, '$1.0e');
}

export function floatConstant(out: Builder, name: string, value: number): Ssa {
  return out.pure(`arith.constant ${floatLiteral(name as FloatName, value)} : ${name}`, name, [], 'cst');
}

/** The value as an f32, or as the f64 that it already is. */
export function widen(out: Builder, value: Ssa): Ssa {
  if (value.type === 'f32' || value.type === 'f64') return value;
  if (value.type === 'f16') return out.cast('arith.extf', value, 'f32');
  if (value.type === 'bf16') return widenBf16(out, value);
  const name = value.type as FloatName;
  const { mantissaBits, bias, specials } = FLOAT_FORMATS[name];
  const int = (number: number): Ssa => out.integer(number, 'i32');
  const bits = out.cast('arith.extui', out.cast('arith.bitcast', value, `i${FLOAT_WIDTHS[name]}`), 'i32');
  const unsigned = out.apply('arith.andi', bits, int(0x7f));
  const placed = out.cast('arith.bitcast', out.apply('arith.shli', unsigned, int(23 - mantissaBits)), 'f32');
  let result = out.apply('arith.mulf', placed, floatConstant(out, 'f32', 2 ** (127 - bias)));
  const where = (test: Ssa, special: number): Ssa => out.select(test, floatConstant(out, 'f32', special), result);
  const infinity = int(0x7f & (0xff << mantissaBits));
  if (specials === 'ieee') result = where(out.compare('cmpi', 'eq', unsigned, infinity), Infinity);
  if (specials === 'ieee') result = where(out.compare('cmpi', 'ugt', unsigned, infinity), NaN);
  else
    result = where(
      out.compare(
        'cmpi',
        'eq',
        ...((specials === 'allOnes' ? [unsigned, int(0x7f)] : [bits, int(0x80)]) as [Ssa, Ssa]),
      ),
      NaN,
    );
  return out.select(out.compare('cmpi', 'uge', bits, int(0x80)), out.apply('arith.negf', result), result);
}

/**
 * Two slips of LLVM 22 shape this. It takes the sign bit of a loaded and shifted bf16 to be zero. And it moves a minimum
 * or maximum before a bare extension, where AVX512-BF16 flushes subnormals; the mask, which changes no bit, stops that.
 */
function widenBf16(out: Builder, value: Ssa): Ssa {
  const bits = out.cast('arith.bitcast', out.cast('arith.extf', value, 'f32'), 'i32');
  return out.cast('arith.bitcast', out.apply('arith.andi', bits, out.integer(-0x10000, 'i32')), 'f32');
}

export function convertFloat(out: Builder, value: Ssa, name: string, rounding: 'rtne' | 'rtz' = 'rtne'): Ssa {
  if (value.type === name) return value;
  const wide = widen(out, value);
  if (name === 'f64' || name === wide.type) return out.cast('arith.extf', wide, name);
  if (rounding === 'rtne' && (name === 'f32' || name === 'f16')) return out.cast('arith.truncf', wide, name);
  return narrow(out, wide, name as FloatName, rounding);
}

/** An 8-bit float saturates, as on the GPU. */
function narrow(out: Builder, wide: Ssa, name: FloatName, rounding: 'rtne' | 'rtz'): Ssa {
  const [from, to] = [FLOAT_FORMATS[wide.type as FloatName], FLOAT_FORMATS[name]];
  const [wideBits, bits] = [FLOAT_WIDTHS[wide.type as FloatName], FLOAT_WIDTHS[name]];
  const int = (number: bigint | number): Ssa => out.integer(number, `i${wideBits}`);
  const float = (number: number): Ssa => floatConstant(out, wide.type, number);
  const infinity = ((1n << BigInt(to.exponentBits)) - 1n) << BigInt(to.mantissaBits);
  const largest = to.specials === 'ieee' ? infinity - 1n : to.specials === 'allOnes' ? 0x7en : 0x7fn;

  const size = out.apply('math.absf', wide);
  const pattern = out.cast('arith.bitcast', size, `i${wideBits}`);
  const dropped = from.mantissaBits - to.mantissaBits;
  const isOdd = out.apply('arith.andi', out.apply('arith.shrui', pattern, int(dropped)), int(1));
  const nudged = out.apply(
    'arith.addi',
    out.apply('arith.addi', pattern, int((1n << BigInt(dropped - 1)) - 1n)),
    isOdd,
  );
  let code = out.apply('arith.shrui', rounding === 'rtne' ? nudged : pattern, int(dropped));
  if (from.bias !== to.bias) {
    const normal = out.apply('arith.subi', code, int(BigInt(from.bias - to.bias) << BigInt(to.mantissaBits)));
    const steps = out.apply('arith.divf', size, float(floatFromBits(name, 1n)));
    const tiny = out.cast(
      'arith.fptoui',
      rounding === 'rtne' ? out.apply('math.roundeven', steps) : steps,
      `i${wideBits}`,
    );
    code = out.select(out.compare('cmpf', 'olt', size, float(2 ** (1 - to.bias))), tiny, normal);
  }
  code = out.apply('arith.minui', code, int(bits === 8 || rounding === 'rtz' ? largest : infinity));
  if (bits > 8 && rounding === 'rtz')
    code = out.select(out.compare('cmpf', 'oeq', size, float(Infinity)), int(infinity), code);

  const top = out.apply('arith.shrui', out.cast('arith.bitcast', wide, `i${wideBits}`), int(wideBits - bits));
  const signed = out.apply('arith.ori', code, out.apply('arith.andi', top, int(1n << BigInt(bits - 1))));
  code = to.specials === 'negativeZero' ? out.select(out.compare('cmpi', 'eq', code, int(0)), code, signed) : signed;
  code = out.select(out.compare('cmpf', 'uno', wide, wide), int(floatToBits(name, NaN)), code);
  return out.cast('arith.bitcast', out.resize(code, `i${bits}`), name);
}

/** Saturates, and gives 0 for NaN. The bare op would give poison, which a masked-off lane may well hold. */
export function floatToInteger(out: Builder, value: Ssa, width: number, isSigned: boolean): Ssa {
  const [wide, type] = [widen(out, value), `i${width}`];
  const [lowest, beyond] = isSigned ? [-(2n ** BigInt(width - 1)), 2n ** BigInt(width - 1)] : [0n, 2n ** BigInt(width)];
  const passes = (predicate: string, bound: bigint): Ssa =>
    out.compare('cmpf', predicate, wide, floatConstant(out, wide.type, Number(bound)));
  const converted = out.cast(isSigned ? 'arith.fptosi' : 'arith.fptoui', wide, type);
  const low = out.select(passes('ole', lowest), out.integer(lowest, type), converted);
  const both = out.select(passes('oge', beyond), out.integer(beyond - 1n, type), low);
  return out.select(out.compare('cmpf', 'uno', wide, wide), out.integer(0, type), both);
}

export function integerToFloat(out: Builder, value: Ssa, name: string, isSigned: boolean): Ssa {
  const through = name === 'f32' || name === 'f64' ? name : 'f64';
  const exact = through !== name && value.type === 'i64' ? fitDouble(out, value, isSigned) : value;
  return convertFloat(out, out.cast(isSigned ? 'arith.sitofp' : 'arith.uitofp', exact, through), name);
}

/** Folds the low bits of an integer too long for an f64 into one sticky bit, so that it is rounded only once. */
function fitDouble(out: Builder, value: Ssa, isSigned: boolean): Ssa {
  const int = (number: bigint): Ssa => out.integer(number, 'i64');
  const sticky = out.apply('arith.addi', out.apply('arith.andi', value, int(0x7ffn)), int(0x7ffn));
  const folded = out.apply('arith.andi', out.apply('arith.ori', value, sticky), int(~0x7ffn));
  const isLong = out.compare('cmpi', 'ugt', isSigned ? out.apply('math.absi', value) : value, int(2n ** 53n));
  return out.select(isLong, folded, value);
}

/**
 * LLVM holds a bf16 in an f32 from one basic block to the next, and narrows it again through this function. The
 * definition is weak, so a runtime that has its own wins. It returns an f16 for the register that both types use.
 */
export const BF16_NARROWING = [
  '  func.func private @__truncsfbf2(%value: f32) -> f16 attributes {llvm.linkage = #llvm.linkage<weak>} {',
  '    %c1 = arith.constant 1 : i32',
  '    %c16 = arith.constant 16 : i32',
  '    %below_half = arith.constant 0x7FFF : i32',
  '    %quiet = arith.constant 0x400000 : i32',
  '    %bits = arith.bitcast %value : f32 to i32',
  '    %high = arith.shrui %bits, %c16 : i32',
  '    %odd = arith.andi %high, %c1 : i32',
  '    %nudge = arith.addi %odd, %below_half : i32',
  '    %rounded = arith.addi %bits, %nudge : i32',
  '    %nan = arith.ori %bits, %quiet : i32',
  '    %is_nan = arith.cmpf uno, %value, %value : f32',
  '    %cut = arith.shli %high, %c16 : i32',
  '    %is_inexact = arith.cmpi ne, %cut, %bits : i32',
  '    %loses_payload = arith.andi %is_nan, %is_inexact : i1',
  '    %result = arith.select %loses_payload, %nan, %rounded : i32',
  '    %shifted = arith.shrui %result, %c16 : i32',
  '    %short = arith.trunci %shifted : i32 to i16',
  '    %half = arith.bitcast %short : i16 to f16',
  '    return %half : f16',
  '  }',
];
