import type { Scalar } from '../../input/contract/contract.js';
import type { LaunchBuffer } from '../../input/contract/launch.js';
import { byteSize, type ElementType } from '../../input/ir/types.js';
import { coerce, decode, encode } from './encoding.js';

const PAGE_BITS = 8n;
const PAGE_BYTES = 256;
const PAGE_MASK = 255n;

/** The bytes of one allocation, at any offset. A page comes to exist, with its starting contents, when first used. */
export class Storage {
  /** Undefined where the buffer has no end. */
  readonly byteLength: bigint | undefined;
  /** Just past the last byte that the kernel read or wrote. */
  touchedEnd = 0n;
  writtenEnd = 0n;

  private readonly pages = new Map<bigint, DataView>();
  private readonly written = new Set<bigint>();
  private lastNumber: bigint | undefined;
  private lastPage: DataView | undefined;

  constructor(
    readonly name: string,
    readonly element: ElementType,
    private readonly buffer: LaunchBuffer,
  ) {
    const size = buffer.size ?? (buffer.data && BigInt(buffer.data.length));
    this.byteLength = size === undefined ? undefined : size * BigInt(byteSize(element));
  }

  read(element: ElementType, offset: bigint): Scalar {
    const at = Number(offset & PAGE_MASK);
    const size = byteSize(element);
    if (at + size <= PAGE_BYTES) return decode(element, this.page(offset >> PAGE_BITS), at);
    return decode(element, new DataView(this.readBytes(offset, size).buffer), 0);
  }

  write(element: ElementType, offset: bigint, value: Scalar): void {
    const at = Number(offset & PAGE_MASK);
    const size = byteSize(element);
    this.written.add(offset >> PAGE_BITS);
    if (at + size <= PAGE_BYTES) return encode(element, this.page(offset >> PAGE_BITS), at, value);
    const bytes = new Uint8Array(size);
    encode(element, new DataView(bytes.buffer), 0, value);
    this.writeBytes(offset, bytes);
  }

  readBytes(offset: bigint, length: number): Uint8Array {
    const bytes = new Uint8Array(length);
    this.forEachPiece(offset, length, (piece, done) => bytes.set(piece, done));
    return bytes;
  }

  writeBytes(offset: bigint, bytes: Uint8Array): void {
    this.forEachPiece(offset, bytes.length, (piece, done) => {
      this.written.add((offset + BigInt(done)) >> PAGE_BITS);
      piece.set(bytes.subarray(done, done + piece.length));
    });
  }

  /** Byte ranges outside which the storage still has its starting contents. */
  writtenRanges(): { offset: bigint; length: number }[] {
    return [...this.written].map((number) => ({ offset: number << PAGE_BITS, length: PAGE_BYTES }));
  }

  private forEachPiece(offset: bigint, length: number, visit: (piece: Uint8Array, done: number) => void): void {
    for (let done = 0; done < length;) {
      const position = offset + BigInt(done);
      const at = Number(position & PAGE_MASK);
      const size = Math.min(PAGE_BYTES - at, length - done);
      visit(new Uint8Array(this.page(position >> PAGE_BITS).buffer, at, size), done);
      done += size;
    }
  }

  private page(number: bigint): DataView {
    if (number !== this.lastNumber) {
      this.lastNumber = number;
      this.lastPage = this.pages.get(number) ?? this.newPage(number);
    }
    return this.lastPage!;
  }

  private newPage(number: bigint): DataView {
    const page = new DataView(new ArrayBuffer(PAGE_BYTES));
    const size = byteSize(this.element);
    let index = (number << PAGE_BITS) / BigInt(size);
    for (let at = 0; at + size <= PAGE_BYTES; at += size, index++) {
      encode(this.element, page, at, coerce(this.element, startingElement(this.buffer, index)));
    }
    this.pages.set(number, page);
    return page;
  }
}

function startingElement({ elements, data, fill, values }: LaunchBuffer, index: bigint): Scalar {
  const given = elements?.get(index) ?? data?.[Number(index)] ?? fill?.(index);
  if (given !== undefined) return given;
  if (!values) return index;
  const [low, high] = values;
  const span = high - low + 1n;
  return low + (((index % span) + span) % span);
}
