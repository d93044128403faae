// A loop of the kernel and its twin run in step. What the twin carries is guessed from what the kernel's carries, and
// the guess is shown to hold again after any one iteration.
import type { Block, OpOf, Value } from '../../input/lowered/model.js';
import { differ, not, TRUE } from '../../logic/terms/formula.js';
import { plus, product, sum } from '../../logic/terms/polynomial.js';
import type { Formula, Term } from '../../logic/terms/term.js';
import type { Carried, Loop, Movement, Region } from '../kernel/trace.js';
import { truthOf } from '../meaning/integers.js';
import { isSameType, normal } from '../meaning/scalars.js';
import { anyIndex, nth, sameSizes, scalar, type Tensor } from '../meaning/tensors.js';
import { attempt, Unproved } from '../prover/unproved.js';
import { Forecast } from './forecast.js';
import type { Machine } from './machine.js';
import { advance, begin, complete, currentEffect, requireLoans, timeReached } from './progress.js';
import { scalarTypeOf } from './scalars.js';
import { footprintOf, forget, forgetExposed, writtenBy } from './temporaries.js';
import { tensorValue, type Held, type Loan } from './values.js';

type LoweredLoop = OpOf<'for' | 'while'>;
type Twin = Carried | Movement;

/** What a carried value is in any iteration, and must be in the next. With no `next`, nothing is claimed of it. */
interface Guess {
  readonly now: Tensor;
  readonly next?: Term;
  readonly twin?: Twin;
}

const MOST_GUESSES = 4;

export const claimsIn = ({ claims }: Region): Formula[] =>
  claims.filter(({ sizes }) => sizes.length === 0).map(({ holds }) => holds);

/** The loops of the kernel that this one may stand for. */
export async function twinsOf(machine: Machine, op: LoweredLoop): Promise<Loop[]> {
  if (machine.position.outside) return [];
  const twins: Loop[] = [];
  for (const loop of machine.region.loops) {
    if (machine.state.matchedLoops.has(loop) || !(await countsAlike(machine, op, loop))) continue;
    await advance(machine);
    const isDue = loop.writes ? currentEffect(machine) === loop : loop.time <= timeReached(machine);
    if (isDue && (await machine.holds(loop.path))) twins.push(loop);
  }
  return twins;
}

async function countsAlike(machine: Machine, op: LoweredLoop, { counting }: Loop): Promise<boolean> {
  if (op.kind === 'while' || !counting) return op.kind === 'while' && !counting;
  const { bounds } = counting;
  if (bounds.width !== op.counter.type.width || bounds.isUnsigned !== op.isUnsigned) return false;
  for (const part of ['step', 'lower', 'upper'] as const)
    if (!(await machine.given.agreement.agree(machine.facts, machine.scalar(op[part]), bounds[part], op.counter.type)))
      return false;
  return true;
}

async function asTensor(machine: Machine, held: Held): Promise<Tensor> {
  if (held.kind === 'memref') throw new Unproved('a memref that a loop carries is not known');
  if (held.kind === 'sum') return scalar(held);
  await requireLoans(machine, held.loans);
  return held;
}

/** A carried tensor may stay in the memory that its first value lay in. */
function asHeld(machine: Machine, init: Value, { sizes, element }: Tensor): Held {
  const [first, { type }] = [machine.held(init), init];
  if (first.kind === 'tensor') return tensorValue({ sizes, element }, first.loans);
  return type.kind === 'int' && !type.isIndex ? normal(element, type) : element;
}

/** A tensor that leaves an iteration must not borrow memory that a later one may change. */
function requireOwned(machine: Machine, op: LoweredLoop, held: Held): void {
  const first = op.inits.map((init) => machine.held(init)).flatMap((one) => (one.kind === 'tensor' ? one.loans : []));
  const isOwn = (loan: Loan): boolean => 'temporary' in loan && loan.temporary.depth > machine.position.depth;
  const isFirst = (loan: Loan): boolean =>
    first.some((one) =>
      'load' in one ? 'load' in loan && one.load === loan.load : 'version' in loan && one.version === loan.version,
    );
  if (held.kind === 'memref') throw new Unproved('a memref that a loop carries is not known');
  if (held.kind === 'tensor' && !held.loans.every((loan) => isOwn(loan) || isFirst(loan)))
    throw new Unproved('a carried tensor over other memory is not known');
}

