import { Memory } from '../../execute/interpreter/memory.js';
import type { Access } from '../../input/ir/ops.js';
import { bytesBehind } from '../../input/ir/views.js';
import { placeOf, siteOf } from '../../input/prepare/site.js';
import { and, FALSE, not } from '../../logic/terms/formula.js';
import { askWhether } from '../../semantics/question.js';
import type { Reasoner } from '../../semantics/reasoner.js';
import { confirmFirst, faultyInstance, orByRunning, watching, type Monitor } from '../concrete/by-running.js';
import type { Execution } from '../concrete/executions.js';
import type { Outcome } from '../finding.js';
import { laneOf, undecided, verbOf } from '../site.js';
import type { Counterexample, Instance } from '../witness/counterexample.js';
import { addressValues, cellsIn, drawPicture, pointerIn } from '../witness/picture.js';
import { refuteUnwrapped, type Refutation } from '../witness/refute.js';
import { replay } from '../witness/replay.js';
import type { Witness } from '../witness/witness.js';
import { lockAround, type Exclusion } from './locks.js';
import { hasUnknownBuffer, meeting, opaqueRival, rivalsOf, sharesByte } from './meeting.js';

/** Asks, for a plain store, whether any access of another program can touch the same element. */
export async function checkRace(reasoner: Reasoner, store: Access): Promise<Outcome> {
  const { kernel, contract, space } = reasoner;
  if (!contract.grid) return { verdict: 'skipped', message: 'needs the grid', needs: ['--grid EXPR[,EXPR[,EXPR]]'] };
  const rivals = rivalsOf(reasoner, store);
  let reason: string | undefined;
  let lock: Exclusion | undefined;
  for (const other of hasUnknownBuffer(reasoner, store)
    ? []
    : [store, ...rivals.filter((rival) => !hasUnknownBuffer(reasoner, rival))]) {
    const found = await collide(reasoner, store, other);
    const result = found.lock ? found : orByRunning(reasoner, found, raceMonitor(reasoner, store, other));
    if (!lock?.doubt) lock = found.lock ?? lock;
    if (result.verdict === 'unknown') reason = result.reason;
    if (result.verdict === 'refuted') return describe(reasoner, store, other, result);
  }
  if (reason !== undefined) return undecided(reason);
  const isAlone = space.grid.every(({ high }) => high <= 1n);
  if (!isAlone && kernel.accesses.some((access) => hasUnknownBuffer(reasoner, access))) {
    return {
      verdict: 'skipped',
      message: 'a pointer is loaded or made from an integer, so no contract says which memory it shares',
    };
  }
  if (lock?.doubt) return { verdict: 'skipped', message: lock.doubt };
  const opaque = opaqueRival(reasoner);
  if (opaque) return undecided(opaque);
  return {
    verdict: 'proved',
    message: `no other program touches what this store writes${lock ? ', except under the same lock' : ''}`,
  };
}

async function collide(
  reasoner: Reasoner,
  store: Access,
  other: Access,
): Promise<Refutation<Counterexample> & { isOverflow?: boolean; lock?: Exclusion }> {
  const { overlap, isApart, premises, copy } = await meeting(reasoner, store, other);
  const lock = await lockAround(reasoner, store, other, copy);
  const goal = and(overlap, isApart, not(lock?.isShared ?? FALSE));
  const result = await refuteUnwrapped(reasoner, askWhether(goal, premises), (witness) =>
    replayRace(
      witness,
      [store, witness.instance(store.op, laneOf(store))],
      [other, witness.instance(other.op, laneOf(other), copy)],
    ),
  );
  return { ...result, lock };
}

