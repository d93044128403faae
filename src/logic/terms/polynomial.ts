import { gcd, larger, smaller } from '../../support/integers.js';
import { byKey, keyOf, type Atom, type Bounded, type Monomial, type Role, type Term, type Variable } from './term.js';

const MOST_MONOMIALS = 96;
const HIGHEST_DEGREE = 8;

export function number(value: bigint | number): Term {
  const constant = BigInt(value);
  return { kind: 'sum', key: keyOf(String(constant)), constant, monomials: [], low: constant, high: constant };
}

export const ZERO = number(0);
export const ONE = number(1);

export function fromAtom(atom: Atom): Term {
  return atom.low === atom.high ? number(atom.low) : polynomial(0n, [monomial(1n, [atom])]);
}

export function variable(name: string, role: Role, low: bigint, high: bigint): Term {
  const atom: Variable = {
    kind: 'variable',
    key: keyOf(`${role} ${JSON.stringify(name)} ${low} ${high}`),
    name,
    role,
    low,
    high,
  };
  return fromAtom(atom);
}

export function constantOf(term: Term): bigint | undefined {
  return term.monomials.length === 0 ? term.constant : undefined;
}

/** The atom that the term is, if it is just one. */
export function atomOf({ constant, monomials: [first, second] }: Term): Atom | undefined {
  return constant === 0n && first?.coefficient === 1n && !second && first.atoms.length === 1
    ? first.atoms[0]
    : undefined;
}

export function monomial(coefficient: bigint, atoms: readonly Atom[]): Monomial {
  const sorted = atoms.length > 1 ? atoms.toSorted(byKey) : atoms;
  return { key: sorted.map((atom) => atom.key).join('*'), coefficient, atoms: sorted };
}

export function polynomial(constant: bigint, parts: readonly Monomial[]): Term {
  const merged = new Map<string, Monomial>();
  for (const part of parts) {
    const known = merged.get(part.key);
    if (part.atoms.length === 0) constant += part.coefficient;
    else merged.set(part.key, known ? { ...part, coefficient: known.coefficient + part.coefficient } : part);
  }
  const monomials = [...merged.values()].filter(({ coefficient }) => coefficient !== 0n).sort(byKey);
  let [low, high, spelling] = [constant, constant, String(constant)];
  for (const part of monomials) {
    const bounds = boundsOf(part);
    low += bounds.low;
    high += bounds.high;
    spelling += `+${part.coefficient}*${part.key}`;
  }
  return { kind: 'sum', key: keyOf(spelling), constant, monomials, low, high };
}

export function boundsOf({ coefficient, atoms }: Monomial): Bounded {
  return atoms.reduce<Bounded>(productBounds, { low: coefficient, high: coefficient });
}

export function productBounds(a: Bounded, b: Bounded): Bounded {
  if (a.low >= 0n && b.low >= 0n) return { low: a.low * b.low, high: a.high * b.high };
  const corners = [a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high];
  return { low: corners.reduce(smaller), high: corners.reduce(larger) };
}

export function sum(...terms: Term[]): Term {
  const present = terms.filter((term) => term.key !== ZERO.key);
  if (present.length <= 1) return present[0] ?? ZERO;
  const constant = present.reduce((total, term) => total + term.constant, 0n);
  return polynomial(
    constant,
    present.flatMap((term) => term.monomials),
  );
}

export function plus(term: Term, amount: bigint | number): Term {
  return sum(term, number(amount));
}

export function scale(term: Term, factor: bigint): Term {
  if (factor === 1n) return term;
  const scaled = term.monomials.map((part) => ({ ...part, coefficient: part.coefficient * factor }));
  return polynomial(term.constant * factor, scaled);
}

export function negate(term: Term): Term {
  return scale(term, -1n);
}

export function difference(a: Term, b: Term): Term {
  return sum(a, negate(b));
}

export function degreeOf(term: Term): number {
  return term.monomials.reduce((degree, { atoms }) => Math.max(degree, atoms.length), 0);
}

export function product(a: Term, b: Term): Term {
  if (a.monomials.length === 0) return scale(b, a.constant);
  if (b.monomials.length === 0) return scale(a, b.constant);
  const isTooLarge =
    a.monomials.length * b.monomials.length > MOST_MONOMIALS || degreeOf(a) + degreeOf(b) > HIGHEST_DEGREE;
  const [left, right] = (isTooLarge ? [group(a), group(b)] : [a, b]).map((term) => [
    monomial(term.constant, []),
    ...term.monomials,
  ]);
  return polynomial(
    0n,
    left!.flatMap((x) => right!.map((y) => monomial(x.coefficient * y.coefficient, [...x.atoms, ...y.atoms]))),
  );
}

/** Keeps a very long sum from being copied into every term that uses it. */
export function compact(term: Term): Term {
  return term.monomials.length > MOST_MONOMIALS ? group(term) : term;
}

function group(term: Term): Term {
  if (atomOf(term)) return term;
  const { low, high } = term;
  return fromAtom({
    kind: 'operation',
    operator: 'group',
    key: keyOf(`group ${term.key}`),
    args: [term, ZERO],
    low,
    high,
  });
}

/** The greatest common divisor of the coefficients, the constant aside. */
export function contentOf(term: Term): bigint {
  return term.monomials.reduce((content, { coefficient }) => gcd(content, coefficient), 0n);
}

/** Splits a term into `divisor * multiple + rest`, where the multiple takes each monomial that the divisor divides. */
export function splitMultiples(term: Term, divisor: bigint): { multiple: Term; rest: Term } {
  const divides = ({ coefficient }: Monomial): boolean => coefficient % divisor === 0n;
  const multiples = term.monomials
    .filter(divides)
    .map((part) => ({ ...part, coefficient: part.coefficient / divisor }));
  return {
    multiple: polynomial(term.constant / divisor, multiples),
    rest: polynomial(
      term.constant % divisor,
      term.monomials.filter((part) => !divides(part)),
    ),
  };
}

/** Splits a term into `atom * cofactor + rest`. */
export function splitFactor(term: Term, atom: Atom): { cofactor: Term; rest: Term } {
  const [inside, outside]: [Monomial[], Monomial[]] = [[], []];
  for (const part of term.monomials) {
    const at = part.atoms.findIndex(({ key }) => key === atom.key);
    if (at < 0) outside.push(part);
    else inside.push(monomial(part.coefficient, part.atoms.toSpliced(at, 1)));
  }
  return { cofactor: polynomial(0n, inside), rest: polynomial(term.constant, outside) };
}

/** The quotient by a single monomial, if each monomial of the term has all its factors. */
export function divideExactly(term: Term, { constant, monomials: [divisor, another] }: Term): Term | undefined {
  if (!divisor || another || constant !== 0n) return undefined;
  for (const atom of divisor.atoms) {
    const { cofactor, rest } = splitFactor(term, atom);
    if (rest.key !== ZERO.key) return undefined;
    term = cofactor;
  }
  const { multiple, rest } = splitMultiples(term, divisor.coefficient);
  return rest.key === ZERO.key ? multiple : undefined;
}
