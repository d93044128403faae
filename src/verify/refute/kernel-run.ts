// One launch of the kernel in the interpreter, and which of its results are defined.
import type { Element, Pointer } from '../../execute/interpreter/elements.js';
import { coerce } from '../../execute/interpreter/encoding.js';
import { KernelFault } from '../../execute/interpreter/fault.js';
import { programIds, runProgram, type AccessEvent, type Observer } from '../../execute/interpreter/interpreter.js';
import { Memory } from '../../execute/interpreter/memory.js';
import { WorkMeter } from '../../execute/interpreter/work.js';
import type { Scalar } from '../../input/contract/contract.js';
import type { Launch } from '../../input/contract/launch.js';
import type { Func, Module, Op } from '../../input/ir/model.js';
import { byteSize, pointeeOf, type ElementType } from '../../input/ir/types.js';
import { operandOf } from '../../input/ir/views.js';
import { unreachable } from '../../support/errors.js';

export interface Run {
  readonly launch: Launch;
  /** The one program to run, where the grid is too large for all. */
  readonly only?: readonly number[];
}

export interface KernelAccess extends AccessEvent {
  readonly programId: readonly number[];
  readonly type: ElementType;
  readonly writes: boolean;
}

export interface KernelRun {
  readonly memory: Memory;
  readonly accesses: readonly KernelAccess[];
  /** The addresses at which lanes of one store have different values. Any of them may win. */
  readonly contested: ReadonlySet<bigint>;
  readonly dividesByZero: boolean;
  /** Whether some lane was undefined. */
  readonly isOpen: boolean;
  readonly steps: number;
}

/** What an undefined lane holds in each of several runs. The first is the interpreter's own choice. */
export const FILLS: readonly (readonly [integer: bigint, float: number] | undefined)[] = [
  undefined,
  [0x5555_5555_5555_5555n, 4096],
  [-3n, -4096],
  [-1n, NaN],
];

const READS = new Set(['tt.load', 'tt.descriptor_load', 'tt.descriptor_gather']);

/** A buffer with no size reaches both ways from its pointer, which may lie in the middle of an allocation. */
export function isOutside(memory: Memory, pointer: Pointer, type: ElementType): boolean {
  const view = memory.views.get(pointer.buffer);
  return !view || (view.storage.byteLength !== undefined && !memory.holds(pointer, BigInt(byteSize(type))));
}

/** Throws a `Refusal` where the kernel is not defined, or takes more than so many steps. */
export function runKernel(
  { module, func }: { module: Module; func: Func },
  { launch, only }: Run,
  maxSteps: number,
  fill: (typeof FILLS)[number],
): KernelRun {
  const [memory, meter] = [new Memory(func, launch), new WorkMeter(maxSteps)];
  const run = {
    memory,
    accesses: [] as KernelAccess[],
    contested: new Set<bigint>(),
    dividesByZero: false,
    isOpen: false,
  };
  let programId: readonly number[] = [];
  const observer: Observer = {
    access(event) {
      const { op, pointers, active } = event;
      const type = pointeeOf(operandOf(op).type) ?? unreachable('an access has a pointer');
      const stray = pointers.find((pointer, lane) => active[lane] && isOutside(memory, pointer, type));
      if (stray) throw new KernelFault('out-of-bounds', `${op.name} touches ${memory.describe(stray)}`, op.place);
      run.accesses.push({ ...event, iterations: [...event.iterations], programId, type, writes: !READS.has(op.name) });
      return undefined;
    },
    replace(op, _, results) {
      const [access, [lanes]] = [run.accesses.at(-1), results];
      if (access?.op !== op || !lanes || !leavesUndefined(op) || !access.active.includes(false)) return results;
      run.isOpen = true;
      const value =
        fill && access.type.kind !== 'pointer' && coerce(access.type, fill[access.type.kind === 'float' ? 1 : 0]);
      return value === false || value === undefined
        ? results
        : [lanes.map((lane, at) => (access.active[at] ? lane : value))];
    },
    after(op, _, read) {
      meter.charge(op);
      const access = run.accesses.at(-1);
      if (access?.op === op && op.name === 'tt.store')
        noteContested(memory, access, read(operandOf(op, 1)), run.contested);
      return undefined;
    },
    divisionByZero: () => void (run.dividesByZero = true),
  };
  if (!only) meter.requireFeasible(func, launch.grid);
  for (programId of only ? [only] : programIds(launch.grid))
    runProgram(module, func, launch, programId, memory, { observer, checkBounds: false, laneBudget: maxSteps });
  return { ...run, steps: meter.spent };
}

function leavesUndefined({ name, operands, attributes }: Op): boolean {
  return name === 'tt.atomic_rmw' || (name === 'tt.load' && operands.length < 3 && !attributes.padding);
}

function noteContested(
  memory: Memory,
  { pointers, active }: KernelAccess,
  values: readonly Element[],
  contested: Set<bigint>,
): void {
  const stored = new Map<bigint, Element | undefined>();
  for (const [lane, pointer] of pointers.entries()) {
    if (!active[lane]) continue;
    const [address, value] = [memory.addressOf(pointer), values[lane] ?? values[0]];
    if (stored.has(address) && !Object.is(stored.get(address), value)) contested.add(address);
    stored.set(address, value);
  }
}

/** An element as a number. A pointer is its address. */
export function valueAt(memory: Memory, pointer: Pointer, type: ElementType): Scalar {
  return memory.load(pointer, type.kind === 'pointer' ? { kind: 'int', width: 64 } : type) as Scalar;
}
