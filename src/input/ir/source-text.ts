import { InputError, type Place } from '../../support/errors.js';
import { LIMITS } from './limits.js';

/** A file's text, which turns offsets into places. */
export class SourceText {
  private readonly lineStarts = [0];

  constructor(
    readonly text: string,
    readonly file: string,
  ) {
    for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) this.lineStarts.push(at + 1);
  }

  placeAt(offset: number): Place & { line: number } {
    let [low, high] = [0, this.lineStarts.length - 1];
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (this.lineStarts[middle]! <= offset) low = middle;
      else high = middle - 1;
    }
    return { file: this.file, line: low + 1, column: offset - this.lineStarts[low]! + 1 };
  }

  fail(offset: number, reason: string): never {
    throw new InputError(reason, this.placeAt(offset));
  }
}

/** The text with no byte-order mark and with line feeds alone, unless it is too large. */
export function openSource(text: string, file: string): SourceText {
  if (text.length > LIMITS.fileBytes) {
    throw new InputError(`the file is larger than the limit of ${LIMITS.fileBytes / 2 ** 20} MiB`, { file });
  }
  return new SourceText(text.replace(/^\uFEFF/, '').replace(/\r+\n?/g, '\n'), file);
}
