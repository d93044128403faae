// What the solver leaves open may be settled by running launches: all of them if there is just one, or else a sample.
import { programIds } from '../../execute/interpreter/interpreter.js';
import type { Op, Value } from '../../input/ir/model.js';
import { isOpaqueEffect, type Access } from '../../input/ir/ops.js';
import { laneCount } from '../../input/ir/types.js';
import { Search } from '../../logic/smt/search.js';
import { and, TRUE } from '../../logic/terms/formula.js';
import { constantOf } from '../../logic/terms/polynomial.js';
import type { Formula, Node } from '../../logic/terms/term.js';
import { hasRoughValue } from '../../semantics/question.js';
import { Reasoner } from '../../semantics/reasoner.js';
import { laneAccessOf } from '../site.js';
import type { Instance } from '../witness/counterexample.js';
import { meterOf } from '../witness/meter.js';
import type { Refutation } from '../witness/refute.js';
import { Witness } from '../witness/witness.js';
import { runSite, type Execution, type Run, type RunRequest } from './executions.js';

/** How to see a fault in the interpreter. */
export interface Monitor<T> {
  /** The terms that the fault is about. A sample varies what they depend on. */
  readonly about: readonly Node[];
  /** Where the fault can be seen. */
  readonly site: Op;
  readonly when: Formula;
  /** A sample runs only one program. */
  readonly needsEveryProgram?: boolean;
  /** Looks at runs of the witness's launch, and gives a fault that a replay has confirmed, or `doubt` if it saw one that did not replay. */
  inspect(witness: Witness, run: (request: Omit<RunRequest, 'programs' | 'lanes'>) => Run): T | 'doubt' | undefined;
}

const [MOST_PROGRAMS, LANES_OF_A_LAUNCH] = [16_384, 3_000_000];
const [SAMPLES, LANES_OF_A_SAMPLE] = [24, 100_000];

/** A result that is not `unknown` stays as it is. */
export function orByRunning<T>(reasoner: Reasoner, result: Refutation<T>, monitor: Monitor<T>): Refutation<T> {
  if (result.verdict !== 'unknown') return result;
  return (
    runOnlyLaunch(reasoner, monitor) ??
    (monitor.needsEveryProgram ? undefined : runSamples(reasoner, monitor)) ??
    result
  );
}

function runOnlyLaunch<T>(reasoner: Reasoner, monitor: Monitor<T>): Refutation<T> | undefined {
  const { space, kernel } = reasoner;
  const sizes = [...reasoner.contract.buffers.keys()].flatMap((name) => {
    const { size, alias, view } = space.buffer(name);
    return [size, alias?.offset, alias?.bytes, ...(view?.shape ?? []), ...(view?.strides ?? [])].filter(
      (term) => term !== undefined,
    );
  });
  if ([...space.args.values(), ...space.grid, ...sizes].some((term) => constantOf(term) === undefined))
    return undefined;
  const witness = new Witness(reasoner, new Map(), monitor.about, []);
  const { grid } = witness.launch;
  if (laneCount(grid) > MOST_PROGRAMS || !witness.isWhole || kernel.ops.some(isOpaqueEffect)) return undefined;
  const programs = [...programIds(grid)];
  const runs: Run[] = [];
  const meter = meterOf(reasoner.setting);
  const lanes = meter.isWeary ? LANES_OF_A_SAMPLE : LANES_OF_A_LAUNCH;
  return meter.searching((): Refutation<T> | undefined => {
    const found = monitor.inspect(
      witness,
      (request) => runs[runs.push(runSite(witness, { ...request, programs, lanes })) - 1]!,
    );
    if (found === 'doubt') return undefined;
    if (found !== undefined) return { verdict: 'refuted', replayed: found, witness };
    return runs.every(({ isComplete, open }) => isComplete && open.size === 0) ? { verdict: 'proved' } : undefined;
  });
}

function runSamples<T>(reasoner: Reasoner, monitor: Monitor<T>): Refutation<T> | undefined {
  const { space } = reasoner;
  const formula = reasoner.formulaOf(reasoner.at(monitor.site, and(monitor.when, reasoner.sensibleLaunch())));
  const about = [...monitor.about, ...space.args.values(), ...space.grid];
  const [search, meter] = [new Search(formula, about), meterOf(reasoner.setting)];
  let count = 0;
  for (const solution of search.solutions(8 * SAMPLES)) {
    if (count++ >= SAMPLES || meter.isWeary) break;
    const witness = new Witness(reasoner, solution, monitor.about, [formula, ...about]);
    if (!witness.isWhole || !witness.evaluation.holds(space.hypothesis)) continue;
    const programs = [space.programId.map((id) => Number(witness.of(id)))];
    const found = meter.searching(() => {
      const seen = monitor.inspect(witness, (request) =>
        runSite(witness, { ...request, programs, lanes: LANES_OF_A_SAMPLE }),
      );
      return seen === 'doubt' ? undefined : seen;
    });
    if (found !== undefined) return { verdict: 'refuted', replayed: found, witness };
  }
  return undefined;
}

/** The first lane of an execution for which `isFaulty` holds. */
export function faultyInstance(
  execution: Execution,
  { type }: Value,
  isFaulty: (lane: number[]) => boolean,
): Instance | undefined {
  for (let flat = 0; flat < laneCount(type.shape); flat++) {
    const lane = type.shape.map((size, dim) => Math.floor(flat / laneCount(type.shape.slice(dim + 1))) % size);
    if (isFaulty(lane)) return { programId: execution.programId, iterations: [...execution.iterations], lane };
  }
  return undefined;
}

/** What a replay makes of the first faulty lane among some executions. */
export function confirmFirst<E, T>(
  executions: Iterable<E>,
  find: (execution: E) => Instance | undefined,
  confirm: (instance: Instance) => T | undefined,
): T | 'doubt' | undefined {
  for (const execution of executions) {
    const instance = find(execution);
    if (instance) return confirm(instance) ?? 'doubt';
  }
  return undefined;
}

/** Each execution under either arithmetic, with its twins. Where a run was cut short, what it did not get to is left out. */
export function* paired(real: Run, ideal: Run): Generator<Execution & { real?: Execution; ideal?: Execution }> {
  const keyOf = ({ programId, iterations }: Execution): string => `${programId.join()} ${iterations.join()}`;
  const [reals, ideals] = [real, ideal].map(({ executions }) => new Map(executions.map((one) => [keyOf(one), one])));
  for (const [key, execution] of new Map([...reals!, ...ideals!])) {
    const [one, other] = [reals!.get(key), ideals!.get(key)];
    if ((one ?? real.isComplete) && (other ?? ideal.isComplete)) yield { ...execution, real: one, ideal: other };
  }
}

/** The part of a monitor that says which access it watches. */
export function watching({ wrapping }: Reasoner, access: Access): Pick<Monitor<unknown>, 'about' | 'site' | 'when'> {
  const { active, offset } = laneAccessOf(wrapping, access);
  return { about: [active, offset], site: access.op, when: hasRoughValue(active) ? TRUE : active };
}
