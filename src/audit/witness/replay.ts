import { runProgram, type Element, type Observer } from '../../execute/interpreter/interpreter.js';
import { Memory } from '../../execute/interpreter/memory.js';
import { bodyOf, terminatorOf, type Op, type Value } from '../../input/ir/model.js';
import { bytesBehind } from '../../input/ir/views.js';
import { slice, type Slice } from '../../input/prepare/slice.js';
import { statementsIn } from '../../semantics/premises.js';
import { UserError } from '../../support/errors.js';
import { larger } from '../../support/integers.js';
import type { Instance } from './counterexample.js';
import { skipAhead } from './skip-ahead.js';
import type { Witness } from './witness.js';

/** The lanes of the watched values, at one execution of the site. */
export interface Snapshot {
  readonly iterations: readonly number[];
  readonly lanes: ReadonlyMap<Value, readonly Element[]>;
}

export interface Replay {
  /** The last few executions of the site, up to the wanted one. */
  readonly frames: readonly Snapshot[];
  /** The wanted execution, if the program got there. */
  readonly reached?: Snapshot;
}

export interface ReplayOptions {
  readonly arithmetic?: 'wrapping' | 'unbounded';
  readonly memory?: Memory;
  /** Sees every op that runs. */
  readonly after?: (op: Op, read: (value: Value) => readonly Element[]) => void;
}

const LANE_BUDGET = 6_000_000;
const KEPT_FRAMES = 4;

/**
 * Runs one program of a witness up to one execution of an op, over sparse memory, and only the ops that the watched
 * values need. Gives undefined if the program breaks an assumption on the way, or is too long.
 */
export function replay(
  witness: Witness,
  site: Op,
  watched: readonly Value[],
  target: Instance,
  options: ReplayOptions = {},
): Replay | undefined {
  const { kernel } = witness.reasoner;
  const { body, copies } = sliceFor(witness, site, watched);
  const loops = kernel.nesting.loopsAround(site).map((loop) => copies.get(loop)!);
  const skipped = loops.map((loop, level) => {
    const count = target.iterations[level]! - (level === loops.length - 1 ? KEPT_FRAMES - 1 : 0);
    const owner = kernel.nesting.ownersAround(kernel.nesting.loopsAround(site)[level]!).at(-1);
    const parent = owner
      ? copies
          .get(owner)!
          .regions.flat()
          .find(({ ops }) => ops.includes(loop))!
      : body;
    return count > 0 && skipAhead(loop, parent, count) ? count : 0;
  });
  const endings = loops.map((loop) => terminatorOf(bodyOf(loop, loop.regions.length - 1)));
  const frames: Snapshot[] = [];
  let reached: Snapshot | undefined;

  const observer: Observer = {
    access({ pointers, active }) {
      for (const [at, { buffer, bytes }] of pointers.entries()) {
        const argument = active[at] ? kernel.values.get(buffer) : undefined;
        if (argument)
          witness.touched.set(buffer, larger(witness.touched.get(buffer) ?? 0n, bytes / BigInt(bytesBehind(argument))));
      }
      return undefined;
    },
    after(op, counted, read) {
      options.after?.(op, read);
      const iterations = (): number[] => counted.map((count, level) => count + skipped[level]!);
      const isTarget = (): boolean => iterations().every((count, level) => count === target.iterations[level]);
      if (op !== copies.get(site)) return endings.includes(op) && isTarget() ? 'stop' : undefined;
      frames.push({ iterations: iterations(), lanes: new Map(watched.map((value) => [value, read(value)])) });
      if (frames.length > KEPT_FRAMES) frames.shift();
      if (isTarget()) reached = frames.at(-1);
      return reached && 'stop';
    },
  };
  const func = { ...kernel.func, blocks: [body] };
  try {
    const memory = options.memory ?? new Memory(func, witness.launch);
    const run = { arithmetic: options.arithmetic, checkBounds: false, laneBudget: LANE_BUDGET, observer };
    runProgram({ functions: [func] }, func, witness.launch, target.programId, memory, run);
  } catch (error) {
    if (error instanceof UserError) return undefined;
    throw error;
  }
  return { frames, reached };
}

/** Earlier writes are kept where a load of the slice could see them. */
function sliceFor({ reasoner }: Witness, site: Op, watched: readonly Value[]): Slice {
  const { kernel, analysis, known } = reasoner;
  const { nesting } = kernel;
  const outermost = nesting.loopsAround(site)[0];
  const mayPrecede = (op: Op): boolean =>
    nesting.positionOf(op) < nesting.positionOf(site) ||
    (outermost !== undefined && nesting.loopsAround(op)[0] === outermost);
  const promises = statementsIn(kernel).filter((op) => op.name !== 'scf.while' && mayPrecede(op));
  const wanted = new Set<Op | Value>([
    ...watched,
    ...promises,
    ...known.statementsBefore(site),
    ...reasoner.launchAssumptions(),
  ]);
  for (;;) {
    const sliced = slice(kernel.body, nesting, [...wanted], site);
    const isKept = (op: Op): boolean => sliced.copies.get(op)?.name === op.name;
    const read = new Set(
      kernel.accesses
        .filter(({ op, kind }) => kind !== 'store' && isKept(op))
        .flatMap(({ pointer }) => analysis.rootsOf(pointer)),
    );
    const writes = kernel.accesses.filter(
      ({ op, kind, pointer }) =>
        kind !== 'load' && !isKept(op) && mayPrecede(op) && analysis.rootsOf(pointer).some((root) => read.has(root)),
    );
    if (writes.length === 0) return sliced;
    for (const { op } of writes) wanted.add(op);
  }
}
