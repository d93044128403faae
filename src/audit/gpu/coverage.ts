// Whether a launch writes every element of an output.
import type { Pointer } from '../../execute/interpreter/elements.js';
import { programIds } from '../../execute/interpreter/interpreter.js';
import { Memory } from '../../execute/interpreter/memory.js';
import { jsonNumber } from '../../input/contract/contract.js';
import type { Value } from '../../input/ir/model.js';
import { isOpaqueEffect, type Access } from '../../input/ir/ops.js';
import { laneCount } from '../../input/ir/types.js';
import { bytesBehind } from '../../input/ir/views.js';
import { Search } from '../../logic/smt/search.js';
import type { Effort } from '../../logic/smt/solver.js';
import {
  and,
  atMost,
  below,
  between,
  conjunctsOf,
  equal,
  isZero,
  not,
  or,
  positive,
  TRUE,
} from '../../logic/terms/formula.js';
import { floorMod } from '../../logic/terms/operations.js';
import {
  atomOf,
  constantOf,
  difference,
  number,
  plus,
  polynomial,
  variable,
  ZERO,
} from '../../logic/terms/polynomial.js';
import { Substitution } from '../../logic/terms/substitute.js';
import {
  isLaunchLevel,
  isOperation,
  nodesOf,
  type Formula,
  type Operation,
  type Term,
} from '../../logic/terms/term.js';
import { ordinaryTwin } from '../../semantics/establish.js';
import { askWhether, partial, type Question } from '../../semantics/question.js';
import { Reasoner } from '../../semantics/reasoner.js';
import { larger } from '../../support/integers.js';
import { runSite } from '../concrete/executions.js';
import type { Outcome } from '../finding.js';
import { findSafeWhen } from '../safe-when.js';
import { hasUnknownBuffer } from '../safety/meeting.js';
import { laneAccessOf, undecided, type LaneAccess } from '../site.js';
import type { Counterexample } from '../witness/counterexample.js';
import { addressValues } from '../witness/picture.js';
import { refute, search, type Refutation } from '../witness/refute.js';
import { Witness } from '../witness/witness.js';
import { Inverse } from './inverse.js';
import { WHOLE_LAUNCH } from './launch-limits.js';
import { fixedAt, isNeverWritten, writersOf } from './one-element.js';

const [MOST_PROGRAMS, LANES_OF_A_RUN, LONGEST_SCANNED] = [16_384, 3_000_000, 1n << 20n];
const SMALL_LAUNCHES = 12;

const anyElement = (size: Term): Term => variable('element', 'other', 0n, larger(size.high - 1n, 1n));

/** `writes` says for each store that the program, iteration and lane of the guess write the element. */
interface Guess {
  readonly given: Formula;
  readonly writes: readonly Formula[];
}

/** Like the overflow check, it does not wrap. */
function guess(reasoner: Reasoner, buffer: Value, stores: readonly Access[], isRowFirst = false): Guess {
  const { space, unbounded, kernel, analysis } = reasoner;
  const size = space.sizeOf(buffer.name) ?? ZERO;
  const element = anyElement(size);
  const lemmas: Formula[] = [];
  // An iteration of a `while` loop may meet its test although an earlier one did not.
  const isCertain = ({ op, pointer }: Access): boolean =>
    analysis.argumentOf(pointer) === buffer &&
    !unbounded.countsBytes &&
    kernel.nesting.loopsAround(op).every(({ name }) => name === 'scf.for');
  const covering = stores.filter(isCertain).map((store, at) => {
    const { active, offset } = upward(reasoner, store);
    const inverse = new Inverse(
      space,
      conjunctsOf(active).flatMap((part) => ('term' in part ? [part.term] : [])),
      String(at),
      isRowFirst,
    );
    const chosen = inverse.solve(offset, element);
    lemmas.push(...inverse.lemmas);
    const isInGrid = space.programId.map((id, axis) => below(chosen.in(id), space.grid[axis]!));
    return and(...inverse.conditions, ...isInGrid, chosen.in(active), equal(chosen.in(offset), element));
  });
  // The lemmas name the segment that holds the element, so they belong to the goal.
  return { given: and(below(element, size), ...lemmas), writes: covering };
}

const isMissed = ({ path }: Reasoner, { given, writes }: Guess): Question =>
  askWhether(and(given, ...writes.map(not)), path.launch);

/** Each condition of one store in turn, which is easier where one leads to the next. */
async function holdsStepByStep(reasoner: Reasoner, { given, writes: [write, another] }: Guess): Promise<boolean> {
  if (!write || another) return false;
  let [known, open] = [given, [...conjunctsOf(write)]];
  for (let count = Infinity; open.length < count;) {
    count = open.length;
    for (const part of open.toSorted((a, b) => nodesOf([a]).length - nodesOf([b]).length)) {
      const { status } = await reasoner.ask(askWhether(and(known, not(part)), reasoner.path.launch), 'quick');
      if (status === 'possible') return false;
      if (status === 'impossible') [known, open] = [and(known, part), open.filter((other) => other !== part)];
    }
  }
  return open.length === 0;
}

