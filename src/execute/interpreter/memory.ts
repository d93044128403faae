import type { Scalar } from '../../input/contract/contract.js';
import type { Launch } from '../../input/contract/launch.js';
import { argumentsOf, type Func } from '../../input/ir/model.js';
import { byteSize, pointeeOf, type ElementType } from '../../input/ir/types.js';
import { InputError, Refusal } from '../../support/errors.js';
import { ceilDivide, larger } from '../../support/integers.js';
import type { Element, Pointer } from './elements.js';
import { coerce, decode } from './encoding.js';
import { Storage } from './storage.js';

/** A named buffer: a pointer argument, or a buffer that one points into. */
export interface BufferView {
  readonly storage: Storage;
  /** In bytes from the start of the storage. */
  readonly start: bigint;
  readonly element: ElementType;
  readonly size: bigint | undefined;
}

/** A buffer's final elements, which are read from the memory only as they are asked for. */
export interface Listing {
  readonly name: string;
  readonly length: number;
  pieces(): Iterable<Scalar[]>;
}

/** Storage number `n` pretends to lie at `(n + 1) << ADDRESS_BITS`. */
const ADDRESS_BITS = 52n;
const LONGEST_LISTING = 1n << 25n;
const PIECE_ELEMENTS = 1 << 13;

/** The `buffer` of a pointer that was made from an integer and lies in no buffer. Its `bytes` are its address. */
export const NOWHERE = '';
export const NULL_POINTER: Pointer = { buffer: NOWHERE, bytes: 0n };

/** The buffers of one launch. Only the parts in use take space. */
export class Memory {
  readonly storages: Storage[] = [];
  readonly views = new Map<string, BufferView>();

  private readonly pointees = new Map<string, ElementType>();
  private readonly nowhere: BufferView;

  constructor(
    kernel: Func,
    private readonly launch: Launch,
  ) {
    argumentsOf(kernel).forEach(({ type }, at) => {
      const pointee = pointeeOf(type);
      if (pointee) this.pointees.set(kernel.argumentNames[at]!, pointee);
    });
    for (const [name, pointee] of this.pointees) this.define(name, pointee, []);
    const element: ElementType = { kind: 'int', width: 8 };
    const storage = new Storage(NOWHERE, element, { size: 0n, values: [0n, 0n] });
    this.nowhere = { storage, start: 0n, element, size: 0n };
  }

  /** A buffer that is no argument takes its element type from the first argument that points into it. */
  private define(name: string, inherited: ElementType, path: readonly string[]): BufferView {
    const known = this.views.get(name);
    if (known) return known;
    if (path.includes(name)) throw new InputError(`buffers alias in a circle: ${[...path, name].join(' -> ')}`);
    const element = this.pointees.get(name) ?? inherited;
    const buffer = this.launch.buffers.get(name) ?? {};
    const size = buffer.size ?? (buffer.data && BigInt(buffer.data.length));
    if (buffer.values && buffer.values[0] > buffer.values[1])
      throw new InputError(`the values of ${name} are an empty range`);

    let view: BufferView;
    if (buffer.alias) {
      const parent = this.define(buffer.alias.buffer, element, [...path, name]);
      const start = parent.start + buffer.alias.offset * BigInt(byteSize(parent.element)) + (buffer.alias.bytes ?? 0n);
      view = { storage: parent.storage, start, element, size };
      const overlay = (index: bigint, value: Scalar): void =>
        parent.storage.write(element, start + index * BigInt(byteSize(element)), coerce(element, value));
      buffer.data?.forEach((value, index) => overlay(BigInt(index), value));
      buffer.elements?.forEach((value, index) => overlay(index, value));
    } else {
      view = { storage: new Storage(name, element, buffer), start: 0n, element, size };
      this.storages.push(view.storage);
    }
    this.views.set(name, view);
    return view;
  }

  private viewOf(buffer: string): BufferView {
    return this.views.get(buffer) ?? this.nowhere;
  }

  /** An argument that points into another buffer may reach all of that buffer. */
  holds({ buffer, bytes }: Pointer, size: bigint): boolean {
    const { storage, start } = this.viewOf(buffer);
    const offset = start + bytes;
    return offset >= 0n && (storage.byteLength === undefined || offset + size <= storage.byteLength);
  }

