import { floorDivide, gcd, larger, magnitude, signedRange, smaller } from '../../support/integers.js';
import {
  atomOf,
  constantOf,
  contentOf,
  difference,
  divideExactly,
  fromAtom,
  negate,
  number,
  ONE,
  plus,
  polynomial,
  scale,
  splitMultiples,
  sum,
  ZERO,
} from './polynomial.js';
import { isOperation, keyOf, type Application, type Bounded, type Formula, type Operator, type Term } from './term.js';

/** What each operator computes. */
export const MEANINGS: Record<Operator, (a: bigint, b: bigint) => bigint> = {
  floorDiv: floorDivide,
  floorMod: (a, b) => a - b * floorDivide(a, b),
  truncDiv: (a, b) => (b === 0n ? a : a / b),
  truncRem: (a, b) => (b === 0n ? 0n : a % b),
  min: smaller,
  max: larger,
  bitAnd: (a, b) => a & b,
  bitOr: (a, b) => a | b,
  bitXor: (a, b) => a ^ b,
  wrap: (a, width) => BigInt.asIntN(Number(width), a),
  group: (a) => a,
};

function operation(operator: Operator, a: Term, b: Term, { low, high }: Bounded): Term {
  if (a.monomials.length + b.monomials.length === 0) return number(MEANINGS[operator](a.constant, b.constant));
  return fromAtom({
    kind: 'operation',
    operator,
    key: keyOf(`${operator} ${a.key} ${b.key}`),
    args: [a, b],
    low,
    high,
  });
}

const extent = (term: Bounded): bigint => larger(magnitude(term.low), magnitude(term.high));
const hull = (values: bigint[]): Bounded => ({ low: values.reduce(smaller), high: values.reduce(larger) });

function quotientBounds(operator: 'floorDiv' | 'truncDiv', a: Term, b: Term): Bounded {
  const divisors = [b.low, b.high, -1n, 0n, 1n].filter((divisor) => divisor >= b.low && divisor <= b.high);
  return hull(divisors.flatMap((divisor) => [a.low, a.high].map((dividend) => MEANINGS[operator](dividend, divisor))));
}

export function floorDiv(a: Term, b: Term): Term {
  const divisor = constantOf(b);
  const exact = b.low > 0n ? divideExactly(a, b) : undefined;
  if (exact) return exact;
  if (divisor === undefined || divisor <= 0n) return operation('floorDiv', a, b, quotientBounds('floorDiv', a, b));
  const { multiple, rest } = splitMultiples(a, divisor);
  return sum(multiple, operation('floorDiv', rest, b, quotientBounds('floorDiv', rest, b)));
}

const isMultiple = (a: Term, b: Term): boolean => divideExactly(a, b) !== undefined;

export function floorMod(a: Term, b: Term): Term {
  if (isMultiple(a, b)) return ZERO;
  if (b.low <= 0n) {
    const bounds = hull([0n, b.low, b.high, ...(b.high >= 0n ? [a.low, a.high] : [])]);
    return operation('floorMod', a, b, bounds);
  }
  const divisor = constantOf(b);
  const rest = divisor === undefined ? a : splitMultiples(a, divisor).rest;
  const quotient = quotientBounds('floorDiv', rest, b);
  if (quotient.low === quotient.high) return difference(rest, scale(b, quotient.low));
  const step = divisor === undefined ? 1n : gcd(gcd(contentOf(rest), rest.constant), divisor);
  return operation('floorMod', rest, b, {
    low: 0n,
    high: rest.low >= 0n ? smaller(rest.high, b.high - step) : b.high - step,
  });
}

export function ceilDiv(a: Term, b: Term): Term {
  return b.low > 0n ? floorDiv(plus(sum(a, b), -1), b) : negate(floorDiv(negate(a), b));
}

export function truncDiv(a: Term, b: Term): Term {
  if (a.low >= 0n && b.low > 0n) return floorDiv(a, b);
  return constantOf(b) === 1n ? a : operation('truncDiv', a, b, quotientBounds('truncDiv', a, b));
}

export function truncRem(a: Term, b: Term): Term {
  if ((a.low >= 0n && b.low > 0n) || isMultiple(a, b)) return floorMod(a, b);
  const limit = larger(extent(b) - 1n, 0n);
  return operation('truncRem', a, b, {
    low: larger(smaller(a.low, 0n), -limit),
    high: smaller(larger(a.high, 0n), limit),
  });
}

