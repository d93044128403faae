import { textAttribute, type Op } from '../input/ir/model.js';
import { atMost, below, equal, nonNegative, not } from '../logic/terms/formula.js';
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
import { constantOf, difference, negate, number, ONE, plus, product, sum } from '../logic/terms/polynomial.js';
import type { Formula, Term } from '../logic/terms/term.js';

/** The operands of an integer op at one lane. */
export interface Operands {
  readonly width: number;
  /** Right modulo 2^width, which is all that adding and multiplying need. */
  modular(position: number): Term;
  signed(position: number): Term;
}

function unsigned({ signed, width }: Operands, position: number): Term {
  const value = signed(position);
  if (width === 1) return negate(value);
  const period = 1n << BigInt(width);
  // Unbounded arithmetic can fall more than one period below 0.
  return choice(nonNegative(value), value, value.low < -period ? floorMod(value, number(period)) : plus(value, period));
}

function powerOfTwo({ signed, width }: Operands): Term | undefined {
  const amount = constantOf(signed(1));
  return amount !== undefined && amount >= 0n && amount < width ? number(1n << amount) : undefined;
}

/** A shift by a variable amount is a choice among the shifts that its range allows. */
function shift(operands: Operands, by: (power: Term) => Term, tooFar: () => Term): Term {
  const power = powerOfTwo(operands);
  if (power) return by(power);
  const amount = operands.signed(1);
  let result = tooFar();
  for (let bits = BigInt(operands.width - 1); bits >= 0n; bits--) {
    if (bits >= amount.low && bits <= amount.high)
      result = choice(equal(amount, number(bits)), by(number(1n << bits)), result);
  }
  return result;
}

const nonZero = (divisor: Term): Term => choice(equal(divisor, number(0)), ONE, divisor);
const top = ({ width }: Operands): Term => number(1n << BigInt(width));

const MEANINGS: Record<string, (operands: Operands) => Term> = {
  'arith.addi': ({ modular }) => sum(modular(0), modular(1)),
  'arith.subi': ({ modular }) => difference(modular(0), modular(1)),
  'arith.muli': ({ modular }) => product(modular(0), modular(1)),
  'arith.divsi': ({ signed }) => truncDiv(signed(0), signed(1)),
  'arith.remsi': ({ signed }) => truncRem(signed(0), signed(1)),
  'arith.divui': (x) => truncDiv(unsigned(x, 0), unsigned(x, 1)),
  'arith.remui': (x) => truncRem(unsigned(x, 0), unsigned(x, 1)),
  'arith.floordivsi': ({ signed }) => floorDiv(signed(0), nonZero(signed(1))),
  'arith.ceildivsi': ({ signed }) => ceilDiv(signed(0), nonZero(signed(1))),
  'arith.ceildivui': (x) => ceilDiv(unsigned(x, 0), nonZero(unsigned(x, 1))),
  'arith.minsi': ({ signed }) => minimum(signed(0), signed(1)),
  'arith.maxsi': ({ signed }) => maximum(signed(0), signed(1)),
  'arith.minui': (x) => choice(atMost(unsigned(x, 0), unsigned(x, 1)), x.signed(0), x.signed(1)),
  'arith.maxui': (x) => choice(atMost(unsigned(x, 0), unsigned(x, 1)), x.signed(1), x.signed(0)),
  'arith.andi': ({ modular, signed }) =>
    (constantOf(signed(1)) ?? -1n) >= 0n
      ? bitwise('bitAnd', modular(0), signed(1))
      : bitwise('bitAnd', signed(0), signed(1)),
  'arith.ori': ({ signed }) => bitwise('bitOr', signed(0), signed(1)),
  'arith.xori': ({ signed }) => bitwise('bitXor', signed(0), signed(1)),
  'arith.shli': (x) =>
    product(
      x.modular(0),
      shift(
        x,
        (power) => power,
        () => number(0),
      ),
    ),
  'arith.shrsi': (x) =>
    shift(
      x,
      (power) => floorDiv(x.signed(0), power),
      () => choice(nonNegative(x.signed(0)), number(0), number(-1)),
    ),
  'arith.shrui': (x) =>
    shift(
      x,
      (power) => floorDiv(unsigned(x, 0), power),
      () => number(0),
    ),
  'tt.mulhiui': (x) => floorDiv(product(unsigned(x, 0), unsigned(x, 1)), top(x)),
  'math.absi': ({ signed }) => maximum(signed(0), negate(signed(0))),
  'arith.extsi': ({ signed }) => signed(0),
  'arith.extui': (x) => unsigned(x, 0),
  'arith.trunci': ({ modular }) => modular(0),
};

/** The result of an op on integers, before it is wrapped to its width. */
export function integerResult(op: Op, operands: Operands): Term | undefined {
  return Object.hasOwn(MEANINGS, op.name) ? MEANINGS[op.name]!(operands) : undefined;
}

export function comparison(op: Op, operands: Operands): Formula {
  const predicate = textAttribute(op, 'predicate');
  const [a, b] = [0, 1].map((position) =>
    predicate.startsWith('u') ? unsigned(operands, position) : operands.signed(position),
  ) as [Term, Term];
  if (predicate === 'eq' || predicate === 'ne') return predicate === 'eq' ? equal(a, b) : not(equal(a, b));
  const compare = predicate.endsWith('t') ? below : atMost;
  return predicate[1] === 'l' ? compare(a, b) : compare(b, a);
}
