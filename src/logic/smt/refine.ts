import { Evaluation, type Assignment } from '../terms/evaluate.js';
import { and } from '../terms/formula.js';
import type { Formula } from '../terms/term.js';
import { Search } from './search.js';

const TRIES_FOR_A_WISH = 72;

/** A small solution that meets as many of the wishes as trying values can, the first ones first. */
export function refine(question: Formula, solution: Assignment, wishes: readonly Formula[]): Assignment {
  for (const wish of wishes) {
    const narrowed = and(question, wish);
    if (narrowed.key === question.key || narrowed.key === 'false') continue;
    const search = new Evaluation(solution).holds(wish) ? undefined : new Search(narrowed);
    const better = search ? (search.repair(solution) ?? search.find(TRIES_FOR_A_WISH)) : solution;
    if (better) [question, solution] = [narrowed, better];
  }
  return new Search(question).shrink(solution);
}
