import { laneCount } from '../../input/ir/types.js';
import type { Ssa } from '../emit/builder.js';
import { innerAxis, oneLane, type Chunk } from './chunk.js';
import { typeOf, typeText, widthOf, type Lanes, type VectorBuilder } from './vector-builder.js';

/** The lanes of a tensor in the program's scratch memory. Strides count elements, and `start` bytes. */
export interface Buffer {
  readonly start: number;
  readonly type: string;
  readonly shape: readonly number[];
  readonly strides: readonly number[];
}

export const POINTER = '!llvm.ptr';
export const CACHE_LINE = 64;

/** An i1 takes a byte. */
export const bytesOf = (type: string): number => Math.ceil(Number(/\d+/.exec(type)![0]) / 8);
export const inMemory = (type: string): string => (type === 'i1' ? 'i8' : type);

export function rowMajorStrides(shape: readonly number[]): number[] {
  return shape.map((_, dim) => laneCount(shape.slice(dim + 1)));
}

export function isRowMajor({ shape, strides }: Buffer): boolean {
  return rowMajorStrides(shape).every((stride, dim) => shape[dim] === 1 || strides[dim] === stride);
}

/** The same lanes of a row-major buffer, under another shape. */
export function reshaped(buffer: Buffer, shape: readonly number[]): Buffer {
  return { ...buffer, shape, strides: rowMajorStrides(shape) };
}

export function toMemory(out: VectorBuilder, value: Lanes): Lanes {
  return out.cast('arith.extui', value, inMemory(value.type));
}

export function fromMemory(out: VectorBuilder, value: Lanes, type: string): Lanes {
  return type === 'i1' ? out.compare('cmpi', 'ne', value, out.integer(0, 'i8')) : value;
}

export function advanced(out: VectorBuilder, address: Ssa, bytes: Ssa): Ssa {
  const text = `llvm.getelementptr ${address.name}[${bytes.name}] : (${POINTER}, i64) -> ${POINTER}, i8`;
  return bytes === out.index(0) ? address : out.pure(text, POINTER, [address, bytes]);
}

/** Neighbouring elements, at any alignment. */
export function loadLanes(out: VectorBuilder, address: Ssa, type: string, width: number, isVolatile = false): Lanes {
  const held = typeText(inMemory(type), width);
  const op = isVolatile ? 'llvm.load volatile' : 'llvm.load';
  const loaded = out.value(`${op} ${address.name} {alignment = 1 : i64} : ${POINTER} -> ${held}`, held, isVolatile);
  return fromMemory(out, { ...loaded, type: inMemory(type), width }, type);
}

export function storeLanes(out: VectorBuilder, address: Ssa, value: Lanes): void {
  const held = toMemory(out, value);
  out.op(`llvm.store ${held.name}, ${address.name} {alignment = 1 : i64} : ${typeOf(held)}, ${POINTER}`);
}

/** Gives each buffer a fixed place in one block of memory, so that a program allocates nothing. */
export class Scratch {
  bytes = 0;

  constructor(
    private readonly out: VectorBuilder,
    private readonly base: Ssa,
  ) {}

  /** Row-major, but for `axis`, whose lanes are neighbours. `padding` elements follow each line of them. */
  allocate(shape: readonly number[], type: string, axis = innerAxis(shape), padding = 0): Buffer {
    const line = (shape[axis] ?? 1) + padding;
    const others = shape.map((size, dim) => (dim === axis ? 1 : size));
    const strides = rowMajorStrides(others).map((stride, dim) => (dim === axis ? 1 : stride * line));
    const start = this.bytes;
    // A spare line keeps buffers of equal size off the same cache sets, and lets a read of every other lane overshoot.
    this.bytes += (Math.ceil((laneCount(others) * line * bytesOf(type)) / CACHE_LINE) + 1) * CACHE_LINE;
    return { start, type, shape, strides };
  }

  /** `beyond` adds elements to the lane's place. */
  addressOf({ start, type, shape, strides }: Buffer, lane: readonly Ssa[] = [], beyond = 0): Ssa {
    const { out } = this;
    const steps = lane.flatMap((index, dim) =>
      shape[dim] === 1 || strides[dim] === 0 || index === out.index(0)
        ? []
        : [out.apply('arith.muli', index, out.index(strides[dim]! * bytesOf(type)))],
    );
    return [...steps, out.index(start + beyond * bytesOf(type))].reduce((a, b) => advanced(out, a, b), this.base);
  }

  read(buffer: Buffer, { lane, axis, width }: Chunk): Lanes {
    const { out } = this;
    const stride = axis === undefined ? 0 : buffer.strides[axis]!;
    const load = (count: number, beyond = 0): Lanes =>
      loadLanes(out, this.addressOf(buffer, lane, beyond), buffer.type, count);
    if (stride <= 1) return load(stride === 0 ? 1 : width);
    if (stride > 2) return out.gathered(Array.from({ length: width }, (_, at) => load(1, at * stride)));
    const both = load(2 * width);
    return out.shuffle(both, both, width, (at) => 2 * at);
  }

  /** The chunk must run along the buffer's neighbouring lanes. */
  write(buffer: Buffer, { lane, width }: Chunk, value: Lanes): void {
    storeLanes(this.out, this.addressOf(buffer, lane), this.out.spread(value, width));
  }

  /** Puts a vector in memory. */
  spill(value: Lanes): Buffer {
    const buffer = this.allocate([widthOf(value)], value.type);
    storeLanes(this.out, this.addressOf(buffer), value);
    return buffer;
  }

  /** A loop over the lanes of vectors, for work that only scalars can do. */
  laneByLane(operands: readonly Lanes[], type: string, work: (scalars: Lanes[]) => Lanes): Lanes {
    const { out } = this;
    const width = widthOf(...operands);
    if (width === 1) return work([...operands]);
    const [given, results] = [operands.map((operand) => this.spill(operand)), this.allocate([width], type)];
    out.count([0, width, 1], (at) => {
      const chunk = oneLane([at]);
      this.write(results, chunk, work(given.map((buffer) => this.read(buffer, chunk))));
    });
    return loadLanes(out, this.addressOf(results), type, width);
  }
}
