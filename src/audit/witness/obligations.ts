import { describeObligation, type Obligation } from '../../compile/plan/obligations.js';
import type { Planner } from '../../compile/plan/plan.js';
import type { Pointer } from '../../execute/interpreter/interpreter.js';
import { jsonNumber } from '../../input/contract/contract.js';
import type { Access } from '../../input/ir/ops.js';
import type { Reasoner } from '../../semantics/reasoner.js';
import type { Counterexample } from './counterexample.js';
import { elementIndex, flatLane } from './picture.js';
import { refute } from './refute.js';
import { replay } from './replay.js';

/** Why an access needs its guard: a replayed launch on which a side condition fails, if there is one. */
export async function explainGuard(
  reasoner: Reasoner,
  planner: Planner,
  access: Access,
  unproved: readonly Obligation[],
): Promise<{ message: string; counterexample?: Counterexample }> {
  for (const obligation of unproved) {
    const { subject } = obligation;
    const question = planner.failure(access, obligation);
    const result = await refute(reasoner, question, [], (witness): Counterexample | undefined => {
      const instance = witness.instance(access.op, question.lane);
      const lane = replay(witness, access.op, [subject], instance)?.reached?.lanes.get(subject)![
        flatLane(subject.type.shape, instance.lane)
      ];
      const actual = typeof lane === 'object' ? elementIndex(reasoner.kernel, lane as Pointer) : lane;
      if (question.fit !== 'exact' || actual !== witness.of(planner.forms.exactAt(subject, question.lane)))
        return undefined;
      return {
        ...witness.describe(),
        ...instance,
        expected: jsonNumber(witness.of(planner.forms.formAt(subject, question.lane))),
        actual: jsonNumber(actual),
      };
    });
    if (result.verdict !== 'refuted') continue;
    const { expected, actual } = result.replayed;
    const seen = expected === actual ? `${actual}` : `${actual}, and ${expected} without wrapping`;
    const isAboutValue = obligation.claim === 'fits' || obligation.claim === 'non-negative';
    const message = `it is not always true that ${describeObligation(obligation)}`;
    return { message: isAboutValue ? `${message} (here it is ${seen})` : message, counterexample: result.replayed };
  }
  return { message: `there is no proof that ${describeObligation(unproved[0]!)}` };
}
