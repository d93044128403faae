// Reads and writes of single elements. One in the launch's memory must be a lane of one of the kernel's accesses.
import { bitWidth, byteSize } from '../../input/ir/types.js';
import type { ScalarType } from '../../input/lowered/types.js';
import { and, between, isZero, nonNegative, not, or, TRUE } from '../../logic/terms/formula.js';
import { choice, indicator, wrap } from '../../logic/terms/operations.js';
import { difference, ONE, plus, scale, sum, ZERO } from '../../logic/terms/polynomial.js';
import type { Formula, Term } from '../../logic/terms/term.js';
import { bytesBehind } from '../../input/ir/views.js';
import { bufferOf } from '../kernel/memory.js';
import type { Load, Write } from '../kernel/trace.js';
import { bitcast, typeInMemory } from '../meaning/scalars.js';
import { anyIndex, dotProduct, elementAt, isInside, nth, renaming, sameSizes, type Index } from '../meaning/tensors.js';
import { Unproved } from '../prover/unproved.js';
import { matchLane, type Hint, type Match } from './lanes.js';
import type { Machine } from './machine.js';
import { currentEffect, isFresh, recordLane, requireLoans, timeReached } from './progress.js';
import { locate, readTemporary, writeTemporary } from './temporaries.js';
import { ENDLESS, type Loan, type Memref, type View } from './values.js';

export interface Element {
  readonly index: Index;
  readonly hints: readonly Hint[];
  /** A copy may go backwards. A load or a store along a negative stride is undefined. */
  readonly mayGoBackwards?: boolean;
}

export interface Read {
  readonly value: Term;
  readonly loans: readonly Loan[];
}

const NO_NEGATIVE_OFFSET = 'the kernel touches no element before one of its pointers';

export function addressIn({ storage, type, offset, strides }: View, index: Index): Term | undefined {
  if (storage.kind === 'temporary') return undefined;
  return sum(storage.address, scale(sum(offset, dotProduct(index, strides)), BigInt(byteSize(type))));
}

async function requireElement(machine: Machine, view: View, { index, mayGoBackwards }: Element): Promise<void> {
  const isPointer =
    view.storage.kind === 'memory' &&
    view.offset.key === ZERO.key &&
    sameSizes([...view.sizes, ...view.strides], [ENDLESS, ONE]);
  // The index is then the offset of the kernel's own lane, or of an element in the buffer.
  if (isPointer && !(await machine.holds(nonNegative(nth(index, 0))))) machine.assumptions.add(NO_NEGATIVE_OFFSET);
  if (!isPointer) await machine.require(isInside(view.sizes, index), 'use an index outside its view');
  if (mayGoBackwards) return;
  const forward = view.strides.map((stride, dim) => or(nonNegative(stride), isZero(nth(index, dim))));
  await machine.require(and(...forward), 'go along a negative stride');
}

export async function read(machine: Machine, { views }: Memref, element: Element): Promise<Read> {
  let whole: Read | undefined;
  for (const { when, view } of views) {
    const { value, loans } = await machine.where(when, () => readView(machine, view, element, when));
    whole = { value: whole ? choice(when, value, whole.value) : value, loans: [...(whole?.loans ?? []), ...loans] };
  }
  return whole ?? { value: ZERO, loans: [] };
}

async function readView(machine: Machine, view: View, element: Element, when: Formula): Promise<Read> {
  await requireElement(machine, view, element);
  const { storage, type } = view;
  if (storage.kind === 'temporary') {
    const value = readTemporary(machine, storage, await locate(machine, view, storage, element.index));
    const { loans = [] } = storage.exposes ?? {};
    await requireLoans(machine, loans);
    return { value, loans: [...loans, { when, temporary: storage, version: machine.contentsOf(storage).version }] };
  }
  return readMemory(machine, addressIn(view, element.index) ?? ZERO, type, element, when);
}

/** Inside a buffer that has a size, what the kernel does not read may be read too, and is any value. */
async function readMemory(
  machine: Machine,
  address: Term,
  type: ScalarType,
  { index, hints }: Element,
  when: Formula,
): Promise<Read> {
  const loads = candidatesFor(machine, address, type);
  const stray = (): Term => machine.given.symbols.value('stray', type, [...index, ...machine.position.counters]);
  for (const mayBeOff of [false, true]) {
    if (mayBeOff && !(await machine.holds(isInsideBuffer(machine, address, type))))
      throw new Unproved('no load of the kernel is found for what it reads', { kernel: loads[0]?.op });
    for (const load of loads) {
      const match = await matchLane(machine, load, address, hints, { mayBeOff });
      if (!match || !(await isFresh(machine, load))) continue;
      machine.lastRead = load;
      const value = asLoaded(machine, elementAt(load.fetched.contents, match.lane), load.type, type);
      if (!mayBeOff) return { value, loans: [{ when, load }] };
      return {
        value: choice(renaming(anyIndex(load.address.sizes), match.lane)(load.active), value, stray()),
        loans: [],
      };
    }
  }
  return { value: stray(), loans: [] };
}

