import { viewedDimensions } from '../../derive/facts/views.js';
import type { Op } from '../../input/ir/model.js';
import type { Ssa } from '../emit/builder.js';
import type { VectorBuilder } from './vector-builder.js';

/** `width` neighbouring lanes along `axis`, from `lane` on. A single lane has no axis. */
export interface Chunk {
  readonly lane: readonly Ssa[];
  readonly axis?: number;
  readonly width: number;
}

export const oneLane = (lane: readonly Ssa[]): Chunk => ({ lane, width: 1 });

export function chunkAt(lane: readonly Ssa[], axis: number, width: number): Chunk {
  return width > 1 ? { lane, axis, width } : oneLane(lane);
}

export const keyOf = ({ lane, axis, width }: Chunk): string =>
  `${lane.map(({ name }) => name).join()} ${axis} ${width}`;

export const isView = (op: Op): boolean => viewedDimensions(op) !== undefined;

/** The dimension of a view's operand that runs along `axis` of its result, unless the result repeats itself there. */
export function axisBehind(view: Op, axis: number | undefined): number | undefined {
  const found = axis === undefined ? -1 : viewedDimensions(view)!.indexOf(axis);
  return found < 0 ? undefined : found;
}

/** The lanes of a view's operand that a chunk of its result shows. */
export function chunkBehind(out: VectorBuilder, view: Op, chunk: Chunk): Chunk {
  const lane = viewedDimensions(view)!.map((dim) => (dim === undefined ? out.index(0) : chunk.lane[dim]!));
  const axis = axisBehind(view, chunk.axis);
  return axis === undefined ? oneLane(lane) : { lane, axis, width: chunk.width };
}

/** The last dimension with more than one lane. */
export function innerAxis(shape: readonly number[]): number {
  return Math.max(
    0,
    shape.findLastIndex((size) => size > 1),
  );
}

/** The widest chunk, up to a power of two, that divides a dimension. */
export const fittingWidth = (size: number, most: number): number => Math.min(size & -size, most);
