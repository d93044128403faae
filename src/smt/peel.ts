import { and, below, conjunctsOf, isZero, nonNegative, not } from '../terms/formula.js';
import { degreeOf, fromAtom, negate, splitFactor } from '../terms/polynomial.js';
import { isLaunchLevel, type Atom, type Formula, type Term } from '../terms/term.js';

const MOST_FACTORS = 4;

const isNonlinear = (part: Formula): part is Formula & { term: Term } =>
  (part.kind === 'zero' || part.kind === 'nonNegative') && degreeOf(part.term) > 1;

/**
 * The same question, with comparisons of row-major indices taken apart digit by digit. A step is an instance of
 * `proofs/lowest-digit.smt2`. Its premise is a small question, and rests only on parts that are left as they are.
 */
export async function peelDigits(
  question: Formula,
  isImpossible: (question: Formula) => Promise<boolean>,
): Promise<Formula> {
  const isIndexed = (part: Formula): boolean =>
    isNonlinear(part) && part.term.monomials.some(({ atoms }) => atoms.length > 1 && !atoms.every(isLaunchLevel));
  const context = conjunctsOf(question).filter((part) => !isIndexed(part));
  const peel = async (part: Formula): Promise<Formula> => {
    if (!isNonlinear(part)) return part;
    const isEquation = part.kind === 'zero';
    for (const factor of radixesOf(part.term)) {
      const [{ cofactor, rest }, radix] = [splitFactor(part.term, factor), fromAtom(factor)];
      const isDigit = and(below(rest, radix), isEquation ? below(negate(radix), rest) : nonNegative(rest));
      if (!(await isImpossible(and(not(isDigit), ...context)))) continue;
      return isEquation ? and(await peel(isZero(rest)), await peel(isZero(cofactor))) : peel(nonNegative(cofactor));
    }
    return part;
  };
  const peeled: Formula[] = [];
  for (const part of conjunctsOf(question)) peeled.push(isIndexed(part) ? await peel(part) : part);
  return and(...peeled);
}

/** The sizes that a term multiplies by. The innermost radix is in the most monomials. */
function radixesOf({ monomials }: Term): Atom[] {
  const factors = monomials.flatMap(({ atoms }) => (atoms.length > 1 ? atoms.filter(isLaunchLevel) : []));
  const uses = (factor: Atom): number => factors.filter(({ key }) => key === factor.key).length;
  const distinct = [...new Map(factors.map((factor) => [factor.key, factor])).values()];
  return distinct.sort((a, b) => uses(b) - uses(a)).slice(0, MOST_FACTORS);
}
