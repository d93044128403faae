import type { Check } from '../audit/finding.js';

/** What each check establishes when it is proved, and what goes wrong when it is not. */
export const CHECK_GUIDE: Record<Check, { holds: string; otherwise: string }> = {
  'triton-shared-agrees': {
    holds: "triton-shared's code touches exactly the elements that the kernel means.",
    otherwise: 'The compiled kernel silently reads or writes other elements.',
  },
  'one-modulo-per-dimension': {
    holds: 'Each dimension of an address has at most one modulo, also across an addition.',
    otherwise: 'triton-shared keeps one modulus for a dimension, so it loses the other.',
  },
  'no-column-overflow': {
    holds: 'The collapsed offset has not run past the columns, or past the rows of a stacked block.',
    otherwise: 'triton-shared recovers the wrap point from that offset, so it wraps in the wrong place.',
  },
  'single-wrap': {
    holds: 'A block wraps around its modulus at most once.',
    otherwise: 'triton-shared cuts the block in two pieces, and the second runs past the modulus.',
  },
  'moves-along-free-dimension': {
    holds: 'What a loop or a scalar adds after a modulo moves the block along its other dimension.',
    otherwise: 'triton-shared takes the addition to be inside the modulo, and moves the wrap point.',
  },
  'supported-layout': {
    holds: "The strides are those that triton-shared's wraparound formulas take for granted.",
    otherwise: 'The two pieces of the block get the wrong offsets or sizes.',
  },
  'mask-preserved': {
    holds: "triton-shared's mask enables the same lanes as the kernel's.",
    otherwise: 'Lanes that are masked off touch memory, or active lanes are left out.',
  },
  'output-agrees': {
    holds: 'The lowered code leaves the same memory as the kernel, and touches nothing that it should not.',
    otherwise: 'The compiler that wrote the lowered code has miscompiled the kernel.',
  },
  'integer-overflow': {
    holds: 'Wrapped and unbounded arithmetic agree on the active lanes and on their addresses.',
    otherwise: 'An offset wraps on a large tensor. Widen it to tl.int64 before the op that wraps.',
  },
  'division-by-zero': {
    holds: 'No integer division or remainder has a divisor of zero.',
    otherwise: 'The result is undefined. Guard the op, or rule the launch out in the contract.',
  },
  'out-of-bounds': {
    holds: 'Every active lane stays inside its buffer.',
    otherwise: "The kernel touches memory that is not the buffer's. A mask is usually missing or too wide.",
  },
  'data-race': {
    holds: 'No two programs touch one element, one of them by a plain store.',
    otherwise: 'The result depends on the order in which programs run.',
  },
  'unwritten-output': {
    holds: 'Each element of a tensor from torch.empty is written before it is read or returned.',
    otherwise: 'The result holds whatever was in that memory before.',
  },
  'undefined-value': {
    holds: 'A masked-off lane of a load with no `other` stays out of every stored value, address and condition.',
    otherwise: 'The result depends on a value that Triton leaves undefined.',
  },
  'launch-limit': {
    holds: "The grid and each descriptor meet CUDA's limits and alignment.",
    otherwise: 'The launch fails, or the descriptor addresses the wrong memory.',
  },
  'missing-barrier': {
    holds:
      'A barrier stands between two accesses of one program to one element from different lanes, if one is a store.',
    otherwise: 'One warp may read the element before another has written it.',
  },
  'false-hint': {
    holds: 'Every tl.multiple_of, tl.max_contiguous and tl.max_constancy is true.',
    otherwise: 'Triton vectorises accesses on the word of the hint, and touches the wrong elements.',
  },
};
