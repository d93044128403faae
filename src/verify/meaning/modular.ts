// Terms that differ only in where they wrap.
import { choice, floorMod, wrap } from '../../logic/terms/operations.js';
import { constantOf, fromAtom, number, polynomial, product, sum } from '../../logic/terms/polynomial.js';
import { Substitution } from '../../logic/terms/substitute.js';
import type { Atom, Term } from '../../logic/terms/term.js';

/** How many low bits of its first argument an atom keeps, if that is all that it does. */
export function bitsKept(atom: Atom): number | undefined {
  if (atom.kind !== 'operation') return undefined;
  if (atom.operator === 'wrap') return Number(atom.args[1].constant);
  const divisor = atom.operator === 'floorMod' ? (constantOf(atom.args[1]) ?? 0n) : 0n;
  return divisor > 1n && (divisor & (divisor - 1n)) === 0n ? divisor.toString(2).length - 1 : undefined;
}

/** The same value modulo 2^width, without the wraps that cannot change it. `opens` may leave some in place. */
export function opened(term: Term, width: number, opens: (atom: Atom) => boolean = () => true): Term {
  const known = new Map<string, Term>();
  const openAtom = (atom: Atom): Term | undefined => {
    if (atom.kind === 'choice') return choice(atom.test, open(atom.args[0]), open(atom.args[1]));
    return atom.kind === 'operation' && (bitsKept(atom) ?? 0) >= width && opens(atom) ? open(atom.args[0]) : undefined;
  };
  const open = (whole: Term): Term => {
    let result = known.get(whole.key);
    if (!result) {
      const parts = whole.monomials.map((part) => {
        const factors = part.atoms.map(openAtom);
        if (factors.every((factor) => !factor)) return polynomial(0n, [part]);
        return part.atoms.map((atom, at) => factors[at] ?? fromAtom(atom)).reduce(product, number(part.coefficient));
      });
      known.set(whole.key, (result = sum(number(whole.constant), ...parts)));
    }
    return result;
  };
  return open(term);
}

/** As `opened`, and with each coefficient in the signed range. */
export function residue(term: Term, width: number): Term {
  const { constant, monomials } = opened(term, width);
  const parts = monomials.map((part) => ({ ...part, coefficient: BigInt.asIntN(width, part.coefficient) }));
  return polynomial(BigInt.asIntN(width, constant), parts);
}

/** Keeps each value, and leaves no wrap inside another that makes it needless. */
export function lateWrapping(): Substitution {
  return new Substitution((atom, inner) => {
    const width = bitsKept(atom);
    if (width === undefined || atom.kind !== 'operation') return undefined;
    const dividend = residue(inner.in(atom.args[0]), width);
    return atom.operator === 'wrap' ? wrap(dividend, width) : floorMod(dividend, atom.args[1]);
  });
}
