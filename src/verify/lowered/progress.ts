// The lowered code must make the kernel's writes in the kernel's order, each in every active lane.
import { and, atMost, between, implies, or, positive } from '../../logic/terms/formula.js';
import { wrap } from '../../logic/terms/operations.js';
import { difference, number, ONE, plus, scale, splitMultiples, sum, ZERO } from '../../logic/terms/polynomial.js';
import type { Formula, Term } from '../../logic/terms/term.js';
import { byteSize } from '../../input/ir/types.js';
import { BOOLEAN } from '../../input/lowered/types.js';
import { HIGHEST_BASE } from '../kernel/evaluate.js';
import { bufferOf } from '../kernel/memory.js';
import type { Access, Load, Loop, Write } from '../kernel/trace.js';
import { anyIndex, renaming, type Index, type Rename } from '../meaning/tensors.js';
import { Unproved } from '../prover/unproved.js';
import { boundsOnLanes } from './extremes.js';
import { atPoint, elementOf, everywhere, layersSince, type Layer } from './layers.js';
import type { Machine, State } from './machine.js';
import type { Loan, Temporary } from './values.js';

/** A kernel is not defined where it touches memory this many elements from the start of a buffer. */
export const FARTHEST = 2n ** 56n;
export const NO_LANES: Layer = everywhere(ZERO);

export const currentEffect = ({ region, state }: Machine): Write | Loop | undefined => region.effects[state.done];

/** The kernel's time up to which all its writes are complete. */
export const timeReached = (machine: Machine): number => currentEffect(machine)?.time ?? machine.region.end;

function ledgerOf(machine: Machine, write: Write): Temporary {
  const ledger = machine.ledgers.get(write) ?? {
    kind: 'temporary',
    sizes: write.address.sizes,
    type: BOOLEAN,
    depth: 0,
  };
  machine.ledgers.set(write, ledger);
  return ledger;
}

export const isLedger = ({ ledgers }: Machine, temporary: Temporary): boolean =>
  [...ledgers.values()].includes(temporary);

const lanesDone = (machine: Machine, write: Write): Layer =>
  machine.state.temporaries.get(ledgerOf(machine, write))?.top ?? NO_LANES;

/** From here on, memory may hold a part of the current write. */
export function begin(machine: Machine): void {
  const effect = currentEffect(machine);
  if (effect) machine.state = { ...machine.state, begun: new Set(machine.state.begun).add(effect) };
}

export function recordLane(machine: Machine, write: Write, lane: Index): void {
  machine.setContents(ledgerOf(machine, write), { top: atPoint(lane, ONE, lanesDone(machine, write)), version: {} });
}

async function isComplete(machine: Machine, effect: Write | Loop): Promise<boolean> {
  if (effect.kind === 'loop') return machine.isImpossible(effect.path);
  const [top, { sizes }] = [lanesDone(machine, effect), effect.address];
  if (effect.atomic && layersSince(top, NO_LANES).length > 1) return false;
  return machine.holds(implies(effect.active, positive(elementOf(top, sizes, anyIndex(sizes)))));
}

/** Passes the effects that are complete. In a loop over lanes, other iterations may still have work to do. */
export async function advance(machine: Machine, limit = Infinity): Promise<void> {
  if (machine.position.outside) return;
  for (let effect = currentEffect(machine); effect && machine.state.done < limit; effect = currentEffect(machine)) {
    const pending = effect;
    const work = (): Promise<boolean> => isComplete(machine, pending);
    if (!(await (limit === Infinity ? machine.given.agreement.prover.withoutLeads(work) : work()))) return;
    machine.state = { ...machine.state, done: machine.state.done + 1 };
  }
}

export async function complete(machine: Machine, count = machine.region.effects.length): Promise<void> {
  await advance(machine, count);
  const effect = currentEffect(machine);
  if (machine.state.done < count && effect) {
    const what =
      effect.kind === 'loop' ? 'no loop is found for the one' : `not every lane is written of the ${effect.op.name}`;
    throw new Unproved(`${what} at line ${effect.op.place.line} of the kernel`, { kernel: effect.op });
  }
}

/** How many effects must stay complete. Those that were passed only because they do nothing here may be taken up again. */
export function doneAtLeast({ region, ledgers }: Machine, { temporaries, matchedLoops }: State): number {
  const counts = region.effects.map((effect, at) => {
    if (effect.kind === 'loop') return matchedLoops.has(effect) ? at + 1 : 0;
    const ledger = ledgers.get(effect);
    return ledger && (temporaries.get(ledger)?.top ?? NO_LANES) !== NO_LANES ? at : 0;
  });
  return Math.max(0, ...counts);
}

/** Whether memory still holds, in every lane, what a load of the kernel finds there. */
export async function isFresh(machine: Machine, load: Load): Promise<boolean> {
  for (const effect of machine.state.begun) {
    if (effect.time < load.time) continue;
    if (effect.kind === 'loop' || !(await areApart(machine, load, effect))) return false;
  }
  return true;
}

async function areApart(machine: Machine, load: Access, write: Access): Promise<boolean> {
  const [read, written] = [laneOf(machine, load, 'r'), laneOf(machine, write, 'w')];
  const endsBefore = (first: Term, { type }: Access, second: Term): Formula =>
    atMost(plus(first, byteSize(type)), second);
  const isApart = or(endsBefore(read.address, load, written.address), endsBefore(written.address, write, read.address));
  machine.assumptions.add(
    `the kernel stays within 2^${FARTHEST.toString(2).length - 1} elements of each buffer's start, which is at most 2^${HIGHEST_BASE.toString(2).length - 1}`,
  );
  return machine.given.agreement.holds(machine.facts.and(read.known, written.known), isApart, true);
}

/** The address of any active lane, as a number that does not wrap, and what is known because the kernel touches it. */
function laneOf(machine: Machine, access: Access, letter: string): { address: Term; known: Formula } {
  const [{ sizes, element }, { bases }] = [access.address, machine.given.trace];
  const base = bases.get(bufferOf(bases, element) ?? '');
  const bytes = BigInt(byteSize(access.type));
  const { multiple, rest } = splitMultiples(difference(element, base ?? ZERO), bytes);
  const offset = base && rest.key === ZERO.key ? wrap(multiple, 64) : undefined;
  const address = base && offset ? sum(base, scale(offset, bytes)) : wrap(element, 64);
  const isNear = offset
    ? between(number(-FARTHEST), offset, number(FARTHEST))
    : between(ZERO, address, number(4n * HIGHEST_BASE));
  const at = (index: Index): Rename => renaming(anyIndex(sizes), index);
  const [first, index] = [sizes.map(() => ZERO), anyIndex(sizes, letter)];
  const corners = [first, ...sizes.flatMap((size, dim) => (size.high > 1n ? [first.with(dim, ONE)] : []))];
  const touched = corners.map((lane) => at(lane)(implies(access.active, isNear)));
  const known = and(at(index)(access.active), at(index)(isNear), ...touched, ...boundsOnLanes(machine, index));
  return { address: at(index)(address), known };
}

export async function requireLoans(machine: Machine, loans: readonly Loan[]): Promise<void> {
  for (const loan of loans) {
    const holds =
      'load' in loan
        ? await machine.where(loan.when, () => isFresh(machine, loan.load))
        : machine.state.temporaries.get(loan.temporary)?.version === loan.version;
    if (!holds && !(await machine.isImpossible(loan.when)))
      throw new Unproved('it may use a tensor whose memory has changed since `to_tensor`');
  }
}
