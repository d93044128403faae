/** What a buffer holds when the kernel starts. */
export interface LaunchBuffer {
  /** In elements. A buffer without a size has no end. */
  readonly size?: bigint;
  /** The whole contents. */
  readonly data?: readonly (bigint | number)[];
  /** Single elements by index. They override `data` and `values`. */
  readonly cells?: ReadonlyMap<bigint, bigint>;
  /** Without `data`, element `i` holds `low + i mod (high - low + 1)`. With neither, it holds `i`. */
  readonly values?: readonly [low: bigint, high: bigint];
  /** The argument points into another argument's buffer, this many of that buffer's elements in. */
  readonly alias?: { readonly buffer: string; readonly offset: bigint };
}

/** A contract with everything fixed, and its expressions evaluated. */
export interface Launch {
  /** Every scalar argument: bigints for integers, numbers for floats. */
  readonly args: ReadonlyMap<string, bigint | number>;
  readonly grid: readonly [number, number, number];
  /** A pointer argument that is not listed has a buffer with no size. */
  readonly buffers: ReadonlyMap<string, LaunchBuffer>;
}
