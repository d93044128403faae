import { wrap, type Integers } from './integers.js';

type Binary = (a: bigint, b: bigint) => bigint;

/** Builds an op's function on lanes. `divisor` reports a zero and replaces it. */
type IntegerOp = (ints: Integers, divisor: (x: bigint) => bigint) => Binary;

function reading(as: 'signed' | 'unsigned', exact: Binary): IntegerOp {
  return ({ fit, [as]: read }) => {
    return (a, b) => fit(exact(read(a), read(b)));
  };
}

function dividing(as: 'signed' | 'unsigned', exact: Binary): IntegerOp {
  return ({ fit, [as]: read }, divisor) => {
    return (a, b) => fit(exact(read(a), divisor(read(b))));
  };
}

function choosing(as: 'signed' | 'unsigned', prefersFirst: (a: bigint, b: bigint) => boolean): IntegerOp {
  return ({ fit, [as]: read }) => {
    return (a, b) => fit(prefersFirst(read(a), read(b)) ? a : b);
  };
}

/** Shifts every bit out of any lane, as a GPU does for an amount beyond the width. */
const LONGEST_SHIFT = 320n;
const shiftAmount = (amount: bigint): bigint => (amount < 0n || amount > LONGEST_SHIFT ? LONGEST_SHIFT : amount);

const floorDivide: Binary = (a, b) => a / b - (a % b !== 0n && a < 0n !== b < 0n ? 1n : 0n);
const ceilDivide: Binary = (a, b) => -floorDivide(-a, b);

function power(width: number, base: bigint, exponent: bigint): bigint {
  if (exponent < 0n) return base === 1n || base === -1n ? base ** (exponent & 1n) : 0n;
  let result = 1n;
  for (; exponent > 0n; exponent >>= 1n, base = wrap(width, base * base)) {
    if (exponent & 1n) result = wrap(width, result * base);
  }
  return result;
}

function counting(count: (bits: string) => number): IntegerOp {
  return ({ width }) => {
    return (a) => BigInt(count(BigInt.asUintN(width, a).toString(2).padStart(width, '0')));
  };
}

const add = reading('signed', (a, b) => a + b);
const multiply = reading('signed', (a, b) => a * b);
const highProduct =
  (as: 'signed' | 'unsigned'): IntegerOp =>
  (ints, divisor) =>
    reading(as, (a, b) => (a * b) >> BigInt(ints.width))(ints, divisor);

const carry: IntegerOp = ({ width, unsigned }) => {
  return (a, b) => ((unsigned(a) + unsigned(b)) >> BigInt(width) === 0n ? 0n : 1n);
};
const absolute: IntegerOp = ({ fit }) => {
  return (a) => fit(a < 0n ? -a : a);
};
const raise: IntegerOp = ({ width, signed }) => {
  return (a, b) => wrap(width, power(width, signed(a), signed(b)));
};

/** One entry for each result of the op. */
export const INTEGER_OPS = new Map<string, readonly IntegerOp[]>([
  ['arith.addi', [add]],
  ['arith.subi', [reading('signed', (a, b) => a - b)]],
  ['arith.muli', [multiply]],
  ['arith.divsi', [dividing('signed', (a, b) => a / b)]],
  ['arith.divui', [dividing('unsigned', (a, b) => a / b)]],
  ['arith.remsi', [dividing('signed', (a, b) => a % b)]],
  ['arith.remui', [dividing('unsigned', (a, b) => a % b)]],
  ['arith.floordivsi', [dividing('signed', floorDivide)]],
  ['arith.ceildivsi', [dividing('signed', ceilDivide)]],
  ['arith.ceildivui', [dividing('unsigned', ceilDivide)]],
  ['arith.andi', [reading('signed', (a, b) => a & b)]],
  ['arith.ori', [reading('signed', (a, b) => a | b)]],
  ['arith.xori', [reading('signed', (a, b) => a ^ b)]],
  ['arith.shli', [reading('signed', (a, b) => a << shiftAmount(b))]],
  ['arith.shrsi', [reading('signed', (a, b) => a >> shiftAmount(b))]],
  ['arith.shrui', [reading('unsigned', (a, b) => a >> shiftAmount(b))]],
  ['arith.minsi', [choosing('signed', (a, b) => a <= b)]],
  ['arith.maxsi', [choosing('signed', (a, b) => a >= b)]],
  ['arith.minui', [choosing('unsigned', (a, b) => a <= b)]],
  ['arith.maxui', [choosing('unsigned', (a, b) => a >= b)]],
  ['arith.addui_extended', [add, carry]],
  ['arith.mulsi_extended', [multiply, highProduct('signed')]],
  ['arith.mului_extended', [multiply, highProduct('unsigned')]],
  ['tt.mulhiui', [highProduct('unsigned')]],
  ['math.absi', [absolute]],
  ['math.ipowi', [raise]],
  ['math.ctpop', [counting((bits) => bits.replaceAll('0', '').length)]],
  ['math.ctlz', [counting((bits) => `${bits}1`.indexOf('1'))]],
  ['math.cttz', [counting((bits) => bits.length - 1 - bits.lastIndexOf('1'))]],
]);
