import type { DerivationStep } from './report.js';

/** A chain of thousands of steps would otherwise be mostly indentation. */
export const DEEPEST_INDENT = 24;

/** Each step before its premises. A derivation can be deeper than the call stack. */
export function* stepsOf(roots: readonly DerivationStep[]): Generator<{ step: DerivationStep; depth: number }> {
  const pending = roots.toReversed().map((step) => ({ step, depth: 0 }));
  while (pending.length > 0) {
    const { step, depth } = pending.pop()!;
    yield { step, depth };
    pending.push(...step.premises.toReversed().map((premise) => ({ step: premise, depth: depth + 1 })));
  }
}
