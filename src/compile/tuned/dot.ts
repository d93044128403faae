import { viewedDimensions } from '../../derive/facts/views.js';
import type { Op, Value } from '../../input/ir/model.js';
import { accessOf, type Access } from '../../input/ir/ops.js';
import { bitWidth } from '../../input/ir/types.js';
import { operandOf, resultOf } from '../../input/ir/views.js';
import type { Ssa } from '../emit/builder.js';
import { scalarType } from '../emit/types.js';
import { wholeTests } from './accesses.js';
import { advanced, bytesOf, CACHE_LINE, loadLanes, POINTER, type Buffer } from './buffers.js';
import { axisBehind, chunkAt, fittingWidth, isView, type Chunk } from './chunk.js';
import type { Context } from './context.js';
import { rounded } from './lane-ops.js';
import { accessAxis } from './layouts.js';
import { prefetcherOf } from './prefetch.js';
import { scaledFactors } from './scaled-dot.js';
import { forEachChunk, naturalAxis, prepareSweep, sweep } from './sweeps.js';
import type { Lanes, VectorBuilder } from './vector-builder.js';

/** Six rows of two registers, with the two of the right factor and one of the left, just fit into sixteen. */
const [MOST_ROWS, FEWER_ROWS] = [6, 4];
const UNROLLED_DEPTH = 4;
/** Rows that are a multiple of this many bytes apart would crowd a few sets of the cache. */
const CROWDING_STRIDE = 512;

function converted(out: VectorBuilder, value: Lanes, type: string): Lanes {
  return type.startsWith('i') ? out.resize(value, type) : rounded(out, value, type);
}

/** Where each row of the left factor starts, and how many bytes lie between its lanes. */
interface Rows {
  readonly depth: number;
  readonly step: number;
  start(batch: readonly Ssa[], top: Ssa, row: number): Ssa;
}

/** Keeps a tile of sums in registers while it runs along the depth. The products are added in order. */
export function emitDot(context: Context, op: Op, into: Buffer): void {
  const { out, scratch, cpu } = context;
  const { shape, element } = resultOf(op).type;
  const wide = element.kind === 'float' && bitWidth(element) < 32 ? 'f32' : scalarType(element);
  const [rowAxis, columnAxis] = [shape.length - 2, shape.length - 1];
  const [left, right] = factorsOf(context, op, wide);
  const start = operandOf(op, 2);
  const width = fittingWidth(shape[columnAxis]!, ((cpu.vectorRegisters / 8) * cpu.vectorBytes) / bytesOf(wide));
  const unrolled = fittingWidth(left.depth, UNROLLED_DEPTH);

  const tile = (batch: readonly Ssa[], top: Ssa, column: Ssa, rows: readonly Ssa[]): void => {
    const chunks = rows.map((_, row) =>
      chunkAt([...batch, out.apply('arith.addi', top, out.index(row)), column], columnAxis, width),
    );
    const addProducts = (k: Ssa, sums: Lanes[]): Lanes[] => {
      const along = out.apply('arith.muli', k, out.index(left.step));
      for (let next = 0; next < unrolled; next++) {
        const across = scratch.addressOf(right, [...batch, k, column], next * right.strides[rowAxis]!);
        const line = loadLanes(out, across, wide, width);
        sums = sums.map((sum, row) => {
          const address = advanced(out, advanced(out, rows[row]!, along), out.index(next * left.step));
          return out.multiplyAdd(loadLanes(out, address, wide, 1), line, sum);
        });
      }
      return sums;
    };
    const starts = chunks.map((chunk) => out.spread(converted(out, context.lanes(start, chunk), wide), width));
    for (const [row, sum] of out.count([0, left.depth, unrolled], addProducts, starts).entries())
      scratch.write(into, chunks[row]!, converted(out, sum, into.type));
  };

  const prefetchers = op.operands.slice(0, 2).flatMap((factor) => prefetcherOf(context, factor, op) ?? []);
  const columns = shape[columnAxis]!;
  prepareSweep(context, [start], columnAxis);
  forEachChunk(context, shape.slice(0, rowAxis), 0, 1, ({ lane: batch }) => {
    for (const [from, to, height] of rowBlocks(shape[rowAxis]!))
      out.count([from, to, height], (top) => {
        const rows = Array.from({ length: height }, (_, row) => left.start(batch, top, row));
        out.count([0, columns, width], (column) => {
          const done = out.multiplyAdd(top, out.index(columns), out.apply('arith.muli', column, out.index(height)));
          for (const prefetch of prefetchers) prefetch(done, height * width, shape[rowAxis]! * columns);
          tile(batch, top, column, rows);
        });
      });
  });
}

