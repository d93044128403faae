import { foldsNarrowFloats, plainCombiner } from '../../input/ir/folds.js';
import { bodyOf, numberAttribute, type Op } from '../../input/ir/model.js';
import { bitWidth, laneCount, type ElementType } from '../../input/ir/types.js';
import { operandOf, resultOf } from '../../input/ir/views.js';
import { Refusal } from '../../support/errors.js';
import type { Ssa } from '../emit/builder.js';
import { scalarConstant } from '../emit/scalar-ops.js';
import { loadLanes, reshaped, type Buffer } from './buffers.js';
import { chunkAt, fittingWidth, innerAxis, oneLane, type Chunk } from './chunk.js';
import type { Context } from './context.js';
import { isStraight, laneOp } from './lane-ops.js';
import { prefetchTrails } from './prefetch.js';
import { takesAnyOrder } from './schedule.js';
import { bufferFor, forEachChunk, onlyComputes, prepareSweep, rowMajor } from './sweeps.js';
import { widthOf, type Lanes } from './vector-builder.js';

function neutralOf(combiner: string, element: ElementType): bigint | number {
  const lowest = -(1n << BigInt(bitWidth(element) - 1));
  const ofFloats = { addf: -0, mulf: 1, maxnumf: NaN, minnumf: NaN, maximumf: -Infinity, minimumf: Infinity };
  const ofIntegers = { muli: 1n, andi: -1n, minui: -1n, maxsi: lowest, minsi: ~lowest };
  const all: Record<string, bigint | number> = { ...ofFloats, ...ofIntegers };
  return all[combiner.replace('arith.', '')] ?? 0n;
}

/** How many lanes the body of a fold can take at once. */
function widestFor({ cpu }: Context, op: Op): number {
  return isStraight(bodyOf(op)) ? cpu.vectorBytes / 4 : 1;
}

export function emitReduce(context: Context, op: Op): void {
  const totals = takesAnyOrder(op) ? [reduceInAnyOrder(context, op)] : reduceAsTree(context, op);
  for (const [at, result] of op.results.entries()) {
    const buffer = reshaped(totals[at]!, result.type.shape);
    if (result.type.shape.length > 0) context.buffers.set(result, buffer);
    else context.scalars.set(result, context.scratch.read(buffer, oneLane([])));
  }
}

/** A vector of running totals takes in each chunk as it is computed. */
function reduceInAnyOrder(context: Context, op: Op): Buffer {
  const { out, scratch, schedule } = context;
  const [input, axis, combiner] = [operandOf(op), numberAttribute(op, 'axis'), plainCombiner(op)!];
  const { shape, element } = input.type;
  const inner = innerAxis(shape);
  const width = fittingWidth(shape[inner]!, prepareSweep(context, [input], inner).chunk);
  const isBusy = onlyComputes(context, [input]);
  const kept = schedule.fillingReductions.has(op) ? bufferFor(context, input) : undefined;
  const totals = reshaped(bufferFor(context, resultOf(op)), shape.with(axis, 1));
  const combine = (a: Lanes, b: Lanes): Lanes => laneOp(context, combiner, [a, b]);
  const neutral = out.spread(scalarConstant(out, element, neutralOf(combiner.name, element)), width);
  const step = axis === inner ? width : 1;

  forEachChunk(context, totals.shape, inner, width, (line) => {
    const takeIn = (at: Ssa, [sofar]: Lanes[]): Lanes[] => {
      const chunk = chunkAt(line.lane.with(axis, at), inner, width);
      const lanes = out.spread(context.lanes(input, chunk), width);
      if (isBusy) prefetchTrails(context, shape, chunk);
      if (kept) scratch.write(kept, chunk, lanes);
      return [step === shape[axis] ? lanes : combine(sofar!, lanes)];
    };
    let total = out.count([0, shape[axis]!, step], takeIn, [neutral])[0]!;
    while (widthOf(total) > line.width) {
      const half = widthOf(total) / 2;
      total = combine(out.slice(total, 0, half), out.slice(total, half, half));
    }
    scratch.write(totals, line, total);
  });
  if (kept) context.buffers.set(input, kept);
  return totals;
}

