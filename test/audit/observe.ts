import type { Launch } from '../../src/input/contract/launch.js';
import { KernelFault } from '../../src/execute/interpreter/fault.js';
import { runProgram, type Observer } from '../../src/execute/interpreter/interpreter.js';
import { Memory } from '../../src/execute/interpreter/memory.js';
import { numbersAttribute, type Op } from '../../src/input/ir/model.js';
import { byteSize, pointeeOf } from '../../src/input/ir/types.js';

/** What one active lane of one access does. */
export interface Touch {
  readonly line: number;
  readonly op: string;
  readonly buffer: string;
  readonly bytes: bigint;
  readonly width: number;
  readonly isInside: boolean;
}

/** A division by zero or a false hint. */
export interface Flaw {
  readonly check: 'division-by-zero' | 'false-hint';
  readonly op: Op;
}

export interface Observation {
  /** By line, iterations and lane. */
  readonly touches: Map<string, Touch>;
  readonly flaws: Flaw[];
  /** False if the program broke an assumption or ran too long. */
  readonly isComplete: boolean;
  /** An unsigned op gave a number that a signed reader takes for negative, so what was meant is open. */
  readonly hasOpenSign: boolean;
}

interface Options {
  arithmetic?: 'wrapping' | 'unbounded';
  memory?: Memory;
  laneBudget?: number;
  /** This op's flawed lanes get another value, to show whether anything uses them. */
  disturbed?: Op;
}

/** Runs the kernel as it was written, with nothing of the auditor's preparation, slicing or terms. */
export function observe({ module, kernel }, launch: Launch, programId: number[], options: Options = {}): Observation {
  const { arithmetic, memory = new Memory(kernel, launch), laneBudget = 20_000, disturbed } = options;
  const [touches, flaws] = [new Map<string, Touch>(), [] as Flaw[]];
  let hasOpenSign = false;
  const observer: Observer = {
    access({ op, iterations, pointers, active }) {
      const [{ line }, width] = [op.place, byteSize(pointeeOf(op.operands[0].type))];
      for (const [lane, pointer] of pointers.entries()) {
        const isInside = memory.holds(pointer, BigInt(width));
        if (active[lane])
          touches.set(`${line} ${iterations} ${lane}`, { line, op: op.name, ...pointer, width, isInside });
      }
      return undefined;
    },
    after(op, _, read) {
      hasOpenSign ||= op.name.endsWith('ui') && read(op.results[0]).some((lane) => lane < 0n);
      const isDivision = /^arith\.\w*(div|rem)[su]i$/.test(op.name);
      const zeros = isDivision ? read(op.operands[1]).map((lane) => lane === 0n) : [];
      for (const [check, flawed] of [
        ['division-by-zero', zeros],
        ['false-hint', falseHints(op, read)],
      ] as const) {
        if (!flawed.includes(true)) continue;
        flaws.push({ check, op });
        const lanes = read(op.results[0]) as bigint[];
        if (op === disturbed) for (const lane of flawed.keys()) if (flawed[lane]) lanes[lane] ^= 21n;
      }
      return undefined;
    },
  };
  try {
    runProgram(module, kernel, launch, programId, memory, { arithmetic, checkBounds: false, laneBudget, observer });
    return { touches, flaws, hasOpenSign, isComplete: true };
  } catch (error) {
    if (error instanceof KernelFault && error.kind !== 'unsupported')
      return { touches, flaws, hasOpenSign, isComplete: false };
    throw error;
  }
}

/** For a scalar or a vector of integers, the lanes that break a hint. */
function falseHints(op: Op, read): boolean[] {
  const hints = ['tt.divisibility', 'tt.contiguity', 'tt.constancy'].map((name) => numbersAttribute(op, name)[0] ?? 1);
  if (hints.every((count) => count === 1)) return [];
  const [divisor, contiguous, constant] = hints;
  return read(op.results[0]).map((value: bigint, lane: number, lanes: bigint[]) => {
    const follows = lane > 0 && value === lanes[lane - 1] + 1n;
    const startsRun = contiguous > 1 ? lane % contiguous === 0 : !follows;
    return (
      (startsRun && value % BigInt(divisor) !== 0n) ||
      (lane % contiguous !== 0 && !follows) ||
      (lane % constant !== 0 && value !== lanes[lane - 1])
    );
  });
}

/** The touches that only one of two runs makes, or that the two make at different places. */
export function differences(one: Observation, other: Observation): Touch[] {
  const missing = (from: Observation, to: Observation) =>
    [...from.touches].flatMap(([key, touch]) => {
      const twin = to.touches.get(key);
      return twin?.buffer === touch.buffer && twin.bytes === touch.bytes ? [] : [touch];
    });
  return [...missing(one, other), ...missing(other, one)];
}

/** The plain stores that overlap an access of another program. */
export function racingStores(programs: Observation[]): Touch[] {
  const owners = new Map<string, Set<Observation>>();
  const bytesOf = ({ buffer, bytes, width }: Touch) =>
    Array.from({ length: width }, (_, at) => `${buffer} ${bytes + BigInt(at)}`);
  for (const program of programs)
    for (const byte of [...program.touches.values()].flatMap(bytesOf))
      owners.set(byte, (owners.get(byte) ?? new Set()).add(program));
  return programs
    .flatMap(({ touches }) => [...touches.values()])
    .filter((touch) => touch.op === 'tt.store' && bytesOf(touch).some((byte) => owners.get(byte).size > 1));
}
