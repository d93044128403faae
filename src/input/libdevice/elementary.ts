import { FLOAT_OPS } from '../ir/ops.js';
import { inDouble, onFloats, type Definition, type Definitions } from './definition.js';
import { F64, type Expr } from './expr.js';
import { exponentOf, scaled } from './representation.js';

const SAME_AS_IN_MATH =
  'acos acosh asin asinh atan atan2 atanh cbrt ceil copysign cos cosh erf erfc exp exp2 expm1 floor fma log log10 ' +
  'log1p log2 round rsqrt sin sinh sqrt tan tanh trunc';

/** The functions that are one op. */
const OPS = {
  ...Object.fromEntries(SAME_AS_IN_MATH.split(' ').map((name) => [name, `math.${name}`])),
  fabs: 'math.absf',
  fadd: 'arith.addf',
  fsub: 'arith.subf',
  fmul: 'arith.mulf',
  fdivide: 'arith.divf',
  fmax: 'arith.maxnumf',
  fmin: 'arith.minnumf',
  fmod: 'arith.remf',
  nearbyint: 'math.roundeven',
  pow: 'math.powf',
  rint: 'math.roundeven',
};

/** The sign comes from the integer itself: as a float, a large odd one turns even. */
function integerPower(x: Expr, n: Expr): Expr {
  const base = x.to(F64);
  const size = base.abs().apply('math.powf', n.cast('arith.sitofp', F64));
  return size.unless(n.and(1).compare('ne', 0), size.apply('math.copysign', base));
}

export const INTEGER_POWER: Definition = { takes: ['float', 'int'], gives: 'float', write: integerPower };

/** The sides are scaled by a power of two, so that their squares stay in range. */
function norm(sides: readonly Expr[], isReciprocal: boolean): Expr {
  const longest = sides.map((side) => side.abs()).reduce((a, b) => a.apply('arith.maxnumf', b));
  const exponent = exponentOf(longest);
  const squares = sides
    .map((side) => scaled(side, exponent.negated()))
    .reduce((sum, side) => side.apply('math.fma', side, sum), longest.like(0));
  // An infinite side decides, even if another is NaN.
  const length = squares.apply('math.sqrt').unless(longest.equals(Infinity), Infinity);
  return isReciprocal ? scaled(length.reciprocal(), exponent.negated()) : scaled(length, exponent);
}

/** `sin(pi * x + quarterTurns * pi / 2)` for `x >= 0`. The argument is reduced exactly, before pi multiplies it. */
function turned(x: Expr, quarterTurns: number): Expr {
  const inPeriod = x.apply('arith.remf', 2);
  const quarters = inPeriod.times(2).apply('math.roundeven');
  const angle = inPeriod.minus(quarters.times(0.5)).times(Math.PI);
  const quadrant = quarters.plus(quarterTurns).apply('arith.remf', 4);
  const value = angle.apply('math.sin').unless(quadrant.equals(1).or(quadrant.equals(3)), angle.apply('math.cos'));
  // Subtracting leaves a zero positive.
  return value.unless(quadrant.atLeast(2), x.like(0).minus(value));
}

/** The sign of `x` times `value`. */
export function timesSign(value: Expr, x: Expr): Expr {
  return value.times(x.like(1).apply('math.copysign', x));
}

export function sinPi(x: Expr): Expr {
  return timesSign(turned(x.abs(), 0), x);
}

/** What is left after the nearest multiple of `y`, the even one in a tie. */
function remainder(x: Expr, y: Expr): Expr {
  const step = y.abs();
  const rest = x.abs().apply('arith.remf', step.times(2));
  const once = rest.minus(step);
  const reduced = once.unless(once.times(2).atLeast(step), once.minus(step));
  return timesSign(rest.unless(rest.times(2).above(step), reduced), x);
}

/** The GPU's rough reciprocal reads and writes only the high word of an f64, and takes subnormals for zero. */
function roughReciprocal(x: Expr): Expr {
  const highWord = (value: Expr): Expr => {
    const normal = value.unless(value.abs().below(2 ** -1022), value.times(0));
    return normal
      .bits()
      .and(-(2 ** 32))
      .cast('arith.bitcast', F64);
  };
  return highWord(highWord(x).reciprocal());
}

export const ELEMENTARY_FUNCTIONS: Definitions = {
  ...Object.fromEntries(
    Object.entries(OPS).map(([name, op]) => [name, onFloats((x, ...rest) => x.apply(op, ...rest), FLOAT_OPS.get(op))]),
  ),
  ...Object.fromEntries(
    Object.entries({ hypot: 2, norm3d: 3, norm4d: 4 }).flatMap(([name, arity]) => [
      [name, inDouble((...sides) => norm(sides, false), arity)],
      [`r${name}`, inDouble((...sides) => norm(sides, true), arity)],
    ]),
  ),
  cospi: inDouble((x) => turned(x.abs(), 1)),
  exp10: onFloats((x) => x.like(10).apply('math.powf', x)),
  fdim: onFloats((x, y) => x.minus(y).unless(y.atLeast(x), 0)),
  frsqrt_rn: inDouble((x) => x.apply('math.rsqrt')),
  powi: INTEGER_POWER,
  rcbrt: inDouble((x) => x.apply('math.cbrt').reciprocal()),
  rcp64h: { takes: ['f64'], gives: 'f64', write: roughReciprocal },
  remainder: onFloats(remainder),
  saturate: onFloats((x) => x.like(0).unless(x.above(0), x.min(1))),
  sinpi: inDouble(sinPi),
};