/** Joins neighbours along the axis, level by level, so that the lanes keep their order. */
function reduceAsTree(context: Context, op: Op): Buffer[] {
  const { out, scratch } = context;
  const [{ shape }, axis] = [operandOf(op).type, numberAttribute(op, 'axis')];
  if (shape.some((size) => fittingWidth(size, size) !== size))
    throw new Refusal(`${op.name} needs sizes that are powers of two`, op.place);
  const apart = laneCount(shape.slice(axis + 1));
  let level = op.operands.map((operand) => reshaped(rowMajor(context, operand), [laneCount(shape)]));
  for (let count = laneCount(shape) / 2; count >= laneCount(shape) / shape[axis]!; count /= 2) {
    const [sources, width] = [level, Math.min(count, widestFor(context, op))];
    const targets = sources.map(({ type }) => scratch.allocate([count], type));
    out.count([0, count, width], (at) => {
      // Within each two runs of `apart` lanes, the first run meets the second.
      const first = out.apply('arith.addi', at, out.apply('arith.andi', at, out.index(-apart)));
      const side = (later: number) => (source: Buffer) => {
        if (apart >= width) return loadLanes(out, scratch.addressOf(source, [first], later), source.type, width);
        const both = loadLanes(out, scratch.addressOf(source, [first]), source.type, 2 * width);
        return out.shuffle(both, both, width, (lane) => lane + (lane & -apart) + later);
      };
      const joined = context.apply(bodyOf(op), [...sources.map(side(0)), ...sources.map(side(apart))]);
      targets.forEach((target, which) => scratch.write(target, chunkAt([at], 0, width), joined[which]!));
    });
    level = targets;
  }
  return level;
}

export function emitScan(context: Context, op: Op): void {
  const { out, scratch } = context;
  const [{ shape }, axis] = [resultOf(op).type, numberAttribute(op, 'axis')];
  const size = shape[axis]!;
  const inputs = op.operands.map((operand) => rowMajor(context, operand));
  const results = op.results.map((result) => bufferFor(context, result));
  forEachChunk(context, shape.with(axis, 1), innerAxis(shape), widestFor(context, op), (line) => {
    const counted = (count: Ssa): Chunk => {
      const at = op.attributes.reverse === true ? out.apply('arith.subi', out.index(size - 1), count) : count;
      return { ...line, lane: line.lane.with(axis, at) };
    };
    const read = (buffers: Buffer[], count: Ssa): Lanes[] =>
      buffers.map((buffer) => scratch.read(buffer, counted(count)));
    const write = (count: Ssa, lanes: Lanes[]): Lanes[] => {
      results.forEach((result, at) => scratch.write(result, counted(count), lanes[at]!));
      return lanes.map((one) => out.spread(one, line.width));
    };
    const takeIn = (earlier: Lanes[], from: Buffer[], count: Ssa): Lanes[] =>
      write(count, context.apply(bodyOf(op), [...earlier, ...read(from, count)]));
    if (!foldsNarrowFloats(op)) {
      const first = write(out.index(0), read(inputs, out.index(0)));
      return void out.count([1, size, 1], (count, sofar) => takeIn(sofar, inputs, count), first);
    }
    // Sklansky's scan: each lane of every second run takes in the total of the run before.
    out.count([0, size, 1], (count) => void write(count, read(inputs, count)));
    out.count([0, Math.ceil(Math.log2(size)), 1], (level) => {
      const [one, end] = [out.index(1), out.index(size)];
      const run = out.apply('arith.shli', one, level);
      out.loop([run, end, out.apply('arith.addi', run, run)], [], (start) => {
        const before = read(results, out.apply('arith.subi', start, one));
        const stop = out.apply('arith.minui', out.apply('arith.addi', start, run), end);
        out.loop([start, stop, one], [], (count) => void takeIn(before, results, count));
      });
    });
  });
  op.results.forEach((result, at) => context.buffers.set(result, results[at]!));
}

/** The body takes `pack` neighbouring lanes of each operand, and gives as many of each result. */
export function emitMap(context: Context, op: Op): void {
  const { out, scratch } = context;
  const [pack, count] = [numberAttribute(op, 'pack'), laneCount(resultOf(op).type.shape)];
  const results = op.results.map((result) => bufferFor(context, result));
  const inputs = op.operands.map((operand) => rowMajor(context, operand));
  const width = pack === 1 ? fittingWidth(count, widestFor(context, op)) : 1;
  out.count([0, count, pack * width], (first) => {
    const places = (buffers: Buffer[]): [Buffer, Chunk][] =>
      buffers.flatMap((buffer) =>
        Array.from({ length: pack }, (_, at): [Buffer, Chunk] => [
          reshaped(buffer, [count]),
          chunkAt([out.apply('arith.addi', first, out.index(at))], 0, width),
        ]),
      );
    const given = places(inputs).map((place) => scratch.read(...place));
    const mapped = context.apply(bodyOf(op), given);
    places(results).forEach((place, at) => scratch.write(...place, mapped[at]!));
  });
  op.results.forEach((result, at) => context.buffers.set(result, results[at]!));
}
