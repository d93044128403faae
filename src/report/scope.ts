import { inAuthorsWords } from './calls.js';
import { distinct } from '../support/collections.js';
import { capped } from './phrases.js';
import type { KernelReport } from './report.js';

const MOST_UNEXPLORED = 5;

/** Which inputs `check` has covered, and which it has not, for kernels that were checked alike. */
export function scopePhrases(kernels: readonly KernelReport[]): string[] {
  const { entries = [], asRan = [] } = kernels[0]?.scope ?? {};
  const general =
    entries.length > 0 && `over the inputs of ${distinct(entries.map((entry) => entry.function)).join(' and ')}`;
  const partly =
    asRan.length > 0 &&
    `${general ? 'and some launches ' : ''}only as ${general ? 'they' : 'it'} ran, because ${capped(asRan, 1, '; ')}`;
  const unexplored = distinct(kernels.flatMap(({ scope }) => scope?.unexplored ?? [])).map(inAuthorsWords);
  return [
    `checked ${[general, partly].filter(Boolean).join(', ')}`,
    ...(unexplored.length > 0 ? [`not explored: ${capped(unexplored, MOST_UNEXPLORED, '; ')}`] : []),
  ];
}