function raceMonitor(reasoner: Reasoner, store: Access, other: Access): Monitor<Counterexample> {
  return {
    ...watching(reasoner, store),
    needsEveryProgram: true,
    inspect(witness, run) {
      const memory = new Memory(reasoner.kernel.func, witness.launch);
      const bytesOf = (access: Access, execution: Execution, lane: number[]): bigint[] => {
        const pointer = pointerIn(execution, access, lane);
        return pointer
          ? Array.from({ length: bytesBehind(access.pointer) }, (_, byte) => memory.addressOf(pointer) + BigInt(byte))
          : [];
      };
      // Of two writers from different programs, one differs from any third.
      const writers = new Map<bigint, Instance[]>();
      for (const execution of run({ site: store.op, watched: addressValues(store) }).executions) {
        faultyInstance(execution, store.pointer, (lane) => {
          const instance = { programId: execution.programId, iterations: [...execution.iterations], lane };
          for (const byte of bytesOf(store, execution, lane)) {
            const [first, second] = writers.get(byte) ?? [];
            if (!second && first?.programId !== execution.programId)
              writers.set(byte, first ? [first, instance] : [instance]);
          }
          return false;
        });
      }
      let writer: Instance | undefined;
      return confirmFirst(
        run({ site: other.op, watched: addressValues(other) }).executions,
        (execution) =>
          faultyInstance(execution, other.pointer, (lane) => {
            writer = bytesOf(other, execution, lane)
              .flatMap((byte) => writers.get(byte) ?? [])
              .find(({ programId }) => programId !== execution.programId);
            return writer !== undefined;
          }),
        (instance) => writer && replayRace(witness, [store, writer], [other, instance]),
      );
    },
  };
}

/** Both programs run on one memory, so that an index taken from an atomic counter differs between them. */
function replayRace(
  witness: Witness,
  [store, mine]: [Access, Instance],
  [other, theirs]: [Access, Instance],
): Counterexample | undefined {
  const { kernel } = witness.reasoner;
  const memory = new Memory(kernel.func, witness.launch);
  const myFrame = replay(witness, store.op, addressValues(store), mine, { memory })?.reached;
  const theirFrame = replay(witness, other.op, addressValues(other), theirs, { memory })?.reached;
  const [a, b] = [pointerIn(myFrame, store, mine.lane), pointerIn(theirFrame, other, theirs.lane)];
  if (!a || !b || !sharesByte(memory, [a, store], [b, other])) return undefined;
  const [myCells, theirCells] = [cellsIn(kernel, myFrame, store), cellsIn(kernel, theirFrame, other)];
  const [myName, theirName] = programNames(mine.programId, theirs.programId);
  const labels = {
    expected: `program ${theirName} ${verbOf(other)}`,
    actual: `program ${myName} writes`,
  };
  const picture = drawPicture(store.pointer.type.shape, mine.lane, labels, [
    { iterations: mine.iterations, actual: myCells },
  ]);
  picture.frames[0]!.expected = drawPicture(other.pointer.type.shape, theirs.lane, labels, [
    { iterations: [], actual: theirCells },
  ]).frames[0]!.actual;
  const { line, source } = siteOf(other.op);
  return {
    ...witness.describe(),
    ...mine,
    expected: theirCells(theirs.lane),
    actual: myCells(mine.lane),
    buffer: a.buffer,
    other: { ...theirs, line, source },
    picture,
  };
}

function programNames(...ids: number[][]): string[] {
  const axes = Math.max(1, ...ids.map((id) => id.findLastIndex((index) => index > 0) + 1));
  return ids.map((id) => (axes > 1 ? `(${id.slice(0, axes).join(', ')})` : String(id[0])));
}

function describe(
  { kernel }: Reasoner,
  store: Access,
  other: Access,
  result: { replayed: Counterexample; isOverflow?: boolean },
): Outcome {
  const { programId, other: second, actual, buffer } = result.replayed;
  const [first, rival] = programNames(programId, second!.programId);
  const element = `element ${actual} of ${buffer}`;
  const message =
    other === store
      ? `programs ${first} and ${rival} both write ${element}`
      : `program ${first} writes ${element}, which program ${rival} ${verbOf(other)} at ${placeOf(other.op)}`;
  const hasLock = kernel.ops.some(({ name }) => name === 'tt.atomic_cas');
  const advice = hasLock
    ? 'if a lock orders these accesses, this is intended: only the usual atomic_cas spin lock is modelled'
    : 'give each program elements of its own, mask the lanes that spill over, or use an atomic';
  return {
    verdict: 'refuted',
    message,
    counterexample: result.replayed,
    ...(result.isOverflow ? { causedBy: 'integer-overflow' } : { advice }),
    ...(!result.isOverflow && BigInt(actual ?? 0) < 0n && { causedBy: 'out-of-bounds' }),
  };
}
