// One launch of the kernel in the interpreter, and which of its results are defined.
import type { Element, Pointer } from '../../execute/interpreter/elements.js';
import { coerce } from '../../execute/interpreter/encoding.js';
import { KernelFault } from '../../execute/interpreter/fault.js';
import { programIds, runProgram, type AccessEvent, type Observer } from '../../execute/interpreter/interpreter.js';
import { Memory } from '../../execute/interpreter/memory.js';
import { WorkMeter } from '../../execute/interpreter/work.js';
import type { Scalar } from '../../input/contract/contract.js';
import type { Launch } from '../../input/contract/launch.js';
import { allOps, type Func, type Module, type Op, type Value } from '../../input/ir/model.js';
import { bitWidth, byteSize, pointeeOf, type ElementType } from '../../input/ir/types.js';
import { operandOf, resultOf } from '../../input/ir/views.js';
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
  /** Whether it divides by zero, shifts too far or converts a float out of range. Its result is then one of many. */
  readonly isUnspecified: boolean;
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
    isUnspecified: false,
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
      else if (access?.op === op && access.writes && dependsOnOrder(module, op))
        noteContested(memory, access, [...access.pointers.keys()], run.contested);
      run.isUnspecified ||= isOutOfRange(op, read);
      return undefined;
    },
    divisionByZero: () => void (run.isUnspecified = true),
  };
  if (!only) meter.requireFeasible(func, launch.grid);
  for (programId of only ? [only] : programIds(launch.grid))
    runProgram(module, func, launch, programId, memory, { observer, checkBounds: false, laneBudget: maxSteps });
  return { ...run, steps: meter.spent };
}

function leavesUndefined({ name, operands, attributes }: Op): boolean {
  return name === 'tt.atomic_rmw' || (name === 'tt.load' && operands.length < 3 && !attributes.padding);
}

/** Of an atomic, or a store through a descriptor. */
function dependsOnOrder({ functions }: Module, { name, attributes, results: [old] }: Op): boolean {
  if (attributes.kind === 'exch' || !['tt.atomic_rmw', 'tt.descriptor_reduce'].includes(name)) return true;
  return functions.some(({ blocks }) => allOps(blocks).some(({ operands }) => old && operands.includes(old)));
}

function isOutOfRange(op: Op, read: (value: Value) => readonly Element[]): boolean {
  if (!/^arith\.(?:sh|fpto)/.test(op.name)) return false;
  const width = bitWidth(resultOf(op).type.element);
  if (op.name.startsWith('arith.sh'))
    return read(operandOf(op, 1)).some((by) => BigInt.asUintN(width, by as bigint) >= width);
  const [below, beyond] = op.name === 'arith.fptosi' ? [-(2 ** (width - 1)) - 1, 2 ** (width - 1)] : [-1, 2 ** width];
  return read(operandOf(op)).some((lane) => !((lane as number) > below && (lane as number) < beyond));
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
