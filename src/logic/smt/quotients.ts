import { variable } from '../terms/polynomial.js';
import { Substitution } from '../terms/substitute.js';
import { isLaunchLevel, isOperation, type Formula } from '../terms/term.js';

/**
 * Turns each division by what varies within a launch, as in a matmul's grouped order, into a variable with its bounds.
 * That gives a weaker question, and a much easier one where only those bounds matter.
 */
export function hideQuotients(): (formula: Formula) => Formula {
  const hiding = new Substitution((atom) =>
    isOperation(atom, 'floorDiv', 'truncDiv', 'floorMod', 'truncRem') && !isLaunchLevel(atom.args[1])
      ? variable(`hidden ${atom.key}`, 'other', atom.low, atom.high)
      : undefined,
  );
  return (formula) => hiding.in(formula);
}
