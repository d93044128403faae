import { Memory } from '../../execute/interpreter/memory.js';
import type { Access } from '../../input/ir/ops.js';
import { bytesBehind } from '../../input/ir/views.js';
import { siteOf } from '../../input/prepare/site.js';
import { and, below, conjunctsOf, equal, not, or } from '../../logic/terms/formula.js';
import { plus, variable } from '../../logic/terms/polynomial.js';
import { Substitution } from '../../logic/terms/substitute.js';
import { ROLES, type Formula } from '../../logic/terms/term.js';
import { distinctnessIn } from '../../semantics/loads.js';
import type { Reasoner } from '../../semantics/reasoner.js';
import type { Outcome } from '../finding.js';
import { definedness, laneOf, undecided, verbOf } from '../site.js';
import type { Counterexample } from '../witness/counterexample.js';
import { addressValues, cellsIn, drawPicture, pointerIn } from '../witness/picture.js';
import { refute, type Refutation } from '../witness/refute.js';
import { replay } from '../witness/replay.js';
import type { Witness } from '../witness/witness.js';
import { fits, settle, wrapsIn } from './settle.js';

const bytesOf = ({ pointer }: Access): number => bytesBehind(pointer);

export function hasUnknownBuffer({ analysis, kernel }: Reasoner, { pointer }: Access): boolean {
  return analysis.rootsOf(pointer).some((root) => !kernel.body.parameters.includes(root));
}

/** Asks, for a plain store, whether any access of another program can touch the same element. */
export async function checkRace(reasoner: Reasoner, store: Access): Promise<Outcome> {
  const { analysis, kernel, contract, space } = reasoner;
  if (!contract.grid) return { verdict: 'skipped', message: 'needs the grid', needs: ['--grid EXPR[,EXPR[,EXPR]]'] };
  const roots = analysis.rootsOf(store.pointer);
  const rivals = kernel.accesses.filter(
    (other) => other !== store && analysis.rootsOf(other.pointer).some((root) => roots.includes(root)),
  );
  let reason: string | undefined;
  for (const other of hasUnknownBuffer(reasoner, store)
    ? []
    : [store, ...rivals.filter((rival) => !hasUnknownBuffer(reasoner, rival))]) {
    const result = await collide(reasoner, store, other);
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
  return { verdict: 'proved', message: 'no other program touches what this store writes' };
}

/** Two accesses that touch one element. `copy` gives the second a program, iterations and a lane of its own. */
export async function meeting(
  reasoner: Reasoner,
  first: Access,
  second: Access,
): Promise<{ overlap: Formula; isApart: Formula; premises: readonly Formula[]; copy: Substitution }> {
  const { space, wrapping } = reasoner;
  const copy = new Substitution((atom) =>
    atom.kind === 'variable' && ROLES.indexOf(atom.role) > ROLES.indexOf('grid')
      ? variable(`${atom.name}'`, atom.role, atom.low, atom.high)
      : undefined,
  );
  const [mine, theirs] = [await settle(reasoner, first), await settle(reasoner, second)];
  const offset = copy.in(theirs.offset);
  const [myUnits, theirUnits] = [first, second].map((access) => wrapping.unitsOf(bytesOf(access))) as [bigint, bigint];
  const overlap = and(
    myUnits === 1n && theirUnits === 1n
      ? equal(mine.offset, offset)
      : and(below(mine.offset, plus(offset, theirUnits)), below(offset, plus(mine.offset, myUnits))),
    equal(mine.buffer, copy.in(theirs.buffer)),
    mine.active,
    copy.in(theirs.active),
  );
  const [myPremises, theirPremises] = [mine, theirs].map(({ premises, active, offset }) =>
    and(...premises, definedness(active, offset)),
  );
  const isApart = or(...space.programId.map((id) => not(equal(id, copy.in(id)))));
  const premises = conjunctsOf(and(myPremises!, copy.in(theirPremises!), ...distinctnessIn(space, overlap)));
  return { overlap, isApart, premises, copy };
}

async function collide(
  reasoner: Reasoner,
  store: Access,
  other: Access,
): Promise<Refutation<Counterexample> & { isOverflow?: boolean }> {
  const { overlap, isApart, premises, copy } = await meeting(reasoner, store, other);
  const goal = and(overlap, isApart);
  const noWrap = and(...wrapsIn(goal).map(fits));
  const result = await refute(reasoner, { goal, premises }, [noWrap], (witness) =>
    replayRace(witness, store, other, copy),
  );
  return { ...result, isOverflow: result.verdict === 'refuted' && !result.witness.evaluation.holds(noWrap) };
}

/** Both programs run on one memory, so that an index taken from an atomic counter differs between them. */
function replayRace(witness: Witness, store: Access, other: Access, copy: Substitution): Counterexample | undefined {
  const { kernel } = witness.reasoner;
  const memory = new Memory(kernel.func, witness.launch);
  const [mine, theirs] = [witness.instance(store.op, laneOf(store)), witness.instance(other.op, laneOf(other), copy)];
  const myFrame = replay(witness, store.op, addressValues(store), mine, { memory })?.reached;
  const theirFrame = replay(witness, other.op, addressValues(other), theirs, { memory })?.reached;
  const [a, b] = [pointerIn(myFrame, store, mine.lane), pointerIn(theirFrame, other, theirs.lane)];
  if (
    !a ||
    a.buffer !== b?.buffer ||
    a.bytes >= b.bytes + BigInt(bytesOf(other)) ||
    b.bytes >= a.bytes + BigInt(bytesOf(store))
  )
    return undefined;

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
      : `program ${first} writes ${element}, which program ${rival} ${verbOf(other)} at ${second!.source ?? `line ${second!.line}`}`;
  const hasLock = kernel.ops.some(({ name }) => name === 'tt.atomic_cas');
  const advice = hasLock
    ? 'if a lock orders these accesses, this is intended: locks are not modelled'
    : 'give each program elements of its own, mask the lanes that spill over, or use an atomic';
  return {
    verdict: 'refuted',
    message,
    counterexample: result.replayed,
    ...(result.isOverflow ? { causedBy: 'integer-overflow' } : { advice }),
  };
}
