// Arithmetic and conversions in each rounding mode. A directed result is the nearest one, moved by a step where the
// exact result lies on its other side, so the machine's own mode never changes.
import { inDouble, onFloats, type Definition, type Definitions } from './definition.js';
import { F32, F64, I32, I64, type Expr } from './expr.js';
import { exponentOf, ldexp, nextAfter } from './representation.js';

/** To the nearest even, toward zero, down and up, each with the op that rounds so to a whole number. */
const MODES = { rn: 'math.roundeven', rz: 'math.trunc', rd: 'math.floor', ru: 'math.ceil' } as const;
type Mode = keyof typeof MODES;

/** A term that is this many bits below another only matters by its sign. */
const NEGLIGIBLE_BITS = 200;
const BELOW_EVERY_EXPONENT = -5000;

/** `shortfall` gives a number with the sign of the exact result less `nearest`. */
function directed(mode: Mode, nearest: Expr, shortfall: () => Expr): Expr {
  if (mode === 'rn') return nearest;
  const gap = shortfall();
  const stepped = (moves: Expr, toward: number): Expr =>
    nearest.unless(moves, nextAfter(nearest, nearest.like(toward)));
  if (mode === 'ru') return stepped(gap.above(0), Infinity);
  if (mode === 'rd') return stepped(gap.below(0), -Infinity);
  return stepped(
    nearest
      .above(0)
      .and(gap.below(0))
      .or(nearest.below(0).and(gap.above(0))),
    0,
  );
}

/** Adds to a sum of f64s without error, by Shewchuk's method. The parts do not overlap, and the smallest is first. */
function withTerm(parts: readonly Expr[], term: Expr): Expr[] {
  let total = term;
  const errors = parts.map((part) => {
    const [before, sum] = [total, total.plus(part)];
    const taken = sum.minus(before);
    total = sum;
    return before.minus(sum.minus(taken)).plus(part.minus(taken));
  });
  return [...errors, total];
}

/** A number with the sign of `a * b + c - r`, where no product or sum leaves the range of f64. */
function residualInRange(a: Expr, b: Expr, c: Expr, r: Expr): Expr {
  const product = a.times(b);
  const parts = [c, r.negated()].reduce(withTerm, [a.apply('math.fma', b, product.negated()), product]);
  return parts.reduce((smaller, part) => part.unless(part.equals(0), smaller));
}

/** The same for any finite operands, where `r` is zero or is `a * b + c` rounded. */
function residual(a: Expr, b: Expr, c: Expr, r: Expr): Expr {
  if (a.width < 64) return residualInRange(a.to(F64), b.to(F64), c.to(F64), r.to(F64));
  const ofProduct = exponentOf(a)
    .plus(exponentOf(b))
    .unless(a.equals(0).or(b.equals(0)), BELOW_EVERY_EXPONENT);
  const ofAddend = exponentOf(c).unless(c.equals(0), BELOW_EVERY_EXPONENT);
  const top = ofProduct.max(ofAddend);
  const placed = (x: Expr, exponent: Expr): Expr =>
    ldexp(x, exponent.minus(top).max(-NEGLIGIBLE_BITS).minus(exponentOf(x)));
  return residualInRange(placed(a, ofProduct), placed(b, top), placed(c, ofAddend), ldexp(r, top.negated()));
}

/** Like `directed`, for an op whose result is exact where `isRegular` fails, and which may overflow. */
function arithmetic(mode: Mode, nearest: Expr, isRegular: () => Expr, shortfall: () => Expr): Expr {
  return directed(mode, nearest, () => {
    const gap = nearest.to(F64).negated().unless(nearest.isFinite(), shortfall());
    return gap.like(0).unless(isRegular(), gap);
  });
}

function multiplyAdd(mode: Mode, nearest: Expr, a: Expr, b: Expr, c: Expr): Expr {
  const isRegular = (): Expr => a.isFinite().and(b.isFinite()).and(c.isFinite());
  return arithmetic(mode, nearest, isRegular, () => residual(a, b, c, nearest));
}

/** Terms that cancel give -0 when rounding down, and +0 otherwise. */
function nearestSum(mode: Mode, add: (x: Expr, y: Expr) => Expr, x: Expr, y: Expr): Expr {
  return mode === 'rd' ? add(x.negated(), y.negated()).negated() : add(x, y);
}

function sum(mode: Mode, x: Expr, y: Expr): Expr {
  return multiplyAdd(
    mode,
    nearestSum(mode, (a, b) => a.plus(b), x, y),
    x,
    x.like(1),
    y,
  );
}

