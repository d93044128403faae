// An integer is any term that equals it modulo 2^width, until an op needs its sign. An i1 is always 0 or 1.
import type { IntType } from '../../input/lowered/types.js';
import { and, atMost, below, differ, either, equal, isZero, not, or, positive } from '../../logic/terms/formula.js';
import {
  bitwise,
  ceilDiv,
  choice,
  floorDiv,
  floorMod,
  indicator,
  maximum,
  minimum,
  truncDiv,
  truncRem,
  wrap,
} from '../../logic/terms/operations.js';
import {
  atomOf,
  compact,
  constantOf,
  difference,
  negate,
  number,
  ONE,
  product,
  scale,
  sum,
} from '../../logic/terms/polynomial.js';
import type { Formula, Term } from '../../logic/terms/term.js';
import { opaque } from './floats.js';

export const I64: IntType = { kind: 'int', width: 64 };

const period = (width: number): bigint => 1n << BigInt(width);

export const signed = (term: Term, width: number): Term => (width === 1 ? negate(term) : wrap(term, width));

export function unsigned(term: Term, width: number): Term {
  return floorMod(term, number(period(width)));
}

/** The one term that stands for its class. */
export const reduced = (term: Term, width: number): Term => (width === 1 ? unsigned(term, 1) : wrap(term, width));

export function truthOf(term: Term): Formula {
  const atom = atomOf(term);
  if (atom?.kind !== 'choice') return positive(term);
  return either(atom.test, truthOf(atom.args[0]), truthOf(atom.args[1]));
}

export function compared(predicate: string, a: Term, b: Term, width: number): Formula {
  const read = predicate.startsWith('u') ? unsigned : signed;
  const [x, y] = [read(a, width), read(b, width)];
  switch (predicate.slice(-2)) {
    case 'eq':
      return equal(x, y);
    case 'ne':
      return not(equal(x, y));
    case 'lt':
      return below(x, y);
    case 'le':
      return atMost(x, y);
    case 'gt':
      return below(y, x);
    default:
      return atMost(y, x);
  }
}

/** Where a CPU stops at a division. */
export function divisionTraps(name: string, dividend: Term, divisor: Term, width: number): Formula {
  const by = signed(divisor, width);
  if (name.endsWith('ui')) return isZero(by);
  return or(isZero(by), and(equal(by, number(-1)), equal(signed(dividend, width), number(-period(width - 1)))));
}

type Binary = (a: Term, b: Term, width: number) => Term;

const onSigned =
  (compute: (a: Term, b: Term) => Term): Binary =>
  (a, b, width) =>
    compute(signed(a, width), signed(b, width));
const onUnsigned =
  (compute: (a: Term, b: Term) => Term): Binary =>
  (a, b, width) =>
    compute(unsigned(a, width), unsigned(b, width));
const orOne = (divisor: Term): Term => choice(isZero(divisor), ONE, divisor);

/** A division by zero is one by 1 here, so a `select` that puts 1 in the place of a divisor that traps changes nothing. */
function division(name: string, compute: Binary): [string, Binary] {
  const unguarded: Binary = (a, b, width) => {
    const guard = atomOf(b);
    if (guard?.kind !== 'choice' || guard.args[0].key !== ONE.key) return compute(a, b, width);
    const isGuard = divisionTraps(name, a, guard.args[1], width).key === guard.test.key;
    return compute(a, isGuard ? guard.args[1] : b, width);
  };
  return [name, unguarded];
}

/** A shift by the width or more moves every bit out. */
function shift(name: string, byConstant: (a: Term, factor: bigint, width: number) => Term): [string, Binary] {
  const shifted: Binary = (a, b, width) => {
    const [amount, last] = [unsigned(b, width), number(width - 1)];
    const limited = minimum(amount, last);
    const known = constantOf(limited);
    const result =
      known === undefined
        ? opaque(`${name} i${width}`, [reduced(a, width), limited], { kind: 'int', width })
        : byConstant(a, 1n << known, width);
    return name === 'arith.shrsi' ? result : choice(atMost(amount, last), result, number(0));
  };
  return [name, shifted];
}

function logical(operator: 'bitAnd' | 'bitOr' | 'bitXor', connect: (a: Formula, b: Formula) => Formula): Binary {
  return (a, b, width) =>
    width === 1 ? indicator(connect(truthOf(a), truthOf(b))) : bitwise(operator, wrap(a, width), wrap(b, width));
}

export const INTEGER_BINARY = new Map<string, Binary>([
  ['arith.addi', (a, b) => compact(sum(a, b))],
  ['arith.subi', (a, b) => compact(difference(a, b))],
  ['arith.muli', (a, b) => product(a, b)],
  ['arith.andi', logical('bitAnd', and)],
  ['arith.ori', logical('bitOr', or)],
  ['arith.xori', logical('bitXor', differ)],
  ['arith.minsi', onSigned(minimum)],
  ['arith.maxsi', onSigned(maximum)],
  ['arith.minui', onUnsigned(minimum)],
  ['arith.maxui', onUnsigned(maximum)],
  division('arith.divsi', onSigned(truncDiv)),
  division('arith.remsi', onSigned(truncRem)),
  division('arith.divui', onUnsigned(truncDiv)),
  division('arith.remui', onUnsigned(truncRem)),
  division(
    'arith.floordivsi',
    onSigned((a, b) => floorDiv(a, orOne(b))),
  ),
  division(
    'arith.ceildivsi',
    onSigned((a, b) => ceilDiv(a, orOne(b))),
  ),
  division(
    'arith.ceildivui',
    onUnsigned((a, b) => ceilDiv(a, orOne(b))),
  ),
  shift('arith.shli', (a, factor) => scale(a, factor)),
  shift('arith.shrsi', (a, factor, width) => floorDiv(signed(a, width), number(factor))),
  shift('arith.shrui', (a, factor, width) => floorDiv(unsigned(a, width), number(factor))),
  ['tt.mulhiui', (a, b, width) => floorDiv(product(unsigned(a, width), unsigned(b, width)), number(period(width)))],
]);
