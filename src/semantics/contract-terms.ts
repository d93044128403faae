import type { Comparator, Condition, ContractOperator, Quantity } from '../input/contract/expression.js';
import { and, atMost, below, equal, not, or } from '../logic/terms/formula.js';
import { ceilDiv, floorDiv, floorMod, maximum, minimum } from '../logic/terms/operations.js';
import { difference, number, product, sum } from '../logic/terms/polynomial.js';
import type { Formula, Term } from '../logic/terms/term.js';

const OPERATORS: Record<ContractOperator, (a: Term, b: Term) => Term> = {
  '+': sum,
  '-': difference,
  '*': product,
  '//': floorDiv,
  '%': floorMod,
  cdiv: ceilDiv,
  min: minimum,
  max: maximum,
};
const COMPARATORS: Record<Comparator, (a: Term, b: Term) => Formula> = {
  '<': below,
  '<=': atMost,
  '>': (a, b) => below(b, a),
  '>=': (a, b) => atMost(b, a),
  '==': equal,
  '!=': (a, b) => not(equal(a, b)),
};

export function termOf(tree: Quantity, named: (name: string) => Term): Term {
  if (tree.kind === 'number') return number(tree.value);
  return tree.kind === 'name'
    ? named(tree.name)
    : OPERATORS[tree.operator](termOf(tree.left, named), termOf(tree.right, named));
}

export function formulaOf(tree: Condition, named: (name: string) => Term): Formula {
  if (tree.kind === 'comparison')
    return COMPARATORS[tree.operator](termOf(tree.left, named), termOf(tree.right, named));
  if (tree.kind === 'not') return not(formulaOf(tree.operand, named));
  return (tree.kind === 'and' ? and : or)(formulaOf(tree.left, named), formulaOf(tree.right, named));
}
