import { and, conjunctsOf, nonNegative, not, positive } from '../terms/formula.js';
import { BUILDERS, maximum } from '../terms/operations.js';
import { ONE, ZERO } from '../terms/polynomial.js';
import { Substitution } from '../terms/substitute.js';
import { isOperation, nodesOf, ROLES, variablesOf, type Formula, type Operation } from '../terms/term.js';

const MOST_DIVISIONS = 12;

/**
 * A question that follows from the given one. Each division that is proved to have a positive divisor and no negative
 * dividend shows that in its bounds, which spares Z3 the cases for every sign.
 */
export async function settleSigns(
  question: Formula,
  isImpossible: (question: Formula) => Promise<boolean>,
): Promise<Formula> {
  const tried = new Set<string>();
  while (tried.size < MOST_DIVISIONS) {
    const division = nodesOf([question]).find(
      (node): node is Operation => isOperation(node, 'truncDiv', 'truncRem') && !tried.has(node.key),
    );
    if (!division) break;
    tried.add(division.key);
    const [dividend, divisor] = division.args;
    const hasPlainSigns = and(nonNegative(dividend), positive(divisor));
    if (!(await isImpossible(and(not(hasPlainSigns), ...partsBefore(division, question))))) continue;
    const settled = BUILDERS[division.operator](maximum(dividend, ZERO), maximum(divisor, ONE));
    question = Substitution.of(new Map([[division.key, settled]])).in(question);
  }
  return question;
}

/** The parts of a question that are about the launch and the division's own variables, and do not use its result. */
function partsBefore(division: Operation, question: Formula): Formula[] {
  const own = new Set(variablesOf(division).map(({ key }) => key));
  return conjunctsOf(question).filter((part) =>
    nodesOf([part]).every((node) =>
      node.kind === 'variable' ? own.has(node.key) || ROLES.indexOf(node.role) <= 1 : node.key !== division.key,
    ),
  );
}
