// Loops that the kernel does not have: they go over the lanes of one of its ops. One iteration stands for all.
import type { Op, OpOf } from '../../input/lowered/model.js';
import { bitWidth } from '../../input/ir/types.js';
import { and, atMost, below, between, conjunctsOf, differ, equal, not } from '../../logic/terms/formula.js';
import { choice } from '../../logic/terms/operations.js';
import { atomOf, constantOf, difference, number, plus, product, sum, ZERO } from '../../logic/terms/polynomial.js';
import type { Formula, Term } from '../../logic/terms/term.js';
import { larger } from '../../support/integers.js';
import { Counting } from '../meaning/counting.js';
import { foldOf } from '../meaning/folds.js';
import { signed, truthOf } from '../meaning/integers.js';
import { opened } from '../meaning/modular.js';
import { anyIndex, mentions, nth, renaming, type Index } from '../meaning/tensors.js';
import { attempt, OutOfBudget, Unproved } from '../prover/unproved.js';
import { elementOf, everywhere, layersSince, overAllIterations, overAnyIndex, stacked, type Layer } from './layers.js';
import { extremes } from './extremes.js';
import type { Machine } from './machine.js';
import { advance, begin, isLedger, NO_LANES } from './progress.js';
import { accumulated, resultOfFold } from './reductions.js';
import { footprintOf, forget, forgetExposed, writtenBy } from './temporaries.js';
import { requireInitialised } from './uninitialised.js';
import type { Held, Temporary } from './values.js';

const MOST_UNROLLED = 20_000;

/** The layers that a whole loop leaves, from those of one iteration. Undefined if they cannot be told. */
type Closing = (layers: Layer[], temporary: Temporary) => Promise<Layer[] | undefined> | Layer[] | undefined;

interface Lanes {
  readonly counters: Index;
  /** Where an iteration runs. */
  readonly runs: Formula;
  readonly close: Closing;
  /** Set where only some of the counter's values have an iteration. */
  readonly skips?: true;
}

/** Runs work for any one iteration. No iteration may read what another writes, except to count. */
export async function overLanes<T>(machine: Machine, op: Op, lanes: Lanes, work: () => Promise<T>): Promise<T> {
  const { symbols } = machine.given;
  const { temporaries: written, writesMemory } = writtenBy(machine, op);
  const { reads, computesTensors } = footprintOf(op);
  if (writesMemory || reads) await advance(machine);
  if (writesMemory) begin(machine);
  if (computesTensors) forgetExposed(machine);
  const [before, start] = [machine.state.temporaries, symbols.now];
  for (const temporary of written) forget(machine, temporary);
  const [end, inside, { position }] = [symbols.now, machine.state.temporaries, machine];
  const result = await machine.moved(
    {
      facts: position.facts.and(lanes.runs),
      counters: [...position.counters, ...lanes.counters],
      outside: position.outside ?? position.facts,
      depth: position.depth + 1,
    },
    work,
  );
  const dependsOnOthers = (nodes: (Term | Formula)[]): boolean => symbols.usedSince(start, nodes, end);
  if (Array.isArray(result) && dependsOnOthers(result.flatMap((held: Held) => (held.kind === 'sum' ? [held] : []))))
    throw new Unproved('its iterations depend on each other');
  for (const [temporary, contents] of machine.state.temporaries) {
    const untouched = isLedger(machine, temporary) ? { top: NO_LANES, version: NO_LANES } : undefined;
    const [old, base] = [before.get(temporary) ?? untouched, inside.get(temporary) ?? untouched];
    if (!old || !base || (contents === base && base === old)) continue;
    const layers = layersSince(contents.top, base.top);
    const isDependent = dependsOnOthers(layers.flatMap(({ guard, value, point = [] }) => [guard, value, ...point]));
    const closed = isDependent
      ? await counted(machine, layers, temporary, lanes, [old.top, base.top], dependsOnOthers)
      : await lanes.close(layers, temporary);
    if (closed) machine.setContents(temporary, { ...contents, top: stacked(old.top, closed) });
    else if (untouched) throw new Unproved('the lanes that it writes cannot be told from its counter');
    else forget(machine, temporary);
  }
  return result;
}

