import { LIMITS } from './limits.js';
import type { SourceText } from './source-text.js';

/** About one statement, with its regions, value names and locations replaced by their numbers. */
export interface Piece {
  text: string;
  readonly values: { name: string; offset: number }[];
  readonly locations: string[];
  readonly regions: Piece[][];
  /** Pairs of an offset in `text` and the offset in the file that it came from. */
  readonly anchors: [number, number][];
}

const TOKEN = /\/\/[^\n]*|"(?:[^"\\\n]|\\.)*"|%[\w$.-]+(?:#\d+)?|\bloc\(|\{-#|["()[\]{}\n%]/g;
const CLOSERS: Record<string, string> = { '(': ')', '[': ']', '{': '}' };

/** Sticky patterns for what follows a line break that ends a statement, and a brace that opens no region. */
export interface Starts {
  readonly statement: RegExp;
  readonly dictionary: RegExp;
}

export const TTIR_STARTS: Starts = {
  statement:
    /[ \t]*(?:%[\w$.-]+(?::\d+)?(?:\s*,\s*%[\w$.-]+(?::\d+)?)*\s*=|\^|"[\w.]+"\(|[a-z_]\w*\.\w|module\b|return\b|[#!][\w.$]+\s*=)/y,
  dictionary: /\s*(?:\}|(?!(?:tt\.return|scf\.yield|return)\b)(?:[\w.$-]+|"[^"\n]*")\s*[=,}])/y,
};

/** Cuts the text between two offsets into pieces. */
export function cutPieces(source: SourceText, start: number, end: number, starts = TTIR_STARTS): Piece[] {
  return new Scanner(source, start, end, starts).region(0);
}

export function fileOffset(piece: Piece, offset: number): number {
  const [inPiece, inFile] = piece.anchors.findLast(([at]) => at <= offset) ?? [0, 0];
  return inFile + offset - inPiece;
}

function emptyPiece(): Piece {
  return { text: '', values: [], locations: [], regions: [], anchors: [] };
}

class Scanner {
  constructor(
    private readonly source: SourceText,
    private at: number,
    private readonly end: number,
    private readonly starts: Starts,
  ) {}

  /** Reads up to the brace that closes the one at `opening`, or to the end. */
  region(depth: number, opening?: number): Piece[] {
    const pieces: Piece[] = [];
    const brackets: number[] = [];
    let piece = emptyPiece();
    const finishPiece = (): void => {
      piece.text = piece.text.trimEnd();
      if (piece.text !== '') pieces.push(piece);
      piece = emptyPiece();
    };
    for (;;) {
      const from = this.at;
      const [token, offset] = this.nextToken();
      this.append(piece, this.source.text.slice(from, offset), from);
      if (token === '') break;
      if (token === '\n' && brackets.length === 0 && this.lookingAt(this.starts.statement)) finishPiece();
      else if (token === '}' && brackets.length === 0 && opening !== undefined) return (finishPiece(), pieces);
      else this.append(piece, this.translate(token, offset, piece, brackets, depth), offset);
    }
    const unclosed = brackets.at(-1) ?? opening;
    if (unclosed !== undefined) this.failUnclosed(unclosed);
    finishPiece();
    return pieces;
  }

  private translate(token: string, offset: number, piece: Piece, brackets: number[], depth: number): string {
    if (token.startsWith('//')) return '';
    if (token === '%') this.source.fail(offset, 'syntax error: a value needs a name after "%"');
    if (token.startsWith('%')) return `%${piece.values.push({ name: token.slice(1), offset }) - 1}`;
    if (token === 'loc(') return `loc(#${piece.locations.push(this.location(offset)) - 1})`;
    if (token === '{-#') return this.skipMetadata(offset);
    if (token in CLOSERS && depth + brackets.length >= LIMITS.nesting) {
      this.source.fail(offset, `regions and brackets nest deeper than the limit of ${LIMITS.nesting}`);
    }
    if (token === '{' && !this.lookingAt(this.starts.dictionary)) {
      return `{@${piece.regions.push(this.region(depth + 1, offset)) - 1}}`;
    }
    if (token in CLOSERS) brackets.push(offset);
    else if (')]}'.includes(token)) this.close(token, offset, brackets.pop());
    return token;
  }

  private close(token: string, offset: number, opening: number | undefined): void {
    if (opening === undefined) this.source.fail(offset, `syntax error: "${token}" closes nothing`);
    const opener = this.source.text[opening]!;
    if (CLOSERS[opener] !== token) this.source.fail(opening, `syntax error: this "${opener}" is never closed`);
  }

  private location(start: number): string {
    for (let open = 1; open > 0;) {
      const [token, offset] = this.nextToken();
      if (token === '') this.failUnclosed(start + 'loc'.length);
      if (token === '\n' && this.lookingAt(this.starts.statement)) {
        this.source.fail(offset, 'syntax error: expected ")" to close the location');
      }
      if (token === '(' || token === 'loc(') open++;
      else if (token === ')') open--;
    }
    return this.source.text.slice(start + 'loc('.length, this.at - 1);
  }

  private skipMetadata(start: number): string {
    const close = this.source.text.indexOf('#-}', this.at);
    if (close < 0 || close >= this.end) this.failUnclosed(start);
    this.at = close + '#-}'.length;
    return '';
  }

  /** The next token that matters to the cut and its offset, or an empty token at the end. */
  private nextToken(): [string, number] {
    const match = this.matchToken();
    if (!match || match.index >= this.end) return ['', (this.at = this.end)];
    this.at = TOKEN.lastIndex;
    if (match[0] === '"') {
      const isLastLine = !this.source.text.slice(this.at, this.end).trim().includes('\n');
      if (isLastLine) this.failUnclosed(match.index);
      this.source.fail(match.index, 'syntax error: this string is never closed');
    }
    return [match[0], match.index];
  }

  private matchToken(): RegExpExecArray | null {
    TOKEN.lastIndex = this.at;
    try {
      return TOKEN.exec(this.source.text);
    } catch {
      // A string of megabytes exhausts the stack of the regular expression.
      return this.failTooLong(this.at);
    }
  }

  private append(piece: Piece, text: string, offset: number): void {
    const kept = piece.text === '' ? text.trimStart() : text;
    if (kept === '') return;
    piece.anchors.push([piece.text.length, offset + text.length - kept.length]);
    piece.text += kept;
    if (piece.text.length > LIMITS.statementCharacters) this.failTooLong(offset);
  }

  private failTooLong(offset: number): never {
    return this.source.fail(offset, `a statement is longer than the limit of ${LIMITS.statementCharacters} characters`);
  }

  private lookingAt(pattern: RegExp): boolean {
    pattern.lastIndex = this.at;
    return pattern.test(this.source.text);
  }

  private failUnclosed(opening: number): never {
    const { line } = this.source.placeAt(opening);
    return this.source.fail(
      Math.max(opening, this.end - 1),
      `the file ends before the ${this.source.text[opening]} of line ${line} is closed. ` +
        'It looks truncated: save or dump it again',
    );
  }
}
