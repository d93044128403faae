import type { Place } from '../support/errors.js';

/** The text of a TTIR file, or of a Python file that the TTIR file `besideTtir` names. */
export type SourceReader = (file: string, besideTtir?: string) => string | undefined;

/** Anything that stands on a line of TTIR, and perhaps on one of Python. */
export interface Located {
  line: number;
  source?: string;
  op?: string;
}

/** The code at a place. `span` is the half-open range of characters to point at. */
export interface Excerpt {
  place: Place;
  code?: { line: number; text: string; span: [number, number] };
  /** Set where the author's file cannot be read, so that `code` is from the TTIR. */
  fallback?: Place;
}

const OPERATORS = new Map<string | undefined, string>([
  ['arith.addi', '+'],
  ['arith.subi', '-'],
  ['arith.muli', '*'],
  ['arith.shli', '<<'],
  ['arith.divsi', '//'],
  ['arith.remsi', '%'],
]);

export function parseSource(source: string | undefined): (Place & { line: number }) | undefined {
  const match = /^(.+?):([1-9]\d*)(?::(\d+))?$/s.exec(source ?? '');
  if (!match) return undefined;
  return { file: match[1]!, line: Number(match[2]), column: match[3] ? Number(match[3]) : undefined };
}

/** Reads and splits each file once. */
export class Sources {
  private readonly files = new Map<string, string[] | undefined>();

  constructor(private readonly read: SourceReader) {}

  lines(file: string, besideTtir?: string): string[] | undefined {
    const key = JSON.stringify([file, besideTtir]);
    if (!this.files.has(key)) this.files.set(key, this.read(file, besideTtir)?.split(/\r\n?|\n/));
    return this.files.get(key);
  }

  at(place: Place, besideTtir?: string, op?: string): Excerpt {
    const text = place.line === undefined ? undefined : this.lines(place.file, besideTtir)?.[place.line - 1];
    if (!text?.trim()) return { place };
    return { place, code: { line: place.line!, text, span: spanAt(text, place.column, OPERATORS.get(op)) } };
  }

  /** The author's line where it can be read, and otherwise the TTIR line. */
  excerpt(ttirFile: string, { line, source, op }: Located): Excerpt {
    const authored = parseSource(source);
    const python = authored && this.at(authored, ttirFile, op);
    if (python?.code) return python;
    const ttir = this.at({ file: ttirFile, line });
    if (ttir.code) {
      const text = ttir.code.text.replace(/ loc\(#\w+\)$/, '');
      const name = /\b[a-z]+\.[\w.]+/.exec(text);
      ttir.code = { line, text, span: name ? [name.index, name.index + name[0].length] : spanAt(text) };
    }
    return authored ? { place: authored, code: ttir.code, fallback: ttir.place } : ttir;
  }
}

/** A location has no end. The span is the operand at the column, and the next one if `operator` joins the two. */
function spanAt(text: string, column?: number, operator?: string): [number, number] {
  const last = text.trimEnd().length;
  if (column === undefined) return [text.length - text.trimStart().length, last];
  let start = Math.max(0, column - 1);
  if (start >= last) return [last, last + 1];
  // Older releases of Triton count columns from 0, which lands on the character before the name.
  if (/^[\s=]\S/.test(text.slice(start, start + 2)) || /^\w[([]\w/.test(text.slice(start - 1, start + 2))) start++;
  let end = operandEnd(text, start, last);
  const joint = /^\s*([^\w\s([]+)\s*/.exec(text.slice(end));
  if (joint && joint[1] === operator) end = operandEnd(text, end + joint[0].length, last);
  return [start, Math.max(end, start + 1)];
}

/** The end of a name, with its calls and subscripts. */
function operandEnd(text: string, start: number, last: number): number {
  let end = start + /^(?:"[^"]*"|[%#@!]?[\w.]*)/.exec(text.slice(start))![0].length;
  for (let depth = 0; end < last && (depth > 0 || /[\w.([]/.test(text[end]!)); end++) {
    if ('(['.includes(text[end]!)) depth++;
    else if (')]'.includes(text[end]!)) depth--;
  }
  return end;
}
