// Along which axis lanes are neighbours in memory, and how to change that. These are guesses, and only speed rests on them.
import { viewedDimensions } from '../../derive/facts/views.js';
import type { Value } from '../../input/ir/model.js';
import { operandOf } from '../../input/ir/views.js';
import { oncePer } from '../../support/memo.js';
import { loadLanes, storeLanes, type Buffer } from './buffers.js';
import { innerAxis, isView } from './chunk.js';
import type { Context } from './context.js';
import type { Lanes, VectorBuilder } from './vector-builder.js';

const KEEPS_STEP = /^(?:tt\.(?:addptr|bitcast)|arith\.(?:addi|subi|ext[su]i|trunci|rem[su]i|select))$/;

/** The axes along which an integer or a pointer seems to count up by one. */
export const countingAxes: (value: Value) => number[] = oncePer(({ op }: Value): number[] => {
  if (!op) return [];
  if (op.name === 'tt.make_range') return [0];
  if (isView(op)) return countingAxes(operandOf(op)).flatMap((axis) => viewedDimensions(op)![axis] ?? []);
  return KEEPS_STEP.test(op.name) ? [...new Set(op.operands.flatMap(countingAxes))] : [];
});

/** The side of the squares in which a buffer is turned. */
const TILE = 8;

/** The axis along which to access memory through a tensor of pointers. */
export function accessAxis(pointer: Value): number {
  const { shape } = pointer.type;
  const long = countingAxes(pointer).filter((axis) => shape[axis]! >= TILE);
  return long.length > 0 ? Math.max(...long) : innerAxis(shape);
}

export function contiguousAxis({ shape, strides }: Buffer): number {
  return strides.findLastIndex((stride, dim) => stride === 1 && shape[dim]! > 1);
}

export function canTurn(shape: readonly number[], from: number, to: number): boolean {
  return from >= 0 && from !== to && shape[from]! % TILE === 0 && shape[to]! % TILE === 0;
}

/** The loops over a buffer's tiles, and a copy of it whose lanes are neighbours along `axis`. */
export function turn({ out, scratch }: Context, source: Buffer, axis: number): Buffer {
  const [{ shape, type }, from] = [source, contiguousAxis(source)];
  const target = scratch.allocate(shape, type, axis);
  const visit = (lane: Lanes[]): void => {
    const dim = lane.length;
    if (dim < shape.length)
      return void out.count([0, shape[dim]!, dim === from || dim === axis ? TILE : 1], (at) => visit([...lane, at]));
    const rows = Array.from({ length: TILE }, (_, row) =>
      loadLanes(out, scratch.addressOf(source, lane, row * source.strides[axis]!), type, TILE),
    );
    for (const [row, lanes] of transposed(out, rows).entries())
      storeLanes(out, scratch.addressOf(target, lane, row * target.strides[from]!), lanes);
  };
  visit([]);
  return target;
}

/** Three rounds of shuffles, each of them one instruction where a register has two halves of four lanes. */
function transposed(out: VectorBuilder, rows: Lanes[]): Lanes[] {
  const mix = (a: Lanes, b: Lanes, picks: number[], plus: number): Lanes =>
    out.shuffle(a, b, TILE, (at) => picks[at]! + plus);
  const pairs = rows.map((_, at) => mix(rows[at & 6]!, rows[at | 1]!, [0, 8, 1, 9, 4, 12, 5, 13], 2 * (at & 1)));
  const fours = rows.map((_, at) => {
    const first = (at & 4) + ((at >> 1) & 1);
    return mix(pairs[first]!, pairs[first + 2]!, [0, 1, 8, 9, 4, 5, 12, 13], 2 * (at & 1));
  });
  return rows.map((_, at) => mix(fours[at & 3]!, fours[at | 4]!, [0, 1, 2, 3, 8, 9, 10, 11], at & 4));
}
