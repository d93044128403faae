// A sweep is one nest of loops over the chunks of a shape. It computes every fused value that it needs on the way.
import { viewedDimensions } from '../../derive/facts/views.js';
import { constantLanes, type Op, type Value } from '../../input/ir/model.js';
import { DIVISIONS, type Access } from '../../input/ir/ops.js';
import { laneCount } from '../../input/ir/types.js';
import { operandOf } from '../../input/ir/views.js';
import type { Ssa } from '../emit/builder.js';
import { scalarType } from '../emit/types.js';
import { isRowMajor, rowMajorStrides, type Buffer } from './buffers.js';
import { axisBehind, chunkAt, fittingWidth, innerAxis, isView, type Chunk } from './chunk.js';
import type { Context } from './context.js';
import { accessAxis, canTurn, contiguousAxis, countingAxes, turn } from './layouts.js';
import { LIBRARY_FUNCTIONS } from './math.js';
import { prefetchTrails } from './prefetch.js';
import { forEachChunkOf } from './spans.js';

/** More loops than this around each other become one. `tl.sort` gives each bit of an index a dimension. */
const DEEPEST_NEST = 3;
const WIDEST_CHUNK = 32;
const CHUNKS_OF_A_SPAN = 4;
const SHORTEST_PERIOD = 8;
/** A chunk spans several registers, so that its tests on scalars cost little, until its code has this many ops. */
const OPS_OF_A_CHUNK = 256;

function costOf({ name }: Op): number {
  return LIBRARY_FUNCTIONS.has(name) || name === 'tt.extern_elementwise' ? 16 : 1;
}

/** Of lane numbers that are divided by a constant: the widest aligned chunk that never spans a multiple of it. */
function periodOf(op: Op): number {
  const divisor = DIVISIONS.has(op.name) && countingAxes(operandOf(op)).length > 0 ? operandOf(op, 1).op : undefined;
  const period = divisor?.name === 'arith.constant' ? fittingWidth(Number(constantLanes(divisor)[0]), Infinity) : 0;
  return period >= SHORTEST_PERIOD ? period : Infinity;
}

/** The most lanes of a sweep's chunks, and of its spans. */
export interface Widths {
  readonly chunk: number;
  readonly span: number;
}

function widthsFor({ cpu }: Context, ops: readonly Op[]): Widths {
  const cost = ops.reduce((sum, op) => sum + costOf(op), 0);
  const registers = cost * 4 <= OPS_OF_A_CHUNK ? 4 : cost * 2 <= OPS_OF_A_CHUNK ? 2 : 1;
  const period = Math.min(...ops.map(periodOf));
  const chunk = Math.min(WIDEST_CHUNK, (registers * cpu.vectorBytes) / 4, period);
  // A span has the sweep's code twice.
  const isLight = registers === 4 && cost === ops.length;
  return { chunk, span: isLight ? Math.min(CHUNKS_OF_A_SPAN * chunk, period) : chunk };
}

/** Whether the sweep of these values is slow, and touches no memory but the scratch. */
export function onlyComputes(context: Context, values: readonly Value[]): boolean {
  const fused = new Set(values);
  const ops: Op[] = [];
  for (const one of fused) {
    if (one.type.shape.length === 0 || context.buffers.has(one)) continue;
    ops.push(one.op!);
    for (const operand of one.op!.operands) fused.add(operand);
  }
  return ops.some((op) => costOf(op) > 1) && !ops.some(({ name }) => name === 'tt.load');
}

/** Makes all that the values read contiguous along the axis, where it can. */
export function prepareSweep(context: Context, values: readonly Value[], axis: number): Widths {
  const turned = new Map<Value, Map<number, Buffer>>();
  const seen = new Map<Value, Set<number>>();
  const ops: Op[] = [];
  const visit = (value: Value, along: number | undefined): void => {
    const { op, type } = value;
    if (along === undefined || type.shape.length === 0 || seen.get(value)?.has(along)) return;
    seen.set(value, new Set(seen.get(value)).add(along));
    if (op?.name === 'tt.load' && !context.buffers.has(value)) {
      const natural = accessAxis(operandOf(op));
      if (canTurn(type.shape, natural, along)) context.buffers.set(value, stored(context, value, natural));
    }
    const buffer = context.buffers.get(value);
    if (buffer && canTurn(buffer.shape, contiguousAxis(buffer), along))
      turned.set(value, new Map(turned.get(value)).set(along, turn(context, buffer, along)));
    if (buffer) return;
    if (isView(op!)) return visit(operandOf(op!), axisBehind(op!, along));
    ops.push(op!);
    for (const operand of op!.operands) visit(operand, along);
  };
  for (const value of values) visit(value, axis);
  context.startSweep(turned);
  return widthsFor(context, ops);
}

