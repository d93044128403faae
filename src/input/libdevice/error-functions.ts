// The relatives of erf, in f64.
import { inDouble, type Definitions } from './definition.js';
import { branch, polynomial, repeat, type Expr } from './expr.js';

const ROOT_PI = Math.sqrt(Math.PI);
/** From here on the asymptotic series is exact in f64, and soon after it erfc underflows. */
const ASYMPTOTIC_FROM = 25;
/** (-1)^k (2k - 1)!! */
const ASYMPTOTIC_SERIES = [1, -1, 3, -15, 105, -945, 10395, -135135, 2027025];
/** Each doubles the right digits of a guess that has two. */
const NEWTON_STEPS = 4;

/** `exp(factor * x^2)` for a power of two as the factor. Rounding the square would cost `x^2` ulps. */
function expOfSquare(x: Expr, factor: number): Expr {
  // Beyond this the result is zero or infinite, and the square's error may be neither small nor finite.
  const size = x.abs().min(64);
  const square = size.times(size);
  const lost = size.apply('math.fma', size, square.negated());
  return square.times(factor).apply('math.exp').times(lost.times(factor).plus(1));
}

/** `exp(x^2) * erfc(x)` */
function erfcx(x: Expr): Expr {
  const far = polynomial(x.like(0.5).over(x).over(x), ASYMPTOTIC_SERIES).over(ROOT_PI).over(x);
  return expOfSquare(x, 1).times(x.apply('math.erfc')).unless(x.atLeast(ASYMPTOTIC_FROM), far);
}

function normcdf(x: Expr): Expr {
  const argument = x.times(-Math.SQRT1_2);
  // The tail is too sensitive for a rounded argument, so its fast-moving factor is taken from `x` itself.
  const tail = erfcx(argument).times(0.5).times(expOfSquare(x, -0.5));
  return argument.apply('math.erfc').times(0.5).unless(x.below(-1), tail);
}

function refined(guess: Expr, correction: (root: Expr) => Expr): Expr {
  return repeat(
    { root: guess, steps: guess.like(0) },
    ({ steps }) => steps.below(NEWTON_STEPS),
    ({ root, steps }) => ({ root: root.plus(correction(root).times(ROOT_PI / 2)), steps: steps.plus(1) }),
  ).root;
}

/** Winitzki's approximation of the inverse of erf at `p`, given `log(1 - p^2)`. */
function firstGuess(logarithm: Expr): Expr {
  const shape = 0.147;
  const middle = logarithm.times(0.5).plus(2 / (Math.PI * shape));
  return middle.times(middle).minus(logarithm.over(shape)).apply('math.sqrt').minus(middle).apply('math.sqrt');
}

/** The number whose erf is `p` and whose erfc is `q`, for `p >= 0`. The smaller of the two has all its digits. */
function inverse(p: Expr, q: Expr): Expr {
  const central = (): Expr =>
    refined(p.times(polynomial(p.times(p), [ROOT_PI / 2, Math.PI ** 1.5 / 24])), (root) =>
      p.minus(root.apply('math.erf')).times(root.times(root).apply('math.exp')),
    );
  // Newton's method on the logarithm of erfc, which is nearly a parabola and does not underflow.
  const tail = (): Expr => {
    const wanted = q.apply('math.log');
    const root = refined(firstGuess(wanted.plus(p.plus(1).apply('math.log'))), (guess) => {
      const slope = erfcx(guess);
      return slope
        .apply('math.log')
        .minus(guess.apply('math.fma', guess, wanted))
        .times(slope);
    });
    return root.unless(q.equals(0), Infinity);
  };
  return branch(p.below(0.5), central, tail);
}

/** `erfinv(y - 1)`, without the digits that the subtraction would lose. */
function erfinvOfLessOne(y: Expr): Expr {
  const p = y.minus(1);
  return inverse(p.abs(), y.min(y.like(2).minus(y))).apply('math.copysign', p);
}

export const ERROR_FUNCTIONS: Definitions = {
  erfcx: inDouble(erfcx),
  erfinv: inDouble((x) => inverse(x.abs(), x.like(1).minus(x.abs())).apply('math.copysign', x)),
  erfcinv: inDouble((y) => y.like(0).minus(erfinvOfLessOne(y))),
  normcdf: inDouble(normcdf),
  normcdfinv: inDouble((p) => erfinvOfLessOne(p.times(2)).times(Math.SQRT2)),
};
