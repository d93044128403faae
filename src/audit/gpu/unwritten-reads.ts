import type { Value } from '../../input/ir/model.js';
import type { Access } from '../../input/ir/ops.js';
import { sameShape } from '../../input/ir/types.js';
import { resultOf } from '../../input/ir/views.js';
import { placeOf } from '../../input/prepare/site.js';
import { and, equal, not, truth } from '../../logic/terms/formula.js';
import { askWhether } from '../../semantics/question.js';
import { Reasoner } from '../../semantics/reasoner.js';
import { initialisersOf } from '../empty-buffers.js';
import type { Outcome } from '../finding.js';
import { orderOf } from '../safety/locks.js';
import { premisesAt } from '../safety/settle.js';
import { laneAccessOf, laneOf, undecided, verbOf } from '../site.js';
import { refuteUse } from '../usage.js';
import type { Counterexample, Instance } from '../witness/counterexample.js';
import { addressValues, cellsIn } from '../witness/picture.js';
import { refute } from '../witness/refute.js';
import { replay } from '../witness/replay.js';
import { Witness } from '../witness/witness.js';

/** Whether an access that reads a buffer from `torch.empty` can get an element that nothing has written. */
export async function checkUnwrittenRead(reasoner: Reasoner, access: Access, buffer: Value): Promise<Outcome> {
  const { op, pointer } = access;
  if (reasoner.analysis.argumentOf(pointer) !== buffer)
    return {
      verdict: 'skipped',
      message: `not modelled: a pointer that is cast, or is only sometimes into ${buffer.name}`,
    };
  const stores = initialisersOf(reasoner, buffer);
  const { active, offset } = laneAccessOf(reasoner.wrapping, access);
  const question = askWhether(active, premisesAt(reasoner, access));
  if (stores.length > 0) {
    const order = await orderOf(reasoner);
    for (const store of stores.filter(
      (one) =>
        one.op !== op &&
        !order.has('mayOvertake', op, one.op) &&
        reasoner.kernel.nesting.dominates(one.op, op) &&
        sameShape(one.pointer.type.shape, pointer.type.shape),
    )) {
      const written = laneAccessOf(reasoner.wrapping, store);
      const isOther = not(
        and(
          written.active,
          equal(written.offset, offset),
          truth(reasoner.analysis.argumentOf(store.pointer) === buffer),
        ),
      );
      if (await reasoner.rulesOut(askWhether(and(active, isOther), question.premises)))
        return { verdict: 'proved', message: `it only reads what the store at ${placeOf(store.op)} has written` };
    }
    return {
      verdict: 'skipped',
      message: `not modelled: which of its own writes to ${buffer.name} the kernel reads back`,
    };
  }
  const confirm = (witness: Witness, instance: Instance): Counterexample | undefined => {
    const actual = cellsIn(
      reasoner.kernel,
      replay(witness, op, addressValues(access), instance)?.reached,
      access,
    )(instance.lane);
    return actual === null
      ? undefined
      : { ...witness.describe(), ...instance, expected: actual, actual, buffer: buffer.name };
  };
  // An atomic uses what it reads, whatever becomes of its result.
  const result =
    access.kind === 'atomic'
      ? await refute(reasoner, question, [], (witness) => {
          const counterexample = confirm(witness, witness.instance(op, laneOf(access)));
          return counterexample && { counterexample };
        })
      : await refuteUse(reasoner, { value: resultOf(op), lane: laneOf(access), question, replay: confirm }, false);
  if (result.verdict === 'proved')
    return { verdict: 'proved', message: `nothing that it reads from ${buffer.name} is used` };
  if (result.verdict === 'unknown') return undecided(result.reason);
  const { counterexample } = result.replayed;
  return {
    verdict: 'refuted',
    message: `the ${access.kind} ${verbOf(access)} element ${counterexample.actual} of ${buffer.name}, which was never written`,
    counterexample,
    advice: `${buffer.name} comes from torch.empty: fill it first, or allocate it with torch.zeros`,
  };
}