/** A loop that only adds to an element of its choice, as for a histogram. */
async function counted(
  machine: Machine,
  [layer, another]: readonly Layer[],
  { sizes, type }: Temporary,
  { counters: [counter, second], runs, skips }: Lanes,
  [old, base]: readonly [Layer, Layer],
  dependsOnOthers: (nodes: (Term | Formula)[]) => boolean,
): Promise<Layer[]> {
  const point = layer?.point;
  const added = point && difference(opened(layer.value, bitWidth(type)), elementOf(base, sizes, point));
  const isCount =
    added && !another && type.kind === 'int' && type.width > 1 && !dependsOnOthers([added, layer.guard, ...point]);
  if (!isCount || skips || !counter || second || counter.low !== 0n || !atomOf(counter) || counter.high > MOST_UNROLLED)
    throw new Unproved('its iterations depend on each other');
  const fold = foldOf('arith.addi', type, sizes, counter.high + 1n, (bin, along) => {
    const hits = and(runs, layer.guard, ...point.map((term, dim) => equal(term, nth(bin, dim))));
    return renaming([counter], [along])(choice(hits, added, ZERO));
  });
  const total = await resultOfFold(machine, fold, sizes);
  return [everywhere(sum(elementOf(old, sizes, anyIndex(sizes)), total))];
}

/** A nest of counters, each from 0 to a size. */
export function lanesUpTo(machine: Machine, sizes: readonly Term[]): Lanes {
  const counters = sizes.map((size) => machine.given.symbols.variable('lane', 'lane', 0n, larger(size.high - 1n, 0n)));
  return lanesOf(
    counters,
    counters.map((counter, dim) => below(counter, nth(sizes, dim))),
  );
}

function lanesOf(counters: Index, runs: readonly Formula[]): Lanes {
  const close: Closing = (layers, { sizes }) =>
    counters.reduceRight<Layer[] | undefined>(
      (inner, counter, at) => inner && overAllIterations(inner, sizes, counter, nth(runs, at)),
      layers,
    );
  return { counters, runs: and(...runs), close };
}

export function countingOf(scalar: (value: OpOf<'for'>['lower']) => Term, op: OpOf<'for'>): Counting {
  const [lower, upper, step] = [scalar(op.lower), scalar(op.upper), scalar(op.step)];
  return new Counting({ lower, upper, step, width: op.counter.type.width, isUnsigned: op.isUnsigned });
}

export async function laneLoop(machine: Machine, op: OpOf<'for'>): Promise<readonly Held[]> {
  const counting = countingOf((value) => machine.scalar(value), op);
  const [{ lower, upper, step }, trips, before] = [counting, constantOf(counting.trips), machine.state];
  await machine.require(counting.isOrdinary, 'never end');
  if (trips === undefined || trips > 1n) {
    const isUnit = constantOf(step) === 1n;
    const [low, high] = isUnit ? [lower.low, upper.high - 1n] : [0n, counting.lastIteration];
    const variable = machine.given.symbols.variable('lane', 'lane', low, larger(high, low));
    const counter = isUnit ? variable : sum(lower, product(variable, step));
    const lanes = lanesOf([variable], [between(lower, counter, plus(upper, -1))]);
    const iterate = (carried: readonly Held[]): Promise<Held[]> =>
      overLanes(machine, op, lanes, () => (machine.bind([op.counter], [counter]), machine.run(op.body, carried)));
    const isExact = isUnit && constantOf(lower) !== undefined && trips !== undefined;
    const results = await attempt(() => {
      if (op.inits.length === 0) return iterate([]);
      const carriesScalars = op.inits.every(({ type }) => type.kind === 'int');
      return carriesScalars && isExact
        ? extremes(machine, op, variable, iterate)
        : accumulated(machine, op, variable, trips, iterate);
    });
    if (!(results instanceof Unproved)) return results;
    machine.state = before;
    if (op.inits.length === 0 && (await machine.isImpossible(lanes.runs))) return [];
    if (trips === undefined || writtenBy(machine, op).writesMemory || results.at.kernel) throw results;
  }
  return unrolled(machine, op, counting, trips);
}

