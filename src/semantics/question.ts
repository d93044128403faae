import { and, TRUE } from '../logic/terms/formula.js';
import { nodesOf, type Formula, type Node } from '../logic/terms/term.js';
import type { Premises } from './premises.js';

/**
 * Whether a fault can happen. The goal is true in exactly the faulty cases, or in more of them because a value in it is
 * rough. If it cannot be true, there is no fault.
 */
export interface Question {
  readonly fit: 'exact' | 'over';
  readonly goal: Formula;
  readonly premises: Premises;
  /** Instances of the lemmas in `proofs/` that may help. */
  readonly hints?: () => Formula[];
}

/** A question that leaves out some faulty cases, because the others are easier to find. It can prove nothing. */
export interface PartialQuestion extends Omit<Question, 'fit'> {
  readonly fit: 'under';
}

export function askWhether(goal: Formula, premises: Premises): Question {
  return { fit: hasRoughValue(goal) ? 'over' : 'exact', goal, premises };
}

export function partial(question: Question | PartialQuestion, only: Formula = TRUE): PartialQuestion {
  return { ...question, fit: 'under', goal: and(question.goal, only) };
}

/** Whether a formula has a value in it that the terms only bound. */
export function hasRoughValue(...roots: readonly Node[]): boolean {
  return nodesOf(roots).some((node) => node.kind === 'apply' && node.buffer === undefined);
}
