import { floatConstant } from '../emit/floats.js';
import { bytesOf } from './buffers.js';
import type { Context } from './context.js';
import { widthOf, type Lanes, type VectorBuilder } from './vector-builder.js';

const NAMES =
  'acos acosh asin asinh atan atan2 atanh cbrt cos cosh erf erfc exp exp2 expm1 log log10 log1p log2 sin sinh tan tanh';

/** The ops that are functions of the C library, with their names there. */
export const LIBRARY_FUNCTIONS: ReadonlyMap<string, string> = new Map([
  ...NAMES.split(' ').map((name) => [`math.${name}`, name] as const),
  ['math.powf', 'pow'],
]);

/** One of `LIBRARY_FUNCTIONS`, on f32 or f64. A scalar takes the same way as a vector, and so gets the same bits. */
export function libraryFunction({ out, scratch, cpu }: Context, name: string, operands: Lanes[]): Lanes {
  const { type } = operands[0]!;
  if (type === 'f32' && (name === 'exp' || name === 'exp2')) return exponential(out, operands[0]!, name);
  const scalarName = type === 'f32' ? `${name}f` : name;
  if (!cpu.vectorMath)
    return scratch.laneByLane(operands, type, (scalars) => out.call(scalarName, scalars, [scalars[0]!])[0]!);

  const [width, native] = [widthOf(...operands), cpu.vectorBytes / bytesOf(type)];
  const symbol = `_ZGV${cpu.vectorMath}N${native}${'v'.repeat(operands.length)}_${scalarName}`;
  const parts = Array.from({ length: Math.ceil(width / native) }, (_, part) => {
    const given = operands.map((operand) =>
      widthOf(operand) === 1
        ? out.spread(operand, native)
        : out.shuffle(operand, operand, native, (at) => (part * native + at) % width),
    );
    return out.call(symbol, given, [given[0]!])[0]!;
  });
  return out.slice(out.joined(parts), 0, width);
}

/** Adding this to an f32 below 2^22 leaves the nearest integer in the low bits. */
const ROUNDER = 1.5 * 2 ** 23;
/** The start of ln 2, so short that its product with an exponent is exact. */
const LN2_HEAD = Math.round(Math.LN2 * 2 ** 12) / 2 ** 12;
/** Taylor's series of this degree is off by a tenth of an ulp within ln 2 / 2 of zero. */
const DEGREE = 7;

/**
 * `exp` is written out, because the library leaves its fast path for the very negative lanes that softmax and
 * attention are full of. The result is `2^n * exp(r)` with `r` near zero, and subnormals are kept.
 */
function exponential(out: VectorBuilder, given: Lanes, name: 'exp' | 'exp2'): Lanes {
  const float = (value: number): Lanes => floatConstant(out, 'f32', Math.fround(value));
  const int = (value: number): Lanes => out.integer(value, 'i32');
  const unit = name === 'exp' ? Math.LN2 : 1;
  // Beyond these the result is zero or infinite. A NaN passes both.
  const limit = (value: Lanes, predicate: string, bound: Lanes): Lanes =>
    out.select(out.compare('cmpf', predicate, bound, value), bound, value);
  const x = limit(limit(given, 'ogt', float(-160 * unit)), 'olt', float(130 * unit));

  const shifted = out.multiplyAdd(x, float(1 / unit), float(ROUNDER));
  const n = out.apply('arith.subf', shifted, float(ROUNDER));
  const rest =
    name === 'exp'
      ? out.multiplyAdd(n, float(LN2_HEAD - Math.LN2), out.multiplyAdd(n, float(-LN2_HEAD), x))
      : out.apply('arith.subf', x, n);
  const coefficients = [1];
  for (let k = 1; k <= DEGREE; k++) coefficients.push((coefficients[k - 1]! * (Math.LN2 / unit)) / k);
  const series = coefficients.map(float).reduceRight((sum, next) => out.multiplyAdd(sum, rest, next));

  // 2^n is applied in two halves, each of which is a normal number.
  const biased = out.apply('arith.addi', out.cast('arith.bitcast', shifted, 'i32'), int(2 * 127));
  const half = out.apply('arith.shrui', biased, int(1));
  const power = (exponent: Lanes): Lanes =>
    out.cast('arith.bitcast', out.apply('arith.shli', exponent, int(23)), 'f32');
  return out.apply(
    'arith.mulf',
    out.apply('arith.mulf', series, power(half)),
    power(out.apply('arith.subi', biased, half)),
  );
}
