import { ceilDivide, floorDivide, larger, smaller } from '../../support/integers.js';
import type { Comparator, Condition, ContractOperator, Quantity } from './expression.js';

const OPERATORS: Record<ContractOperator, (a: bigint, b: bigint) => bigint> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '//': floorDivide,
  '%': (a, b) => a - b * floorDivide(a, b),
  cdiv: ceilDivide,
  min: smaller,
  max: larger,
};

const COMPARATORS: Record<Comparator, (a: bigint, b: bigint) => boolean> = {
  '<': (a, b) => a < b,
  '<=': (a, b) => a <= b,
  '>': (a, b) => a > b,
  '>=': (a, b) => a >= b,
  '==': (a, b) => a === b,
  '!=': (a, b) => a !== b,
};

export function evaluateQuantity(tree: Quantity, lookUp: (name: string) => bigint): bigint {
  if (tree.kind === 'number') return tree.value;
  if (tree.kind === 'name') return lookUp(tree.name);
  return OPERATORS[tree.operator](evaluateQuantity(tree.left, lookUp), evaluateQuantity(tree.right, lookUp));
}

export function evaluateCondition(tree: Condition, lookUp: (name: string) => bigint): boolean {
  switch (tree.kind) {
    case 'comparison':
      return COMPARATORS[tree.operator](evaluateQuantity(tree.left, lookUp), evaluateQuantity(tree.right, lookUp));
    case 'not':
      return !evaluateCondition(tree.operand, lookUp);
    case 'and':
      return evaluateCondition(tree.left, lookUp) && evaluateCondition(tree.right, lookUp);
    case 'or':
      return evaluateCondition(tree.left, lookUp) || evaluateCondition(tree.right, lookUp);
  }
}