  /** Such as `element 9 of x_ptr, which has 8 elements`. */
  describe({ buffer, bytes }: Pointer): string {
    if (!this.views.has(buffer)) return `address 0x${BigInt.asUintN(64, bytes).toString(16)}, which is in no buffer`;
    const { storage, start, element } = this.viewOf(buffer);
    const place = (offset: bigint, unit: ElementType, name: string): string => {
      const size = BigInt(byteSize(unit));
      return offset % size === 0n ? `element ${offset / size} of ${name}` : `byte ${offset} of ${name}`;
    };
    const inParent = storage.name === buffer ? '' : `, that is ${place(start + bytes, storage.element, storage.name)}`;
    const size = storage.byteLength === undefined ? undefined : storage.byteLength / BigInt(byteSize(storage.element));
    const extent = size === undefined ? 'starts at element 0' : `has ${size} element${size === 1n ? '' : 's'}`;
    return `${place(bytes, element, buffer)}${inParent}, which ${extent}`;
  }

  load({ buffer, bytes }: Pointer, element: ElementType): Element {
    const { storage, start } = this.viewOf(buffer);
    const offset = start + bytes;
    if (offset >= storage.touchedEnd) storage.touchedEnd = offset + BigInt(byteSize(element));
    const value = storage.read(element, offset);
    return element.kind === 'pointer' ? this.pointerAt(value as bigint) : value;
  }

  store({ buffer, bytes }: Pointer, element: ElementType, lane: Element): void {
    const { storage, start } = this.viewOf(buffer);
    const offset = start + bytes;
    const end = offset + BigInt(byteSize(element));
    if (end > storage.writtenEnd) storage.writtenEnd = end;
    storage.write(element, offset, element.kind === 'pointer' ? this.addressOf(lane as Pointer) : (lane as Scalar));
  }

  addressOf({ buffer, bytes }: Pointer): bigint {
    const { storage, start } = this.viewOf(buffer);
    return (BigInt(this.storages.indexOf(storage) + 1) << ADDRESS_BITS) + start + bytes;
  }

  /** Names the address after the first argument that points into the nearest storage. */
  pointerAt(address: bigint): Pointer {
    const storage = this.storages[Number(((address >> (ADDRESS_BITS - 1n)) + 1n) >> 1n) - 1];
    for (const buffer of this.pointees.keys()) {
      if (this.viewOf(buffer).storage !== storage) continue;
      return { buffer, bytes: address - this.addressOf({ buffer, bytes: 0n }) };
    }
    return { buffer: NOWHERE, bytes: address };
  }

  /** Each pointer argument in order, then the buffers that are no argument. */
  names(): string[] {
    return [...new Set([...this.pointees.keys(), ...this.views.keys()])];
  }

  contents(names: readonly string[] = this.names()): Map<string, Scalar[]> {
    return new Map(names.map((name) => [name, [...this.list(name).pieces()].flat()]));
  }

  /** In elements. Undefined where the buffer has no end. */
  sizeOf(name: string): bigint | undefined {
    const { storage, start, element, size } = this.viewOf(name);
    if (size !== undefined || storage.byteLength === undefined) return size;
    return (storage.byteLength - start) / BigInt(byteSize(element));
  }

  /** The whole buffer or, if it has no end, all up to the last element touched. One that is too long is refused. */
  list(name: string): Listing {
    const { storage, start, element } = this.viewOf(name);
    const [step, size] = [byteSize(element), this.sizeOf(name)];
    const count = size ?? ceilDivide(larger(storage.touchedEnd, storage.writtenEnd) - start, BigInt(step));
    if (count > LONGEST_LISTING) {
      const extent = size === undefined ? `the kernel gets as far as element ${count - 1n}` : `it has ${size} elements`;
      throw new Refusal(
        `cannot list ${name}: ${extent}, and the limit is ${LONGEST_LISTING} elements\n` +
          'Name the buffers that you need with --only (`only` in the library).',
      );
    }
    const length = Number(larger(count, 0n));
    function* pieces(): Generator<Scalar[]> {
      for (let first = 0; first < length; first += PIECE_ELEMENTS) {
        const taken = Math.min(PIECE_ELEMENTS, length - first);
        const view = new DataView(storage.readBytes(start + BigInt(first * step), taken * step).buffer);
        const piece: Scalar[] = [];
        for (let at = 0; at < taken; at++) piece.push(decode(element, view, at * step));
        yield piece;
      }
    }
    return { name, length, pieces };
  }
}
