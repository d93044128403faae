// How `tl.flip` and `tl.sort` move lanes: over an axis of two, `x ^ xor_sum(x)` is the other lane.
import { bodyOf, numberAttribute, terminatorOf, type Value } from '../input/ir/model.js';
import { isBoolean } from '../input/ir/types.js';
import { asSelect, operandOf } from '../input/ir/views.js';
import { difference, number, ONE, ZERO } from '../logic/terms/polynomial.js';
import type { Term } from '../logic/terms/term.js';
import { anyLane, atLane, type Lane } from './lanes.js';
import type { Meaning } from './meaning.js';
import { isProvisional } from './merges.js';

const through = (name: string, value: Value | undefined): Value | undefined =>
  value?.op?.name === name ? operandOf(value.op) : undefined;

function exchangeOf({ op }: Value): { source: Value; axis: number } | undefined {
  if (op?.name !== 'arith.xori') return undefined;
  const [source, expanded] = [operandOf(op), through('tt.broadcast', operandOf(op, 1))];
  const reduce = through('tt.expand_dims', expanded)?.op;
  if (reduce?.name !== 'tt.reduce' || reduce.operands.length !== 1 || operandOf(reduce) !== source) return undefined;
  const [axis, body] = [numberAttribute(reduce, 'axis'), bodyOf(reduce)];
  const combiner = operandOf(terminatorOf(body)).op;
  const isXor = combiner?.name === 'arith.xori' && body.parameters.every((one) => combiner.operands.includes(one));
  const isPutBack = expanded?.op && numberAttribute(expanded.op, 'axis') === axis;
  return isXor && isPutBack && source.type.shape[axis] === 2 ? { source, axis } : undefined;
}

/** The block whose lanes a step of a sort keeps or exchanges. */
function swappedIn({ op }: Value): Value | undefined {
  if (op?.name !== 'arith.select') return undefined;
  const { ifTrue, ifFalse } = asSelect(op);
  return exchangeOf(ifTrue)?.source === ifFalse ? ifFalse : undefined;
}

/** For a step of a sort, the block that went into the sort. */
export function sortedInto(value: Value): Value | undefined {
  let source = swappedIn(value);
  for (let earlier = source; earlier; earlier = swappedIn(earlier)) source = earlier;
  return through('tt.reshape', source) ?? source;
}

/** The block whose lanes an exchange or a sort moves about. */
export function exchangedFrom(value: Value): Value | undefined {
  return isBoolean(value.type) ? undefined : (exchangeOf(value)?.source ?? sortedInto(value));
}

/** A lane of an exchange, or of a sort. Of the second it is only known that it is some lane of what went in. */
export function exchangedValue(semantics: Meaning, value: Value, lane: Lane): Term | undefined {
  if (isBoolean(value.type)) return undefined;
  const exchange = exchangeOf(value);
  if (exchange)
    return semantics.exact(exchange.source, lane.with(exchange.axis, difference(ONE, lane[exchange.axis] ?? ZERO)));
  const source = sortedInto(value);
  if (!source) return undefined;
  const any = anyLane(source.type.shape, 'sorted');
  const term = semantics.exact(source, any);
  if (isProvisional(term)) return semantics.opaque(value, lane, semantics.rangeOf(value).map(number) as [Term, Term]);
  return atLane(
    term,
    any,
    source.type.shape.map((size, dim) => semantics.opaque(value, lane, [ZERO, number(size - 1)], `from${dim}`)),
  );
}