/** Chunks of at most `widest` lanes, with the axis innermost. */
export function forEachChunk(
  { out }: Context,
  shape: readonly number[],
  axis: number,
  widest: number,
  visit: (chunk: Chunk) => void,
): void {
  if (shape.length === 0) return visit({ lane: [], width: 1 });
  const [outer, width] = [shape.with(axis, 1), fittingWidth(shape[axis]!, widest)];
  const line = (lane: Ssa[]): void =>
    void out.count([0, shape[axis]!, width], (at) => visit(chunkAt(lane.with(axis, at), axis, width)));
  const nest = (lane: Ssa[]): void =>
    lane.length === shape.length
      ? line(lane)
      : void out.count([0, outer[lane.length]!, 1], (at) => nest([...lane, at]));
  if (outer.filter((size) => size > 1).length <= DEEPEST_NEST) return nest([]);
  out.count([0, laneCount(outer), 1], (flat) => {
    const digit = (stride: number, dim: number): Ssa =>
      out.apply('arith.remui', out.apply('arith.divui', flat, out.index(stride)), out.index(outer[dim]!));
    line(rowMajorStrides(outer).map(digit));
  });
}

/** Visits each chunk of values that have one shape. `store` is the access that `visit` itself makes. */
export function sweep(
  context: Context,
  values: readonly Value[],
  axis: number,
  visit: (chunk: Chunk) => void,
  { store, widths = prepareSweep(context, values, axis) }: { store?: Access; widths?: Widths } = {},
): void {
  const { shape } = values[0]!.type;
  const isBusy = onlyComputes(context, values);
  forEachChunk(context, shape, axis, widths.span, (span) =>
    forEachChunkOf(context, span, Math.min(span.width, widths.chunk), { values, store }, (chunk) => {
      if (isBusy) prefetchTrails(context, shape, chunk);
      visit(chunk);
    }),
  );
}

/** Visits single lanes, in row-major order. */
export function forEachLane(context: Context, shape: readonly number[], visit: (chunk: Chunk) => void): void {
  context.startSweep(new Map());
  forEachChunk(context, shape, innerAxis(shape), 1, visit);
}

export function bufferFor({ scratch }: Context, { type }: Value, axis?: number): Buffer {
  return scratch.allocate(type.shape, scalarType(type.element), axis);
}

/** Writes values to row-major buffers. Those of one shape share a sweep, which reads each chunk of all before it writes any. */
export function copyAll(context: Context, copies: readonly { value: Value; into: Buffer }[]): void {
  const needed = copies.filter(({ value, into }) => context.buffers.get(value) !== into);
  for (const shape of new Set(needed.map(({ into }) => into.shape.join()))) {
    const group = needed.filter(({ into }) => into.shape.join() === shape);
    const values = group.map(({ value }) => value);
    sweep(context, values, innerAxis(group[0]!.into.shape), (chunk) => {
      const lanes = values.map((value) => context.lanes(value, chunk));
      group.forEach(({ into }, at) => context.scratch.write(into, chunk, lanes[at]!));
    });
  }
}

/** A new buffer with the value's lanes, which are neighbours along the axis. */
export function stored(context: Context, value: Value, axis = innerAxis(value.type.shape)): Buffer {
  const buffer = bufferFor(context, value, axis);
  sweep(context, [value], axis, (chunk) => context.scratch.write(buffer, chunk, context.lanes(value, chunk)));
  return buffer;
}

export function rowMajor(context: Context, value: Value): Buffer {
  const buffer = context.buffers.get(value);
  return buffer && isRowMajor(buffer) ? buffer : stored(context, value);
}

/** The axis along which a value is cheapest to compute: that of the first memory that it reads. */
export function naturalAxis(context: Context, value: Value): number {
  const seen = new Set<Value>();
  const find = (one: Value): number | undefined => {
    if (one.type.shape.length === 0 || seen.has(one)) return undefined;
    seen.add(one);
    const [buffer, op] = [context.buffers.get(one), one.op!];
    if (buffer) return contiguousAxis(buffer) < 0 ? undefined : contiguousAxis(buffer);
    if (op.name === 'tt.load') return accessAxis(operandOf(op));
    if (op.name === 'tt.broadcast') return undefined;
    const [found] = op.operands.flatMap((operand) => find(operand) ?? []);
    return found !== undefined && isView(op) ? viewedDimensions(op)![found] : found;
  };
  return find(value) ?? innerAxis(value.type.shape);
}
