import { floorDivide } from '../../support/integers.js';
import { contentOf, difference, negate, plus, polynomial } from './polynomial.js';
import { keyOf, type Formula, type Term } from './term.js';

export const TRUE: Formula = { kind: 'truth', key: 'true', value: true };
export const FALSE: Formula = { kind: 'truth', key: 'false', value: false };

export function truth(value: boolean): Formula {
  return value ? TRUE : FALSE;
}

function divided(term: Term, divisor: bigint): Term {
  if (divisor === 1n) return term;
  const monomials = term.monomials.map((part) => ({ ...part, coefficient: part.coefficient / divisor }));
  return polynomial(floorDivide(term.constant, divisor), monomials);
}

export function nonNegative(term: Term): Formula {
  if (term.low >= 0n || term.high < 0n) return truth(term.low >= 0n);
  const reduced = divided(term, contentOf(term));
  return { kind: 'nonNegative', key: keyOf(`>= ${reduced.key}`), term: reduced };
}

export function isZero(term: Term): Formula {
  if (term.monomials.length === 0 || term.low > 0n || term.high < 0n) return truth(term.low === 0n && term.high === 0n);
  const content = contentOf(term);
  if (term.constant % content !== 0n) return FALSE;
  const reduced = divided(term, term.monomials[0]!.coefficient < 0n ? -content : content);
  return { kind: 'zero', key: keyOf(`== ${reduced.key}`), term: reduced };
}

export const atMost = (a: Term, b: Term): Formula => nonNegative(difference(b, a));
export const below = (a: Term, b: Term): Formula => nonNegative(plus(difference(b, a), -1));
export const equal = (a: Term, b: Term): Formula => isZero(difference(a, b));
export const positive = (term: Term): Formula => nonNegative(plus(term, -1));
export const between = (low: Term, term: Term, high: Term): Formula => and(atMost(low, term), atMost(term, high));
export const implies = (a: Formula, b: Formula): Formula => or(not(a), b);
export const differ = (a: Formula, b: Formula): Formula =>
  a.key === b.key ? FALSE : or(and(a, not(b)), and(not(a), b));
export const either = (test: Formula, a: Formula, b: Formula): Formula =>
  a.key === b.key ? a : or(and(test, a), and(not(test), b));

const negations = new WeakMap<Formula, Formula>();

export function not(formula: Formula): Formula {
  let negation = negations.get(formula);
  if (!negation) {
    negation = negated(formula);
    negations.set(formula, negation).set(negation, formula);
  }
  return negation;
}

function negated(formula: Formula): Formula {
  switch (formula.kind) {
    case 'truth':
      return truth(!formula.value);
    case 'nonNegative':
      return nonNegative(plus(negate(formula.term), -1));
    case 'zero':
      return { kind: 'nonZero', key: keyOf(`!= ${formula.term.key}`), term: formula.term };
    case 'nonZero':
      return isZero(formula.term);
    case 'and':
      return or(...formula.parts.map(not));
    case 'or':
      return and(...formula.parts.map(not));
  }
}

export const and = (...parts: Formula[]): Formula => connect('and', parts);
export const or = (...parts: Formula[]): Formula => connect('or', parts);

function connect(kind: 'and' | 'or', given: Formula[]): Formula {
  const neutral = truth(kind === 'and');
  const parts = new Map<string, Formula>();
  for (const part of given.flatMap((formula) => (formula.kind === kind ? formula.parts : [formula]))) {
    if (part.kind !== 'truth') parts.set(part.key, part);
    else if (part.key !== neutral.key) return part;
  }
  if (parts.size <= 1) return [...parts.values()][0] ?? neutral;
  for (const part of parts.values()) if (parts.has(not(part).key)) return not(neutral);
  return { kind, key: keyOf(`${kind} ${[...parts.keys()].sort().join(' ')}`), parts: [...parts.values()] };
}

export function conjunctsOf(formula: Formula): readonly Formula[] {
  if (formula.kind === 'and') return formula.parts;
  return formula.key === TRUE.key ? [] : [formula];
}

/** A formula that is the same wherever `known` holds: a disjunction loses the cases that `known` plainly rules out. */
export function given(known: Formula, formula: Formula): Formula {
  if (formula.kind !== 'or') return formula;
  const keys = new Set(conjunctsOf(known).map(({ key }) => key));
  return or(...formula.parts.filter((part) => !keys.has(not(part).key)));
}
