// What one inequality says about the range of one of its variables.
import { difference, polynomial, splitFactor } from '../logic/terms/polynomial.js';
import type { Term, Variable } from '../logic/terms/term.js';
import { ceilDivide, floorDivide, floorRoot, larger, smaller } from '../support/integers.js';

export type Range = [low: bigint, high: bigint];

/** The part of `range` that `term >= 0` leaves to a variable. It may be empty. */
export function narrowedBy(term: Term, variable: Variable, [low, high]: Range): Range {
  const { cofactor: slope, rest } = splitFactor(term, variable);
  const slopes = [slope.low, slope.high];
  if (slope.low > 0n) low = larger(low, slopes.map((factor) => ceilDivide(-rest.high, factor)).reduce(smaller));
  if (slope.high < 0n) high = smaller(high, slopes.map((factor) => floorDivide(rest.high, -factor)).reduce(larger));
  return [low, rootBounds(term, variable).reduce(smaller, high)];
}

/** The side of a square matrix is at most the root of its size. */
function rootBounds(term: Term, { key }: Variable): bigint[] {
  return term.monomials.flatMap((monomial) => {
    const { coefficient, atoms } = monomial;
    const others = atoms.filter((atom) => atom.key !== key);
    const degree = atoms.length - others.length;
    if (degree < 2 || coefficient > 0n || atoms.some(({ low }) => low < 0n)) return [];
    const least = others.reduce((all, { low }) => all * low, -coefficient);
    const room = difference(term, polynomial(0n, [monomial])).high;
    return least > 0n && room >= 0n ? [floorRoot(room / least, degree)] : [];
  });
}
