import { and, conjunctsOf, isZero } from '../terms/formula.js';
import { wrap } from '../terms/operations.js';
import { difference } from '../terms/polynomial.js';
import { isOperation, type Formula } from '../terms/term.js';

/**
 * The same question, in which two wrapped terms are equal where their difference wraps to 0: `proofs/equal-wraps.smt2`.
 * What two addresses share then cancels, however wild it is, and the rest seldom wraps.
 */
export function cancelInWraps(question: Formula): Formula {
  return and(...conjunctsOf(question).map(cancelled));
}

function cancelled(part: Formula): Formula {
  if (part.kind !== 'zero' || part.term.constant !== 0n) return part;
  const [left, right, more] = part.term.monomials;
  if (!left || !right || more || left.coefficient !== -right.coefficient) return part;
  const [a, b, factor] = [...left.atoms, ...right.atoms];
  if (!a || !b || factor || !isOperation(a, 'wrap') || !isOperation(b, 'wrap')) return part;
  const width = a.args[1].constant;
  return width === b.args[1].constant ? isZero(wrap(difference(a.args[0], b.args[0]), Number(width))) : part;
}
