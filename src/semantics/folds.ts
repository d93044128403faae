import { combinerOf } from '../input/ir/combiners.js';
import { numberAttribute, type Value } from '../input/ir/model.js';
import { isBoolean } from '../input/ir/types.js';
import { definingOp } from '../input/ir/views.js';
import { between, conjunctsOf } from '../logic/terms/formula.js';
import { choice, maximum, minimum } from '../logic/terms/operations.js';
import {
  atomOf,
  constantOf,
  difference,
  number,
  ONE,
  product,
  scale,
  splitFactor,
  sum,
  ZERO,
} from '../logic/terms/polynomial.js';
import { Substitution } from '../logic/terms/substitute.js';
import { isLaunchLevel, nodesOf, variablesOf, type Term } from '../logic/terms/term.js';
import { anyLane, atLane, type Lane } from './lanes.js';
import type { Meaning } from './meaning.js';
import { isProvisional } from './merges.js';

type Range = readonly [low: Term, high: Term];

/** Each reduction in a chain copies the terms before it. */
const LARGEST_FOLLOWED = 200;

/** One lane of an integer reduction or scan. Of one that only adds, or only picks among its inputs, something is known. */
export function foldedValue(semantics: Meaning, result: Value, lane: Lane): Term {
  if (isBoolean(result.type)) return semantics.opaque(result, lane, [ZERO, ONE]);
  const op = definingOp(result);
  const [input, axis] = [op.operands[op.results.indexOf(result)]!, numberAttribute(op, 'axis')];
  const kind = combinerOf(op, result);
  if (!kind) return semantics.opaque(result, lane);

  const any = anyLane(input.type.shape, 'folded');
  const term = semantics.exact(input, any);
  const [low, high] = rangeOf(term);
  const count = BigInt(input.type.shape[axis]!);
  // Both kinds of arithmetic share one unknown, which needs them to read the inputs as the same numbers.
  const isReadOtherwise = semantics.takesForUnsigned(result, input) && semantics.wrapping.exact(input, any).low < 0n;
  const bounds: Range =
    kind === 'picks' ? [low, high] : [minimum(low, scale(low, count)), maximum(high, scale(high, count))];
  const bounded = (): Term => semantics.opaque(result, lane, isReadOtherwise ? undefined : bounds);
  if ((isReadOtherwise && kind === 'adds') || isProvisional(term) || nodesOf([term]).length > LARGEST_FOLLOWED)
    return bounded();

  const [isScan, last] = [op.name === 'tt.scan', number(count - 1n)];
  const along = (index: Term, of = term): Term => atLane(of, any, lane.toSpliced(axis, isScan ? 1 : 0, index));
  const [from, to] = !isScan ? [ZERO, last] : op.attributes.reverse ? [lane[axis]!, last] : [ZERO, lane[axis]!];
  if (kind === 'picks') return along(semantics.opaque(result, lane, [from, to], 'part'));
  if (isScan) {
    const others = difference(to, from);
    const rest = semantics.opaque(result, lane, [product(low, others), product(high, others)], 'part');
    return sum(along(lane[axis]!), rest);
  }
  const only = onlyLane(term, any[axis]!);
  if (!only) return bounded();
  const index = along(ZERO, only);
  return choice(between(from, index, to), along(index), ZERO);
}

/** The one lane that need not be 0, as in `tl.sum(tl.where(lanes == i, x, 0))`, Triton's way to write `x[i]`. */
function onlyLane(term: Term, index: Term): Term | undefined {
  const atom = atomOf(index);
  for (const equation of nodesOf([term])) {
    if (!atom || equation.kind !== 'zero') continue;
    const { cofactor, rest } = splitFactor(equation.term, atom);
    const sign = constantOf(cofactor);
    if ((sign !== 1n && sign !== -1n) || variablesOf(rest).some(({ key }) => key === atom.key)) continue;
    const elsewhere = new Substitution((node, inner) =>
      node.kind === 'choice' && conjunctsOf(node.test).some(({ key }) => key === equation.key)
        ? inner.in(node.args[1])
        : undefined,
    );
    if (constantOf(elsewhere.in(term)) === 0n) return scale(rest, -sign);
  }
  return undefined;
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