/** The same lanes, with each loop that walks down its buffer counted from its end. */
function upward({ unbounded, kernel }: Reasoner, store: Access): Pick<LaneAccess, 'active' | 'offset'> {
  let { active, offset } = laneAccessOf(unbounded, store);
  for (const loop of kernel.nesting.loopsAround(store.op)) {
    const iteration = unbounded.control.iteration(loop);
    const key = atomOf(iteration)?.key;
    const isDownward = offset.monomials.some(
      ({ coefficient, atoms }) => coefficient < 0n && atoms.some((atom) => atom.key === key),
    );
    if (key === undefined || !isDownward) continue;
    const fromEnd = difference(plus(unbounded.control.plannedTrips(loop), -1), iteration);
    const turned = Substitution.of(new Map([[key, fromEnd]]));
    [active, offset] = [and(turned.in(active), between(ZERO, fromEnd, number(iteration.high))), turned.in(offset)];
  }
  return { active, offset };
}

async function isCovered(reasoner: Reasoner, buffer: Value, effort: Effort): Promise<boolean> {
  const stores = writersOf(reasoner, buffer);
  for (const some of stores.length > 1 ? [...stores.slice(-4).map((store) => [store]), stores] : [stores])
    for (const isRowFirst of [false, true])
      if (await reasoner.rulesOut(isMissed(reasoner, guess(reasoner, buffer, some, isRowFirst)), effort)) return true;
  return effort === 'full' && holdsStepByStep(reasoner, guess(reasoner, buffer, stores.slice(-1)));
}

/** A launch with no program writes nothing. `anyGrid` allows such launches. */
function hasNoProgram({ space, path }: Reasoner, buffer: Value): Question {
  return askWhether(
    and(or(...space.grid.map((size) => not(positive(size)))), positive(space.sizeOf(buffer.name) ?? ZERO)),
    path.launch,
  );
}

/** `reasoner` is undefined if no launch has a program. */
export async function checkCoverage(
  reasoner: Reasoner | undefined,
  anyGrid: Reasoner,
  buffer: Value,
): Promise<Outcome> {
  const needs = [
    ...(anyGrid.contract.grid ? [] : ['--grid EXPR[,EXPR[,EXPR]]']),
    ...(anyGrid.space.sizeOf(buffer.name) ? [] : [`--size ${buffer.name}=EXPR`]),
  ];
  if (needs.length > 0) return { verdict: 'skipped', message: `needs the grid, and the size of ${buffer.name}`, needs };
  if (anyGrid.space.buffer(buffer.name).view)
    return { verdict: 'skipped', message: `not modelled: ${buffer.name} is a view with gaps` };
  const ordinary = reasoner && (await ordinaryTwin(reasoner));
  const result: Refutation<Counterexample> =
    ordinary && !(await isCovered(ordinary, buffer, 'full')) ? await findGap(ordinary, buffer) : { verdict: 'proved' };
  const idle =
    result.verdict === 'refuted'
      ? result
      : await refute(anyGrid, hasNoProgram(anyGrid, buffer), [], (witness) =>
          witness.launch.grid.some((size) => size <= 0) ? gapAt(witness, buffer, 0n) : undefined,
        );
  const worst = idle.verdict === 'proved' ? result : idle;
  if (worst.verdict === 'proved' && !reasoner)
    return { verdict: 'skipped', message: 'does not apply: no launch of the contract runs a program' };
  if (worst.verdict === 'proved') return { verdict: 'proved', message: `every element of ${buffer.name} is written` };
  if (worst.verdict === 'unknown') return undecided(worst.reason);
  const { actual, bufferSize } = worst.replayed;
  const isIdle = worst.witness.launch.grid.some((size) => size <= 0);
  return {
    verdict: 'refuted',
    message: `element ${actual} of ${buffer.name}, whose size is ${bufferSize}, is never written${isIdle ? ', because the grid is empty' : ''}`,
    counterexample: worst.replayed,
    safeWhen: ordinary && (await remedyFor(ordinary, anyGrid, buffer)),
    advice: 'make the grid and the loops cover the tail, as with cdiv in place of //, or allocate with torch.zeros',
  };
}

