import { isDeepStrictEqual } from 'node:util';
import type { Op, Value } from '../../input/ir/model.js';
import type { Access } from '../../input/ir/ops.js';
import { steeringOf } from '../../input/ir/views.js';
import { directInputsOf } from '../../input/prepare/inputs.js';
import type { Reasoner } from '../../semantics/reasoner.js';
import { confirmFirst, faultyInstance, paired, watching, type Monitor } from '../concrete/by-running.js';
import { laneOf, verbOf } from '../site.js';
import type { Counterexample, Instance } from '../witness/counterexample.js';
import { addressValues, cellsIn, drawPicture, pointerIn } from '../witness/picture.js';
import { replay } from '../witness/replay.js';
import type { Witness } from '../witness/witness.js';

export interface Overflow {
  readonly counterexample: Counterexample;
  readonly culprit: Op;
}

/** Runs the witness with wrapping and with unbounded arithmetic, and finds the op at which the two part. */
export function replayOverflow(
  witness: Witness,
  access: Access,
  instance: Instance = witness.instance(access.op, laneOf(access)),
): Overflow | undefined {
  const { kernel, flow } = witness.reasoner;
  const overflowed = new Set<Value>();
  const noteOverflow = ({ results: [result] }: Op, read: (value: Value) => readonly unknown[]): void => {
    const width = result?.type.element.kind === 'int' ? result.type.element.width : 1;
    if (!result || width === 1 || overflowed.has(result)) return;
    const fitted = flow.holdsUnsigned(result) ? BigInt.asUintN : BigInt.asIntN;
    if (read(result).some((lane) => fitted(width, lane as bigint) !== lane)) overflowed.add(result);
  };
  const real = replay(witness, access.op, addressValues(access), instance);
  const ideal =
    real &&
    replay(witness, access.op, addressValues(access), instance, { arithmetic: 'unbounded', after: noteOverflow });
  if (!real || !ideal || real.breaksStatement || ideal.breaksStatement) return undefined;
  const [expected, actual] = [ideal, real].map(({ reached }) => cellsIn(kernel, reached, access));
  if (expected!(instance.lane) === actual!(instance.lane)) return undefined;

  const isMoved = expected!(instance.lane) !== null && actual!(instance.lane) !== null;
  const causes = sourcesOf(
    witness.reasoner,
    isMoved
      ? [access.pointer]
      : [...addressValues(access).slice(1), ...kernel.nesting.ownersAround(access.op).flatMap(steeringOf)],
  );
  const candidates = [...overflowed].filter((value) => value.op && kernel.values.get(value.name) === value);
  const runaway = kernel.nesting
    .loopsAround(access.op)
    .find((loop) => loop.name === 'scf.for' && hasWrapped(witness, loop));
  const cause = candidates.find((value) => causes.has(value))?.op;
  const culprit =
    (runaway && (!cause || kernel.nesting.positionOf(runaway) < kernel.nesting.positionOf(cause)) ? runaway : cause) ??
    (candidates[0] ?? access.pointer).op ??
    access.op;
  const labels = { expected: `without wrapping it ${verbOf(access)}`, actual: `it ${verbOf(access)}` };
  const picture = drawPicture(access.pointer.type.shape, instance.lane, labels, [
    { iterations: instance.iterations, expected, actual: actual! },
  ]);
  const buffer = witness.reasoner.analysis.argumentOf(access.pointer)?.name;
  return {
    culprit,
    counterexample: {
      ...witness.describe(),
      ...instance,
      expected: expected!(instance.lane),
      actual: actual!(instance.lane),
      buffer,
      picture,
    },
  };
}

/** Looks for a lane that the two kinds of arithmetic treat differently. */
export function overflowMonitor(reasoner: Reasoner, access: Access): Monitor<Overflow> {
  const request = { site: access.op, watched: addressValues(access) };
  return {
    ...watching(reasoner, access),
    inspect: (witness, run) =>
      confirmFirst(
        paired(run(request), run({ ...request, arithmetic: 'unbounded' })),
        (both) =>
          faultyInstance(
            both,
            access.pointer,
            (lane) => !isDeepStrictEqual(pointerIn(both.real, access, lane), pointerIn(both.ideal, access, lane)),
          ),
        (instance) => replayOverflow(witness, access, instance),
      ),
  };
}

function sourcesOf({ kernel }: Reasoner, values: readonly Value[]): Set<Value> {
  const sources = new Set(values);
  for (const value of sources) {
    const operands = value.op ? directInputsOf(value.op, kernel) : [];
    for (const source of kernel.nesting.mergeOf(value)?.incoming ?? operands) sources.add(source);
  }
  return sources;
}

function hasWrapped(witness: Witness, loop: Op): boolean {
  const { control } = witness.reasoner.wrapping;
  const [[lowest, highest], counter] = [control.counterRange(loop), witness.of(control.counter(loop))];
  return counter < lowest || counter > highest;
}
