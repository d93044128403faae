import { viewedDimensions } from '../derive/facts/views.js';
import type { Op, Value } from '../input/ir/model.js';
import { laneCount } from '../input/ir/types.js';
import { operandOf } from '../input/ir/views.js';
import { below, isZero } from '../logic/terms/formula.js';
import { floorDiv, floorMod } from '../logic/terms/operations.js';
import { atomOf, number, scale, sum, variable, ZERO } from '../logic/terms/polynomial.js';
import { Substitution } from '../logic/terms/substitute.js';
import type { Formula, Term } from '../logic/terms/term.js';

/** One index for each dimension. */
export type Lane = readonly Term[];

/** Any lane of a shape. Lanes with different tags are independent. */
export function anyLane(shape: readonly number[], tag = 'i'): Lane {
  return shape.map((size, dim) => variable(`${tag}${dim}`, 'lane', 0n, BigInt(size - 1)));
}

export function firstLane({ type }: Value): Lane {
  return type.shape.map(() => ZERO);
}

/** The lane of an operand of a lane-wise op. A scalar condition of a select has no indices. */
export function operandLane(operand: Value, lane: Lane): Lane {
  return operand.type.shape.length === 0 ? [] : lane;
}

export function flatIndex(shape: readonly number[], lane: Lane): Term {
  return sum(...lane.map((index, dim) => scale(index, BigInt(laneCount(shape.slice(dim + 1))))));
}

/** A term or a formula about `anyLane`, said of another lane. */
export function atLane<T extends Term | Formula>(term: T, any: Lane, lane: Lane): T {
  const replacements = any.flatMap((index, dim) => {
    const atom = atomOf(index);
    return atom && index.key !== lane[dim]!.key ? [[atom.key, lane[dim]!] as const] : [];
  });
  return replacements.length > 0 ? (Substitution.of(new Map(replacements)).in(term as Term) as T) : term;
}

export interface LaneOrigin {
  readonly lane: Lane;
  /** Where the op has two operands: whether the lane comes from the first. */
  readonly isFirst?: Formula;
}

/** Where a lane of a shape op's result comes from. */
export function originOf(result: Value, op: Op, lane: Lane): LaneOrigin {
  const dimensions = viewedDimensions(op);
  if (dimensions) return { lane: dimensions.map((dim) => (dim === undefined ? ZERO : lane[dim]!)) };
  const { shape } = operandOf(op).type;
  if (op.name === 'tt.split') return { lane: [...lane, number(op.results.indexOf(result))] };
  if (op.name === 'tt.join') return { lane: lane.slice(0, -1), isFirst: isZero(lane.at(-1)!) };
  if (op.name === 'tt.cat') {
    const half = number(shape[0]!);
    return { lane: lane.with(0, floorMod(lane[0]!, half)), isFirst: below(lane[0]!, half) };
  }
  const flat = flatIndex(result.type.shape, lane);
  return {
    lane: laneAt(shape, flat),
  };
}

/** The lane with this position in row-major order. */
export function laneAt(shape: readonly number[], flat: Term): Lane {
  return shape.map((size, dim) => floorMod(floorDiv(flat, number(laneCount(shape.slice(dim + 1)))), number(size)));
}