export function minimum(a: Term, b: Term): Term {
  const gap = difference(a, b);
  if (gap.high <= 0n || gap.low >= 0n) return gap.high <= 0n ? a : b;
  return operation('min', a, b, { low: smaller(a.low, b.low), high: smaller(a.high, b.high) });
}

export function maximum(a: Term, b: Term): Term {
  const gap = difference(a, b);
  if (gap.high <= 0n || gap.low >= 0n) return gap.high <= 0n ? b : a;
  return operation('max', a, b, { low: larger(a.low, b.low), high: larger(a.high, b.high) });
}

export function bitwise(operator: 'bitAnd' | 'bitOr' | 'bitXor', a: Term, b: Term): Term {
  if (constantOf(a) !== undefined && constantOf(b) === undefined) return bitwise(operator, b, a);
  const mask = constantOf(b);
  if (operator !== 'bitAnd' && mask === 0n) return a;
  if (operator === 'bitXor' && mask === -1n) return plus(negate(a), -1);
  if (operator === 'bitAnd' && mask !== undefined) {
    if (mask >= 0n && (mask & (mask + 1n)) === 0n) return floorMod(a, number(mask + 1n));
    if (mask < 0n && (-mask & (-mask - 1n)) === 0n) return scale(floorDiv(a, number(-mask)), -mask);
  }
  const limit = 1n << BigInt(larger(extent(a), extent(b)).toString(2).length);
  const unsigned = [a, b].filter((term) => term.low >= 0n);
  if (operator === 'bitAnd' && unsigned.length > 0) {
    return operation(operator, a, b, { low: 0n, high: unsigned.map((term) => term.high).reduce(smaller) });
  }
  return operation(operator, a, b, { low: unsigned.length === 2 ? 0n : -limit, high: limit - 1n });
}

export function fitsWidth({ low, high }: Bounded, width: number): boolean {
  const [lowest, highest] = signedRange(width);
  return low >= lowest && high <= highest;
}

/** The signed value of the term's low bits. */
export function wrap(term: Term, width: number): Term {
  if (fitsWidth(term, width)) return term;
  // Wrapping keeps the remainder by a power of two, which often shows that adding a lane index does not wrap again.
  const [lowest, highest] = signedRange(width);
  const step = gcd(contentOf(term), -lowest);
  const residue = MEANINGS.floorMod(term.constant, step);
  return operation('wrap', term, number(width), { low: lowest + residue, high: highest + 1n - step + residue });
}

/** What the two sides share is kept outside, so that it can still cancel and be divided. */
export function choice(test: Formula, a: Term, b: Term): Term {
  if (test.kind === 'truth') return test.value ? a : b;
  if (a.key === b.key) return a;
  const shared = polynomial(
    0n,
    a.monomials.filter((x) => b.monomials.some((y) => x.key === y.key && x.coefficient === y.coefficient)),
  );
  const sides = [a, b].map((side) => difference(side, shared));
  const factor = sides.reduce((content, side) => gcd(gcd(content, side.constant), contentOf(side)), 0n);
  const args = sides.map((side) => splitMultiples(side, factor).multiple) as [Term, Term];
  const key = keyOf(`choice ${test.key} ${args[0].key} ${args[1].key}`);
  const bounds = hull(args.flatMap((side) => [side.low, side.high]));
  return sum(shared, scale(fromAtom({ kind: 'choice', key, test, args, ...bounds }), factor));
}

export function indicator(test: Formula): Term {
  return choice(test, ONE, ZERO);
}

/** Where the range is empty, the value is its lower end. */
export function apply(name: string, args: readonly Term[], range: Application['range'], buffer?: string): Term {
  const key = keyOf(`apply ${JSON.stringify(name)} ${[...args, ...range].map((term) => term.key).join(' ')}`);
  const bounds = { low: range[0].low, high: larger(range[0].high, range[1].high) };
  return fromAtom({ kind: 'apply', key, name, args, range, buffer, ...bounds });
}

/** The term inside a wrap, if the term is one. */
export function unwrapped(term: Term): Term {
  const atom = atomOf(term);
  return atom && isOperation(atom, 'wrap') ? atom.args[0] : term;
}

export const BUILDERS: Record<Operator, (a: Term, b: Term) => Term> = {
  floorDiv,
  floorMod,
  truncDiv,
  truncRem,
  min: minimum,
  max: maximum,
  bitAnd: (a, b) => bitwise('bitAnd', a, b),
  bitOr: (a, b) => bitwise('bitOr', a, b),
  bitXor: (a, b) => bitwise('bitXor', a, b),
  wrap: (a, width) => wrap(a, Number(width.constant)),
  group: (a) => a,
};
