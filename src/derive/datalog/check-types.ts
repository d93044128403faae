import { InputError } from '../../support/errors.js';
import type { Literal, Rule, RuleAtom, Term } from './program.js';
import { NUMBER, SYMBOL, type Schema, type Type, type Typed } from './schema.js';
import { formatDatum } from './tuples.js';

/** A constant or a sum has no subtype of its own: it suits every type of its sort. */
const ANY_SYMBOL: Type = { ...SYMBOL };
const ANY_NUMBER: Type = { ...NUMBER };
const isOpen = (type: Type): boolean => type === ANY_SYMBOL || type === ANY_NUMBER;

function suits(type: Type, wanted: Type): boolean {
  return type === wanted || type.parent === wanted || (isOpen(type) && type.sort === wanted.sort);
}

function meet(left: Type, right: Type): Type | undefined {
  if (left.sort !== right.sort) return undefined;
  if (isOpen(left) || isOpen(right)) return isOpen(left) ? right : left;
  return suits(left, right) ? left : suits(right, left) ? right : undefined;
}

/** Checks names, arities and types as Soufflé does, so that both engines accept the same rules. */
export function checkTypes(rule: Rule, schema: Schema): void {
  const variables = new Map<string, Type>();
  let narrowed: boolean;

  function fail(reason: string): never {
    throw new InputError(reason, { file: rule.file, line: rule.line });
  }

  function mismatch(term: Term, type: Type, wanted: Type, context: string): never {
    fail(`${describe(term)} has type ${type.name}, but ${context} needs ${wanted.name}`);
  }

  function pair(what: string, declared: Typed | undefined, args: readonly Term[]): [Term, Type][] {
    if (!declared) fail(`${what} is not declared`);
    const { types } = declared;
    if (types.length !== args.length) fail(`${what} has arity ${types.length}, not ${args.length}`);
    return args.map((arg, index) => [arg, types[index]!]);
  }

  const columns = ({ relation, args }: RuleAtom): [Term, Type][] =>
    pair(`relation ${relation}`, schema.relations.get(relation), args);

  function typeOf(term: Term): Type | undefined {
    switch (term.kind) {
      case 'wildcard':
        return undefined;
      case 'variable':
        return variables.get(term.name);
      case 'symbol':
        return ANY_SYMBOL;
      case 'number':
        return ANY_NUMBER;
      case 'arithmetic':
        for (const arg of term.args) narrow(arg, ANY_NUMBER, term.operator);
        return ANY_NUMBER;
      case 'constructor': {
        const declared = schema.constructors.get(term.tag);
        for (const [arg, type] of pair(`constructor $${term.tag}`, declared, term.args))
          narrow(arg, type, `$${term.tag}`);
        return declared?.result;
      }
    }
  }

  function narrow(term: Term, wanted: Type, context: string): void {
    const known = typeOf(term);
    const type = known ? (meet(known, wanted) ?? mismatch(term, known, wanted, context)) : wanted;
    if (term.kind === 'variable' && type !== known) {
      variables.set(term.name, type);
      narrowed = true;
    }
  }

  /** A head or a negation says nothing about the subtype of its arguments. */
  function narrowSorts(atom: RuleAtom): void {
    for (const [arg, type] of columns(atom)) {
      narrow(arg, { symbol: ANY_SYMBOL, number: ANY_NUMBER, algebraic: type }[type.sort], atom.relation);
    }
  }

  function visit(literal: Literal): void {
    if (literal.kind === 'negation') return narrowSorts(literal);
    if (literal.kind === 'atom') return columns(literal).forEach(([arg, type]) => narrow(arg, type, literal.relation));
    const { operator, args } = literal;
    if (operator !== '=' && operator !== '!=')
      for (const arg of args) narrow(arg, ANY_NUMBER, `the ordering ${operator}`);
    for (const [side, other] of [args, [args[1], args[0]]] as const) {
      const type = typeOf(side);
      if (type) narrow(other, type, `the other side of ${operator}`);
    }
  }

  // Atoms come first, so that a message blames the use of a variable and not its source.
  const literals = rule.body.toSorted((a, b) => Number(b.kind === 'atom') - Number(a.kind === 'atom'));
  do {
    narrowed = false;
    literals.forEach(visit);
    narrowSorts(rule.head);
  } while (narrowed);

  for (const [arg, wanted] of columns(rule.head)) {
    const type = typeOf(arg);
    if (type && !suits(type, wanted)) mismatch(arg, type, wanted, rule.head.relation);
  }
}

function describe(term: Term): string {
  switch (term.kind) {
    case 'wildcard':
      return '_';
    case 'variable':
      return `variable ${term.name}`;
    case 'constructor':
      return `$${term.tag}`;
    case 'arithmetic':
      return `the result of ${term.operator}`;
    default:
      return formatDatum(term.value);
  }
}
