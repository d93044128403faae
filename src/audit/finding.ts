import type { Counterexample } from './witness/counterexample.js';

export const CHECKS = {
  lowering: [
    'triton-shared-agrees',
    'one-modulo-per-dimension',
    'no-column-overflow',
    'single-wrap',
    'moves-along-free-dimension',
    'supported-layout',
    'mask-preserved',
  ],
  safety: ['integer-overflow', 'division-by-zero', 'out-of-bounds', 'data-race', 'false-hint'],
  gpu: ['unwritten-output', 'undefined-value', 'launch-limit', 'missing-barrier'],
} as const;

/** All that is at most 2^30 in a call of modest sizes. */
export const MEASURES_OF_SIZE = "size, numel() or view's sum of size * max(stride, 1)";

/** The checks of every command. `verify` has one of its own, which `audit` cannot be asked for. */
export const ALL_CHECKS = { ...CHECKS, verify: ['output-agrees'] } as const;

export const MODELS = ['2025-10', '2024-01'] as const;

export type CheckGroup = keyof typeof CHECKS;
export type Check = (typeof ALL_CHECKS)[keyof typeof ALL_CHECKS][number];
export type ModelVersion = (typeof MODELS)[number];
export type Verdict = 'proved' | 'refuted' | 'unknown' | 'skipped';

/** What a check says about one op. */
export interface Outcome {
  verdict: Verdict;
  message: string;
  /** Contract expressions that together make the verdict `proved`, and that some launch meets. */
  safeWhen?: string[];
  /** Those conditions of `safeWhen` that only keep to modest sizes, because the kernel may overflow beyond them. */
  modestSizes?: string[];
  counterexample?: Counterexample;
  /** What to change in the kernel or the contract. */
  advice?: string;
  /** What the fault needs that no ordinary call has, such as "a huge size". */
  onlyWith?: string;
  /** On a skipped check that lacks an input: the flags that supply it, such as `--size x_ptr=EXPR`. */
  needs?: string[];
  /** Another check, refuted at the same line, that names the cause of this fault. */
  causedBy?: Check;
  /** In an `unknown`: the place of a refuted `integer-overflow` whose wrapped value leaves this question open. */
  followsFrom?: { line: number; source?: string };
  /** Findings that are not proved, and whose faulty launches this proof or its `safeWhen` leaves out. */
  restsOn?: { check: Check; line: number }[];
  /** In an overflow, the op that wraps, its width in bits, and proved limits under which this one does not. */
  wraps?: { op: string; value: string; width: number; line: number; source?: string; fitsWhile?: string[] };
}

/** An outcome, with what it adds to the report's assumptions. */
export interface Assuming extends Outcome {
  assumes?: readonly string[];
}

/** A finding before the policy has given it a severity. */
export interface BareFinding extends Outcome {
  check: Check;
  /** In the TTIR file. A finding about the whole kernel has the line of its `tt.func`. */
  line: number;
  op?: string;
  /** In `unwritten-output`: the argument that must be written whole. */
  output?: string;
  /** In `output-agrees`: the place in the lowered code. */
  lowered?: { file: string; line: number; op?: string };
  /** The author's `file:line:column`, where the TTIR records it. */
  source?: string;
}
