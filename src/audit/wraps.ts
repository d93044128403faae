import { and, atMost, conjunctsOf } from '../logic/terms/formula.js';
import { number } from '../logic/terms/polynomial.js';
import { Substitution } from '../logic/terms/substitute.js';
import { isOperation, nodesOf, type Formula, type Node, type Operation } from '../logic/terms/term.js';
import { signedRange } from '../support/integers.js';

export const wrapsIn = (...roots: Node[]): Operation[] => nodesOf(roots).filter((node) => isOperation(node, 'wrap'));

export function fits({ args: [inner, width] }: Operation): Formula {
  const [lowest, highest] = signedRange(Number(width.constant));
  return and(atMost(number(lowest), inner), atMost(inner, number(highest)));
}

export const withoutWrapping = (...roots: Node[]): Formula => and(...wrapsIn(...roots).map(fits));

/** The parts of a condition that both kinds of arithmetic agree on. Where one is false, no wrap can matter. */
export function wrapFree(active: Formula): Formula[] {
  return conjunctsOf(active).filter((part) => wrapsIn(part).length === 0);
}

/** Takes every wrap to change nothing. */
export function unwrapping(): Substitution {
  return new Substitution((atom, inner) => (isOperation(atom, 'wrap') ? inner.in(atom.args[0]) : undefined));
}
