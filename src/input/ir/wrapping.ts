// Which ops cannot overflow. Any op on integers that is not listed here is taken to be able to.
import { isSum } from './combiners.js';
import { allOps, type Op, type Value } from './model.js';
import { accessOf, SHAPE_OPS, WITH_LANE_BODY } from './ops.js';
import { isBoolean } from './types.js';

const NEVER_WRAP = new Set([
  ...'cmpi select andi ori xori minsi maxsi minui maxui extsi extui shrsi shrui divui remui remsi bitcast'
    .split(' ')
    .map((name) => `arith.${name}`),
  ...['ctlz', 'cttz', 'ctpop'].map((name) => `math.${name}`),
  ...['bitcast', 'mulhiui', 'gather', 'histogram'].map((name) => `tt.${name}`),
  ...['for', 'while', 'if'].map((name) => `scf.${name}`),
  ...SHAPE_OPS,
]);

const isInteger = ({ type }: Value): boolean => type.element.kind === 'int';

function mayWrap(op: Op): boolean {
  if (WITH_LANE_BODY.has(op.name)) return allOps(op.regions.flat()).some(mayWrap);
  if (NEVER_WRAP.has(op.name) || accessOf(op)) return false;
  if (op.name === 'tt.elementwise_inline_asm') return true;
  const takesIntegers = op.operands.some((operand) => isInteger(operand) && !isBoolean(operand.type));
  return takesIntegers && (op.results.some(isInteger) || op.name === 'tt.extern_elementwise');
}

/**
 * Whether an overflow inside a value's op can change it, as one in the test that picks a reduction's winner can. A sum's
 * own is known.
 */
export function hidesArithmetic(value: Value): boolean {
  return value.op !== undefined && !isSum(value) && mayWrap(value.op);
}
