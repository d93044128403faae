import { magnitude } from '../../support/integers.js';
import { and, below, conjunctsOf, isZero, nonNegative, not } from '../terms/formula.js';
import { fromAtom, negate, number, splitFactor, splitMultiples } from '../terms/polynomial.js';
import { Substitution } from '../terms/substitute.js';
import { isLaunchLevel, nodesOf, type Atom, type Formula, type Term } from '../terms/term.js';

/** `radix * high + low`. */
interface Split {
  readonly radix: Term;
  readonly high: Term;
  readonly low: Term;
}

const MOST_RADIXES = 4;

const hasScaledIndex = ({ monomials }: Term): boolean =>
  monomials.some(({ atoms }) => atoms.length > 1 && !atoms.every(isLaunchLevel));

const comparesIndices = (part: Formula): part is Formula & { term: Term } =>
  part.kind === 'zero' ? !isLaunchLevel(part) : part.kind === 'nonNegative' && hasScaledIndex(part.term);

/**
 * The same question, with comparisons of row-major indices taken apart digit by digit. A step is an instance of
 * `proofs/lowest-digit.smt2`. Its premise is a small question, and rests only on parts that are left as they are.
 */
export async function peelDigits(
  question: Formula,
  isImpossible: (question: Formula) => Promise<boolean>,
): Promise<Formula> {
  const context = conjunctsOf(question).filter((part) => !comparesIndices(part));
  const peel = async (part: Formula): Promise<Formula> => {
    if (!comparesIndices(part)) return part;
    const isEquation = part.kind === 'zero';
    for (const { radix, high, low } of [...splitsBySize(part.term), ...(isEquation ? splitsByNumber(part.term) : [])]) {
      const isDigit = and(below(low, radix), isEquation ? below(negate(radix), low) : nonNegative(low));
      if (!(await isImpossible(and(not(isDigit), ...context)))) continue;
      return isEquation ? and(await peel(isZero(low)), await peel(isZero(high))) : peel(nonNegative(high));
    }
    return part;
  };
  const peeled: Formula[] = [];
  for (const part of conjunctsOf(question)) peeled.push(await peel(part));
  return mergeEqualDigits(and(...peeled));
}

/** The innermost radix is the size that is a factor of the most monomials. */
function splitsBySize(term: Term): Split[] {
  const factors = term.monomials.flatMap(({ atoms }) => (atoms.length > 1 ? atoms.filter(isLaunchLevel) : []));
  const uses = (factor: Atom): number => factors.filter(({ key }) => key === factor.key).length;
  const distinct = [...new Map(factors.map((factor) => [factor.key, factor])).values()];
  return distinct
    .sort((a, b) => uses(b) - uses(a))
    .slice(0, MOST_RADIXES)
    .map((factor) => {
      const { cofactor, rest } = splitFactor(term, factor);
      return { radix: fromAtom(factor), high: cofactor, low: rest };
    });
}

function splitsByNumber(term: Term): Split[] {
  const radixes = [...new Set(term.monomials.map(({ coefficient }) => magnitude(coefficient)))];
  return radixes
    .filter((radix) => radix > 1n)
    .sort((a, b) => Number(a - b))
    .slice(0, MOST_RADIXES)
    .map((radix) => {
      const { multiple, rest } = splitMultiples(term, radix);
      return { radix: number(radix), high: multiple, low: rest };
    });
}

/** Where two atoms are equal, the other parts use one for both. What is computed from them is then the same term. */
function mergeEqualDigits(question: Formula): Formula {
  const parts = [...conjunctsOf(question)];
  const sizeAt = (at: number): number => nodesOf([parts[at]!]).length;
  for (const at of [...parts.keys()].sort((a, b) => sizeAt(a) - sizeAt(b))) {
    const equation = parts[at]!;
    const [a, b, more] = equation.kind === 'zero' && equation.term.constant === 0n ? equation.term.monomials : [];
    if (!a || !b || more || a.atoms.length + b.atoms.length > 2 || a.coefficient !== -b.coefficient) continue;
    const merge = Substitution.of(new Map([[b.atoms[0]!.key, fromAtom(a.atoms[0]!)]]));
    for (const [other, part] of parts.entries()) if (other !== at) parts[other] = merge.in(part);
  }
  return and(...parts);
}

/** Inequalities are what shows a digit to be one. After that they mostly distract. */
export function withoutInequalities(question: Formula): Formula {
  return and(...conjunctsOf(question).filter(({ kind }) => kind !== 'nonNegative'));
}