async function unrolled(
  machine: Machine,
  op: OpOf<'for'>,
  counting: Counting,
  trips: bigint,
): Promise<readonly Held[]> {
  if (trips > 1n) machine.unrolled += Number(trips);
  if (machine.unrolled > MOST_UNROLLED)
    throw new OutOfBudget(`the proof would unroll more than ${MOST_UNROLLED} iterations`);
  let carried = op.inits.map((init) => machine.held(init));
  for (let trip = 0n; trip < trips; trip++) {
    machine.bind([op.counter], [counting.at(number(trip)).counter]);
    carried = await machine.run(op.body, carried);
  }
  return carried;
}

/** A `while` loop that takes a span of lanes in pieces: `for (at = start; at < end; at = next)`. */
export async function piecewiseLoop(machine: Machine, op: OpOf<'while'>): Promise<readonly Held[]> {
  const [[init, another], { symbols }] = [op.inits, machine.given];
  const comparison = machine.definitions.get(op.condition);
  const limit =
    comparison?.kind === 'elementwise' && comparison.predicate === 'slt' ? comparison.operands[1] : undefined;
  if (
    init?.type.kind !== 'int' ||
    another ||
    !limit ||
    op.results.length !== 1 ||
    op.before.ops.some(({ kind }) => kind !== 'elementwise' && kind !== 'constant')
  )
    throw new Unproved('no loop of the kernel is found for it');
  const { width } = init.type;
  const start = signed(machine.scalar(init), width);
  const testAt = async (at: Term): Promise<{ goesOn: Formula; end: Term; passed: Held[] }> => {
    const passed = await machine.run(op.before, [at]);
    return { goesOn: truthOf(machine.scalar(op.condition)), end: signed(machine.scalar(limit), width), passed };
  };
  const any = symbols.value('at', init.type);
  const { goesOn, end, passed } = await testAt(any);
  if (mentions(end, [any]) || goesOn.key !== below(any, end).key || passed[0] !== any)
    throw new Unproved('no loop of the kernel is found for it');
  const at = symbols.variable('at', 'lane', start.low, larger(end.high - 1n, start.low));
  const runs = between(start, at, plus(end, -1));
  let next = at;
  const close: Closing = (layers, { sizes }) =>
    machine.where(runs, () => overAllPieces(machine, layers, sizes, { start, end, at, next }));
  await overLanes(machine, op, { counters: [at], runs, close, skips: true }, async () => {
    const { passed: given } = await testAt(at);
    await requireInitialised(machine, [op.condition]);
    const [moved] = await machine.run(op.after, given);
    next = signed(moved as Term, width);
    await machine.require(and(below(at, next), atMost(next, end)), 'never end, or pass its end');
  });
  return [symbols.value('at', init.type, machine.position.counters)];
}

/** The pieces join up, so a layer that fills each piece with what does not depend on it fills the whole span. */
async function overAllPieces(
  machine: Machine,
  [first, another]: readonly Layer[],
  sizes: readonly Term[],
  { start, end, at, next }: Record<'start' | 'end' | 'at' | 'next', Term>,
): Promise<Layer[] | undefined> {
  if (!first) return [];
  const layer = overAnyIndex(first, sizes);
  if (another || mentions(layer.value, [at])) return undefined;
  const steady = and(...conjunctsOf(layer.guard).filter((part) => !mentions(part, [at])));
  for (const index of anyIndex(sizes).filter((one) => mentions(layer.guard, [one]))) {
    const fillsPiece = not(differ(layer.guard, and(steady, between(at, index, plus(next, -1)))));
    if (await machine.where(and(below(at, next), atMost(next, end)), () => machine.holds(fillsPiece)))
      return [{ ...layer, guard: and(steady, between(start, index, plus(end, -1))) }];
  }
  return undefined;
}
