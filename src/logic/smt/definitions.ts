import {
  and,
  atMost,
  below,
  either,
  equal,
  implies,
  isZero,
  nonNegative,
  not,
  or,
  positive,
  TRUE,
} from '../terms/formula.js';
import { floorDiv, floorMod, truncDiv } from '../terms/operations.js';
import {
  constantOf,
  difference,
  fromAtom,
  negate,
  number,
  plus,
  product,
  scale,
  sum,
  ZERO,
} from '../terms/polynomial.js';
import type { Atom, Formula, Operation, Term } from '../terms/term.js';

/** What a solver must be told of an atom besides its bounds. Bitwise ops on two variables get only consequences of their meaning. */
export function definitionOf(atom: Atom): Formula {
  const self = fromAtom(atom);
  if (atom.kind === 'variable') return TRUE;
  if (atom.kind === 'apply') {
    const [low, high] = atom.range;
    return and(atMost(low, self), or(atMost(self, high), equal(self, low)));
  }
  const [a, b] = atom.args;
  if (atom.kind === 'choice') return either(atom.test, equal(self, a), equal(self, b));
  const exact = withConstantBits(atom);
  if (exact) return equal(self, exact);
  const bothUnsigned = and(nonNegative(a), nonNegative(b));
  switch (atom.operator) {
    case 'group':
      return equal(self, a);
    case 'min':
      return and(atMost(self, a), atMost(self, b), or(equal(self, a), equal(self, b)));
    case 'max':
      return and(atMost(a, self), atMost(b, self), or(equal(self, a), equal(self, b)));
    case 'wrap': {
      const period = 1n << b.constant;
      return equal(self, difference(a, scale(floorDiv(plus(a, period / 2n), number(period)), period)));
    }
    case 'floorDiv':
    case 'truncDiv':
      return divisionDefinition(atom.operator, a, b, self);
    case 'floorMod':
    case 'truncRem': {
      const quotient = quotientFor(atom);
      const remainder = difference(a, product(quotient, b));
      return atom.operator === 'floorMod'
        ? equal(self, remainder)
        : either(isZero(b), isZero(self), equal(self, remainder));
    }
    case 'bitAnd':
      return and(...[a, b].map((side) => implies(nonNegative(side), and(nonNegative(self), atMost(self, side)))));
    case 'bitOr':
      return implies(bothUnsigned, and(atMost(a, self), atMost(b, self), atMost(self, sum(a, b))));
    case 'bitXor':
      return implies(
        bothUnsigned,
        and(atMost(difference(a, b), self), atMost(difference(b, a), self), atMost(self, sum(a, b))),
      );
  }
}

const MOST_RUNS_OF_BITS = 3;

/** Each run of set bits in a constant picks a difference of two remainders. */
function withConstantBits({ operator, args: [a, b] }: Operation): Term | undefined {
  const mask = operator.startsWith('bit') ? constantOf(b) : undefined;
  const runs = mask !== undefined && mask >= 0n ? [...[...mask.toString(2)].reverse().join('').matchAll(/1+/g)] : [];
  if (runs.length === 0 || runs.length > MOST_RUNS_OF_BITS) return undefined;
  const lowBits = (count: number): Term => floorMod(a, number(1n << BigInt(count)));
  const shared = sum(...runs.map(({ index, 0: ones }) => difference(lowBits(index + ones.length), lowBits(index))));
  return operator === 'bitAnd' ? shared : difference(sum(a, b), scale(shared, operator === 'bitOr' ? 1n : 2n));
}

function quotientFor({ operator, args: [a, b] }: Operation): Term {
  return operator === 'floorMod' ? floorDiv(a, b) : truncDiv(a, b);
}

function divisionDefinition(operator: 'floorDiv' | 'truncDiv', a: Term, b: Term, quotient: Term): Formula {
  const remainder = difference(a, product(quotient, b));
  const upTo = (rest: Term, limit: Term): Formula => and(nonNegative(rest), below(rest, limit));
  const within = (limit: Term, isPositive: boolean): Formula => {
    const [upward, downward] = [upTo(remainder, limit), upTo(negate(remainder), limit)];
    return operator === 'truncDiv' ? either(nonNegative(a), upward, downward) : isPositive ? upward : downward;
  };
  return and(
    implies(positive(b), within(b, true)),
    implies(not(nonNegative(b)), within(negate(b), false)),
    implies(isZero(b), equal(quotient, operator === 'truncDiv' ? a : ZERO)),
  );
}
