// The ops that move lanes in a way that no chunk can follow.
import { constantLanes, numberAttribute, type Op } from '../../input/ir/model.js';
import { bitWidth, laneCount } from '../../input/ir/types.js';
import { asGather, operandOf, resultOf } from '../../input/ir/views.js';
import { scalarConstant } from '../emit/scalar-ops.js';
import { bytesOf, reshaped, storeLanes, type Buffer } from './buffers.js';
import { innerAxis, oneLane } from './chunk.js';
import type { Context } from './context.js';
import { bufferFor, copyAll, forEachChunk, forEachLane, rowMajor, sweep } from './sweeps.js';

export function emitReshape(context: Context, op: Op): void {
  context.buffers.set(resultOf(op), reshaped(rowMajor(context, operandOf(op)), resultOf(op).type.shape));
}

export function emitSplit(context: Context, op: Op): void {
  const { start, type, shape, strides } = context.buffers.get(operandOf(op))!;
  for (const [at, result] of op.results.entries()) {
    const beyond = at * strides.at(-1)! * bytesOf(type);
    const half: Buffer = { start: start + beyond, type, shape: shape.slice(0, -1), strides: strides.slice(0, -1) };
    if (half.shape.length > 0) context.buffers.set(result, half);
    else context.scalars.set(result, context.scratch.read(half, oneLane([])));
  }
}

export function emitJoin(context: Context, op: Op, into: Buffer): void {
  const { out, scratch } = context;
  sweep(context, op.operands, innerAxis(operandOf(op).type.shape), (chunk) => {
    const side = (position: number) => out.spread(context.lanes(operandOf(op, position), chunk), chunk.width);
    const woven = out.shuffle(side(0), side(1), 2 * chunk.width, (at) => (at >> 1) + (at & 1) * chunk.width);
    storeLanes(out, scratch.addressOf(into, chunk.lane), woven);
  });
}

export function emitCat(context: Context, op: Op, into: Buffer): void {
  const { shape } = operandOf(op).type;
  const part = (at: number): Buffer =>
    reshaped({ ...into, start: into.start + at * laneCount(shape) * bytesOf(into.type) }, shape);
  copyAll(
    context,
    op.operands.map((value, at) => ({ value, into: part(at) })),
  );
}

/** An index outside the source is undefined, and gives zero. */
export function emitGather(context: Context, op: Op, into: Buffer): void {
  const { out, scratch } = context;
  const [{ source, indices }, axis] = [asGather(op), numberAttribute(op, 'axis')];
  const lanes = context.buffers.get(source) ?? rowMajor(context, source);
  forEachLane(context, into.shape, (chunk) => {
    // A GPU takes each index as an i32: a narrower one is zero-extended, and a wider one is cut.
    const resize = bitWidth(indices.type.element) < 32 ? 'arith.extui' : 'arith.trunci';
    const index = out.resize(out.cast(resize, context.lanes(indices, chunk), 'i32'), 'i64');
    const isInside = out.compare('cmpi', 'ult', index, out.index(lanes.shape[axis]!));
    const found = scratch.read(lanes, oneLane(chunk.lane.with(axis, out.select(isInside, index, out.index(0)))));
    scratch.write(into, chunk, out.select(isInside, found, scalarConstant(out, source.type.element, 0)));
  });
}

export function emitHistogram(context: Context, op: Op, into: Buffer): void {
  const { out, scratch, cpu } = context;
  const [input, mask] = [operandOf(op), op.operands[1]];
  forEachChunk(context, into.shape, 0, cpu.vectorBytes / 4, (chunk) =>
    scratch.write(into, chunk, out.integer(0, into.type)),
  );
  forEachLane(context, input.type.shape, (chunk) => {
    const bin = out.cast('arith.extui', context.lanes(input, chunk), 'i64');
    const isInside = out.compare('cmpi', 'ult', bin, out.index(into.shape[0]!));
    out.branch(out.conjunction(mask ? [isInside, context.lanes(mask, chunk)] : [isInside]), () => {
      const count = scratch.read(into, oneLane([bin]));
      scratch.write(into, oneLane([bin]), out.apply('arith.addi', count, out.integer(1, into.type)));
    });
  });
}

/** A constant that lists its lanes. Triton's front end writes none, but folding may. */
export function emitListedConstant(context: Context, op: Op): void {
  const { out, scratch } = context;
  const [result, buffer] = [resultOf(op), bufferFor(context, resultOf(op))];
  for (const [at, lane] of constantLanes(op).entries())
    storeLanes(out, scratch.addressOf(buffer, [], at), scalarConstant(out, result.type.element, lane));
  context.buffers.set(result, buffer);
}
