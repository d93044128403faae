// Bessel functions of whole order, in f64. The formulas are numbered as in Abramowitz and Stegun.
import { inDouble, type Definition, type Definitions } from './definition.js';
import { timesSign } from './elementary.js';
import { branch, F64, polynomial, repeat, type Expr } from './expr.js';
import { EULER_GAMMA } from './gamma.js';

type LowOrder = 0 | 1;

/** From here on, so many terms of the asymptotic series are exact in f64. */
const [ASYMPTOTIC_FROM, ASYMPTOTIC_TERMS] = [25, 22];
/** Enough for the power series of I below `ASYMPTOTIC_FROM`. */
const POWER_TERMS = 42;

/** 1, and then each term times `ratio(k)` for k = 1, 2, ... */
function series(length: number, ratio: (k: number) => number): number[] {
  let term = 1;
  return Array.from({ length }, (_, k) => (term *= k === 0 ? 1 : ratio(k)));
}

const asymptoticSeries = (order: LowOrder): number[] =>
  series(ASYMPTOTIC_TERMS, (k) => (4 * order ** 2 - (2 * k - 1) ** 2) / (8 * k));

/** Hankel's expansions of J and Y for a large `x` (9.2.5, 9.2.6). */
function hankel(kind: 'j' | 'y', order: LowOrder, x: Expr): Expr {
  const everySecond = (first: number): Expr =>
    polynomial(
      x.times(x).reciprocal().negated(),
      asymptoticSeries(order).filter((_, k) => k % 2 === first),
    );
  const [p, q] = [everySecond(0), everySecond(1).over(x)];
  // The phase is x less a multiple of pi / 4, and the sum formulas spare it that rounding.
  const [sin, cos] = [x.apply('math.sin'), x.apply('math.cos')];
  const [sum, difference] = [sin.plus(cos), sin.minus(cos)];
  const [phaseCos, phaseSin] = order === 0 ? [sum, difference] : [difference, sum.negated()];
  const wave = kind === 'j' ? p.times(phaseCos).minus(q.times(phaseSin)) : p.times(phaseSin).plus(q.times(phaseCos));
  return wave.over(x.apply('math.sqrt').times(Math.sqrt(Math.PI))).unless(x.equals(Infinity), 0);
}

const isEven = (k: Expr): Expr => k.times(0.5).equals(k.times(0.5).apply('math.floor'));

/**
 * The sum of `weight(k) * J_k(x)` over all k, by Miller's backward recurrence from an order that is negligible beside
 * `order`. It runs on the ratios `J_(k+1) / J_k`, which cannot overflow, and is scaled by `1 = J_0 + 2 J_2 + ...` (9.1.46).
 */
function weightedSum(x: Expr, order: Expr, weight: (k: Expr) => Expr): Expr {
  const [reach, zero] = [x.max(order), x.like(0)];
  const highest = reach.plus(reach.apply('math.cbrt').plus(1).times(12)).apply('math.floor');
  const { total, unit } = repeat(
    { k: highest, ratio: zero, total: zero, unit: zero },
    ({ k }) => k.atLeast(0),
    ({ k, ratio, total, unit }) => {
      const divisor = k.times(2).minus(x.times(ratio));
      return {
        k: k.minus(1),
        // At a zero of J the divisor may vanish. The next ratio cancels whatever small number stands in.
        ratio: x.over(divisor.unless(divisor.equals(0), 2 ** -60)),
        total: total.times(ratio).plus(weight(k)),
        unit: unit.times(ratio).plus(zero.unless(isEven(k), 2).unless(k.equals(0), 1)),
      };
    },
  );
  return total.over(unit);
}

function firstKindByRecurrence(order: Expr, x: Expr): Expr {
  // J is positive where it underflows, and adding 0 says so.
  return weightedSum(x, order, (k) => x.like(0).unless(k.equals(order), 1)).plus(0);
}

