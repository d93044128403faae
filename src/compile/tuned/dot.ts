import { viewedDimensions } from '../../derive/facts/views.js';
import type { Op, Value } from '../../input/ir/model.js';
import { bitWidth } from '../../input/ir/types.js';
import { operandOf, resultOf } from '../../input/ir/views.js';
import type { Ssa } from '../emit/builder.js';
import { scalarType } from '../emit/types.js';
import { bytesOf, loadLanes, type Buffer } from './buffers.js';
import { axisBehind, chunkAt, fittingWidth, isView } from './chunk.js';
import type { Context } from './context.js';
import { rounded } from './lane-ops.js';
import { scaledFactors } from './scaled-dot.js';
import { forEachChunk, naturalAxis, prepareSweep } from './sweeps.js';
import type { Lanes, VectorBuilder } from './vector-builder.js';

/** Six rows of two registers, with the two of the right factor and one of the left, just fit into sixteen. */
const [MOST_ROWS, FEWER_ROWS] = [6, 4];
const UNROLLED_DEPTH = 2;
/** Rows that are a multiple of this many bytes apart would crowd a few sets of the cache. */
const CROWDING_STRIDE = 512;

function converted(out: VectorBuilder, value: Lanes, type: string): Lanes {
  return type.startsWith('i') ? out.resize(value, type) : rounded(out, value, type);
}

/** Keeps a tile of sums in registers while it runs along the depth. The products are added in order. */
export function emitDot(context: Context, op: Op, into: Buffer): void {
  const { out, scratch, cpu } = context;
  const { shape, element } = resultOf(op).type;
  const wide = element.kind === 'float' && bitWidth(element) < 32 ? 'f32' : scalarType(element);
  const [rowAxis, columnAxis] = [shape.length - 2, shape.length - 1];
  const [left, right] =
    op.name === 'tt.dot'
      ? [packed(context, operandOf(op), wide), packed(context, operandOf(op, 1), wide, columnAxis)]
      : scaledFactors(context, op, wide);
  const [start, depth] = [operandOf(op, 2), left.shape[columnAxis]!];
  const width = fittingWidth(shape[columnAxis]!, ((cpu.vectorRegisters / 8) * cpu.vectorBytes) / bytesOf(wide));
  const unrolled = fittingWidth(depth, UNROLLED_DEPTH);

  const tile = (batch: readonly Ssa[], top: Ssa, column: Ssa, rows: number): void => {
    const chunks = Array.from({ length: rows }, (_, row) =>
      chunkAt([...batch, out.apply('arith.addi', top, out.index(row)), column], columnAxis, width),
    );
    const addProducts = (k: Ssa, sums: Lanes[]): Lanes[] => {
      for (let next = 0; next < unrolled; next++) {
        const across = scratch.addressOf(right, [...batch, k, column], next * right.strides[rowAxis]!);
        const line = loadLanes(out, across, wide, width);
        sums = sums.map((sum, row) => {
          const beyond = row * left.strides[rowAxis]! + next * left.strides[columnAxis]!;
          const factor = loadLanes(out, scratch.addressOf(left, [...batch, top, k], beyond), wide, 1);
          return out.multiplyAdd(factor, line, sum);
        });
      }
      return sums;
    };
    const starts = chunks.map((chunk) => out.spread(converted(out, context.lanes(start, chunk), wide), width));
    for (const [row, sum] of out.count([0, depth, unrolled], addProducts, starts).entries())
      scratch.write(into, chunks[row]!, converted(out, sum, into.type));
  };

  prepareSweep(context, [start], columnAxis);
  forEachChunk(context, shape.with(rowAxis, 1), columnAxis, width, ({ lane }) => {
    for (const [from, to, rows] of rowBlocks(shape[rowAxis]!))
      out.count([from, to, rows], (top) => tile(lane.slice(0, rowAxis), top, lane[columnAxis]!, rows));
  });
}

/** Cuts the rows into as many tall tiles as leave a whole number of shorter ones. */
function rowBlocks(count: number): [from: number, to: number, rows: number][] {
  if (count % FEWER_ROWS !== 0) return [[0, count, fittingWidth(count, FEWER_ROWS)]];
  const tall = count - (count % (2 * MOST_ROWS));
  return [
    [0, tall, MOST_ROWS],
    [tall, count, FEWER_ROWS],
  ];
}

/** A factor in the type of the sums. With an axis, its lanes must be neighbours along that. */
function packed(context: Context, factor: Value, type: string, axis?: number): Buffer {
  const { out, scratch } = context;
  const [{ shape }, along] = [factor.type, axis ?? naturalAxis(context, factor)];
  const widest = prepareSweep(context, [factor], along);
  const view = viewOf(context, factor, along);
  if (view?.type === type && (axis === undefined || view.strides[axis] === 1)) return view;
  const isCrowding = (shape[along]! * bytesOf(type)) % CROWDING_STRIDE === 0;
  const buffer = scratch.allocate(shape, type, along, isCrowding ? 64 / bytesOf(type) : 0);
  forEachChunk(context, shape, along, widest, (chunk) =>
    scratch.write(buffer, chunk, converted(out, context.lanes(factor, chunk), type)),
  );
  return buffer;
}

/** The buffer that already holds a value's lanes, perhaps in another order. */
function viewOf(context: Context, value: Value, axis: number | undefined): Buffer | undefined {
  const [buffer, { op, type }] = [context.bufferOf(value, axis), value];
  if (buffer || !op || !isView(op) || operandOf(op).type.shape.length === 0) return buffer;
  const [source, dims] = [viewOf(context, operandOf(op), axisBehind(op, axis)), viewedDimensions(op)!];
  return (
    source && {
      ...source,
      shape: type.shape,
      strides: type.shape.map((_, dim) => source.strides[dims.indexOf(dim)] ?? 0),
    }
  );
}
