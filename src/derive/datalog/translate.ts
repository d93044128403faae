import type { Join } from './joins.js';
import { subterms, type Literal, type RuleAtom, type Term } from './program.js';
import type { SymbolTable } from './symbols.js';

/** Clingo tells names from variables by their first letter, so each gets a prefix of one letter. */
export const RELATION_PREFIX = 'r';
export const CONSTRUCTOR_PREFIX = 'c';
const VARIABLE_PREFIX = 'V';

export function application(name: string, args: readonly (string | number)[]): string {
  return args.length === 0 ? name : `${name}(${args.join(',')})`;
}

export function translateJoin({ head, body }: Join, symbols: SymbolTable): string {
  const literals = body.map(({ literal }) => translateLiteral(literal, symbols));
  return `${translateAtom(head, symbols)}${literals.length > 0 ? ':-' : ''}${literals.join(',')}.`;
}

export function translateAtom({ relation, args }: RuleAtom, symbols: SymbolTable): string {
  return application(
    RELATION_PREFIX + relation,
    args.map((arg) => translateTerm(arg, symbols)),
  );
}

export function translateLiteral(literal: Literal, symbols: SymbolTable): string {
  if (literal.kind === 'atom') return translateAtom(literal, symbols);
  if (literal.kind === 'negation') return `not ${translateAtom(literal, symbols)}`;
  const { operator, args } = literal;
  // From bare comparisons clingo infers a range for a variable, and may enumerate it. It does not look inside a term.
  const isNumeric = /[<>]/.test(operator) || subterms(args).some((term) => term.kind === 'arithmetic');
  const sides = args.map((arg) => translateTerm(arg, symbols));
  return sides.map((side) => (isNumeric ? `n(${side})` : side)).join(operator);
}

function translateTerm(term: Term, symbols: SymbolTable): string {
  switch (term.kind) {
    case 'wildcard':
      return '_';
    case 'variable':
      return VARIABLE_PREFIX + term.name;
    case 'symbol':
      return String(symbols.intern(term.value));
    case 'number':
      return String(term.value);
    case 'constructor':
      return application(
        CONSTRUCTOR_PREFIX + term.tag,
        term.args.map((arg) => translateTerm(arg, symbols)),
      );
    case 'arithmetic':
      return `(${term.args.map((arg) => translateTerm(arg, symbols)).join(` ${term.operator} `)})`;
  }
}
