// The gamma function and its logarithm, in f64.
import { inDouble, type Definitions } from './definition.js';
import { sinPi } from './elementary.js';
import { branch, polynomial, repeat, type Expr } from './expr.js';

export const EULER_GAMMA = 0.5772156649015329;

/** The terms shrink by 4 each, or faster. */
const TAYLOR_TERMS = 28;
const STIRLING_FROM = 12;
/** Above this lgamma has zeros, at which the two terms of the reflection formula would cancel. */
const REFLECTED_FROM = -24;
/** B(2k) / (2k (2k - 1)), with the Bernoulli numbers. */
const STIRLING_SERIES = [1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156];
/** Gamma overflows before this, and underflows before its negative. */
const FURTHEST = 200;

/** Riemann's zeta less 1: a long sum, and Euler and Maclaurin's estimate of the rest. */
function zetaLessOne(k: number): number {
  const last = 2000;
  let sum = last ** -k * (last / (k - 1) - 1 / 2 + k / (12 * last));
  for (let n = last; n >= 2; n--) sum += n ** -k;
  return sum;
}

/** `log(gamma(2 + z))` for `|z| <= 1/2`, by its Taylor series. */
function logNearTwo(z: Expr): Expr {
  const coefficient = (k: number): number => (k === 1 ? 1 - EULER_GAMMA : ((-1) ** k * zetaLessOne(k)) / k);
  return z.times(
    polynomial(
      z,
      Array.from({ length: TAYLOR_TERMS }, (_, at) => coefficient(at + 1)),
    ),
  );
}

/** `gamma(x)`, given `gamma(2 + z)` as `start`, where `x - z` is whole. Each step uses `gamma(y + 1) = y * gamma(y)`. */
function carried(start: Expr, x: Expr, z: Expr): Expr {
  const nearest = x.minus(z);
  // The sign of a result that underflows depends on whether the steps are odd or even.
  const whole = nearest.min(FURTHEST).max(nearest.apply('arith.remf', 2).minus(FURTHEST));
  const rises = whole.above(2);
  return repeat(
    { value: start, k: whole.min(2) },
    ({ k }) => k.below(whole.max(2)),
    ({ value, k }) => {
      // Downward the largest divisors come last, so that only the result can be subnormal.
      const divided = value.over(whole.plus(1).minus(k).plus(z));
      return { value: divided.unless(rises, value.times(k.plus(z))), k: k.plus(1) };
    },
  ).value;
}

const fractionOf = (x: Expr): Expr => x.minus(x.apply('math.roundeven'));

function tgamma(x: Expr): Expr {
  const z = fractionOf(x);
  return carried(logNearTwo(z).apply('math.exp'), x, z)
    .unless(x.below(0).and(z.equals(0)), NaN)
    .unless(x.equals(0), x.reciprocal())
    .unless(x.equals(Infinity), x);
}

function stirling(x: Expr): Expr {
  const series = polynomial(x.times(x).reciprocal(), STIRLING_SERIES).over(x);
  const leading = x.minus(0.5).times(x.apply('math.log').minus(1));
  return leading.plus(series.plus((Math.log(2 * Math.PI) - 1) / 2));
}

function lgamma(x: Expr): Expr {
  const logOfSize = (value: Expr): Expr => value.abs().apply('math.log');
  const near = (): Expr => {
    const z = fractionOf(x);
    // Near 1 the logarithm of a rounded reciprocal would lose digits, and near 0 the reciprocal overflows.
    const nearOne = logOfSize(x)
      .unless(x.compare('ole', 0.5), logOfSize(x.times(x.plus(1))))
      .negated();
    const steps = logOfSize(carried(x.like(1), x, z)).unless(x.atLeast(-0.5).and(x.below(1.5)), nearOne);
    return logNearTwo(z).plus(steps);
  };
  const far = (): Expr => {
    const direct = stirling(x.abs());
    const reflected = logOfSize(x.like(Math.PI).over(x.times(sinPi(x)))).minus(direct);
    return direct.unless(x.below(0), reflected.unless(fractionOf(x).compare('ueq', 0), Infinity));
  };
  return branch(x.below(STIRLING_FROM).and(x.above(REFLECTED_FROM)), near, far);
}

export const GAMMA_FUNCTIONS: Definitions = { lgamma: inDouble(lgamma), tgamma: inDouble(tgamma) };
