import type { Op, Value } from '../../input/ir/model.js';
import { sameShape } from '../../input/ir/types.js';
import { bytesBehind, operandOf } from '../../input/ir/views.js';
import type { Ssa } from '../emit/builder.js';
import { CACHE_LINE, POINTER, type Buffer } from './buffers.js';
import { oneLane, type Chunk } from './chunk.js';
import type { Context } from './context.js';
import { accessAxis } from './layouts.js';
import type { VectorBuilder } from './vector-builder.js';

/** Fetches the share of a block that goes with `amount` of `total` units of work, after `done` of them. */
export type Prefetcher = (done: Ssa, amount: number, total: number) => void;

const MOST_AT_ONCE = 16;
const MOST_TRAILS = 4;
const BYTES_AHEAD = 512;

function prefetch(out: VectorBuilder, address: Ssa, use: 'read' | 'write' = 'read'): void {
  const pointer = out.cast('llvm.inttoptr', address, POINTER);
  const how = use === 'read' ? 'rw = 0 : i32, hint = 2 : i32' : 'rw = 1 : i32, hint = 3 : i32';
  out.op(`"llvm.intr.prefetch"(${pointer.name}) <{${how}, cache = 1 : i32}> : (${POINTER}) -> ()`);
}

/** Claims the lines that a long store comes to next. Beyond a short one, they would be another thread's. */
export function prefetchAhead({ out }: Context, pointer: Value, start: Ssa, { axis, width }: Chunk): void {
  if (pointer.type.shape[axis!]! * bytesBehind(pointer) < 2 * BYTES_AHEAD) return;
  const address = out.cast('llvm.ptrtoint', start, 'i64');
  for (let at = 0; at < width * bytesBehind(pointer); at += CACHE_LINE)
    prefetch(out, out.apply('arith.addi', address, out.index(BYTES_AHEAD + at)), 'write');
}

/** Where loaded indices pick the rows, the processor cannot foresee the next one. Fetches the chunk that lies there. */
export function prefetchNextRow(context: Context, pointer: Value, { lane, axis, width }: Chunk): void {
  const { out, schedule } = context;
  const { shape } = pointer.type;
  const across = shape.findLastIndex((size, dim) => size > 1 && dim !== axis);
  if (across < 0 || schedule.isIndex(pointer)) return;
  const row = out.apply(
    'arith.minui',
    out.apply('arith.addi', lane[across]!, out.index(1)),
    out.index(shape[across]! - 1),
  );
  const start = context.lanes(pointer, oneLane(lane.with(across, row)));
  for (let at = 0; at < width * bytesBehind(pointer); at += CACHE_LINE)
    prefetch(out, out.apply('arith.addi', start, out.index(at)));
}

/** The load that a value is only a converted or turned copy of. */
function loadBehind({ op }: Value): Op | undefined {
  if (!op || op.name === 'tt.load') return op;
  return op.operands.length === 1 && op.regions.length === 0 ? loadBehind(operandOf(op)) : undefined;
}

/**
 * For a factor that each iteration of a loop loads anew. Its rows are too short and far apart for the processor to
 * foresee, so this guesses that the block moves next as it moved last. A wrong guess costs only time.
 */
export function prefetcherOf(context: Context, factor: Value, dot: Op): Prefetcher | undefined {
  const { out, scratch, schedule } = context;
  const load = loadBehind(factor);
  const pointer = load && schedule.repeatsWith(load, dot) ? operandOf(load) : undefined;
  if (pointer?.type.shape.length !== 2 || !schedule.isIndex(pointer)) return undefined;
  const along = accessAxis(pointer);
  const [rows, rowBytes] = [pointer.type.shape[1 - along]!, pointer.type.shape[along]! * bytesBehind(pointer)];
  if (rows === 1) return undefined;
  const startOf = (row: number): Ssa =>
    context.lanes(pointer, oneLane([out.index(0), out.index(0)].with(1 - along, out.index(row))));
  const [first, latest] = [startOf(0), scratch.allocate([], 'i64')];
  const next = out.apply('arith.subi', out.apply('arith.addi', first, first), scratch.read(latest, oneLane([])));
  const stride = out.apply('arith.subi', startOf(1), first);
  scratch.write(latest, oneLane([]), first);

  return (done, amount, total) => {
    const firstRow = out.apply('arith.divui', out.apply('arith.muli', done, out.index(rows)), out.index(total));
    // A row that is not aligned reaches into one more line.
    const lines = Math.ceil(rowBytes / CACHE_LINE) + 1;
    for (let at = 0; at < Math.min(MOST_AT_ONCE, Math.ceil((amount * rows) / total) * lines); at++) {
      const row = out.apply('arith.addi', firstRow, out.index(Math.floor(at / lines)));
      const start = out.apply('arith.addi', next, out.apply('arith.muli', row, stride));
      const within = out.index(Math.min((at % lines) * CACHE_LINE, rowBytes - 1));
      prefetch(out, out.apply('arith.addi', start, within));
    }
  };
}

/** The accesses of one line of memory that a sweep which only computes can fetch for. */
function trailed({ traffic, schedule }: Context): Op[] {
  const isOneLine = (pointer: Value): boolean => pointer.type.shape.length === 1 && schedule.isIndex(pointer);
  return traffic.accesses.slice(0, MOST_TRAILS).filter((op) => isOneLine(operandOf(op)));
}

/** Holds the latest start of an access, and the next one if it moves on alike. */
function trailOf({ trails, scratch }: Context, access: Op): Buffer {
  if (!trails.has(access)) trails.set(access, scratch.allocate([2], 'i64'));
  return trails.get(access)!;
}

/** Notes where an access starts, if the thread's next program may want that prefetched. */
export function leaveTrail(context: Context, access: Op): void {
  const { out, scratch } = context;
  if (!trailed(context).includes(access)) return;
  const [latest, next, trail] = [oneLane([out.index(0)]), oneLane([out.index(1)]), trailOf(context, access)];
  const start = context.lanes(operandOf(access), latest);
  scratch.write(
    trail,
    next,
    out.apply('arith.subi', out.apply('arith.addi', start, start), scratch.read(trail, latest)),
  );
  scratch.write(trail, latest, start);
}

/** While a sweep only computes, memory is idle. Fetches this chunk of each access that is to come. */
export function prefetchTrails(context: Context, shape: readonly number[], { lane, width }: Chunk): void {
  const { out, scratch } = context;
  for (const access of trailed(context)) {
    const pointer = operandOf(access);
    if (!sameShape(pointer.type.shape, shape) || shape[0] === width) continue;
    const next = scratch.read(trailOf(context, access), oneLane([out.index(1)]));
    const start = out.multiplyAdd(lane[0]!, out.index(bytesBehind(pointer)), next);
    for (let at = 0; at < width * bytesBehind(pointer); at += CACHE_LINE)
      prefetch(out, out.apply('arith.addi', start, out.index(at)));
  }
}
