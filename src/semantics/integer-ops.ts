import { textAttribute, type Op } from '../input/ir/model.js';
import { atMost, below, between, equal, nonNegative, not } from '../logic/terms/formula.js';
import {
  bitwise,
  ceilDiv,
  choice,
  floorDiv,
  floorMod,
  maximum,
  minimum,
  truncDiv,
  truncRem,
} from '../logic/terms/operations.js';
import { constantOf, difference, negate, number, ONE, plus, product, sum, ZERO } from '../logic/terms/polynomial.js';
import type { Formula, Term } from '../logic/terms/term.js';
import { smaller } from '../support/integers.js';

/** The operands of an integer op at one lane. */
export interface Operands {
  readonly width: number;
  /** Right modulo 2^width, which is all that adding and multiplying need. */
  modular(position: number): Term;
  signed(position: number): Term;
  unsigned(position: number): Term;
  readonly isUnbounded: boolean;
  /** Any value, for a shift by the width or more. Left out where every bit is shifted out, as in compiled code. */
  readonly beyondWidth?: () => Term;
}

/** The bits of a negative value, read as an unsigned number. */
export function asUnsigned(value: Term, width: number): Term {
  if (width === 1) return negate(value);
  const period = 1n << BigInt(width);
  // Unbounded arithmetic can fall more than one period below 0.
  return choice(nonNegative(value), value, value.low < -period ? floorMod(value, number(period)) : plus(value, period));
}

const LONGEST_EXACT_SHIFT = 128;

/** A shift by a variable amount is a choice among the shifts that its range allows. From the width on, a GPU gives anything. */
function shift(operands: Operands, by: (power: Term) => Term, shiftedOut: Term): Term {
  const { width, beyondWidth, isUnbounded } = operands;
  const amount = operands.signed(1);
  const fixed = constantOf(amount);
  if (fixed !== undefined && fixed >= 0n && fixed < (isUnbounded ? LONGEST_EXACT_SHIFT : width))
    return by(number(1n << fixed));
  let result = amount.low < 0n || amount.high >= width ? (beyondWidth?.() ?? shiftedOut) : undefined;
  for (let bits = smaller(BigInt(width - 1), amount.high); bits >= 0n && bits >= amount.low; bits--) {
    const shifted = by(number(1n << bits));
    result = result ? choice(equal(amount, number(bits)), shifted, result) : shifted;
  }
  return result ?? shiftedOut;
}

function shiftLeft(operands: Operands): Term {
  const [value, amount] = [operands.modular(0), operands.signed(1)];
  const { beyondWidth, isUnbounded, width } = operands;
  const scaled = product(
    value,
    shift({ ...operands, beyondWidth: undefined }, (power) => power, ZERO),
  );
  const fixed = constantOf(amount);
  const limit = isUnbounded && fixed !== undefined ? LONGEST_EXACT_SHIFT : width;
  const isWithin = between(ZERO, amount, number(limit - 1));
  return beyondWidth && isWithin.key !== 'true' ? choice(isWithin, scaled, beyondWidth()) : scaled;
}

function shiftRight(operands: Operands, value: Term): Term {
  return shift(operands, (power) => floorDiv(value, power), choice(nonNegative(value), ZERO, number(-1)));
}

const nonZero = (divisor: Term): Term => choice(equal(divisor, number(0)), ONE, divisor);
const top = ({ width }: Operands): Term => number(1n << BigInt(width));

const MEANINGS: Record<string, (operands: Operands) => Term> = {
  'arith.addi': ({ modular }) => sum(modular(0), modular(1)),
  'arith.subi': ({ modular }) => difference(modular(0), modular(1)),
  'arith.muli': ({ modular }) => product(modular(0), modular(1)),
  'arith.divsi': ({ signed }) => truncDiv(signed(0), signed(1)),
  'arith.remsi': ({ signed }) => truncRem(signed(0), signed(1)),
  'arith.divui': (x) => truncDiv(x.unsigned(0), x.unsigned(1)),
  'arith.remui': (x) => truncRem(x.unsigned(0), x.unsigned(1)),
  'arith.floordivsi': ({ signed }) => floorDiv(signed(0), nonZero(signed(1))),
  'arith.ceildivsi': ({ signed }) => ceilDiv(signed(0), nonZero(signed(1))),
  'arith.ceildivui': (x) => ceilDiv(x.unsigned(0), nonZero(x.unsigned(1))),
  'arith.minsi': ({ signed }) => minimum(signed(0), signed(1)),
  'arith.maxsi': ({ signed }) => maximum(signed(0), signed(1)),
  'arith.minui': (x) => choice(atMost(x.unsigned(0), x.unsigned(1)), x.signed(0), x.signed(1)),
  'arith.maxui': (x) => choice(atMost(x.unsigned(0), x.unsigned(1)), x.signed(1), x.signed(0)),
  'arith.andi': ({ modular, signed }) =>
    (constantOf(signed(1)) ?? -1n) >= 0n
      ? bitwise('bitAnd', modular(0), signed(1))
      : bitwise('bitAnd', signed(0), signed(1)),
  'arith.ori': ({ signed }) => bitwise('bitOr', signed(0), signed(1)),
  'arith.xori': ({ signed }) => bitwise('bitXor', signed(0), signed(1)),
  'arith.shli': shiftLeft,
  'arith.shrsi': (x) => shiftRight(x, x.signed(0)),
  'arith.shrui': (x) => shiftRight(x, x.unsigned(0)),
  'tt.mulhiui': (x) => floorDiv(product(x.unsigned(0), x.unsigned(1)), top(x)),
  'math.absi': ({ signed }) => maximum(signed(0), negate(signed(0))),
  'arith.extsi': ({ signed }) => signed(0),
  'arith.extui': (x) => x.unsigned(0),
  'arith.trunci': ({ modular }) => modular(0),
};

export const hasIntegerMeaning = (op: Op): boolean => Object.hasOwn(MEANINGS, op.name);

/** The result of an op on integers, before it is wrapped to its width. */
export function integerResult(op: Op, operands: Operands): Term | undefined {
  return hasIntegerMeaning(op) ? MEANINGS[op.name]!(operands) : undefined;
}

export function comparison(op: Op, operands: Operands): Formula {
  const predicate = textAttribute(op, 'predicate');
  const [a, b] = [0, 1].map((position) =>
    predicate.startsWith('u') ? operands.unsigned(position) : operands.signed(position),
  ) as [Term, Term];
  if (predicate === 'eq' || predicate === 'ne') return predicate === 'eq' ? equal(a, b) : not(equal(a, b));
  const compare = predicate.endsWith('t') ? below : atMost;
  return predicate[1] === 'l' ? compare(a, b) : compare(b, a);
}
