/** An address: a pointer argument's name, and a distance from that argument. */
export interface Pointer {
  readonly buffer: string;
  readonly bytes: bigint;
}

/** A block pointer or a tensor descriptor: a block's place in a strided tensor. */
export interface Window {
  readonly base: Pointer;
  readonly shape: readonly bigint[];
  readonly strides: readonly bigint[];
  readonly offsets: readonly bigint[];
  readonly padding?: string;
}

/** Integers are signed bigints (an i1 is 0n or 1n), floats are numbers. */
export type Element = bigint | number | Pointer | Window;

/** A value, in row-major order. A scalar has one lane. */
export type Elements = readonly Element[];

export function makeElements<T>(count: number, laneAt: (lane: number) => T): T[] {
  // V8 drops the payload of a NaN in an array of numbers alone. Starting from `undefined` keeps the array generic.
  const lanes = new Array<T | undefined>(count).fill(undefined);
  for (let lane = 0; lane < count; lane++) lanes[lane] = laneAt(lane);
  return lanes as T[];
}

/** A scalar operand stands for every lane. */
export function elementAt(lanes: Elements, lane: number): Element {
  return lanes[lanes.length === 1 ? 0 : lane]!;
}

export function rowMajorStrides(shape: readonly number[]): number[] {
  const strides = shape.map(() => 1);
  for (let dim = shape.length - 2; dim >= 0; dim--) strides[dim] = strides[dim + 1]! * shape[dim + 1]!;
  return strides;
}

/** For each lane of `shape`, the sum of its indices times `strides`. */
export function stridedPositions(shape: readonly number[], strides: readonly number[]): number[] {
  let positions = [0];
  shape.forEach((size, dim) => {
    const inner: number[] = [];
    for (const start of positions) for (let at = 0; at < size; at++) inner.push(start + at * strides[dim]!);
    positions = inner;
  });
  return positions;
}
