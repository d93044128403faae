// What holds the elements of a memref or a tensor.
import type { Op } from '../../input/lowered/model.js';
import { unreachable } from '../../support/errors.js';
import type { Pointer } from '../interpreter/elements.js';
import type { Cell, Index, Position } from './cells.js';
import type { Machine } from './machine.js';

export interface Backing {
  /** Where it starts, if it is an argument's buffer. */
  readonly base?: Pointer;
  /** Of a tensor. */
  readonly home?: Home;
  read(position: Position, op: Op, index: Index): Cell;
  write(position: Position, cell: Cell, op: Op, index: Index): void;
}

/** The memory that a tensor and the results that are computed into it share, if bufferization works in place. */
export interface Home {
  /** One entry for the latest op that took it as a destination. It is replaced, so it also tells two runs apart. */
  lastWrite?: { readonly op: Op };
}

/** An allocation, or the elements of a tensor. */
export class Temporary implements Backing {
  isFreed = false;
  private readonly cells: Cell[];

  constructor(
    private readonly machine: Machine,
    private readonly madeBy: Op,
    count: number,
    blank: Cell,
    readonly home: Home,
  ) {
    // V8 drops the payload of a NaN in an array of numbers alone.
    this.cells = new Array<Cell | undefined>(count).fill(undefined).fill(blank) as Cell[];
  }

  read(position: Position, op: Op): Cell {
    const cell = this.cells[Number(position)];
    return cell === undefined || this.isFreed ? this.refuse('reads', position, op) : cell;
  }

  write(position: Position, cell: Cell, op: Op): void {
    if (position < 0 || position >= this.cells.length || this.isFreed) this.refuse('writes', position, op);
    this.cells[Number(position)] = cell;
  }

  private refuse(verb: string, position: Position, op: Op): never {
    const { name, place } = this.madeBy.origin;
    const what = `${verb} element ${position} of the ${name} of line ${place.line}`;
    if (this.isFreed) this.machine.fault(op, 'ownership', `${what}, which was freed`);
    return this.machine.fault(op, 'overrun', `${what}, which has ${this.cells.length}`);
  }
}

/** The memory behind a `toTensor`, which is read where the tensor is used. */
export class Loan implements Backing {
  readonly home: Home = {};
  private readonly saved = new Map<Position, Cell>();

  constructor(
    readonly memory: Backing,
    readonly isWritable: boolean,
  ) {}

  read(position: Position, op: Op, index: Index): Cell {
    return this.saved.get(position) ?? this.memory.read(position, op, index);
  }

  write(): never {
    return unreachable('a write to a tensor');
  }

  /** The op may compute in this memory. Bufferization sees to it that the tensor itself keeps its value. */
  surrender(position: Position, op: Op, index: Index): void {
    this.saved.set(position, this.read(position, op, index));
    this.memory.write(position, { cause: 'bufferization', madeBy: op }, op, index);
  }
}

/** A tensor's elements as read-only memory. They last until the tensor's home is written again. */
export class Exposed implements Backing {
  readonly base: Pointer | undefined;
  private readonly lastWrite: Home['lastWrite'];

  constructor(
    private readonly machine: Machine,
    private readonly tensor: Backing,
  ) {
    this.base = tensor instanceof Loan ? tensor.memory.base : undefined;
    this.lastWrite = tensor.home?.lastWrite;
  }

  read(position: Position, op: Op, index: Index): Cell {
    const [cell, latest] = [this.tensor.read(position, op, index), this.tensor.home?.lastWrite];
    return latest && latest !== this.lastWrite ? { cause: 'bufferization', madeBy: latest.op } : cell;
  }

  write(_position: Position, _cell: Cell, op: Op): never {
    return this.machine.fault(op, 'ownership', 'writes to a buffer that is read_only');
  }
}