/** Neumann's series of Y in J (9.1.88). */
function neumann(order: LowOrder, x: Expr): Expr {
  const own = x.apply('math.log').plus(EULER_GAMMA - Math.LN2 - order);
  const sum = weightedSum(x, x.like(order), (k) => {
    const step = k.minus(order).times(0.5);
    const size = k.over(step.times(step.plus(order)));
    const weight = x.like(0).unless(isEven(k.minus(order)), size.unless(isEven(step), size.negated()));
    return weight
      .unless(k.equals(order), own)
      .times(2 / Math.PI)
      .unless(k.below(order), x.like(-2 / Math.PI).over(x));
  });
  return sum.unless(x.equals(0), -Infinity);
}

function firstKind(order: LowOrder, x: Expr): Expr {
  const size = x.abs();
  const value = branch(
    size.atLeast(ASYMPTOTIC_FROM),
    () => hankel('j', order, size),
    () => firstKindByRecurrence(x.like(order), size),
  );
  return order === 0 ? value : timesSign(value, x);
}

function secondKind(order: LowOrder, x: Expr): Expr {
  return branch(
    x.atLeast(ASYMPTOTIC_FROM),
    () => hankel('y', order, x),
    () => neumann(order, x.max(0)).unless(x.below(0), NaN),
  );
}

/** From orders 0 and 1 up to `order` (9.1.27), which is stable for Y, and for J below `x`. An overflow ends it. */
function upward(order: Expr, x: Expr, lowest: (order: LowOrder) => Expr): Expr {
  return repeat(
    { k: x.like(0), value: lowest(0), next: lowest(1) },
    ({ k, value }) => k.below(order).and(value.isFinite()),
    ({ k, value, next }) => ({ k: k.plus(1), value: next, next: k.plus(1).times(2).over(x).times(next).minus(value) }),
  ).value;
}

function anyFirstKind(order: Expr, x: Expr): Expr {
  const size = x.abs();
  // J has underflowed before this order, so a higher one need not be walked down from.
  const vanishing = size.times(2).plus(400).apply('math.floor');
  const value = branch(
    size.atLeast(ASYMPTOTIC_FROM).and(order.below(size)),
    () => upward(order, size, (low) => hankel('j', low, size)),
    () => firstKindByRecurrence(order.min(vanishing), size),
  );
  return timesSign(value, x).unless(isEven(order), value);
}

/** I, by its power series (9.6.10) or its asymptotic one (9.7.1). */
function modified(order: LowOrder, x: Expr): Expr {
  const [size, half] = [x.abs(), x.abs().times(0.5)];
  const near = polynomial(
    half.times(half),
    series(POWER_TERMS, (k) => 1 / (k * (k + order))),
  );
  // exp(x) overflows before I does.
  const growth = half.apply('math.exp');
  const slow = polynomial(size.reciprocal().negated(), asymptoticSeries(order)).over(
    size.times(2 * Math.PI).apply('math.sqrt'),
  );
  const far = slow.times(growth).times(growth).unless(growth.equals(Infinity), Infinity);
  const value = (order === 0 ? near : near.times(half)).unless(size.atLeast(ASYMPTOTIC_FROM), far);
  return order === 0 ? value : timesSign(value, x);
}

/** libdevice has no negative orders. */
function ofAnyOrder(write: (order: Expr, x: Expr) => Expr): Definition {
  return {
    takes: ['i32', 'float'],
    gives: 'float',
    write: (n, x) => write(n.max(0).cast('arith.sitofp', F64), x.to(F64)).unless(n.below(0), NaN),
  };
}

export const BESSEL_FUNCTIONS: Definitions = {
  j0: inDouble((x) => firstKind(0, x)),
  j1: inDouble((x) => firstKind(1, x)),
  jn: ofAnyOrder(anyFirstKind),
  y0: inDouble((x) => secondKind(0, x)),
  y1: inDouble((x) => secondKind(1, x)),
  yn: ofAnyOrder((order, x) => upward(order, x, (low) => secondKind(low, x))),
  cyl_bessel_i0: inDouble((x) => modified(0, x)),
  cyl_bessel_i1: inDouble((x) => modified(1, x)),
};