/** The loads that may be meant, from the one that was matched last. */
function candidatesFor(machine: Machine, address: Term, type: ScalarType): Load[] {
  const { bases } = machine.given.trace;
  const [buffer, now] = [bufferOf(bases, address), timeReached(machine)];
  const loads = machine.position.regions
    .flatMap((region) => region.loads)
    .filter((load) => load.time <= now && byteSize(load.type) === byteSize(type))
    .filter((load) => !buffer || (bufferOf(bases, load.address.element) ?? buffer) === buffer);
  const last = machine.lastRead?.op.place.line ?? 0;
  const isLater = (load: Load): boolean => load.op.place.line >= last;
  return [...loads.filter(isLater), ...loads.filter((load) => !isLater(load))];
}

function asLoaded(machine: Machine, contents: Term, inMemory: ScalarType, type: ScalarType): Term {
  if (bitWidth(type) > 1) return bitcast(contents, inMemory, type);
  machine.assumptions.add('memory that is read as i1 holds only bytes of 0 and 1');
  return indicator(not(isZero(bitcast(contents, inMemory, typeInMemory(type)))));
}

function isInsideBuffer({ given: { trace, space } }: Machine, address: Term, type: ScalarType): Formula {
  const name = bufferOf(trace.bases, address) ?? '';
  const [base, argument] = [trace.bases.get(name), space.kernel.values.get(name)];
  const size = argument && space.sizeOf(name);
  if (!base || !argument || !size) return not(TRUE);
  const last = plus(scale(size, BigInt(bytesBehind(argument))), -byteSize(type));
  return between(ZERO, wrap(difference(address, base), 64), last);
}

/** The write of the kernel that is under way, and its lane at this address. */
export async function matchWrite(
  machine: Machine,
  view: View,
  element: Element,
): Promise<{ write: Write; match: Match }> {
  await requireElement(machine, view, element);
  const write = currentEffect(machine);
  const isCandidate =
    write?.kind === 'write' && machine.state.begun.has(write) && byteSize(write.type) === byteSize(view.type);
  const match = isCandidate && (await matchLane(machine, write, addressIn(view, element.index) ?? ZERO, element.hints));
  if (!isCandidate || !match)
    throw new Unproved('no lane of the kernel is found for what it writes', { kernel: write?.op });
  recordLane(machine, write, match.lane);
  return { write, match };
}

export async function requireValue(
  machine: Machine,
  { write, match }: { write: Write; match: Match },
  [value, wanted]: readonly [lowered: Term, kernel: Term],
  type: ScalarType,
): Promise<void> {
  const stored = bitcast(match.rename(value), typeInMemory(type), write.type);
  if (!(await machine.given.agreement.agree(match.facts, stored, wanted, write.type)))
    throw new Unproved("what it writes is not found to be the kernel's value", { kernel: write.op });
}

export function onlyView({ views: [first, second] }: Memref): View {
  if (!first || second) throw new Unproved('a write through one of several views is not known');
  return first.view;
}

/** `produce` is told where the value goes. */
export async function write(
  machine: Machine,
  view: View,
  element: Element,
  produce: (hints: readonly Hint[]) => Promise<Term>,
): Promise<void> {
  const { storage } = view;
  if (storage.kind === 'temporary') {
    await requireElement(machine, view, element);
    const index = await locate(machine, view, storage, element.index);
    return writeTemporary(machine, storage, index, await produce([{ sizes: storage.sizes, index }]));
  }
  const matched = await matchWrite(machine, view, element);
  if (matched.write.atomic)
    throw new Unproved('it is a plain store where the kernel has an atomic', { kernel: matched.write.op });
  const value = await produce([{ sizes: matched.write.address.sizes, index: matched.match.lane }]);
  await requireValue(machine, matched, [value, matched.write.value], view.type);
}

/** Where an element of a view lies in its temporary. */
export async function hintsOf(machine: Machine, { views }: Memref, index: Index): Promise<Hint[]> {
  const hints: Hint[] = [];
  for (const { when, view } of views) {
    const { storage } = view;
    if (storage.kind === 'memory') hints.push({ sizes: view.sizes, index });
    else
      hints.push({
        sizes: storage.sizes,
        index: await machine.where(when, () => locate(machine, view, storage, index)),
      });
  }
  return hints;
}
