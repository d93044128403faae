/** Far above real kernels. Input beyond them is refused at once, before it can exhaust time or memory. */
export const LIMITS = {
  fileBytes: 64 * 1024 * 1024,
  statementCharacters: 200_000,
  nesting: 64,
  blocksInRegion: 2000,
  rank: 8,
  /** Triton's own limit is 2^20. */
  lanes: 2 ** 24,
  opsAfterInlining: 200_000,
} as const;
