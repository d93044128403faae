import type { Block, Mixed, Op, Value } from '../../input/lowered/model.js';
import type { ScalarType, ShapedType, Type, UnrankedType } from '../../input/lowered/types.js';
import { Buffers } from './buffers.js';
import type { Cell } from './cells.js';
import type { Machine } from './machine.js';
import type { View } from './view.js';

export type Held<T extends Type> = T extends ScalarType ? Cell : T extends ShapedType | UnrankedType ? View : never;

/** Holds a value. Nothing is recursive, so each value needs only one. */
export interface Slot<T = Cell | View> {
  held: T;
}

/** An op or a block, ready to run. */
export type Step = () => void;

/** Where the values of a function live, and what makes steps of its blocks. */
export class Frame {
  readonly buffers: Buffers;
  private readonly slots = new Map<Value, Slot<unknown>>();

  constructor(
    readonly machine: Machine,
    private readonly stepOf: (op: Op, frame: Frame) => Step,
  ) {
    this.buffers = new Buffers(machine);
  }

  slot<T extends Type>(value: Value<T>): Slot<Held<T>> {
    const slot = this.slots.get(value) ?? { held: undefined };
    this.slots.set(value, slot);
    return slot as Slot<Held<T>>;
  }

  slotsOf<T extends Type>(values: readonly Value<T>[]): Slot<Held<T>>[] {
    return values.map((value) => this.slot(value));
  }

  /** Reads an integer that must be defined. */
  integer(op: Op, mixed: Mixed, role: string): () => bigint {
    if (typeof mixed === 'bigint') return () => mixed;
    const slot = this.slot(mixed);
    return () => this.machine.decisive(op, slot.held, role);
  }

  integers(op: Op, list: readonly Mixed[], role: string): () => bigint[] {
    const readers = list.map((mixed) => this.integer(op, mixed, role));
    return () => readers.map((read) => read());
  }

  /** Its steps are made when it first runs: much of compiled code is the branch that a guard does not take. */
  block({ ops }: Block): Step {
    const [first] = ops;
    let steps: Step[] | undefined;
    return () => {
      if (first) this.machine.charge(first, ops.length);
      steps ??= ops.map((op) => this.stepOf(op, this));
      for (const step of steps) step();
    };
  }
}

export function heldIn<T>(slots: readonly Slot<T>[]): T[] {
  // V8 drops the payload of a NaN in an array of numbers alone.
  const values = new Array<T | undefined>(slots.length).fill(undefined);
  slots.forEach(({ held }, at) => (values[at] = held));
  return values as T[];
}

export function assign<T>(slots: readonly Slot<T>[], values: readonly T[]): void {
  slots.forEach((slot, at) => (slot.held = values[at] as T));
}
