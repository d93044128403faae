import type { Sink } from '../../derive/analysis/flow.js';
import type { Value } from '../../input/ir/model.js';
import type { Access } from '../../input/ir/ops.js';
import { resultOf } from '../../input/ir/views.js';
import { placeOf } from '../../input/prepare/site.js';
import { and, conjunctsOf, nonNegative, not, TRUE } from '../../logic/terms/formula.js';
import { askWhether, hasRoughValue } from '../../semantics/question.js';
import { Reasoner } from '../../semantics/reasoner.js';
import { confirmFirst, faultyInstance, orByRunning } from '../concrete/by-running.js';
import { Extreme } from '../extreme.js';
import type { Outcome } from '../finding.js';
import { findSafeWhen } from '../safe-when.js';
import { premisesAt } from '../safety/settle.js';
import { laneOf, undecided } from '../site.js';
import { isSeenUsed, refuteUse, rulesOutUse, type BadLane, type UsedLane } from '../usage.js';
import type { Counterexample, Instance } from '../witness/counterexample.js';
import { flatLane } from '../witness/picture.js';
import { replay } from '../witness/replay.js';
import { Witness } from '../witness/witness.js';
import { unwrapping } from '../wraps.js';

const ROLES_IN_WORDS: Record<Sink['role'], string> = {
  address: 'an address',
  mask: 'a mask',
  value: 'a stored value',
  condition: 'a condition',
  divisor: 'a divisor',
  hint: 'the subject of a hint',
  other: 'an op with an effect',
};

/** A masked-off lane of a load with no `other` may hold anything. */
export async function checkUndefinedLanes(reasoner: Reasoner, load: Access & { mask: Value }): Promise<Outcome> {
  const { op, mask } = load;
  const isOff = (under: Reasoner): BadLane => {
    const { control } = under.wrapping;
    const goal = and(not(under.wrapping.truth(mask, laneOf(load))), control.reach(op));
    return {
      value: resultOf(op),
      lane: laneOf(load),
      question: askWhether(goal, premisesAt(under, { op, mask, pointer: load.pointer })),
    };
  };
  const confirm = (witness: Witness, instance: Instance): Counterexample | undefined => {
    const seen = replay(witness, op, [mask], instance)?.reached?.lanes.get(mask)?.[
      flatLane(mask.type.shape, instance.lane)
    ];
    return seen === 0n ? { ...witness.describe(), ...instance, expected: null, actual: null } : undefined;
  };
  const bad = isOff(reasoner);
  const result = orByRunning<UsedLane>(reasoner, await refuteUse(reasoner, { ...bad, replay: confirm }, false), {
    about: [bad.question.goal],
    site: op,
    when: hasRoughValue(bad.question.goal) ? TRUE : bad.question.goal,
    inspect: (witness, run) =>
      confirmFirst(
        run({ site: op, watched: [mask] }).executions,
        (execution) =>
          faultyInstance(
            execution,
            mask,
            (lane) => execution.lanes.get(mask)?.[flatLane(mask.type.shape, lane)] === 0n,
          ),
        (instance) => {
          const counterexample = isSeenUsed(witness, bad.value, instance) ? confirm(witness, instance) : undefined;
          return counterexample && { counterexample };
        },
      ),
  });
  if (result.verdict === 'proved')
    return { verdict: 'proved', message: 'the lanes that are masked off are never used' };
  if (result.verdict === 'unknown') return undecided(result.reason);

  const { counterexample, use } = result.replayed;
  const isOn = conjunctsOf(unwrapping().in(reasoner.wrapping.truth(mask, bad.lane)));
  const extreme = new Extreme([
    ...conjunctsOf(reasoner.unbounded.control.reach(op)),
    ...bad.question.premises.formulas,
  ]);
  const full = isOn.flatMap((part) => (part.kind === 'nonNegative' ? [nonNegative(extreme.least(part.term))] : []));
  const safeWhen = await findSafeWhen(reasoner, full, {
    isProved: (stronger) => rulesOutUse(stronger, isOff(stronger), false),
    matters: (stronger) => stronger.wrapping.control.reach(op),
    minimises: true,
    site: op,
  });
  const reached = use ? `${ROLES_IN_WORDS[use.sink.role]} at ${placeOf(use.sink.op)}` : 'what the kernel does';
  return {
    verdict: 'refuted',
    message: `a masked-off lane of this load is undefined, and goes into ${reached}`,
    counterexample,
    safeWhen,
    advice: 'give the load an `other` that does no harm, such as other=0.0 for a sum',
  };
}