function fused(mode: Mode, a: Expr, b: Expr, c: Expr): Expr {
  return multiplyAdd(
    mode,
    nearestSum(mode, (x, y) => x.apply('math.fma', b, y), a, c),
    a,
    b,
    c,
  );
}

/**
 * `a * b + c` for floats below f32, whose product is exact in f64. An inexact sum is moved to an odd last bit, so that
 * narrowing it cannot meet a tie that the first rounding made.
 */
export const NARROW_FMA = inDouble((a, b, c) => {
  const [error, nearest] = withTerm([a.times(b)], c) as [Expr, Expr];
  const moves = error.compare('one', 0).and(nearest.bits().and(1).equals(0));
  return nearest.unless(moves, nextAfter(nearest, error.times(Infinity)));
});

function quotient(mode: Mode, x: Expr, y: Expr): Expr {
  const nearest = x.over(y);
  const isRegular = (): Expr => x.isFinite().and(y.isFinite()).and(y.compare('one', 0));
  return arithmetic(mode, nearest, isRegular, () => {
    const rest = residual(nearest.negated(), y, x, x.like(0));
    return rest.unless(y.below(0), rest.negated());
  });
}

function root(mode: Mode, x: Expr): Expr {
  const nearest = x.apply('math.sqrt');
  return arithmetic(
    mode,
    nearest,
    () => x.isFinite(),
    () => residual(nearest.negated(), nearest, x, x.like(0)),
  );
}

/** Saturates. As in PTX, NaN gives 0 from f32 to 32 bits, and otherwise the integer with only its top bit set. */
function toInteger(rounding: string, gives: 'i32' | 'i64', conversion = 'arith.fptosi'): Definition {
  const write = (x: Expr): Expr => {
    const whole = x.apply(rounding).cast(conversion, gives === 'i32' ? I32 : I64);
    return x.width === 32 && gives === 'i32' ? whole : whole.unless(x.isNan(), -(2 ** (whole.width - 1)));
  };
  return { takes: ['float'], gives, write };
}

function fromInteger(mode: Mode, takes: 'i32' | 'i64', gives: 'f32' | 'f64', isSigned: boolean): Definition {
  const conversion = isSigned ? 'arith.sitofp' : 'arith.uitofp';
  const write = (x: Expr): Expr => {
    const nearest = x.cast(conversion, gives === 'f32' ? F32 : F64);
    return directed(mode, nearest, () => {
      // Each of the two parts fits an f64, and so does the distance from the high one to the result.
      const low = x.and(0xffff);
      return x.minus(low).cast(conversion, F64).minus(nearest.to(F64)).plus(low.cast(conversion, F64));
    });
  };
  return { takes: [takes], gives, write };
}

function inMode(mode: Mode): [string, Definition][] {
  const operations = Object.entries({
    add: onFloats((x, y) => sum(mode, x, y)),
    sub: onFloats((x, y) => sum(mode, x, y.negated())),
    mul: onFloats((x, y) => multiplyAdd(mode, x.times(y), x, y, x.like(0))),
    div: onFloats((x, y) => quotient(mode, x, y)),
    rcp: onFloats((x) => quotient(mode, x.like(1), x)),
    sqrt: onFloats((x) => root(mode, x)),
  }).flatMap(([stem, definition]) => ['f', 'd', ''].map((type): [string, Definition] => [type + stem, definition]));
  const conversions = (['int', 'uint', 'll', 'ull'] as const).flatMap((integer) =>
    (['float', 'double'] as const).flatMap((float): [string, Definition][] => {
      const [width, isSigned] = [integer.endsWith('ll') ? 'i64' : 'i32', !integer.startsWith('u')] as const;
      return [
        [`${float}2${integer}`, toInteger(MODES[mode], width, isSigned ? 'arith.fptosi' : 'arith.fptoui')],
        [`${integer}2${float}`, fromInteger(mode, width, float === 'float' ? 'f32' : 'f64', isSigned)],
      ];
    }),
  );
  const fma = onFloats((a, b, c) => fused(mode, a, b, c));
  const narrowed = (x: Expr): Expr => directed(mode, x.to(F32), () => x.minus(x.to(F32).to(F64)));
  const others = Object.entries<Definition>({
    fma,
    fmaf: fma,
    double2float: { takes: ['f64'], gives: 'f32', write: narrowed },
  });
  return [...operations, ...conversions, ...others].map(([stem, definition]) => [`${stem}_${mode}`, definition]);
}

export const ROUNDING_FUNCTIONS: Definitions = {
  ...Object.fromEntries((Object.keys(MODES) as Mode[]).flatMap(inMode)),
  llrint: toInteger('math.roundeven', 'i64'),
  llround: toInteger('math.round', 'i64'),
};
