import type { Op, Value } from '../../input/ir/model.js';
import { accessOf, type Access } from '../../input/ir/ops.js';
import { bytesBehind, operandOf, resultOf } from '../../input/ir/views.js';
import { names, type Ssa } from '../emit/builder.js';
import { scalarConstant } from '../emit/scalar-ops.js';
import { scalarType } from '../emit/types.js';
import { fromMemory, loadLanes, POINTER, storeLanes, toMemory } from './buffers.js';
import { oneLane, type Chunk } from './chunk.js';
import type { Context } from './context.js';
import { Progressions } from './progressions.js';
import { typeOf, type Lanes } from './vector-builder.js';

/** The ways to move a chunk, fastest first. */
interface Ways {
  /** All lanes are live, and neighbours in memory. */
  whole(start: Ssa): Lanes[];
  /** All lanes are live, and at one address. */
  same?(start: Ssa): Lanes[];
  /** The lanes are neighbours. */
  masked(start: Ssa, mask: Lanes): Lanes[];
  /** Calls a function of the runtime, which takes the lanes in memory and then these arguments. */
  byRuntime(kind: 'strided' | 'scattered', rest: Ssa[]): Lanes[];
}

export function addressAt(context: Context, pointer: Value, { lane }: Chunk): Ssa {
  return context.out.cast('llvm.inttoptr', context.lanes(pointer, oneLane(lane)), POINTER);
}

export function loadChunk(context: Context, op: Op, chunk: Chunk): Lanes {
  const { out, scratch } = context;
  const [access, { element }, { width }] = [accessOf(op)!, resultOf(op).type, chunk];
  const type = scalarType(element);
  const other = access.other ? context.lanes(access.other, chunk) : scalarConstant(out, element, 0);
  if (width === 1) {
    const start = addressAt(context, access.pointer, chunk);
    const load = (): Lanes[] => [loadLanes(out, start, type, 1, op.attributes.isVolatile === true)];
    return out.branch(access.mask && context.lanes(access.mask, chunk), load, () => [other])[0]!;
  }
  return moveChunk(context, access, chunk, {
    whole: (start) => [loadLanes(out, start, type, width)],
    same: (start) => [out.spread(loadLanes(out, start, type, 1), width)],
    masked(start, mask) {
      const rest = toMemory(out, out.spread(other, width));
      const types = `(${POINTER}, ${typeOf(mask)}, ${typeOf(rest)}) -> ${typeOf(rest)}`;
      const text = `llvm.intr.masked.load ${names([start, mask, rest])} {alignment = 1 : i32} : ${types}`;
      return [fromMemory(out, { ...out.value(text, typeOf(rest)), type: rest.type, width }, type)];
    },
    byRuntime(kind, rest) {
      const lanes = scratch.addressOf(scratch.spill(out.spread(other, width)));
      out.call(`strideproof_load_${kind}`, [lanes, ...rest]);
      return [loadLanes(out, lanes, type, width)];
    },
  })[0]!;
}

export function storeChunk(context: Context, op: Op, chunk: Chunk): void {
  const { out, scratch } = context;
  const access = accessOf(op)!;
  const value = out.spread(context.lanes(operandOf(op, 1), chunk), chunk.width);
  if (chunk.width === 1) {
    const start = addressAt(context, access.pointer, chunk);
    return void out.branch(access.mask && context.lanes(access.mask, chunk), () => storeLanes(out, start, value));
  }
  moveChunk(context, access, chunk, {
    whole: (start) => (storeLanes(out, start, value), []),
    // A masked store is slow even where it stores nothing.
    masked: (start, mask) =>
      out.branch(out.compare('cmpi', 'ne', out.bitsOf(mask, chunk.width), out.index(0)), () => {
        const held = toMemory(out, value);
        const types = `${typeOf(held)}, ${typeOf(mask)} into ${POINTER}`;
        out.op(`llvm.intr.masked.store ${names([held, start, mask])} {alignment = 1 : i32} : ${types}`);
      }),
    byRuntime: (kind, rest) =>
      out.call(`strideproof_store_${kind}`, [scratch.addressOf(scratch.spill(value)), ...rest]),
  });
}

/** Tests on scalars choose the fastest way that is right for this chunk. The last way is right for any. */
function moveChunk(context: Context, { pointer, mask }: Access, chunk: Chunk, ways: Ways): Lanes[] {
  const { out, scratch, cpu } = context;
  const [bytes, { width }] = [bytesBehind(pointer), chunk];
  const maskLanes = (): Lanes => out.spread(mask ? context.lanes(mask, chunk) : out.integer(1, 'i1'), width);
  const which = (): Ssa[] => [out.bitsOf(maskLanes(), width), out.index(bytes)];
  const scattered = (): Lanes[] => {
    const addresses = out.spread(context.lanes(pointer, chunk), width);
    return ways.byRuntime('scattered', [scratch.addressOf(scratch.spill(addresses)), ...which()]);
  };
  const progressions = new Progressions(context);
  const addresses = progressions.of(pointer, chunk);
  if (!addresses) return scattered();

  const [{ step, conditions }, start] = [addresses, addressAt(context, pointer, chunk)];
  const isContiguous = step === BigInt(bytes);
  const regular = (): Lanes[] =>
    isContiguous && bytes >= (cpu.maskedFrom ?? Infinity)
      ? ways.masked(start, maskLanes())
      : ways.byRuntime('strided', [start, typeof step === 'bigint' ? out.index(step) : step, ...which()]);
  const either = (tests: readonly Ssa[], usual: () => Lanes[], rare: () => Lanes[]): Lanes[] => {
    const test = out.conjunction(tests);
    return out.branch(test && out.likely(test), usual, () => out.cold(rare));
  };
  const partial = (): Lanes[] => either(conditions, regular, scattered);

  const steady = mask && progressions.of(mask, chunk);
  const isLive = steady
    ? [...steady.conditions, context.lanes(mask, oneLane(chunk.lane))]
    : mask
      ? [out.allOf(maskLanes())]
      : [];
  const fastest = step === 0n ? ways.same : isContiguous || typeof step !== 'bigint' ? ways.whole : undefined;
  if (!fastest) return partial();
  const isNext = typeof step === 'bigint' ? [] : [out.compare('cmpi', 'eq', step, out.index(bytes))];
  return either([...conditions, ...isNext, ...isLive], () => fastest(start), partial);
}
