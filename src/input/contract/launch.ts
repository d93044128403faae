import type { Described } from './contract.js';

/** What a buffer holds when the kernel starts. One without a size has no end. */
export interface LaunchBuffer extends Described<bigint> {
  /**
   * The element at an index that neither `elements` nor `data` gives. Without this, element `i` holds
   * `low + i mod (high - low + 1)`, or `i` if there are no `values`.
   */
  readonly fill?: (index: bigint) => bigint;
}

/** A contract with everything fixed, and its expressions evaluated. */
export interface Launch {
  /** Every scalar argument: bigints for integers, numbers for floats. */
  readonly args: ReadonlyMap<string, bigint | number>;
  readonly grid: readonly [number, number, number];
  /** A pointer argument that is not listed has a buffer with no size. */
  readonly buffers: ReadonlyMap<string, LaunchBuffer>;
}
