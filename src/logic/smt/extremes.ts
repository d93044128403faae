import { and, atMost, conjunctsOf, not } from '../terms/formula.js';
import { degreeOf } from '../terms/polynomial.js';
import { Substitution } from '../terms/substitute.js';
import { isLaunchLevel, isOperation, nodesOf, type Formula, type Operation } from '../terms/term.js';

const MOST_EXTREMES = 6;

const isLinear = (part: Formula): boolean => nodesOf([part]).every((node) => node.kind !== 'sum' || degreeOf(node) < 2);

/**
 * A question that follows from the given one. Each `min` or `max` of sizes that is proved to take one side becomes that
 * side. PyTorch's stride `max(1, n)` is then `n` wherever a program runs, and cancels with the size.
 */
export async function settleExtremes(
  question: Formula,
  isImpossible: (question: Formula) => Promise<boolean>,
): Promise<Formula> {
  const context = conjunctsOf(question).filter(isLinear);
  const extremes = nodesOf(conjunctsOf(question).filter((part) => !isLaunchLevel(part))).filter(
    (node): node is Operation => isOperation(node, 'min', 'max') && isLaunchLevel(node),
  );
  const sides = new Map<string, Operation['args'][number]>();
  for (const { key, operator, args } of extremes.slice(0, MOST_EXTREMES)) {
    for (const [side, other] of [args, [args[1], args[0]]] as const) {
      const isTaken = operator === 'min' ? atMost(side, other) : atMost(other, side);
      if (!sides.has(key) && (await isImpossible(and(not(isTaken), ...context)))) sides.set(key, side);
    }
  }
  const settling = new Substitution((atom, inner) => {
    const side = sides.get(atom.key);
    return side && inner.in(side);
  });
  return settling.in(question);
}
