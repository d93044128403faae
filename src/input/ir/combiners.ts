// What the body of a reduction or a scan does with integers.
import { bodyOf, terminatorOf, type Op, type Value } from './model.js';
import { definingOp } from './views.js';

const PICKS_AN_OPERAND = /^arith\.(?:select|minsi|maxsi|minui|maxui)$/;

const isFold = ({ name }: Op): boolean => name === 'tt.reduce' || name === 'tt.scan';

export const isSum = (value: Value): boolean =>
  value.op !== undefined && isFold(value.op) && combinerOf(value.op, value) === 'adds';

/** A fold that makes new numbers, such as a sum or a product, and does not only pick among its inputs. */
export const isComputedFold = (value: Value): boolean =>
  value.op !== undefined && isFold(value.op) && combinerOf(value.op, value) !== 'picks';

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
