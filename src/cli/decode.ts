import { isUtf8 } from 'node:buffer';
import { InputError } from '../support/errors.js';

interface WideEncoding {
  readonly width: 2 | 4;
  readonly isLittleEndian: boolean;
}

/** The mark of UTF-32LE begins with that of UTF-16LE, so the wider come first. */
const WIDE_ENCODINGS: readonly WideEncoding[] = [
  { width: 4, isLittleEndian: true },
  { width: 4, isLittleEndian: false },
  { width: 2, isLittleEndian: true },
  { width: 2, isLittleEndian: false },
];

const BYTE_ORDER_MARK = 0xfeff;
const SAMPLED_UNITS = 256;

/** The text of a file however it was saved, with no byte-order mark and with line feeds alone. */
export function decodeText(bytes: Buffer, file: string): string {
  const encoding = WIDE_ENCODINGS.find((candidate) => isEvident(bytes, candidate));
  const text = encoding ? decodeWide(bytes, encoding, file) : decodeBytes(bytes);
  // Files that were joined keep the mark of each, and DOS tools end a file with Ctrl-Z.
  const lines = text.replace(/\r+\n?/g, '\n').replace(/^\uFEFF+/gm, '');
  return lines.endsWith('\x1a') ? lines.slice(0, -1) : lines;
}

/** UTF-8, in which any byte that cannot be UTF-8 stands for its Latin-1 character. Also for the names of files. */
export function decodeBytes(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  const sequences = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}/g;
  return bytes.toString('latin1').replace(sequences, (sequence) => {
    const candidate = Buffer.from(sequence, 'latin1');
    return isUtf8(candidate) ? candidate.toString() : sequence;
  });
}

function unitAt(bytes: Buffer, index: number, { width, isLittleEndian }: WideEncoding): number {
  return isLittleEndian ? bytes.readUIntLE(index * width, width) : bytes.readUIntBE(index * width, width);
}

/** Without a mark, an encoding is evident if it reads the start as mostly ASCII: no other does, for the zero bytes. */
function isEvident(bytes: Buffer, encoding: WideEncoding): boolean {
  const length = Math.min(SAMPLED_UNITS, Math.floor(bytes.length / encoding.width));
  const units = Array.from({ length }, (_, index) => unitAt(bytes, index, encoding));
  if (units[0] === BYTE_ORDER_MARK) return true;
  return !units.includes(0) && units.filter((unit) => unit < 0x80).length > length / 2;
}

function decodeWide(bytes: Buffer, encoding: WideEncoding, file: string): string {
  const damaged = (how: string): InputError =>
    new InputError(`this UTF-${encoding.width * 8} file ${how}. Save it again, best as UTF-8`, { file });
  if (bytes.length % encoding.width !== 0) throw damaged('ends in the middle of a character');
  if (encoding.width === 2) return (encoding.isLittleEndian ? bytes : Buffer.from(bytes).swap16()).toString('utf16le');

  const narrow = Buffer.alloc(bytes.length);
  let length = 0;
  for (let index = 0; index < bytes.length / 4; index++) {
    const point = unitAt(bytes, index, encoding);
    if (point > 0x10ffff) throw damaged('holds a number that is no character');
    if (point <= 0xffff) length = narrow.writeUInt16LE(point, length);
    else length += narrow.write(String.fromCodePoint(point), length, 'utf16le');
  }
  return narrow.toString('utf16le', 0, length);
}
