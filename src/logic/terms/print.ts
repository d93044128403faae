import { gcd, magnitude } from '../../support/integers.js';
import { not } from './formula.js';
import { constantOf, negate, plus, polynomial, scale, splitFactor, splitMultiples } from './polynomial.js';
import type { Atom, Formula, Monomial, Term } from './term.js';

const INFIX: Record<string, string> = { floorDiv: '//', floorMod: '%', bitAnd: '&', bitOr: '|', bitXor: '^' };
const LARGEST_SMALL_CONSTANT = 1n << 14n;
const CALLS: Record<string, string> = { truncDiv: 'divsi', truncRem: 'remsi' };

/** In the spelling of contracts, as far as they have one. */
export function printTerm(term: Term): string {
  const parts = term.monomials
    .map(printMonomial)
    .sort((a, b) => Number(a.isNegative) - Number(b.isNegative) || a.text.localeCompare(b.text, 'en'));
  const constant = { isNegative: term.constant < 0n, text: String(magnitude(term.constant)) };
  if (term.constant > 0n && parts[0]?.isNegative) parts.unshift(constant);
  else if (term.constant !== 0n || parts.length === 0) parts.push(constant);
  return parts
    .map(({ isNegative, text }, at) => (at === 0 ? (isNegative ? '-' : '') : isNegative ? ' - ' : ' + ') + text)
    .join('');
}

function printMonomial({ coefficient, atoms }: Monomial): { isNegative: boolean; text: string } {
  let factor = magnitude(coefficient);
  const texts = atoms.map((atom) => {
    const { name, divisor } = wholeOf(atom);
    if (!name || factor % divisor !== 0n) return printAtom(atom);
    factor /= divisor;
    return name;
  });
  const isAlone = texts.length === 1 && factor === 1n && coefficient > 0n;
  const factors = texts.map((text) => (isAlone ? text : enclosed(text))).sort();
  return { isNegative: coefficient < 0n, text: [...(factor === 1n ? [] : [String(factor)]), ...factors].join(' * ') };
}

function enclosed(text: string): string {
  let outer = text;
  while (/\([^()]*\)/.test(outer)) outer = outer.replace(/\([^()]*\)/g, '');
  return /[ -]/.test(outer) ? `(${text})` : text;
}

function printAtom(atom: Atom): string {
  if (atom.kind === 'variable') return atom.name;
  if (atom.kind === 'apply') return `${atom.name}[${atom.args.map(printTerm).join(', ')}]`;
  const [a, b] = atom.args.map(printTerm) as [string, string];
  if (atom.kind === 'choice') return `${a} if ${printFormula(atom.test)} else ${b}`;
  const divisor = constantOf(atom.args[1]);
  if (atom.operator === 'floorDiv' && divisor !== undefined && divisor > 1n && atom.args[0].constant === divisor - 1n) {
    return `cdiv(${printTerm(plus(atom.args[0], 1n - divisor))}, ${b})`;
  }
  if (atom.operator === 'group') return a;
  const infix = INFIX[atom.operator];
  return infix ? `${enclosed(a)} ${infix} ${enclosed(b)}` : `${CALLS[atom.operator] ?? atom.operator}(${a}, ${b})`;
}

export function printFormula(formula: Formula): string {
  switch (formula.kind) {
    case 'truth':
      return formula.value ? '0 == 0' : '0 == 1';
    case 'and':
      return formula.parts
        .map((part) => (part.kind === 'or' ? `(${printFormula(part)})` : printFormula(part)))
        .join(' and ');
    case 'or':
      return formula.parts.map(printFormula).join(' or ');
    case 'nonZero':
      return printFormula(not(formula)).replace(' == ', ' != ');
    default:
      return printComparison(formula.term, formula.kind === 'zero');
  }
}

/** Moves each monomial to the side on which it is positive. */
function printComparison(reduced: Term, isEquation: boolean): string {
  const term = inWholeArguments(reduced, isEquation);
  const side = (from: Term): Term =>
    polynomial(
      0n,
      from.monomials.filter(({ coefficient }) => coefficient > 0n),
    );
  const [more, less] = [side(term), side(negate(term))];
  if (more.monomials.length === 0) return printBound(less, isEquation ? '==' : '<=', term.constant);
  if (less.monomials.length === 0) return printBound(more, isEquation ? '==' : '>=', -term.constant);
  if (!isEquation && term.constant > LARGEST_SMALL_CONSTANT)
    return `${printFactored(plus(negate(term), term.constant))} <= ${term.constant}`;
  if (!isEquation && term.constant === -1n) return `${printTerm(more)} > ${printTerm(less)}`;
  return `${printTerm(more)} ${isEquation ? '==' : '>='} ${printTerm(plus(less, -term.constant))}`;
}

/** Writes `M * lda - lda` as `(M - 1) * lda`. */
function printFactored(term: Term): string {
  const negative = term.monomials.find(({ coefficient }) => coefficient < 0n);
  for (const atom of negative?.atoms ?? []) {
    const { cofactor, rest } = splitFactor(term, atom);
    if (cofactor.monomials.length === 0 || cofactor.high <= 0n) continue;
    const { name, divisor } = wholeOf(atom);
    const factored = `(${printTerm(splitMultiples(cofactor, divisor).multiple)}) * ${name ?? enclosed(printAtom(atom))}`;
    return rest.monomials.length === 0 ? factored : `${factored} + ${printFactored(rest)}`.replace(' + -', ' - ');
  }
  return printTerm(term);
}

/** Scales a comparison with 0 until each `M // 16` in it can be written as a part of `M`. */
function inWholeArguments(term: Term, isEquation: boolean): Term {
  const factor = term.monomials.reduce((common, { coefficient, atoms }) => {
    const divisors = atoms.reduce((all, atom) => all * wholeOf(atom).divisor, 1n);
    const missing = divisors / gcd(divisors, coefficient);
    return (common * missing) / gcd(common, missing);
  }, 1n);
  // Between two multiples the bound is free. A limit reads best at its largest, and "not 0" as ">= 1".
  const isLoosened =
    !isEquation && (term.constant > LARGEST_SMALL_CONSTANT || (term.constant === -1n && term.monomials.length === 1));
  return plus(scale(term, factor), isLoosened ? factor - 1n : 0n);
}

/** An argument with a known divisor is a multiple of a variable such as `M // 16`. */
function wholeOf(atom: Atom): { name?: string; divisor: bigint } {
  const [, name, divisor] = (atom.kind === 'variable' && /^(\S+) \/\/ (\d+)$/.exec(atom.name)) || [];
  return { name, divisor: BigInt(divisor ?? 1) };
}

function printBound(term: Term, comparator: string, bound: bigint): string {
  return `${printTerm(term)} ${comparator} ${bound}`;
}
