// What a launch with everything fixed does with one element.
import { jsonNumber } from '../../input/contract/contract.js';
import type { Value } from '../../input/ir/model.js';
import { isOpaqueEffect, type Access } from '../../input/ir/ops.js';
import { resultOf } from '../../input/ir/views.js';
import { and, equal } from '../../logic/terms/formula.js';
import { constantOf, difference, number, ZERO } from '../../logic/terms/polynomial.js';
import type { Term } from '../../logic/terms/term.js';
import { establish } from '../../semantics/establish.js';
import { askWhether, type Question } from '../../semantics/question.js';
import { Reasoner } from '../../semantics/reasoner.js';
import { hasUnknownBuffer } from '../safety/meeting.js';
import { laneAccessOf, laneOf } from '../site.js';
import { refuteUse } from '../usage.js';
import { addressValues, cellsIn } from '../witness/picture.js';
import { replay } from '../witness/replay.js';
import { Witness } from '../witness/witness.js';

/** The accesses that give an element a value. An atomic that adds to it needs it to have one. */
export function writersOf({ kernel, analysis, space }: Reasoner, buffer: Value): Access[] {
  return kernel.accesses.filter(
    ({ op, kind, pointer }) =>
      (kind === 'store' || op.attributes.kind === 'exch') &&
      analysis.rootsOf(pointer).some((root) => space.storageOf(root) === space.storageOf(buffer)),
  );
}

/** A reasoner for just the arguments of a witness. */
export function fixedAt(witness: Witness): Promise<Reasoner> {
  const { setting, contract, space } = witness.reasoner;
  const place = { file: 'the counterexample' };
  const args = new Map([
    ...contract.args,
    ...[...space.args].map(([name, term]) => [name, { value: witness.of(term), place }] as const),
  ]);
  return establish(setting, { ...contract, args });
}

function touches(reasoner: Reasoner, access: Access, element: bigint): Question {
  const { active, offset } = laneAccessOf(reasoner.wrapping, access);
  return askWhether(and(active, equal(offset, number(element))), reasoner.path.launch);
}

/** Whether it is proved that no lane writes an element. */
export async function isNeverWritten(reasoner: Reasoner, buffer: Value, element: bigint): Promise<boolean> {
  const { kernel, analysis, wrapping } = reasoner;
  if (
    wrapping.countsBytes ||
    kernel.ops.some(isOpaqueEffect) ||
    kernel.accesses.some((access) => access.kind !== 'load' && hasUnknownBuffer(reasoner, access))
  )
    return false;
  for (const store of writersOf(reasoner, buffer)) {
    const argument = analysis.argumentOf(store.pointer);
    const shift = argument && difference(startOf(reasoner, buffer), startOf(reasoner, argument));
    const moved = shift && constantOf(shift);
    if (moved === undefined || !(await reasoner.rulesOut(touches(reasoner, store, element + moved)))) return false;
  }
  return true;
}

const startOf = ({ space }: Reasoner, { name }: Value): Term => space.buffer(name).alias?.offset ?? ZERO;

/** Whether a lane that reads an element, and whose value is used, was replayed. */
export async function isEverRead(reasoner: Reasoner, buffer: Value, element: bigint): Promise<boolean> {
  const { kernel, analysis } = reasoner;
  for (const load of kernel.accesses.filter(
    ({ kind, pointer }) => kind === 'load' && analysis.argumentOf(pointer) === buffer,
  )) {
    const result = await refuteUse(
      reasoner,
      {
        value: resultOf(load.op),
        lane: laneOf(load),
        question: touches(reasoner, load, element),
        replay(witness, instance) {
          const actual = cellsIn(
            kernel,
            replay(witness, load.op, addressValues(load), instance)?.reached,
            load,
          )(instance.lane);
          return actual === jsonNumber(element)
            ? { ...witness.describe(), ...instance, expected: actual, actual }
            : undefined;
        },
      },
      false,
    );
    if (result.verdict === 'refuted') return true;
  }
  return false;
}
