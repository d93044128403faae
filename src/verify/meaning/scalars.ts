// What one lane of an op of `arith` or `math` is. The kernel and the lowered code share these ops.
import { FLOAT_OPS } from '../../input/ir/ops.js';
import { bitWidth } from '../../input/ir/types.js';
import { BOOLEAN, type ScalarType } from '../../input/lowered/types.js';
import { either } from '../../logic/terms/formula.js';
import { choice, indicator, maximum } from '../../logic/terms/operations.js';
import { negate, number } from '../../logic/terms/polynomial.js';
import type { Term } from '../../logic/terms/term.js';
import {
  convert,
  F64,
  floatConstant,
  floatOp,
  isNarrow,
  opaque,
  reinterpreted,
  widened,
  workingType,
  type Rounding,
} from './floats.js';
import { compared, INTEGER_BINARY, reduced, signed, truthOf, unsigned } from './integers.js';
import { nth } from './tensors.js';

export interface ScalarOp {
  readonly name: string;
  /** The type of the last operand, and of the result. */
  readonly from: ScalarType;
  readonly to: ScalarType;
  readonly predicate?: string;
  readonly rounding?: Rounding;
}

const FLOAT_TESTS = new Map([
  ['math.isnan', 'uno'],
  ['math.isinf', 'oeq'],
  ['math.isfinite', 'one'],
]);

export function constant(type: ScalarType, value: bigint | number): Term {
  return type.kind === 'float' ? floatConstant(type, Number(value)) : reduced(number(value), type.width);
}

/** Puts an integer in its signed range. */
export function normal(term: Term, type: ScalarType): Term {
  return type.kind === 'int' ? reduced(term, type.width) : term;
}

export function bitcast(term: Term, from: ScalarType, to: ScalarType): Term {
  return from.kind === 'int' && to.kind === 'int' ? term : reinterpreted(normal(term, from), from, to);
}

/** Undefined for an op that has no meaning here. */
export function computeScalar(op: ScalarOp, operands: readonly Term[]): Term | undefined {
  const result = compute(op, operands);
  return result && op.to.kind === 'int' && op.to.width === 1 ? reduced(result, 1) : result;
}

function compute({ name, from, to, predicate = '', rounding }: ScalarOp, operands: readonly Term[]): Term | undefined {
  const [a, width] = [nth(operands, 0), bitWidth(from)];
  const binary = INTEGER_BINARY.get(name);
  if (binary) return binary(a, nth(operands, 1), width);
  switch (name) {
    case 'arith.select': {
      const [test, yes, no] = [truthOf(a), nth(operands, 1), nth(operands, 2)];
      return bitWidth(to) === 1 ? indicator(either(test, truthOf(yes), truthOf(no))) : choice(test, yes, no);
    }
    case 'arith.cmpi':
      return indicator(compared(predicate, a, nth(operands, 1), width));
    case 'arith.cmpf':
      return floatOp(`arith.cmpf ${predicate}`, operands, from, BOOLEAN);
    case 'arith.extsi':
    case 'arith.trunci':
    case 'arith.index_cast':
      return bitWidth(to) > width ? signed(a, width) : a;
    case 'arith.extui':
    case 'arith.index_castui':
      return bitWidth(to) > width ? unsigned(a, width) : a;
    case 'arith.bitcast':
      return bitcast(a, from, to);
    case 'arith.extf':
    case 'arith.truncf':
      return convert(a, from, to, rounding);
    case 'arith.sitofp':
    case 'arith.uitofp':
      return toFloat(name === 'arith.sitofp' ? signed(a, width) : unsigned(a, width), width, to);
    case 'arith.fptosi':
    case 'arith.fptoui':
      return floatOp(`${name} i${bitWidth(to)}`, operands, from, to);
    case 'math.absi':
      return maximum(signed(a, width), negate(signed(a, width)));
    case 'math.ctlz':
    case 'math.cttz':
    case 'math.ctpop':
      return opaque(`${name} i${width}`, [reduced(a, width)], to);
  }
  const [test, working] = [FLOAT_TESTS.get(name), workingType(from)];
  if (test) {
    const size = floatOp('math.absf', [widened(a, from)], working);
    return floatOp(`arith.cmpf ${test}`, [size, constant(working, Infinity)], working, BOOLEAN);
  }
  return FLOAT_OPS.has(name) ? floatOp(name, operands, from) : undefined;
}

/** An f64 holds an integer of 32 bits exactly, so going through it rounds only once. */
function toFloat(integer: Term, width: number, to: ScalarType): Term {
  if (isNarrow(to) && width <= 32) return convert(toFloat(integer, width, F64), F64, to);
  return opaque(`to ${to.kind === 'float' ? to.name : ''}`, [integer], to);
}

/** An i1 takes a byte in memory. */
export const typeInMemory = (type: ScalarType): ScalarType => (bitWidth(type) === 1 ? { kind: 'int', width: 8 } : type);

/** An `index` is an i64 here. */
export const isSameType = (a: ScalarType, b: ScalarType): boolean =>
  a.kind === 'float' ? b.kind === 'float' && a.name === b.name : b.kind === 'int' && a.width === b.width;
