// The buffers of the arguments.
import type { Scalar } from '../../input/contract/contract.js';
import { byteSize } from '../../input/ir/types.js';
import type { Op } from '../../input/lowered/model.js';
import type { ScalarType } from '../../input/lowered/types.js';
import { floorDivide } from '../../support/integers.js';
import type { Pointer } from '../interpreter/elements.js';
import { Stopped } from '../interpreter/program.js';
import type { Backing } from './backings.js';
import type { Cell, Index, Position, Undefined } from './cells.js';
import type { LoweredAccess, Machine } from './machine.js';

/** An element that is left undefined. The memory holds 0 in its place. */
export interface UndefinedElement extends Undefined {
  readonly pointer: Pointer;
  readonly element: bigint;
  readonly storedBy: Op;
}

/** A map holds little more. */
const MOST_UNDEFINED_BYTES = 2 ** 23;

export class Buffers {
  /** By the address of each byte. */
  private readonly undefinedBytes = new Map<bigint, UndefinedElement>();

  constructor(private readonly machine: Machine) {}

  /** The memory that starts at a pointer. */
  at(base: Pointer, type: ScalarType): Backing {
    const size = BigInt(byteSize(type));
    const locate = (position: Position): Pointer => ({
      buffer: base.buffer,
      bytes: BigInt.asIntN(64, base.bytes + BigInt(position) * size),
    });
    return {
      base,
      read: (position, op, index) => this.read(op, locate(position), type, size, index),
      write: (position, cell, op, index) => this.write(op, locate(position), type, size, index, cell),
    };
  }

  undefinedElements(): UndefinedElement[] {
    return [...new Set(this.undefinedBytes.values())];
  }

  private read(op: Op, pointer: Pointer, type: ScalarType, size: bigint, index: Index): Cell {
    const { memory } = this.machine;
    this.admit('read', op, pointer, type, size, index, undefined);
    if (this.undefinedBytes.size > 0) {
      const address = memory.addressOf(pointer);
      for (let byte = address; byte < address + size; byte++) {
        const found = this.undefinedBytes.get(byte);
        if (found) return found;
      }
    }
    return memory.load(pointer, type) as Scalar;
  }

  private write(op: Op, pointer: Pointer, type: ScalarType, size: bigint, index: Index, cell: Cell): void {
    const { machine, undefinedBytes } = this;
    this.admit('write', op, pointer, type, size, index, cell);
    const isDefined = typeof cell !== 'object';
    machine.memory.store(pointer, type, isDefined ? cell : type.kind === 'float' ? 0 : 0n);
    if (isDefined && undefinedBytes.size === 0) return;
    if (undefinedBytes.size > MOST_UNDEFINED_BYTES) {
      machine.fault(op, 'budget', `leaves more undefined bytes than the limit of ${MOST_UNDEFINED_BYTES}`);
    }
    const address = machine.memory.addressOf(pointer);
    const record = isDefined
      ? undefined
      : { ...cell, pointer, element: floorDivide(pointer.bytes, size), storedBy: op };
    for (let byte = address; byte < address + size; byte++) {
      if (record) undefinedBytes.set(byte, record);
      else undefinedBytes.delete(byte);
    }
  }

  private admit(
    kind: LoweredAccess['kind'],
    op: Op,
    pointer: Pointer,
    type: ScalarType,
    size: bigint,
    index: Index,
    value: Cell | undefined,
  ): void {
    const { machine } = this;
    const { memory, options, programId, iterations } = machine;
    const answer = options.observer?.access?.({
      kind,
      op,
      pointer,
      element: floorDivide(pointer.bytes, size),
      type,
      index: index.map(BigInt),
      value,
      programId,
      iterations: [...iterations],
    });
    if (answer === 'stop') throw new Stopped();
    if (options.checkBounds !== false && !memory.holds(pointer, size)) {
      machine.fault(op, 'out-of-bounds', `is out of bounds: it ${kind}s ${memory.describe(pointer)}`);
    }
  }
}
