import type { Op } from '../../input/lowered/model.js';
import type { Backing } from './backings.js';
import type { Cell, Index, Position } from './cells.js';
import type { Machine } from './machine.js';

/** Up to 64 such terms add up exactly in a double. */
const LARGEST_TERM = 2 ** 46;

/** A memref or a tensor: element `i` lies at `offset + sum of i[d] * strides[d]` in its backing. */
export class View {
  /** The same as numbers, which are much faster. */
  readonly counts: readonly number[];
  private readonly steps: readonly number[];
  private readonly start: number;

  constructor(
    readonly backing: Backing,
    readonly offset: bigint,
    readonly sizes: readonly bigint[],
    readonly strides: readonly bigint[] = rowMajor(sizes),
  ) {
    this.counts = sizes.map(Number);
    this.steps = strides.map(Number);
    this.start = Number(offset);
  }

  on(backing: Backing): View {
    return new View(backing, this.offset, this.sizes, this.strides);
  }

  positionOf(index: Index): Position {
    const { steps } = this;
    let position = this.start;
    let isExact = Math.abs(position) < LARGEST_TERM;
    for (let dim = 0; dim < steps.length; dim++) {
      const term = Number(index[dim]) * (steps[dim] ?? 0);
      isExact &&= Math.abs(term) < LARGEST_TERM;
      position += term;
    }
    if (isExact) return position;
    const sum = this.strides.reduce((total, stride, dim) => total + stride * BigInt(index[dim] ?? 0), this.offset);
    const wrapped = BigInt.asIntN(64, sum);
    return Number.isSafeInteger(Number(wrapped)) ? Number(wrapped) : wrapped;
  }

  /** As a copy does it, whatever the view's sizes are. */
  read(op: Op, index: Index): Cell {
    return this.backing.read(this.positionOf(index), op, index);
  }

  write(op: Op, index: Index, cell: Cell): void {
    this.backing.write(this.positionOf(index), cell, op, index);
  }

  /** As `memref.load` does it. An access outside a buffer is the graver fault, so the index is checked second. */
  load(machine: Machine, op: Op, index: Index): Cell {
    const cell = this.read(op, index);
    if (machine.checksViews) this.check(machine, op, index);
    return cell;
  }

  store(machine: Machine, op: Op, index: Index, cell: Cell): void {
    this.write(op, index, cell);
    if (machine.checksViews) this.check(machine, op, index);
  }

  private check(machine: Machine, op: Op, index: Index): void {
    for (let dim = 0; dim < index.length; dim++) {
      const at = index[dim] ?? 0;
      const size = (typeof at === 'number' ? this.counts : this.sizes)[dim] ?? 0;
      if (at < 0 || at >= size) {
        machine.fault(op, 'index', `has the index [${index.join(', ')}] for the sizes [${this.sizes.join(', ')}]`);
      }
      // The address is computed by instructions that are marked as free of unsigned overflow.
      if ((this.steps[dim] ?? 0) < 0 && at > 0) {
        machine.fault(op, 'negative-stride', `steps along the negative stride ${this.strides[dim]}`);
      }
    }
  }
}

export function product(sizes: readonly bigint[]): bigint {
  return sizes.reduce((a, b) => a * b, 1n);
}

export function rowMajor(sizes: readonly bigint[]): bigint[] {
  return sizes.map((_, dim) => product(sizes.slice(dim + 1)));
}

/** In row-major order, at one step each. The index is the same array each time. */
export function forEachIndex(
  machine: Machine,
  op: Op,
  counts: readonly number[],
  visit: (index: readonly number[]) => void,
): void {
  if (counts.some((count) => count <= 0)) return;
  const index = counts.map(() => 0);
  for (let dim = 0; dim >= 0;) {
    machine.charge(op, 1);
    visit(index);
    for (dim = counts.length - 1; dim >= 0; dim--) {
      const next = (index[dim] ?? 0) + 1;
      index[dim] = next === counts[dim] ? 0 : next;
      if (next !== counts[dim]) break;
    }
  }
}
