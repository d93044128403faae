import { unreachable } from '../../support/errors.js';
import { byName, type RuleSet, type Signature, type Sort } from './program.js';
import { decodeString } from './strings.js';
import { checkedRows, type Datum, type Facts, type Tuple } from './tuples.js';

/** Soufflé quotes nothing in its files, so whatever could be taken for a separator travels as `~` and four hex digits. */
const UNSAFE = /[~,()"\\\p{Cc}\p{Cs}]/gu;
const EMPTY_TUPLE = '()';

function escapeSymbol(symbol: string): string {
  return symbol.replace(UNSAFE, (character) => `~${character.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

function unescapeSymbol(escaped: string): string {
  return escaped.replace(/~([\da-f]{4})/g, (_escape, code: string) => String.fromCharCode(parseInt(code, 16)));
}

/** The contents of `<relation>.facts` for every input relation, by file name. */
export function factFiles(program: RuleSet, facts: Facts): Map<string, string> {
  const files = new Map<string, string>();
  for (const relation of program.relations.filter(({ isInput }) => isInput)) {
    const lines = checkedRows(relation, facts).map((row) =>
      row.length === 0 ? EMPTY_TUPLE : row.map((cell) => escapeSymbol(String(cell))).join('\t'),
    );
    files.set(`${relation.name}.facts`, lines.map((line) => `${line}\n`).join(''));
  }
  return files;
}

/** The rule files, unchanged but for a string constant that needs the same escapes as the facts that it must match. */
export function ruleFiles(program: RuleSet): Map<string, string> {
  const commentOrString = /\/\/.*|\/\*[^]*?\*\/|(\.include\s*)?"(?:\\.|[^"\\])*"/g;
  const escape = (token: string): string => (token.startsWith('"') ? `"${escapeSymbol(decodeString(token))}"` : token);
  return new Map(Object.entries(program.sources).map(([path, text]) => [path, text.replace(commentOrString, escape)]));
}

/** The tuples in the contents of `<relation>.csv`. */
export function readOutputFile(program: RuleSet, relation: Signature, text: string): Tuple[] {
  const constructors = byName(program.constructors);
  const token = /[^\t\n,()]*/y;
  let offset = 0;

  function skip(expected: string): void {
    if (!text.startsWith(expected, offset)) fail();
    offset += expected.length;
  }

  function fail(): never {
    unreachable(
      `cannot read what Soufflé wrote for ${relation.name}, at ${JSON.stringify(text.slice(offset, offset + 40))}`,
    );
  }

  function fields(sorts: readonly Sort[], separator: string): Datum[] {
    return sorts.map((sort, index) => {
      if (index > 0) skip(separator);
      return datum(sort);
    });
  }

  function datum(sort: Sort): Datum {
    token.lastIndex = offset;
    const word = token.exec(text)![0];
    offset += word.length;
    if (sort === 'symbol') return unescapeSymbol(word);
    if (sort === 'number') return Number(word);
    const { name, sorts } = constructors.get(word.slice('$'.length)) ?? fail();
    if (sorts.length === 0) return { tag: name, args: [] };
    skip('(');
    const args = fields(sorts, ', ');
    skip(')');
    return { tag: name, args };
  }

  const tuples: Tuple[] = [];
  while (offset < text.length) {
    if (relation.sorts.length === 0) skip(EMPTY_TUPLE);
    tuples.push(fields(relation.sorts, '\t'));
    skip('\n');
  }
  return tuples;
}
