// What the body of a reduction or a scan does with integers.
import { allOps, bodyOf, terminatorOf, type Op, type Value } from './model.js';
import { definingOp } from './views.js';

const PICKS_AN_OPERAND = /^arith\.(?:select|minsi|maxsi|minui|maxui)$/;
const CAN_WRAP = /^arith\.(?:addi|subi|muli|shli|trunci)$/;

const isFold = ({ name }: Op): boolean => name === 'tt.reduce' || name === 'tt.scan';

export const isSum = (value: Value): boolean =>
  value.op !== undefined && isFold(value.op) && combinerOf(value.op, value) === 'adds';

/** Whether an overflow inside the body can change a result, as one in the test that picks a winner can. A sum's own is known. */
export function hidesArithmetic(value: Value): boolean {
  const { op } = value;
  return (
    op !== undefined && isFold(op) && !isSum(value) && allOps(op.regions.flat()).some(({ name }) => CAN_WRAP.test(name))
  );
}

export function combinerOf(op: Op, result: Value): 'picks' | 'adds' | undefined {
  const [slot, body] = [op.results.indexOf(result), bodyOf(op)];
  const own = body.parameters.filter((_, at) => at % op.operands.length === slot);
  const picks = (value: Value): boolean =>
    own.includes(value) ||
    (PICKS_AN_OPERAND.test(value.op?.name ?? '') &&
      body.ops.includes(definingOp(value)) &&
      definingOp(value).operands.slice(-2).every(picks));
  const combined = terminatorOf(body).operands[slot]!;
  if (picks(combined)) return 'picks';
  const adds =
    combined.op?.name === 'arith.addi' && own.every((value) => definingOp(combined).operands.includes(value));
  return adds ? 'adds' : undefined;
}
