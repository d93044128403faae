import { bodyOf, numberAttribute, terminatorOf, type Op, type Value } from '../ir/model.js';
import { isBoolean } from '../ir/types.js';
import { between, conjunctsOf } from '../terms/formula.js';
import { choice, maximum, minimum } from '../terms/operations.js';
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
} from '../terms/polynomial.js';
import { Substitution } from '../terms/substitute.js';
import { isLaunchLevel, nodesOf, variablesOf, type Term } from '../terms/term.js';
import { along, anyLane, type Lane, type Line } from './lanes.js';
import type { Semantics } from './semantics.js';

type Range = readonly [low: Term, high: Term];

const PICKS_AN_OPERAND = /^arith\.(?:select|minsi|maxsi|minui|maxui)$/;

/**
 * One lane of an integer reduction or scan. Of one that only adds, or only picks among its inputs, something is known.
 * `unknown` gives the op's own unknown function, within bounds if there are any.
 */
export function foldedValue(semantics: Semantics, result: Value, lane: Lane, unknown: (bounds?: Range) => Term): Term {
  if (isBoolean(result.type)) return unknown([ZERO, ONE]);
  const op = result.op!;
  const [input, axis] = [op.operands[op.results.indexOf(result)]!, numberAttribute(op, 'axis')];
  const kind = combinerOf(op, result);
  if (!kind) return unknown();

  const isScan = op.name === 'tt.scan';
  const last = number(input.type.shape[axis]! - 1);
  const line = along(result, isScan ? lane : lane.toSpliced(axis, 0, ZERO), axis, last.constant, (at) =>
    semantics.exact(input, at),
  );
  const [from, to] = !isScan ? [ZERO, last] : op.attributes.reverse ? [lane[axis]!, last] : [ZERO, lane[axis]!];
  if (kind === 'picks') return line.at(unknown([from, to]));
  const only = isScan ? undefined : onlyLane(line);
  if (only) return choice(between(from, only, to), line.at(only), ZERO);

  const [low, high] = rangeOf(semantics.exact(input, anyLane(input.type.shape, 'folded')));
  const others = difference(to, from);
  if (isScan) return sum(line.at(lane[axis]!), unknown([product(low, others), product(high, others)]));
  return unknown([minimum(low, scale(low, last.constant + 1n)), maximum(high, scale(high, last.constant + 1n))]);
}

function combinerOf(op: Op, result: Value): 'picks' | 'adds' | undefined {
  const [slot, body] = [op.results.indexOf(result), bodyOf(op)];
  const own = body.parameters.filter((_, at) => at % op.operands.length === slot);
  const picks = (value: Value): boolean =>
    own.includes(value) ||
    (PICKS_AN_OPERAND.test(value.op?.name ?? '') &&
      body.ops.includes(value.op!) &&
      value.op!.operands.slice(-2).every(picks));
  const combined = terminatorOf(body).operands[slot]!;
  if (picks(combined)) return 'picks';
  const adds = combined.op?.name === 'arith.addi' && own.every((value) => combined.op!.operands.includes(value));
  return adds ? 'adds' : undefined;
}

/** The one lane that need not be 0, as in `tl.sum(tl.where(lanes == i, x, 0))`, Triton's way to write `x[i]`. */
function onlyLane({ index, term }: Line): Term | undefined {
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
