import type { Launch } from '../../../src/input/contract/launch.js';
import { Memory } from '../../../src/execute/interpreter/memory.js';
import { differences, observe, racingStores, type Observation } from '../observe.js';
import { combinations } from './launches.js';

/** Faults, each as a check and a line. Between the two sets lies what docs/checks.md leaves open. */
export interface Faults {
  /** Seen in a launch that meets the kernel's assumptions and in which nothing undefined comes first. */
  readonly certain: Set<string>;
  readonly possible: Set<string>;
  readonly meetsAssumptions: boolean;
}

export const faultKey = (check: string, line: number) => `${check} at line ${line}`;

/** Runs each program alone. Where programs can see each other's writes, also runs them in turn, in both orders. */
export function faultsOf(parsed, launch: Launch): Faults {
  const ids = combinations(launch.grid.map((size) => [...Array(size).keys()]));
  const alone = ids.map((id) => observe(parsed, launch, id));
  const inTurn = (order: number[][]) => {
    const memory = new Memory(parsed.kernel, launch);
    return order.map((id) => observe(parsed, launch, id, { memory }));
  };
  const schedules = launch.buffers.has('state') ? [alone, inTurn(ids), inTurn(ids.toReversed())] : [alone];
  const meetsAssumptions = schedules.flat().every(({ isComplete }) => isComplete);
  const faults = { certain: new Set<string>(), possible: new Set<string>(), meetsAssumptions };
  const note = (check: string, line: number, isCertain: boolean) => {
    faults.possible.add(faultKey(check, line));
    if (isCertain && meetsAssumptions) faults.certain.add(faultKey(check, line));
  };

  for (const programs of schedules) {
    for (const program of programs)
      for (const { line, isInside } of program.touches.values())
        if (!isInside) note('out-of-bounds', line, isDefined(program));
    for (const { line } of racingStores(programs)) note('data-race', line, programs.every(isDefined));
  }
  for (const [at, real] of alone.entries()) {
    const ideal = observe(parsed, launch, ids[at], { arithmetic: 'unbounded' });
    const moved = differences(real, ideal);
    // Once a write to the table has moved, what is read from it differs through no overflow of its own.
    const isOwnFault = (line) => !moved.some((touch) => touch.buffer === 'state' && touch.line !== line);
    for (const { line } of moved)
      note('integer-overflow', line, ideal.isComplete && isDefined(real) && isDefined(ideal) && isOwnFault(line));
    if (real.hasOpenSign) for (const { line } of real.touches.values()) note('integer-overflow', line, false);

    const firstDivision = real.flaws.find(({ check }) => check === 'division-by-zero')?.op;
    for (const [op, check] of new Map(real.flaws.map(({ op, check }) => [op, check]))) {
      const isUsed = differences(real, observe(parsed, launch, ids[at], { disturbed: op })).length > 0;
      note(check, op.place.line, isUsed && (firstDivision ?? op) === op);
    }
  }
  return faults;
}

const isDefined = ({ flaws }: Observation) => flaws.every(({ check }) => check !== 'division-by-zero');
