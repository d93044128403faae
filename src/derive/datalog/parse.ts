import { createRequire } from 'node:module';
import type { Node } from 'ohm-js';
import type { SouffleActionDict, SouffleGrammar } from '../../../grammar/souffle.ohm-bundle.js';
import { readAsset } from '../../support/assets.js';
import { InputError, type Place } from '../../support/errors.js';
import { annotationsAbove } from './annotations.js';
import type { Comparison, Literal, Rule, RuleAtom, Term } from './program.js';
import { decodeString } from './strings.js';
import { fitsNumber } from './tuples.js';
import { outsideSubset, unsupportedConstruct } from './unsupported.js';

/** A relation or a constructor, with its columns or fields. */
export interface Declared {
  readonly name: string;
  readonly fields: readonly { readonly name: string; readonly type: string }[];
}

type Unplaced =
  | { readonly kind: 'include'; readonly path: string }
  | { readonly kind: 'once' }
  | { readonly kind: 'subtype'; readonly name: string; readonly parent: string }
  | { readonly kind: 'algebraic'; readonly name: string; readonly constructors: readonly Declared[] }
  | ({ readonly kind: 'relation' } & Declared)
  | { readonly kind: 'input' | 'output'; readonly names: readonly string[] }
  | { readonly kind: 'rule'; readonly rule: Rule };

export type Statement = Unplaced & { readonly place: Place };

let loaded: SouffleGrammar | undefined;

/** Importing the bundle would cost every run, though only a run without a pre-translated program parses rules. */
function souffleGrammar(): SouffleGrammar {
  const ohm = createRequire(import.meta.url)('ohm-js') as typeof import('ohm-js');
  return (loaded ??= ohm.grammar(readAsset('grammar/souffle.ohm')) as SouffleGrammar);
}

export function parseStatements(file: string, text: string): Statement[] {
  try {
    return matchStatements(file, text);
  } catch (error) {
    if (error instanceof RangeError) throw new InputError('a term is nested too deeply', { file });
    throw error;
  }
}

function matchStatements(file: string, text: string): Statement[] {
  const grammar = souffleGrammar();
  const match = grammar.match(text);
  if (match.failed()) {
    const offset = match.getInterval().startIdx;
    const reason = describeFailure(text, offset) ?? `syntax error: ${match.shortMessage?.replace(/^Line .*?: /, '')}`;
    throw new InputError(reason, placeAt(file, text, offset));
  }
  return read(grammar.createSemantics().addOperation('read', actionsFor(file, text))(match) as Node);
}

function describeFailure(text: string, offset: number): string | undefined {
  const construct = unsupportedConstruct(text, offset);
  if (construct) return outsideSubset(construct);
  const word = /^[a-z]\w*/.exec(text.slice(offset))?.[0];
  if (word && souffleGrammar().match(word, 'reserved').succeeded()) {
    return `${word} is a keyword of Soufflé, and cannot be a name`;
  }
  return undefined;
}

function placeAt(file: string, text: string, offset: number): Required<Place> {
  const before = text.slice(0, offset).split('\n');
  return { file, line: before.length, column: before.at(-1)!.length + 1 };
}

const read = <T>(node: Node): T => node.read() as T;
const list = <T>(node: Node): T[] => node.asIteration().children.map((child: Node) => read<T>(child));

function actionsFor(file: string, text: string): SouffleActionDict<unknown> {
  const lines = text.split('\n');
  const placeOf = (node: Node): Required<Place> => placeAt(file, text, node.source.startIdx);

  function rule(head: Node, body: Literal[]): Unplaced {
    const { line } = placeOf(head);
    return { kind: 'rule', rule: { ...annotationsAbove(lines, file, line), file, line, head: read(head), body } };
  }

  function number(digits: Node, sign: 1 | -1): Term {
    const value = sign * Number(digits.sourceString);
    if (!fitsNumber(value)) throw new InputError(`${value} does not fit in 32 bits`, placeOf(digits));
    return { kind: 'number', value: value | 0 };
  }

  return {
    File: (statements) =>
      statements.children.map((node): Statement => ({ ...read<Unplaced>(node), place: placeOf(node) })),
    Statement_include: (_include, path): Unplaced => ({ kind: 'include', path: read(path) }),
    Statement_once: (_once): Unplaced => ({ kind: 'once' }),
    Statement_subtype: (_type, name, _below, parent): Unplaced => ({
      kind: 'subtype',
      name: read(name),
      parent: read(parent),
    }),
    Statement_algebraic: (_type, name, _equals, constructors): Unplaced => ({
      kind: 'algebraic',
      name: read(name),
      constructors: list(constructors),
    }),
    Statement_relation: (_decl, name, _open, fields, _close): Unplaced => ({
      kind: 'relation',
      name: read(name),
      fields: list(fields),
    }),
    Statement_input: (_input, names): Unplaced => ({ kind: 'input', names: list(names) }),
    Statement_output: (_output, names): Unplaced => ({ kind: 'output', names: list(names) }),
    Statement_rule: (head, _if, body, _stop) => rule(head, list(body)),
    Statement_fact: (head, _stop) => rule(head, []),
    Constructor: (name, _open, fields, _close): Declared => ({ name: read(name), fields: list(fields) }),
    Field: (name, _colon, type) => ({ name: read(name), type: read(type) }),
    Literal_negation: (_not, atom): Literal => ({ kind: 'negation', ...read<RuleAtom>(atom) }),
    Literal_atom: (atom): Literal => ({ kind: 'atom', ...read<RuleAtom>(atom) }),
    Literal_constraint: (left, operator, right): Literal => ({
      kind: 'constraint',
      operator: operator.sourceString as Comparison,
      args: [read(left), read(right)],
    }),
    Atom: (relation, args): RuleAtom => ({ relation: read(relation), args: read(args) }),
    Arguments: (_open, terms, _close) => list(terms),
    Term_arithmetic: (left, operator, right): Term => ({
      kind: 'arithmetic',
      operator: operator.sourceString as '+' | '-',
      args: [read(left), read(right)],
    }),
    Operand_constructor: (_dollar, tag, args): Term => ({ kind: 'constructor', tag: read(tag), args: read(args) }),
    Operand_parenthesised: (_open, term, _close) => read(term),
    Operand_negative: (_minus, digits) => number(digits, -1),
    Operand_negated: (_minus, operand): Term => ({
      kind: 'arithmetic',
      operator: '-',
      args: [{ kind: 'number', value: 0 }, read(operand)],
    }),
    Operand_number: (digits) => number(digits, 1),
    Operand_symbol: (string): Term => ({ kind: 'symbol', value: read(string) }),
    Operand_wildcard: (_underscore): Term => ({ kind: 'wildcard' }),
    Operand_variable: (name): Term => ({ kind: 'variable', name: read(name) }),
    name(_first, _rest) {
      return this.sourceString;
    },
    string(_open, _characters, _close) {
      return decodeString(this.sourceString);
    },
  };
}
