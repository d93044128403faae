// The ops of arith and math on one scalar each: TTIR's arithmetic, with MLIR's poison and undefined behaviour.
import type { Scalar } from '../../input/contract/contract.js';
import type { Op as KernelOp } from '../../input/ir/model.js';
import { bitWidth } from '../../input/ir/types.js';
import type { Elementwise, Op } from '../../input/lowered/model.js';
import type { FloatType, IntType, ScalarType } from '../../input/lowered/types.js';
import { unreachable } from '../../support/errors.js';
import { signedRange } from '../../support/integers.js';
import { compareFloats, compareIntegers } from '../interpreter/comparisons.js';
import { fromBits, toBits } from '../interpreter/encoding.js';
import { FLOAT_OPS, FLOAT_TESTS } from '../interpreter/float-ops.js';
import { resultRounding, roundExact, roundFloat } from '../interpreter/floats.js';
import { INTEGER_OPS } from '../interpreter/integer-ops.js';
import { integersOf, wrap } from '../interpreter/integers.js';
import { fusedMultiplyAdd, pow } from '../interpreter/special-functions.js';
import type { Cell, Undefined } from './cells.js';
import type { Machine } from './machine.js';

/** An op with fewer operands is given its first again. */
export type CellFunction = (a: Cell, b: Cell, c: Cell) => Cell;

/** The reader has checked the types, so each function states the kinds of scalar that it takes. */
type Defined = (a: never, b: never, c: never) => Cell;

/** An op of arith or math, on these elements. */
export interface Computation extends Pick<Elementwise, 'name' | 'predicate' | 'flags'> {
  readonly op: Op;
  readonly from: ScalarType;
  readonly to: ScalarType;
}

const DIVISION = /div[su]i|rem[su]i/;

/** One function for each result. */
export function cellFunctions(machine: Machine, computation: Computation): CellFunction[] {
  const { op, name, from } = computation;
  if (name === 'arith.select') return [select];
  const poison: Undefined = { cause: 'poison', madeBy: op };
  const cast = castFunction(computation, poison);
  const functions = cast
    ? [cast]
    : from.kind === 'int'
      ? integerFunctions(machine, computation, from, poison)
      : floatFunctions(computation, from);
  const spread = spreading(machine, computation);
  return functions.map((defined) => {
    const apply = withFastMath(defined as CellFunction, computation, poison);
    return (a, b, c) =>
      typeof a === 'object' || typeof b === 'object' || typeof c === 'object' ? spread(a, b, c) : apply(a, b, c);
  });
}

const select: CellFunction = (condition, a, b) => {
  if (typeof condition !== 'object') return condition === 0n ? b : a;
  return condition.cause !== 'poison' && Object.is(a, b) ? a : condition;
};

/** What an op gives where an operand is undefined. Unless that is poison, `x & 0`, `x * 0` and `x | -1` are defined. */
function spreading(machine: Machine, { op, name, from }: Computation): CellFunction {
  const absorbing = /andi|muli$/.test(name) ? 0n : name === 'arith.ori' ? wrap(bitWidth(from), -1n) : undefined;
  const divides = DIVISION.test(name);
  return (a, b, c) => {
    if (divides && machine.decisive(op, b, 'a divisor') === 0n) machine.fault(op, 'division', 'divides by zero');
    const undefinedCells = [a, b, c].filter((cell) => typeof cell === 'object');
    const poison = undefinedCells.find(({ cause }) => cause === 'poison');
    return poison ?? [a, b].find((cell) => cell === absorbing) ?? undefinedCells[0] ?? a;
  };
}

function withFastMath(apply: CellFunction, { flags }: Computation, poison: Undefined): CellFunction {
  const [noNan, noInfinity] = [flags.includes('nnan'), flags.includes('ninf')];
  if (!noNan && !noInfinity) return apply;
  const isExcluded = (x: Cell): boolean =>
    (noNan && Number.isNaN(x)) || (noInfinity && (x === Infinity || x === -Infinity));
  return (a, b, c) => {
    const result = apply(a, b, c);
    return [a, b, c, result].some(isExcluded) ? poison : result;
  };
}

/** TTIR's comparisons read only these fields of an op. */
const comparison = ({ name, predicate, op }: Computation): KernelOp =>
  ({ name, attributes: { predicate }, place: op.origin.place }) as Partial<KernelOp> as KernelOp;

type Exact = (a: bigint, b: bigint) => bigint;

const WRAPPING = new Map<string, Exact>([
  ['arith.addi', (a, b) => a + b],
  ['arith.subi', (a, b) => a - b],
  ['arith.muli', (a, b) => a * b],
]);

