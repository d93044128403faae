import { and, conjunctsOf } from '../terms/formula.js';
import { degreeOf } from '../terms/polynomial.js';
import { isLaunchLevel, isOperation, nodesOf, type Formula } from '../terms/term.js';

const HUGE = 2n ** 29n;

const isCap = (part: Formula): boolean =>
  part.kind === 'nonNegative' && part.term.constant >= HUGE && degreeOf(part.term) > 1 && isLaunchLevel(part);

/**
 * The question without its caps on products of sizes, such as that the tensors fit in memory. They bring in many products,
 * and only matter where something else is huge too. The question is weaker without them.
 */
export function withoutCaps(question: Formula): Formula {
  const rest = conjunctsOf(question).filter((part) => !isCap(part));
  const isAboutHugeNumbers = nodesOf(rest).some(
    (node) => isOperation(node, 'wrap') || (node.kind === 'nonNegative' && node.term.constant <= -HUGE),
  );
  return isAboutHugeNumbers ? question : and(...rest);
}
