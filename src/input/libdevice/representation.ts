// The functions that work on a float's sign, exponent and neighbours. All are exact.
import { inDouble, onFloats, type Definition, type Definitions } from './definition.js';
import { F64, I32, I64, type Expr } from './expr.js';

const [MANTISSA_BITS, BIAS] = [52, 1023];
const SMALLEST_NORMAL = 2 ** (1 - BIAS);
/** Enough to make a subnormal f64 normal. */
const LIFT = 64;
/** An f64 from 1 to 2, times this power of two or its inverse, is infinite or zero. */
const BEYOND_RANGE = 1100;

/** The `e` with `2^e <= |x| < 2^(e + 1)`, as an i64. That of zero is below all others, and that of infinity above. */
export function exponentOf(x: Expr): Expr {
  const isSubnormal = x.abs().below(SMALLEST_NORMAL);
  const normal = x.unless(isSubnormal, x.times(2 ** LIFT));
  const exponent = normal.bits().apply('arith.shrui', MANTISSA_BITS).and(0x7ff).minus(BIAS);
  return exponent.unless(isSubnormal, exponent.minus(LIFT));
}

/** `x * 2^n` in two steps, since `2^n` may be no f64. */
export function scaled(x: Expr, n: Expr): Expr {
  const power = (exponent: Expr): Expr =>
    exponent.plus(BIAS).apply('arith.shli', MANTISSA_BITS).cast('arith.bitcast', F64);
  const half = n.apply('arith.shrsi', 1);
  return x.times(power(half)).times(power(n.minus(half)));
}

/** `x * 2^n` for any `n`, rounded once. */
export function ldexp(x: Expr, n: Expr): Expr {
  const exponent = exponentOf(x);
  return scaled(scaled(x, exponent.negated()), exponent.plus(n).max(-BEYOND_RANGE).min(BEYOND_RANGE));
}

export function nextAfter(x: Expr, toward: Expr): Expr {
  const bits = x.bits();
  const grows = toward.above(x).equals(x.above(0));
  const neighbour = bits.minus(1).unless(grows, bits.plus(1)).cast('arith.bitcast', x.type);
  const smallest = bits.like(1).cast('arith.bitcast', x.type).apply('math.copysign', toward);
  return neighbour.unless(x.equals(0), smallest).unless(x.equals(toward), toward).unless(x.compare('uno', toward), NaN);
}

function ilogb(x: Expr): Expr {
  const exponent = exponentOf(x.to(F64)).to(I32);
  return exponent.unless(x.abs().equals(Infinity), 2 ** 31 - 1).unless(x.compare('ueq', 0), -(2 ** 31));
}

function logb(x: Expr): Expr {
  const exponent = exponentOf(x).cast('arith.sitofp', F64);
  return x.abs().unless(x.isFinite(), exponent).unless(x.equals(0), -Infinity);
}

const test = (write: (x: Expr) => Expr): Definition => ({ takes: ['float'], gives: 'int', write });

export const REPRESENTATION_FUNCTIONS: Definitions = {
  isnan: test((x) => x.isNan()),
  isinf: test((x) => x.abs().equals(Infinity)),
  isfinite: test((x) => x.isFinite()),
  signbit: test((x) => x.bits().below(0)),
  ilogb: { takes: ['float'], gives: 'i32', write: ilogb },
  logb: inDouble(logb),
  ldexp: { takes: ['float', 'i32'], gives: 'float', write: (x, n) => ldexp(x.to(F64), n.to(I64)) },
  nextafter: onFloats(nextAfter),
};
