import type { Grammar, Semantics } from 'ohm-js';
import { fileOffset, type Piece } from './pieces.js';
import type { SourceText } from './source-text.js';

export type Matcher<S> = (piece: Piece, source: SourceText) => readonly S[];

const REMEMBERED_PIECES = 20_000;

/** Matches each text once. The operation `read` of the semantics makes the statements of a start rule. */
export function pieceMatcher<S>(
  grammar: Grammar,
  semantics: Semantics,
  startRule: (text: string) => string = () => 'Piece',
): Matcher<S> {
  const remembered = new Map<string, readonly S[]>();
  const matchAfresh: Matcher<S> = (piece, source) => {
    try {
      const match = grammar.match(piece.text, startRule(piece.text));
      if (!match.failed()) return semantics(match).read() as S[];
      return failSyntax(source, fileOffset(piece, match.getInterval().startIdx), match.shortMessage);
    } catch (error) {
      if (error instanceof RangeError) source.fail(fileOffset(piece, 0), 'a type or an attribute is nested too deeply');
      throw error;
    }
  };
  return (piece, source) => {
    let statements = remembered.get(piece.text);
    if (!statements) {
      statements = matchAfresh(piece, source);
      if (remembered.size >= REMEMBERED_PIECES) remembered.clear();
      remembered.set(piece.text, statements);
    }
    return statements;
  };
}

function failSyntax(source: SourceText, offset: number, message: string): never {
  const found = /^[^\s]{1,20}/.exec(source.text.slice(offset, offset + 20))?.[0];
  const expected = message.replace(/^.*?expected /, '');
  const isShort = expected.length < 70;
  return source.fail(
    offset,
    `syntax error: ${isShort ? `expected ${expected}, found` : 'did not expect'} ${found ? `"${found}"` : 'the end of the statement'}`,
  );
}
