import type { Op, Value } from '../../input/ir/model.js';
import { accessOf, type Access } from '../../input/ir/ops.js';
import { bytesBehind, operandOf, resultOf } from '../../input/ir/views.js';
import { names, type Ssa } from '../emit/builder.js';
import { scalarConstant } from '../emit/scalar-ops.js';
import { scalarType } from '../emit/types.js';
import { advanced, bytesOf, CACHE_LINE, fromMemory, loadLanes, POINTER, storeLanes, toMemory } from './buffers.js';
import { oneLane, type Chunk } from './chunk.js';
import type { Context } from './context.js';
import { prefetchAhead, prefetchNextRow } from './prefetch.js';
import { Progressions } from './progressions.js';
import { typeOf, widthOf, type Lanes } from './vector-builder.js';

/** The lanes of a load, or nothing for a store. */
type Moved = Lanes[] | void;

/** The ways to move a chunk, fastest first. */
interface Ways {
  /** All lanes are active, and neighbours in memory. */
  whole: (start: Ssa) => Moved;
  /** All lanes are active, and at one address. */
  same?: (start: Ssa) => Moved;
  /** The lanes are neighbours. */
  masked?: (start: Ssa, mask: Lanes) => Moved;
  /** Calls a function of the runtime, which takes the lanes in memory and then these arguments. */
  byRuntime: (kind: 'strided' | 'scattered', rest: Ssa[]) => Moved;
  /** No lane is active. */
  none: () => Moved;
}

export function addressAt(context: Context, pointer: Value, { lane }: Chunk): Ssa {
  return context.out.cast('llvm.inttoptr', context.lanes(pointer, oneLane(lane)), POINTER);
}

export function loadChunk(context: Context, op: Op, chunk: Chunk): Lanes {
  const { out, scratch, cpu } = context;
  const [access, { element }, { width }] = [accessOf(op)!, resultOf(op).type, chunk];
  const type = scalarType(element);
  const other = access.other ? context.lanes(access.other, chunk) : scalarConstant(out, element, 0);
  if (width === 1) {
    const start = addressAt(context, access.pointer, chunk);
    const load = (): Lanes[] => [loadLanes(out, start, type, 1, op.attributes.isVolatile === true)];
    return out.branch(access.mask && context.lanes(access.mask, chunk), load, () => [other])[0]!;
  }
  const masked = (start: Ssa, mask: Lanes): Lanes[] => {
    const rest = toMemory(out, out.spread(other, width));
    const types = `(${POINTER}, ${typeOf(mask)}, ${typeOf(rest)}) -> ${typeOf(rest)}`;
    const text = `llvm.intr.masked.load ${names([start, mask, rest])} {alignment = 1 : i32} : ${types}`;
    return [fromMemory(out, { ...out.value(text, typeOf(rest)), type: rest.type, width }, type)];
  };
  return moveChunk(context, access, chunk, {
    whole(start) {
      prefetchNextRow(context, access.pointer, chunk);
      return [loadLanes(out, start, type, width)];
    },
    same: (start) => [out.spread(loadLanes(out, start, type, 1), width)],
    masked: bytesOf(type) >= (cpu.maskedLoadsFrom ?? Infinity) ? masked : undefined,
    byRuntime(kind, rest) {
      const lanes = scratch.addressOf(scratch.spill(out.spread(other, width)));
      out.call(`strideproof_load_${kind}`, [lanes, ...rest]);
      return [loadLanes(out, lanes, type, width)];
    },
    none: () => [out.spread(other, width)],
  })[0]!;
}

export function storeChunk(context: Context, op: Op, chunk: Chunk): void {
  const { out, scratch, cpu } = context;
  const access = accessOf(op)!;
  const value = out.spread(context.lanes(operandOf(op, 1), chunk), chunk.width);
  if (chunk.width === 1) {
    const start = addressAt(context, access.pointer, chunk);
    return void out.branch(access.mask && context.lanes(access.mask, chunk), () => storeLanes(out, start, value));
  }
  const masked = (start: Ssa, mask: Lanes): void => {
    const held = toMemory(out, value);
    const types = `${typeOf(held)}, ${typeOf(mask)} into ${POINTER}`;
    out.op(`llvm.intr.masked.store ${names([held, start, mask])} {alignment = 1 : i32} : ${types}`);
  };
  moveChunk(context, access, chunk, {
    whole: (start) => storeWhole(context, op, chunk, start, value),
    masked: bytesOf(value.type) >= (cpu.maskedStoresFrom ?? Infinity) ? masked : undefined,
    byRuntime: (kind, rest) =>
      out.call(`strideproof_store_${kind}`, [scratch.addressOf(scratch.spill(value)), ...rest]),
    none: () => undefined,
  });
}

