import { larger, signedRange } from '../../support/integers.js';
import type { LaunchBuffer } from './launch.js';

type Known = readonly (readonly [index: bigint, value: bigint])[];

/** How many elements lie from a view's first to its last. */
export function extentOf({ shape, strides }: NonNullable<LaunchBuffer['view']>): bigint {
  if (shape.some((size) => size <= 0n)) return 0n;
  return shape.reduce((extent, size, dim) => extent + (size - 1n) * (strides[dim] ?? 0n), 1n);
}

/** Chooses the elements that a description leaves open, at any length. Undefined if none meet it. */
export function completeContents(buffer: LaunchBuffer, width: number): LaunchBuffer | undefined {
  const { size, data, sorted, distinct, marker, unsigned } = buffer;
  const elements = new Map<bigint, bigint>();
  const listed = sorted || distinct || buffer.elements ? (data ?? []) : [];
  const given: Known = [
    ...listed.map(
      (value, index) => [BigInt(index), unsigned ? BigInt.asUintN(width, BigInt(value)) : BigInt(value)] as const,
    ),
    ...(buffer.elements ?? []),
  ];
  for (const [position, value] of given) {
    const index = position < 0n && size !== undefined ? size + position : position;
    if ((elements.get(index) ?? value) !== value) return undefined;
    if (index >= 0n && (size === undefined || index < size)) elements.set(index, value);
  }
  const known = [...elements].sort(([a], [b]) => (a < b ? -1 : 1));
  const range = buffer.values ?? (unsigned ? [0n, 2n ** BigInt(width) - 1n] : signedRange(width));
  const isEmptyRange = range[0] > range[1];
  if (!sorted && !distinct)
    return { ...buffer, elements, ...(isEmptyRange && marker !== undefined && { values: [marker, marker] }) };
  // What lies between the elements of a strided vector is no part of it.
  const [length, stride = 1n] =
    buffer.view?.shape.length === 1 && !data ? [buffer.view.shape[0], buffer.view.strides[0]] : [size];
  const step = larger(stride, 1n);
  const own = known.filter(([index]) => index % step === 0n).map(([index, value]) => [index / step, value] as const);
  const nth = (sorted ? ascending : withoutRepeats)({ ...buffer, size: stride > 0n ? length : size }, own, range);
  const fill = nth && ((index: bigint): bigint => nth(index / step));
  return fill && { ...buffer, elements, fill, values: isEmptyRange ? undefined : buffer.values };
}

/** Straight lines between the known elements, and the smallest steps before and after them. */
function ascending(
  { size, distinct, maxGap, values }: LaunchBuffer,
  given: Known,
  [low, high]: readonly [bigint, bigint],
): LaunchBuffer['fill'] {
  const least = distinct ? 1n : 0n;
  const known: Known = given.length > 0 ? given : [[0n, values ? low : 0n]];
  const fill = (index: bigint): bigint => {
    const next = known.findIndex(([at]) => at >= index);
    const [before, after] = [known[next < 0 ? known.length - 1 : next - 1], known[next]];
    if (before && after) return before[1] + ((after[1] - before[1]) * (index - before[0])) / (after[0] - before[0]);
    const [at, value] = before ?? after ?? [0n, 0n];
    return value + (index - at) * least;
  };
  const isSteady = known.every(([index, value], at) => {
    const [previous, start] = known[at - 1] ?? [index, value];
    return (
      value - start >= (index - previous) * least &&
      (maxGap === undefined || value - start <= (index - previous) * maxGap)
    );
  });
  return isSteady && fill(0n) >= low && fill(larger((size ?? 1n) - 1n, 0n)) <= high ? fill : undefined;
}

/** Each open element takes the next value that no known one has, and the marker once those run out. */
function withoutRepeats(
  { size, marker, values }: LaunchBuffer,
  known: Known,
  [lowest, high]: readonly [bigint, bigint],
): LaunchBuffer['fill'] {
  const used = known
    .map(([, value]) => value)
    .filter((value) => value !== marker)
    .sort((a, b) => (a < b ? -1 : 1));
  if (new Set(used).size < used.length) return undefined;
  const low = values ? lowest : 0n;
  const nth = (rank: bigint): bigint =>
    used.reduce((value, taken) => (taken >= low && taken <= value ? value + 1n : value), low + rank);
  const open = (size ?? 0n) - BigInt(known.length);
  if (marker === undefined && open > 0n && nth(open - 1n) > high) return undefined;
  return (index) => {
    const value = nth(index - BigInt(known.filter(([at]) => at < index).length));
    return value <= high ? value : (marker ?? high);
  };
}