async function findGap(reasoner: Reasoner, buffer: Value): Promise<Refutation<Counterexample>> {
  const { space, kernel } = reasoner;
  const reason = `no program, iteration and lane was found that writes each element of ${buffer.name}, and no launch that leaves one out`;
  if (
    kernel.ops.some(isOpaqueEffect) ||
    kernel.accesses.some((access) => access.kind !== 'load' && hasUnknownBuffer(reasoner, access))
  )
    return { verdict: 'unknown', reason: `an op that is not understood may write ${buffer.name}` };
  const question = isMissed(reasoner, guess(reasoner, buffer, writersOf(reasoner, buffer)));
  let doubtful: Witness | undefined;
  const found = await search(
    reasoner,
    partial(question),
    [],
    (witness) => {
      const run = runForGap(witness, buffer);
      if (run.kind === 'too long') doubtful ??= witness;
      return run.kind === 'gap' ? gapAt(witness, buffer, run.element) : undefined;
    },
    'step',
  );
  if (found) return found;
  // A launch that is too long to run is small enough for the solver, since everything in it is fixed.
  const element = doubtful?.of(anyElement(space.sizeOf(buffer.name) ?? ZERO));
  if (doubtful && element !== undefined && (await isNeverWritten(await fixedAt(doubtful), buffer, element)))
    return { verdict: 'refuted', replayed: gapAt(doubtful, buffer, element), witness: doubtful };

  const isFixed = [...space.args.values(), ...space.grid].every((term) => constantOf(term) !== undefined);
  const launches = new Search(reasoner.sensibleLaunch(), [...space.args.values()]).solutions(8 * SMALL_LAUNCHES);
  for (const solution of [...launches]
    .filter((values) => [...values.values()].every((value) => value < 400n))
    .slice(0, isFixed ? 1 : SMALL_LAUNCHES)) {
    const witness = new Witness(reasoner, solution, [...space.args.values()], []);
    const run = witness.isWhole ? runForGap(witness, buffer) : undefined;
    if (run?.kind === 'gap') return { verdict: 'refuted', replayed: gapAt(witness, buffer, run.element), witness };
    if (run?.kind === 'whole' && run.isCertain && isFixed) return { verdict: 'proved' };
  }
  return { verdict: 'unknown', reason };
}

function runForGap(
  witness: Witness,
  buffer: Value,
): { kind: 'gap'; element: bigint } | { kind: 'whole'; isCertain: boolean } | { kind: 'too long' } {
  const { grid, buffers } = witness.launch;
  const [size, bytes] = [buffers.get(buffer.name)?.size ?? 0n, BigInt(bytesBehind(buffer))];
  if (laneCount(grid) > MOST_PROGRAMS || size > LONGEST_SCANNED) return { kind: 'too long' };
  const memory = new Memory(witness.reasoner.kernel.func, witness.launch);
  const start = memory.addressOf({ buffer: buffer.name, bytes: 0n });
  const isWritten = new Uint8Array(Number(size * bytes));
  let isCertain = true;
  for (const store of writersOf(witness.reasoner, buffer)) {
    const run = runSite(witness, {
      site: store.op,
      watched: addressValues(store),
      programs: [...programIds(grid)],
      lanes: LANES_OF_A_RUN,
    });
    if (!run.isComplete || run.breaksStatement) return { kind: 'too long' };
    isCertain &&= run.open.size === 0;
    for (const { lanes } of run.executions) {
      for (const [at, pointer] of (lanes.get(store.pointer) ?? []).entries()) {
        const first = memory.addressOf(pointer as Pointer) - start;
        if (first >= 0n && (!store.mask || lanes.get(store.mask)?.[at] === 1n))
          isWritten.fill(1, Number(first), Number(first) + bytesBehind(store.pointer));
      }
    }
  }
  const gap = isWritten.indexOf(0);
  return gap < 0 ? { kind: 'whole', isCertain } : { kind: 'gap', element: BigInt(gap) / bytes };
}

export function gapAt(witness: Witness, buffer: Value, element: bigint): Counterexample {
  const bufferSize = jsonNumber(witness.launch.buffers.get(buffer.name)?.size ?? 0n);
  return {
    ...witness.describe(),
    ...WHOLE_LAUNCH,
    expected: jsonNumber(element),
    actual: jsonNumber(element),
    buffer: buffer.name,
    bufferSize,
  };
}

/** A tail is lost where a size is divided and rounded down, or is larger than a block. */
async function remedyFor(reasoner: Reasoner, anyGrid: Reasoner, buffer: Value): Promise<string[] | undefined> {
  const { space, unbounded } = reasoner;
  const touched = writersOf(reasoner, buffer).map((store) => laneAccessOf(unbounded, store));
  const quotients = nodesOf([...space.grid, ...touched.flatMap(({ active, offset }) => [active, offset])]).filter(
    (node): node is Operation =>
      isOperation(node, 'floorDiv', 'truncDiv') && isLaunchLevel(node) && node.args[0].constant === 0n,
  );
  const lanes = writersOf(reasoner, buffer).flatMap(({ pointer }) => pointer.type.shape.slice(-1));
  const limits = touched
    .flatMap(({ active }) => conjunctsOf(active))
    .flatMap((part) => {
      const bound =
        part.kind === 'nonNegative'
          ? polynomial(
              0n,
              part.term.monomials.filter(({ atoms }) => atoms.every(isLaunchLevel)),
            )
          : ZERO;
      return lanes.map((size) => atMost(bound, number(size)));
    });
  for (const suggestions of [
    quotients.map(({ args: [dividend, divisor] }) => isZero(floorMod(dividend, divisor))),
    limits,
  ]) {
    const safeWhen = await findSafeWhen(reasoner, suggestions, {
      async isProved(stronger) {
        const idle = new Reasoner(anyGrid.setting, stronger.contract, anyGrid.suppositions);
        return (await isCovered(stronger, buffer, 'step')) && idle.rulesOut(hasNoProgram(idle, buffer), 'quick');
      },
      matters: () => TRUE,
      minimises: true,
      ignoresOverflow: true,
    });
    if (safeWhen) return safeWhen;
  }
  return undefined;
}