function integerFunctions(
  machine: Machine,
  computation: Computation,
  { width }: IntType,
  poison: Undefined,
): Defined[] {
  const { op, name, flags } = computation;
  const ints = integersOf(width, true);
  const { signed, unsigned, fit } = ints;
  if (name === 'arith.cmpi') return [compareIntegers(comparison(computation), ints)];
  const read = name.endsWith('ui') ? unsigned : signed;
  const isExact = flags.includes('exact');
  const checked = [...(flags.includes('nsw') ? [signed] : []), ...(flags.includes('nuw') ? [unsigned] : [])];

  if (name.startsWith('arith.sh')) {
    const shift = (a: bigint, amount: bigint): Cell => {
      if (name !== 'arith.shli')
        return isExact && BigInt.asUintN(Number(amount), a) !== 0n ? poison : fit(read(a) >> amount);
      const result = fit(a << amount);
      return checked.some((as) => as(result) !== as(a) << amount) ? poison : result;
    };
    return [(a: bigint, b: bigint) => (unsigned(b) >= width ? poison : shift(a, unsigned(b)))];
  }
  const divisor = (x: bigint): bigint => (x === 0n ? machine.fault(op, 'division', 'divides by zero') : x);
  const functions = (INTEGER_OPS.get(name) ?? unreachable(`no meaning for ${name}`)).map((build) =>
    build(ints, divisor),
  );
  const exact = WRAPPING.get(name);
  if (exact && checked.length > 0) {
    return functions.map((apply) => (a: bigint, b: bigint) => {
      const result = apply(a, b);
      return checked.some((as) => as(result) !== exact(as(a), as(b))) ? poison : result;
    });
  }
  if (!DIVISION.test(name)) return functions;
  const [least] = signedRange(width);
  return functions.map((apply) => (a: bigint, b: bigint) => {
    if (read(a) === least && read(b) === -1n) machine.fault(op, 'division', `divides ${least} by -1, which overflows`);
    const result = apply(a, b);
    return isExact && read(a) % read(b) !== 0n ? poison : result;
  });
}

function floatFunctions(computation: Computation, type: FloatType): Defined[] {
  const { name } = computation;
  const round = resultRounding(type.name);
  // These three change only the sign bit, of a NaN too.
  const sign = 1n << BigInt(bitWidth(type) - 1);
  const withSign = (x: number, bits: bigint): Scalar => fromBits(type, (toBits(type, x) & ~sign) | (bits & sign));
  switch (name) {
    case 'arith.negf':
      return [(x: number) => (Number.isNaN(x) ? withSign(x, ~toBits(type, x)) : round(-x))];
    case 'math.absf':
      return [(x: number) => (Number.isNaN(x) ? withSign(x, 0n) : Math.abs(x))];
    case 'math.copysign':
      return [(x: number, y: number) => withSign(x, toBits(type, y))];
    case 'arith.cmpf':
      return [compareFloats(comparison(computation))];
    case 'math.fma':
      return [(a: number, b: number, c: number) => round(fusedMultiplyAdd(type.name, a, b, c))];
    case 'math.fpowi':
      return [(x: number, power: bigint) => round(pow(x, Number(power)))];
    case 'math.sincos':
      return [(x: number) => round(Math.sin(x)), (x: number) => round(Math.cos(x))];
  }
  const test = FLOAT_TESTS.get(name);
  if (test) return [(x: number) => (test(x, type.name) ? 1n : 0n)];
  const exact = FLOAT_OPS.get(name) ?? unreachable(`no meaning for ${name}`);
  return [(a: number, b: number, c: number) => round(exact(a, b, c))];
}

function castFunction({ name, flags, from, to }: Computation, poison: Undefined): Defined | undefined {
  const [source, target] = [integersOf(bitWidth(from), true), integersOf(bitWidth(to), true)];
  const signedness = /ui(?:tofp)?$/.test(name) ? 'unsigned' : 'signed';
  const [read, isNonNegative] = [source[signedness], flags.includes('nneg')];
  const unlessNegative = (convert: (x: bigint) => Cell) => (x: bigint) =>
    isNonNegative && source.signed(x) < 0n ? poison : convert(read(x));
  switch (name) {
    case 'arith.bitcast':
      return (x: Scalar) => fromBits(to, toBits(from, x));
    case 'arith.extsi':
    case 'arith.extui':
    case 'arith.index_cast':
    case 'arith.index_castui':
      return unlessNegative(target.fit);
    case 'arith.trunci':
      return (x: bigint) => {
        const result = target.fit(x);
        const changes = (as: 'signed' | 'unsigned'): boolean => target[as](result) !== source[as](x);
        return (flags.includes('nsw') && changes('signed')) || (flags.includes('nuw') && changes('unsigned'))
          ? poison
          : result;
      };
    case 'arith.fptosi':
    case 'arith.fptoui':
      return (x: number) => {
        if (!Number.isFinite(x)) return poison;
        const whole = BigInt(Math.trunc(x));
        return target[signedness](target.fit(whole)) === whole ? target.fit(whole) : poison;
      };
  }
  if (to.kind !== 'float') return undefined;
  if (name.endsWith('itofp')) return unlessNegative((x) => roundExact(to.name, x));
  const rounding = flags.includes('toward_zero') ? 'rtz' : 'rtne';
  return /extf|truncf/.test(name) ? (x: number) => roundFloat(to.name, x, rounding) : undefined;
}
