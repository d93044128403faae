// After one overflow, what depends on the wrapped value is often out of the solver's reach, and of no interest by itself.
import type { Op } from '../input/ir/model.js';
import type { Kernel } from '../input/prepare/kernel.js';
import { siteOf } from '../input/prepare/site.js';
import type { Check, Outcome } from './finding.js';
import type { OpenQuestions } from './rests-on.js';

export interface Answered {
  readonly check: Check;
  readonly op: Op;
  readonly outcome: Outcome;
}

/** Gives `followsFrom` to each open question of overflow that a refuted one reaches, and takes it from the others. */
export function withFollowOns(all: readonly Answered[], kernel: Kernel, open: OpenQuestions): Answered[] {
  const overflows = all.filter(({ check, outcome }) => check === 'integer-overflow' && outcome.verdict === 'refuted');
  const reaches = new Map<string, ReturnType<OpenQuestions['reachOf']> | undefined>();
  const reachOf = (name: string): ReturnType<OpenQuestions['reachOf']> | undefined => {
    const value = kernel.values.get(name.slice(1));
    if (!reaches.has(name)) reaches.set(name, value && open.reachOf(value));
    return reaches.get(name);
  };
  return all.map((answered) => {
    const { check, op, outcome } = answered;
    if (outcome.verdict !== 'unknown') return answered;
    const cause = overflows.find(
      ({ op: faulty, outcome: { wraps } }) =>
        faulty.place.line === outcome.followsFrom?.line ||
        (check === 'integer-overflow' && wraps && reachOf(wraps.value)?.(check, op)),
    );
    const site = cause && siteOf(cause.op);
    return { check, op, outcome: { ...outcome, followsFrom: site && { line: site.line, source: site.source } } };
  });
}
