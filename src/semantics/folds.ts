import { bodyOf, numberAttribute, terminatorOf, type Op, type Value } from '../ir/model.js';
import { isBoolean } from '../ir/types.js';
import { larger, smaller } from '../support/integers.js';
import { anyLane } from './lanes.js';
import type { Semantics } from './semantics.js';

const PICKS_AN_OPERAND = /^arith\.(?:select|minsi|maxsi|minui|maxui)$/;

/** Bounds on an integer reduction or scan that only adds, or only picks among its inputs. */
export function foldBounds(semantics: Semantics, result: Value, op: Op): [bigint, bigint] | undefined {
  if (isBoolean(result.type)) return [0n, 1n];
  const slot = op.results.indexOf(result);
  const [input, body] = [op.operands[slot]!, bodyOf(op)];
  const { low, high } = semantics.exact(input, anyLane(input.type.shape, 'folded'));
  const own = body.parameters.filter((_, at) => at % op.operands.length === slot);
  const picks = (value: Value): boolean =>
    own.includes(value) ||
    (PICKS_AN_OPERAND.test(value.op?.name ?? '') &&
      body.ops.includes(value.op!) &&
      value.op!.operands.slice(-2).every(picks));
  const combined = terminatorOf(body).operands[slot]!;
  if (picks(combined)) return [low, high];
  if (combined.op?.name !== 'arith.addi' || !own.every((parameter) => combined.op!.operands.includes(parameter)))
    return undefined;
  const count = BigInt(input.type.shape[numberAttribute(op, 'axis')]!);
  return [smaller(low, low * count), larger(high, high * count)];
}
