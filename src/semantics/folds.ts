import { bodyOf, numberAttribute, terminatorOf, type Op, type Value } from '../ir/model.js';
import { isBoolean } from '../ir/types.js';
import { maximum, minimum } from '../terms/operations.js';
import { atomOf, number, ONE, scale, ZERO } from '../terms/polynomial.js';
import { isLaunchLevel, type Term } from '../terms/term.js';
import { anyLane } from './lanes.js';
import type { Semantics } from './semantics.js';

type Range = readonly [low: Term, high: Term];

const PICKS_AN_OPERAND = /^arith\.(?:select|minsi|maxsi|minui|maxui)$/;

/** Bounds on an integer reduction or scan that only adds, or only picks among its inputs. */
export function foldBounds(semantics: Semantics, result: Value, op: Op): Range | undefined {
  if (isBoolean(result.type)) return [ZERO, ONE];
  const slot = op.results.indexOf(result);
  const [input, body] = [op.operands[slot]!, bodyOf(op)];
  const [low, high] = rangeOf(semantics.exact(input, anyLane(input.type.shape, 'folded')));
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
  return [minimum(low, scale(low, count)), maximum(high, scale(high, count))];
}

/** Bounds that hold in every lane. Those of loaded values keep the contract's own expressions. */
function rangeOf(term: Term): Range {
  const atom = atomOf(term);
  if (isLaunchLevel(term)) return [term, term];
  if (atom?.kind === 'apply' && atom.range.every(isLaunchLevel)) return [atom.range[0], maximum(...atom.range)];
  if (atom?.kind !== 'choice') return [number(term.low), number(term.high)];
  const [a, b] = atom.args.map(rangeOf) as [Range, Range];
  return [minimum(a[0], b[0]), maximum(a[1], b[1])];
}
