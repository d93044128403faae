import type { Scalar } from '../../input/contract/contract.js';
import type { LaunchBuffer } from '../../input/contract/launch.js';
import { byteSize, type ElementType } from '../../input/ir/types.js';
import { Refusal } from '../../support/errors.js';
import { magnitude } from '../../support/integers.js';
import { coerce, decode, encode } from './encoding.js';

const PAGE_BITS = 8n;
const PAGE_BYTES = 256;
const PAGE_MASK = 255n;
/** Pages share array buffers, each of which costs about as much as a page. */
const SLAB_BYTES = 32 * PAGE_BYTES;
const MOST_PAGES = 1 << 21;
const EXACT_IN_A_DOUBLE = 1n << 52n;

/** The bytes of one allocation, at any offset. A page comes to exist, with its starting contents, when first written. */
export class Storage {
  /** Undefined where the buffer has no end. */
  readonly byteLength: bigint | undefined;
  /** Just past the last byte that the kernel read or wrote. */
  touchedEnd = 0n;
  writtenEnd = 0n;

  private readonly pages = new Map<bigint, DataView>();
  private readonly unwritten = new DataView(new ArrayBuffer(PAGE_BYTES));
  private slab = new ArrayBuffer(0);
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
    if (at + size > PAGE_BYTES) return decode(element, new DataView(this.readBytes(offset, size).buffer), 0);
    return decode(element, this.pageToRead(offset >> PAGE_BITS, at, at + size), at);
  }

  write(element: ElementType, offset: bigint, value: Scalar): void {
    const at = Number(offset & PAGE_MASK);
    const size = byteSize(element);
    if (at + size <= PAGE_BYTES) return encode(element, this.pageToWrite(offset >> PAGE_BITS), at, value);
    const bytes = new Uint8Array(size);
    encode(element, new DataView(bytes.buffer), 0, value);
    this.writeBytes(offset, bytes);
  }

  readBytes(offset: bigint, length: number): Uint8Array {
    const bytes = new Uint8Array(length);
    forEachPiece(offset, length, (number, at, size, done) => {
      const page = this.pageToRead(number, at, at + size);
      bytes.set(new Uint8Array(page.buffer, page.byteOffset + at, size), done);
    });
    return bytes;
  }

  writeBytes(offset: bigint, bytes: Uint8Array): void {
    forEachPiece(offset, bytes.length, (number, at, size, done) => {
      const page = this.pageToWrite(number, size === PAGE_BYTES);
      new Uint8Array(page.buffer, page.byteOffset + at, size).set(bytes.subarray(done, done + size));
    });
  }

  /** Byte ranges outside which the storage still has its starting contents. */
  writtenRanges(): { offset: bigint; length: number }[] {
    return [...this.pages.keys()].map((number) => ({ offset: number << PAGE_BITS, length: PAGE_BYTES }));
  }

  private writtenPage(number: bigint): DataView | undefined {
    if (number !== this.lastNumber) {
      this.lastNumber = number;
      this.lastPage = this.pages.get(number);
    }
    return this.lastPage;
  }

  /** Valid only in the given range of bytes, and until the next read. */
  private pageToRead(number: bigint, from: number, to: number): DataView {
    return this.writtenPage(number) ?? this.fill(this.unwritten, number, from, to);
  }

  private pageToWrite(number: bigint, isOverwritten = false): DataView {
    const known = this.writtenPage(number);
    if (known) return known;
    if (this.pages.size === MOST_PAGES) {
      throw new Refusal(`the kernel writes to more of ${this.name} than the limit of ${MOST_PAGES} 256-byte pages`);
    }
    const inSlab = (this.pages.size * PAGE_BYTES) % SLAB_BYTES;
    if (inSlab === 0) this.slab = new ArrayBuffer(SLAB_BYTES);
    const page = new DataView(this.slab, inSlab, PAGE_BYTES);
    this.pages.set(number, page);
    return (this.lastPage = isOverwritten ? page : this.fill(page, number, 0, PAGE_BYTES));
  }

  /** Gives the starting contents to the elements of a page that overlap a range of its bytes. */
  private fill(page: DataView, number: bigint, from: number, to: number): DataView {
    const { element, buffer } = this;
    const size = byteSize(element);
    const count = Math.min(Math.ceil(to / size), Math.floor(PAGE_BYTES / size));
    const first = (number << PAGE_BITS) / BigInt(size);
    // Floats that hold their own index are the bulk of a large launch, and a double rounds much faster than a bigint.
    const isCounting = element.kind === 'float' && holdsIndices(buffer);
    const near = isCounting && magnitude(first) < EXACT_IN_A_DOUBLE ? Number(first) : undefined;
    for (let at = Math.floor(from / size); at < count; at++) {
      const value = near === undefined ? startingElement(buffer, first + BigInt(at)) : near + at;
      encode(element, page, at * size, coerce(element, value));
    }
    return page;
  }
}

/** Cuts a range of bytes at the ends of pages. */
function forEachPiece(
  offset: bigint,
  length: number,
  visit: (page: bigint, at: number, size: number, done: number) => void,
): void {
  for (let done = 0; done < length;) {
    const position = offset + BigInt(done);
    const at = Number(position & PAGE_MASK);
    const size = Math.min(PAGE_BYTES - at, length - done);
    visit(position >> PAGE_BITS, at, size, done);
    done += size;
  }
}

const holdsIndices = ({ elements, data, fill, values }: LaunchBuffer): boolean => !(elements ?? data ?? fill ?? values);

function startingElement({ elements, data, fill, values }: LaunchBuffer, index: bigint): Scalar {
  const given = elements?.get(index) ?? data?.[Number(index)] ?? fill?.(index);
  if (given !== undefined) return given;
  if (!values) return index;
  const [low, high] = values;
  const span = high - low + 1n;
  return low + (((index % span) + span) % span);
}
