/** Far above real kernels. Input beyond them is refused at once, before it can exhaust time or memory. */
export const LIMITS = {
  fileBytes: 64 * 1024 * 1024,
  statementCharacters: 200_000,
  nesting: 64,
  blocksInRegion: 2000,
  /** `tl.sort` and `tl.flip` give each bit of a lane's index a dimension: 20 for the largest block, and some of size 1. */
  rank: 32,
  /** Triton's own limit is 2^20. */
  lanes: 2 ** 24,
  opsAfterInlining: 200_000,
} as const;