/** A launch that moves more than the caches hold writes whole lines past them, which saves reading those first. */
function storeWhole(context: Context, op: Op, chunk: Chunk, start: Ssa, value: Lanes): void {
  const { out, traffic, launch, cpu } = context;
  const plain = (): void => {
    prefetchAhead(context, operandOf(op), start, chunk);
    storeLanes(out, start, value);
  };
  if (!cpu.cacheBytes || !traffic.finalStores.has(op) || widthOf(value) * bytesOf(value.type) < CACHE_LINE)
    return plain();
  const programs = launch
    .slice(3)
    .reduce((all, size) => out.apply('arith.muli', all, out.resize(size, 'i64')), out.index(1));
  const enough = out.index(Math.ceil(cpu.cacheBytes / traffic.bytes));
  const intoLine = out.apply('arith.andi', out.cast('llvm.ptrtoint', start, 'i64'), out.index(CACHE_LINE - 1));
  const tests = [out.compare('cmpi', 'uge', programs, enough), out.compare('cmpi', 'eq', intoLine, out.index(0))];
  const bypassing = (): void => {
    const held = toMemory(out, value);
    // Without the fence, LLVM would merge the two branches into one ordinary store.
    out.op(
      `llvm.store ${names([held, start])} {alignment = ${CACHE_LINE} : i64, nontemporal} : ${typeOf(held)}, ${POINTER}`,
    );
    out.op('llvm.fence syncscope("singlethread") release');
  };
  out.branch(out.conjunction(tests), bypassing, plain);
}

/** Tests that show a chunk to be active throughout and contiguous, if the access has any such. */
export function wholeTests(context: Context, { pointer, mask }: Access, chunk: Chunk): Ssa[] | undefined {
  const progressions = new Progressions(context);
  const addresses = progressions.of(pointer, chunk);
  if (addresses?.step !== BigInt(bytesBehind(pointer))) return undefined;
  if (!mask) return [...addresses.conditions];
  const steady = progressions.of(mask, chunk);
  return steady && [...addresses.conditions, ...steady.conditions, context.lanes(mask, oneLane(chunk.lane))];
}

function startInWholeSpan(
  { out, wholeSpans }: Context,
  { op, pointer }: Access,
  { lane, axis }: Chunk,
): Ssa | undefined {
  const { span, start } = wholeSpans.get(op) ?? {};
  if (!start || axis === undefined || span?.axis !== axis) return undefined;
  if (lane.some((index, dim) => dim !== axis && index !== span.lane[dim])) return undefined;
  const before = out.apply('arith.subi', lane[axis]!, span.lane[axis]!);
  return advanced(out, start, out.apply('arith.muli', before, out.index(bytesBehind(pointer))));
}

/** Tests on scalars choose the fastest way that is right for this chunk. The last way is right for any. */
function moveChunk(context: Context, access: Access, chunk: Chunk, ways: Ways): Lanes[] {
  const known = startInWholeSpan(context, access, chunk);
  if (known) return ways.whole(known) ?? [];
  const [{ out, scratch }, { pointer, mask }] = [context, access];
  const [bytes, { width }] = [bytesBehind(pointer), chunk];
  const maskLanes = (): Lanes => out.spread(mask ? context.lanes(mask, chunk) : out.integer(1, 'i1'), width);
  const byRuntime = (kind: 'strided' | 'scattered', where: () => Ssa[]): Lanes[] => {
    const active = out.cast('arith.extui', out.bitsOf(maskLanes()), 'i64');
    const call = (): Moved => ways.byRuntime(kind, [...where(), active, out.index(bytes)]);
    return out.branch(mask && out.compare('cmpi', 'ne', active, out.index(0)), call, ways.none);
  };
  const scattered = (): Lanes[] =>
    byRuntime('scattered', () => [scratch.addressOf(scratch.spill(out.spread(context.lanes(pointer, chunk), width)))]);
  const progressions = new Progressions(context);
  const addresses = progressions.of(pointer, chunk);
  if (!addresses) {
    // What the addresses read must be read outside any branch, where the chunk's other ops find it.
    context.lanes(pointer, chunk);
    return scattered();
  }

  const [{ step, conditions }, start] = [addresses, addressAt(context, pointer, chunk)];
  const isContiguous = step === BigInt(bytes);
  const regular = (): Moved =>
    isContiguous && ways.masked
      ? ways.masked(start, maskLanes())
      : byRuntime('strided', () => [start, typeof step === 'bigint' ? out.index(step) : step]);
  const either = (tests: readonly Ssa[], usual: () => Moved, rare: () => Moved): Lanes[] => {
    const test = out.conjunction(tests);
    return out.branch(test && out.likely(test), usual, () => out.cold(rare));
  };
  const partial = (): Lanes[] => either(conditions, regular, scattered);
  const isActive = (): Ssa[] => {
    const steady = mask && progressions.of(mask, chunk);
    if (steady) return [...steady.conditions, context.lanes(mask, oneLane(chunk.lane))];
    return mask ? [out.allOf(maskLanes())] : [];
  };
  const active = isActive();
  const fastest = step === 0n ? ways.same : isContiguous || typeof step !== 'bigint' ? ways.whole : undefined;
  if (!fastest) return partial();
  const isNext = typeof step === 'bigint' ? [] : [out.compare('cmpi', 'eq', step, out.index(bytes))];
  return either([...conditions, ...isNext, ...active], () => fastest(start), partial);
}
