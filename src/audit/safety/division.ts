import type { Op } from '../../input/ir/model.js';
import { asDivision } from '../../input/ir/views.js';
import { and, conjunctsOf, nonNegative, positive, TRUE } from '../../logic/terms/formula.js';
import { fromAtom } from '../../logic/terms/polynomial.js';
import { printTerm } from '../../logic/terms/print.js';
import { isLaunchLevel, nodesOf, variablesOf } from '../../logic/terms/term.js';
import { anyLane } from '../../semantics/lanes.js';
import { Premises } from '../../semantics/premises.js';
import { askWhether } from '../../semantics/question.js';
import { Reasoner } from '../../semantics/reasoner.js';
import { confirmFirst, faultyInstance, orByRunning } from '../concrete/by-running.js';
import { hasZeroDivisor, leaveToOthers } from '../deferral.js';
import { Extreme } from '../extreme.js';
import type { Outcome } from '../finding.js';
import { findSafeWhen } from '../safe-when.js';
import { undecided } from '../site.js';
import { isSeenUsed, mayBeUsed, refuteUse, rulesOutUse, type BadLane, type UsedLane } from '../usage.js';
import type { Counterexample, Instance } from '../witness/counterexample.js';
import { flatLane } from '../witness/picture.js';
import { replay } from '../witness/replay.js';
import { Witness } from '../witness/witness.js';
import { withoutWrapping } from '../wraps.js';
import { adviseRange } from './range-advice.js';

export async function checkDivision(reasoner: Reasoner, op: Op): Promise<Outcome> {
  const { divisor } = asDivision(op);
  const bad = dividesByZero(reasoner, op);
  const { lane, question } = bad;
  const confirm = (witness: Witness, instance: Instance): Counterexample | undefined => {
    const seen = replay(witness, op, [divisor], instance)?.reached?.lanes.get(divisor)?.[
      flatLane(divisor.type.shape, instance.lane)
    ];
    return seen === 0n ? { ...witness.describe(), ...instance, expected: null, actual: 0 } : undefined;
  };
  const result = orByRunning<UsedLane>(reasoner, await refuteUse(reasoner, { ...bad, replay: confirm }), {
    about: [question.goal],
    site: op,
    when: TRUE,
    inspect: (witness, run) =>
      confirmFirst(
        run({ site: op, watched: [divisor] }).executions,
        (execution) =>
          faultyInstance(
            execution,
            divisor,
            (at) => execution.lanes.get(divisor)?.[flatLane(divisor.type.shape, at)] === 0n,
          ),
        (instance) => {
          const counterexample =
            lane.length === 0 || isSeenUsed(witness, bad.value, instance) ? confirm(witness, instance) : undefined;
          return counterexample && { counterexample };
        },
      ),
  });
  if (result.verdict === 'proved')
    return { verdict: 'proved', message: 'the divisor is never 0 in a lane that is used' };
  if (result.verdict === 'unknown') return undecided(result.reason);

  const { counterexample, use } = result.replayed;
  const reach = reasoner.wrapping.control.reach(op);
  const extreme = new Extreme([
    ...conjunctsOf(reach),
    ...conjunctsOf(use?.formula ?? TRUE),
    ...question.premises.formulas,
  ]);
  const ideal = reasoner.unbounded.exact(divisor, lane);
  const factors = variablesOf(ideal)
    .filter(({ role }) => role === 'argument')
    .map((factor) => positive(fromAtom(factor)));
  const staysWhole = conjunctsOf(withoutWrapping(question.goal)).flatMap((side) =>
    side.kind === 'nonNegative' ? [nonNegative(extreme.least(side.term))] : [],
  );
  const safeWhen = await findSafeWhen(
    reasoner,
    [...factors, positive(extreme.least(ideal)), ...extreme.divisors.map(positive), ...staysWhole],
    {
      isProved: (stronger) => rulesOutUse(stronger, dividesByZero(stronger, op)),
      matters: (stronger) => mayBeUsed(stronger, bad.value, lane),
      minimises: true,
      site: op,
    },
  );
  const text = isLaunchLevel(ideal) && ideal.monomials.length > 0 ? printTerm(ideal) : '';
  const spelled = text !== '' && text.length <= 40 ? text : `%${divisor.name}`;
  const [loaded] = nodesOf([ideal]).flatMap((node) => (node.kind === 'apply' ? (node.buffer ?? []) : []));
  const isBeyondGrid = !reasoner.contract.grid && counterexample.programId.some((id) => id > 0);
  const advice =
    loaded !== undefined
      ? `${adviseRange(reasoner, [loaded])}, or keep the divisor above 0 with tl.maximum`
      : isBeyondGrid
        ? 'this may be a program that no real launch has: give the grid with --grid'
        : undefined;
  return {
    verdict: 'refuted',
    message: `the kernel divides by ${spelled}, which can be 0`,
    safeWhen,
    counterexample,
    advice,
  };
}

/** A divisor that is 0 only after an earlier division by zero is that one's fault. */
export function dividesByZero(reasoner: Reasoner, op: Op): BadLane {
  const { wrapping } = reasoner;
  const { divisor, result } = asDivision(op);
  const lane = anyLane(divisor.type.shape);
  const { goal, premises } = reasoner.at(
    op,
    and(hasZeroDivisor(wrapping, op, lane), wrapping.control.reach(op)),
    divisor.type.shape,
    lane,
  );
  const earlier =
    goal.key === 'false'
      ? Premises.NONE
      : leaveToOthers(reasoner, wrapping, op, [{ value: divisor, lane, when: TRUE }]);
  return { value: result, lane, question: askWhether(goal, Premises.join(premises, earlier)) };
}