async function guessCarried(
  machine: Machine,
  op: LoweredLoop,
  loop: Loop,
  wrong: readonly Set<Twin>[],
): Promise<Guess[]> {
  const { agreement, symbols } = machine.given;
  const steps = new Forecast(machine, () => false).stepsOf(op);
  const guesses: Guess[] = [];
  for (const [at, init] of op.inits.entries()) {
    const [start, type, step] = [await asTensor(machine, machine.held(init)), scalarTypeOf(init), steps[at]];
    const { sizes } = start;
    const isFree = (twin: Twin): boolean => !wrong[at]?.has(twin) && !guesses.some((other) => other.twin === twin);
    const guessFrom = async (twin: Carried): Promise<Guess | undefined> => {
      const isAlike = isFree(twin) && isSameType(twin.type, type) && sameSizes(twin.now.sizes, sizes);
      if (isAlike && (await agreement.agree(machine.facts, start.element, twin.start.element, type)))
        return { now: twin.now, next: twin.next.element, twin };
      const moved = twin.moved.find((one) => isFree(one) && sameSizes(one.now.sizes, sizes));
      if (!moved || !isFree(twin) || type.kind !== 'int' || type.width === 1 || type.width > 64) return undefined;
      const [now, next] = [sum(start.element, moved.now.element), sum(start.element, moved.next.element)];
      return { now: { sizes, element: now }, next, twin: moved };
    };
    const after = (count: Term, each: Term): Term => sum(start.element, product(count, each));
    let guess: Guess | undefined = step && {
      now: scalar(after(loop.iteration, step)),
      next: after(plus(loop.iteration, 1), step),
    };
    for (const twin of loop.carried.toSorted((a, b) => Number(a.isStepping) - Number(b.isStepping)))
      guess ??= await guessFrom(twin);
    guesses.push(guess ?? { now: { sizes, element: symbols.value('carried', type, anyIndex(sizes)) } });
  }
  return guesses;
}

/** Runs a block beside a region of the kernel, and gives what it yields. */
function runBeside(
  machine: Machine,
  region: Region,
  known: Formula,
  block: Block,
  given: readonly Held[],
): Promise<Held[]> {
  const { regions, depth } = machine.position;
  const facts = machine.facts.and(known, ...claimsIn(region));
  machine.state = { ...machine.state, done: 0 };
  return machine.moved({ facts, regions: [...regions, region], depth: depth + 1 }, async () => {
    const yielded = await machine.run(block, given);
    await complete(machine);
    return yielded;
  });
}

/** The carried values for which the guess fails after an iteration, and the loop's results. */
async function iterate(
  machine: Machine,
  op: LoweredLoop,
  loop: Loop,
  guesses: readonly Guess[],
): Promise<{ broken: number[]; results: readonly Held[] }> {
  const { counting, before, body, iteration } = loop;
  const carried = op.inits.map((init, at) => asHeld(machine, init, nth(guesses, at).now));
  let [results, known]: [readonly Held[], Formula] = [carried, TRUE];
  if (op.kind === 'for' && counting) {
    const now = counting.at(iteration);
    machine.bind([op.counter], [now.counter]);
    known = now.known;
  } else if (op.kind === 'while' && before) {
    results = await runBeside(machine, before.region, TRUE, op.before, carried);
    for (const held of results) requireOwned(machine, op, held);
    known = before.goesOn;
    await machine.require(
      not(differ(truthOf(machine.scalar(op.condition)), known)),
      "test something other than the kernel's loop does",
    );
  }
  const state = machine.state;
  const yielded = await attempt(() =>
    op.kind === 'for'
      ? runBeside(machine, body, known, op.body, carried)
      : runBeside(machine, body, known, op.after, results),
  );
  if (yielded instanceof Unproved) {
    machine.state = state;
    if (await machine.isImpossible(known)) return { broken: [], results };
    throw yielded;
  }
  const broken: number[] = [];
  await machine.moved({ facts: machine.facts.and(known, ...claimsIn(body)) }, async () => {
    for (const [at, { now, next }] of guesses.entries()) {
      requireOwned(machine, op, nth(yielded, at));
      const { sizes, element } = await asTensor(machine, nth(yielded, at));
      if (!sameSizes(sizes, now.sizes)) throw new Unproved('a carried tensor that changes its size is not known');
      if (next && !(await machine.given.agreement.agree(machine.facts, element, next, scalarTypeOf(nth(op.inits, at)))))
        broken.push(at);
    }
  });
  return { broken, results };
}

function atEnd(loop: Loop, held: Held): Held {
  if (held.kind === 'tensor') return { ...held, element: loop.atEnd(held.element) };
  return held.kind === 'sum' ? loop.atEnd(held) : held;
}

function forgetWritten(machine: Machine, op: LoweredLoop): void {
  if (footprintOf(op).computesTensors) forgetExposed(machine);
  for (const temporary of writtenBy(machine, op).temporaries) forget(machine, temporary);
}

export async function twinLoop(machine: Machine, op: LoweredLoop, loop: Loop): Promise<readonly Held[]> {
  const [first, wrong] = [machine.state, op.inits.map(() => new Set<Twin>())];
  let failure: Unproved | undefined;
  for (let round = 0; round < MOST_GUESSES; round++) {
    machine.state = first;
    const guesses = await guessCarried(machine, op, loop, wrong);
    if (loop.writes) begin(machine);
    forgetWritten(machine, op);
    const entry = machine.state;
    const outcome = await attempt(() => iterate(machine, op, loop, guesses));
    if (outcome instanceof Unproved) throw failure ?? outcome;
    const done = entry.done + Number(loop.writes);
    machine.state = { ...entry, done, matchedLoops: new Set(entry.matchedLoops).add(loop) };
    forgetWritten(machine, op);
    if (outcome.broken.length === 0) return outcome.results.map((held) => atEnd(loop, held));
    failure ??= new Unproved("what it carries is not found to follow the kernel's loop", {
      kernel: loop.op,
      lowered: op,
    });
    for (const at of outcome.broken) {
      const { twin } = nth(guesses, at);
      if (!twin) throw failure;
      nth(wrong, at).add(twin);
    }
  }
  throw failure;
}
