import { makeElements } from '../../execute/interpreter/elements.js';
import { KernelFault } from '../../execute/interpreter/fault.js';
import { runProgram, type Element, type Observer } from '../../execute/interpreter/interpreter.js';
import { Memory } from '../../execute/interpreter/memory.js';
import { bodyOf, terminatorOf, type Op, type Value } from '../../input/ir/model.js';
import { laneCount } from '../../input/ir/types.js';
import { bytesBehind } from '../../input/ir/views.js';
import type { Kernel } from '../../input/prepare/kernel.js';
import { UserError } from '../../support/errors.js';
import { larger } from '../../support/integers.js';
import { oncePer } from '../../support/memo.js';
import type { Instance } from './counterexample.js';
import { idealize } from './idealize.js';
import { meterOf } from './meter.js';
import { flatLane, type Snapshot } from './picture.js';
import { skipAhead } from './skip-ahead.js';
import { sliceFor } from './slice-for.js';
import type { Witness } from './witness.js';

export interface Replay {
  /** The last few executions of the site, up to the wanted one. */
  readonly frames: readonly Snapshot[];
  /** The wanted execution, if the program got there. */
  readonly reached?: Snapshot;
  /** The program stopped on its way, at a false assertion or assumption. */
  readonly breaksStatement?: true;
}

export interface ReplayOptions {
  readonly arithmetic?: 'wrapping' | 'unbounded';
  readonly memory?: Memory;
  /** Makes one lane of a value hold something else, in one iteration. */
  readonly change?: { value: Value; instance: Instance; to: (held: Element) => Element };
  /** Sees every op that runs. */
  readonly after?: (op: Op, read: (value: Value) => readonly Element[]) => void;
}

const LANE_BUDGET = 6_000_000;
/** A program that waits for a lock or a flag spins for ever, on scalars, each of which costs as much as many lanes. */
const SPINNING_BUDGET = 100_000;
const WHOLE_BLOCKS = 24;
const KEPT_FRAMES = 4;

/** How many lanes a replay may compute. A kernel with huge blocks gets enough for one address. */
export const laneBudgetOf = oncePer(
  ({ accesses, nesting }: Kernel) =>
    (accesses.some(
      ({ op }) => (op.name === 'tt.atomic_cas' || op.attributes.isVolatile) && nesting.loopsAround(op).length > 0,
    )
      ? SPINNING_BUDGET
      : LANE_BUDGET) +
    WHOLE_BLOCKS * accesses.reduce((most, { pointer }) => Math.max(most, laneCount(pointer.type.shape)), 0),
);

/**
 * Runs one program of a witness up to one execution of an op, over sparse memory, and only the ops that the watched
 * values need. Gives undefined if the program is too long, or has an op that cannot be run.
 */
export function replay(
  witness: Witness,
  site: Op,
  watched: readonly Value[],
  target: Instance,
  options: ReplayOptions = {},
): Replay | undefined {
  const { kernel } = witness.reasoner;
  const { change } = options;
  const { body, copies } = sliceFor(witness.reasoner, site, watched);
  const replaced = options.arithmetic === 'unbounded' ? idealize(body, witness.reasoner.flow) : undefined;
  const watchedOp = replaced?.get(copies.get(site)!) ?? copies.get(site);
  const changedLoops = change ? kernel.nesting.loopsAround(change.value) : [];
  const loops = kernel.nesting.loopsAround(site).map((loop) => copies.get(loop)!);
  const skipped = loops.map((loop, level) => {
    const isShared = changedLoops[level] === kernel.nesting.loopsAround(site)[level];
    const wanted = Math.min(
      target.iterations[level]!,
      (isShared ? change?.instance.iterations[level] : undefined) ?? Infinity,
    );
    const count = wanted - (level === loops.length - 1 ? KEPT_FRAMES - 1 : 0);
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
  const meter = meterOf(witness.reasoner.setting);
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
    replace(op, counted, results) {
      const slot = change ? op.results.indexOf(change.value) : -1;
      const held = results[slot];
      if (!change || !held) return results;
      const made = (count: number, level: number): number =>
        count + (loops[level] === copies.get(changedLoops[level]!) ? skipped[level]! : 0);
      if (counted.some((count, level) => made(count, level) !== change.instance.iterations[level])) return results;
      const at = flatLane(change.value.type.shape, change.instance.lane);
      return results.with(
        slot,
        makeElements(held.length, (lane) => (lane === at ? change.to(held[lane]!) : held[lane]!)),
      );
    },
    after(op, counted, read) {
      meter.count(op);
      options.after?.(op, read);
      const iterations = (): number[] => counted.map((count, level) => count + skipped[level]!);
      const isTarget = (): boolean => iterations().every((count, level) => count === target.iterations[level]);
      if (op !== watchedOp) return endings.includes(op) && isTarget() ? 'stop' : undefined;
      frames.push({ iterations: iterations(), lanes: new Map(watched.map((value) => [value, read(value)])) });
      if (frames.length > KEPT_FRAMES) frames.shift();
      if (isTarget()) reached = frames.at(-1);
      return reached && 'stop';
    },
  };
  const func = { ...kernel.func, blocks: [body] };
  try {
    const memory = options.memory ?? new Memory(func, witness.launch);
    const run = { arithmetic: options.arithmetic, checkBounds: false, laneBudget: laneBudgetOf(kernel), observer };
    runProgram({ functions: [func] }, func, witness.launch, target.programId, memory, run);
  } catch (error) {
    if (error instanceof KernelFault && error.kind === 'budget') witness.isTooLong = true;
    if (error instanceof KernelFault && (error.kind === 'assertion' || error.kind === 'assumption'))
      return { frames: [], breaksStatement: true };
    if (error instanceof UserError) return undefined;
    throw error;
  }
  return { frames, reached };
}
