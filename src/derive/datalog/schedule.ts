import { InputError } from '../../support/errors.js';
import { subterms, termsOf, variablesOf, type Literal, type Rule, type Term } from './program.js';

/** A literal, and its position in the body as written. */
export interface Step {
  readonly literal: Literal;
  readonly position: number;
}

/**
 * Orders a body so that each literal finds its variables bound, and refuses one that has no such order.
 * Atoms keep their order, except that one which shares no variable with those before it waits until it does.
 * A negation or a constraint comes as early as it can, and `=` has the side that it binds on the left.
 */
export function scheduleBody(rule: Rule): Step[] {
  let waiting = separateArithmetic(rule.body);
  const scheduled: Step[] = [];
  const bound = new Set<string>();
  const isBound = (name: string): boolean => bound.has(name);
  const isGround = (term: Term): boolean => variablesOf([term]).every(isBound) && !hasWildcard([term]);
  const isPattern = (term: Term): boolean =>
    term.kind !== 'wildcard' && subterms([term]).every((part) => part.kind !== 'arithmetic' || isGround(part));

  function ready(literal: Literal): Literal | undefined {
    if (literal.kind === 'atom') return undefined;
    if (literal.kind === 'negation') {
      return literal.args.every((arg) => arg.kind === 'wildcard' || isGround(arg)) ? literal : undefined;
    }
    const [left, right] = literal.args;
    if (literal.operator !== '=') return isGround(left) && isGround(right) ? literal : undefined;
    if (isGround(right) && isPattern(left)) return literal;
    return isGround(left) && isPattern(right) ? { ...literal, args: [right, left] } : undefined;
  }

  function fail(terms: readonly Term[]): never {
    const unbound = variablesOf(terms).find((name) => !isBound(name));
    const reason = unbound
      ? `variable ${unbound} is unbound: no positive atom or equation gives it a value`
      : '_ may stand only in a positive atom, in a constructor beside =, or as a whole argument of a negation';
    throw new InputError(reason, { file: rule.file, line: rule.line });
  }

  for (;;) {
    const atoms = waiting.filter(({ literal }) => literal.kind === 'atom');
    const next =
      waiting.find(({ literal }) => ready(literal)) ??
      atoms.find(({ literal }) => variablesOf(literal.args).some(isBound)) ??
      atoms[0];
    if (!next) break;
    scheduled.push({ ...next, literal: ready(next.literal) ?? next.literal });
    for (const name of variablesOf(next.literal.args)) bound.add(name);
    waiting = waiting.filter((step) => step !== next);
  }
  if (waiting.length > 0 || !rule.head.args.every(isGround)) fail(termsOf(rule));
  return scheduled;
}

export function hasWildcard(terms: readonly Term[]): boolean {
  return subterms(terms).some((term) => term.kind === 'wildcard');
}

/** Turns `p(i + 1)` into `p(v), v = i + 1`, so that every join is on plain values, which an index can look up. */
function separateArithmetic(body: readonly Literal[]): Step[] {
  const equations: Step[] = [];
  const steps = body.map((literal, position): Step => {
    function separate(term: Term): Term {
      if (term.kind === 'constructor') return { ...term, args: term.args.map(separate) };
      if (term.kind !== 'arithmetic') return term;
      // No variable of the user's begins with a digit.
      const result: Term = { kind: 'variable', name: `${equations.length}sum` };
      equations.push({ literal: { kind: 'constraint', operator: '=', args: [result, term] }, position });
      return result;
    }
    return { literal: literal.kind === 'atom' ? { ...literal, args: literal.args.map(separate) } : literal, position };
  });
  return [...steps, ...equations];
}