function factorsOf(context: Context, op: Op, wide: string): [Rows, Buffer] {
  if (op.name === 'tt.dot_scaled') {
    const [left, right] = scaledFactors(context, op, wide);
    return [rowsOf(context, left), right];
  }
  const [left, right] = [operandOf(op), operandOf(op, 1)];
  const rows = rowsInPlace(context, left, wide) ?? rowsOf(context, packed(context, left, wide));
  return [rows, packed(context, right, wide, right.type.shape.length - 1)];
}

function rowsOf({ scratch }: Context, buffer: Buffer): Rows {
  const { shape, strides, type } = buffer;
  return {
    depth: shape.at(-1)!,
    step: strides.at(-1)! * bytesOf(type),
    start: (batch, top, row) => scratch.addressOf(buffer, [...batch, top], row * strides.at(-2)!),
  };
}

/** The load that gives a value, if it has yet to be made. */
function fusedLoad(context: Context, value: Value): Access | undefined {
  return context.buffers.has(value) || !value.op ? undefined : accessOf(value.op);
}

/** A loaded row that is whole is read where it lies. A table says for each row whether there or in a copy. */
function rowsInPlace(context: Context, factor: Value, type: string): Rows | undefined {
  const { out, scratch } = context;
  const { shape, element } = factor.type;
  const [axis, depth] = [shape.length - 1, shape.at(-1)!];
  const access = fusedLoad(context, factor);
  if (!access || scalarType(element) !== type || accessAxis(access.pointer) !== axis || depth === 1) return undefined;
  const widest = prepareSweep(context, [factor], axis).chunk;
  const [copies, table] = [scratch.allocate(shape, type), scratch.allocate(shape.slice(0, -1), 'i64')];
  forEachChunk(context, table.shape, axis - 1, 1, (row) => {
    const from = (at: Ssa, width: number): Chunk => chunkAt([...row.lane, at], axis, width);
    const width = fittingWidth(depth, widest);
    const copy = (): Lanes[] => {
      out.count([0, depth, width], (at) =>
        scratch.write(copies, from(at, width), context.lanes(factor, from(at, width))),
      );
      return [out.cast('llvm.ptrtoint', scratch.addressOf(copies, row.lane), 'i64')];
    };
    const tests = wholeTests(context, access, from(out.index(0), depth));
    const own = (): Lanes[] => [context.lanes(access.pointer, from(out.index(0), 1))];
    const test = tests && out.conjunction(tests);
    const [start] = tests ? out.branch(test && out.likely(test), own, () => out.cold(copy)) : copy();
    scratch.write(table, row, start!);
  });
  const start: Rows['start'] = (batch, top, row) =>
    out.cast('llvm.inttoptr', loadLanes(out, scratch.addressOf(table, [...batch, top], row), 'i64', 1), POINTER);
  return { depth, step: bytesOf(type), start };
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
  const widths = prepareSweep(context, [factor], along);
  const view = viewOf(context, factor, along);
  if (view?.type === type && (axis === undefined || view.strides[axis] === 1)) return view;
  const isCrowding = (shape[along]! * bytesOf(type)) % CROWDING_STRIDE === 0;
  const buffer = scratch.allocate(shape, type, along, isCrowding ? CACHE_LINE / bytesOf(type) : 0);
  const fill = (chunk: Chunk): void => scratch.write(buffer, chunk, converted(out, context.lanes(factor, chunk), type));
  sweep(context, [factor], along, fill, { widths });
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
