import type { Op, Value } from '../../input/ir/model.js';
import type { ElementType } from '../../input/ir/types.js';
import type { Element, Elements, Pointer } from './elements.js';
import { KernelFault, type FaultKind } from './fault.js';
import { NULL_POINTER, type Memory } from './memory.js';

export interface AccessEvent {
  op: Op;
  /** The 0-based trip of each enclosing `scf.for` and `scf.while`, outermost first. */
  iterations: readonly number[];
  pointers: readonly Pointer[];
  active: readonly boolean[];
}

export interface Observer {
  /** Called before every load, store, atomic and descriptor access. */
  access?(event: AccessEvent): 'stop' | undefined;
  /** Called after every op outside the bodies of reductions and scans; for a terminator, before it transfers. */
  after?(op: Op, iterations: readonly number[], read: (value: Value) => readonly Element[]): 'stop' | undefined;
  /** Called with the results of every op outside those bodies. What it returns takes their place. */
  replace?(op: Op, iterations: readonly number[], results: readonly Elements[]): readonly Elements[];
  /** Called for each lane that divides by zero. The lane divides by 1 instead. */
  divisionByZero?(op: Op): void;
}

export interface InterpreterOptions {
  /** Default: wrapping. Unbounded integers wrap only when stored or bitcast, or in an op marked `alwaysWraps`. */
  arithmetic?: 'wrapping' | 'unbounded';
  /** Default: true. Without the check, any index holds its default contents. */
  checkBounds?: boolean;
  /** How many lanes the whole run may compute. */
  laneBudget?: number;
  observer?: Observer;
  print?: (line: string) => void;
}

/** What an op can see of the program that runs it. */
export interface RunningProgram {
  readonly id: readonly number[];
  readonly grid: readonly number[];
  readonly memory: Memory;
  readonly options: InterpreterOptions;
  iterations: readonly number[];
}

/** Unwinds the run when an observer has seen enough. */
export class Stopped extends Error {}

export function formatProgramId({ id }: RunningProgram): string {
  return `program (${[0, 1, 2].map((axis) => id[axis] ?? 0).join(', ')})`;
}

export function fault(program: RunningProgram, op: Op, kind: FaultKind, reason: string): never {
  throw new KernelFault(kind, `${reason}, in ${formatProgramId(program)}`, op.place);
}

/** What stands for an undefined lane. */
export function zeroOf(element: ElementType): Element {
  if (element.kind === 'float') return 0;
  if (element.kind === 'pointer') return NULL_POINTER;
  if (element.kind !== 'blockPointer' && element.kind !== 'descriptor') return 0n;
  const zeros = element.block.shape.map(() => 0n);
  return { base: NULL_POINTER, shape: zeros, strides: zeros, offsets: zeros };
}
