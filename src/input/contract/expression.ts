import type { Place } from '../../support/errors.js';

export type ContractOperator = '+' | '-' | '*' | '//' | '%' | 'cdiv' | 'min' | 'max';
export type Comparator = '<' | '<=' | '>' | '>=' | '==' | '!=';

export type Quantity =
  | { readonly kind: 'number'; readonly value: bigint }
  | { readonly kind: 'name'; readonly name: string }
  | {
      readonly kind: 'operation';
      readonly operator: ContractOperator;
      readonly left: Quantity;
      readonly right: Quantity;
    };

export type Condition =
  | { readonly kind: 'comparison'; readonly operator: Comparator; readonly left: Quantity; readonly right: Quantity }
  | { readonly kind: 'and' | 'or'; readonly left: Condition; readonly right: Condition }
  | { readonly kind: 'not'; readonly operand: Condition };

/** An expression with its spelling and its place, for reports and errors. */
export interface Clause<T extends Quantity | Condition> {
  readonly text: string;
  readonly place: Place;
  readonly tree: T;
}

/** The names of the grid's sizes, where the kernel has no argument of the same name. */
export const GRID_NAMES = ['grid_x', 'grid_y', 'grid_z'];

export function namesIn(tree: Quantity | Condition): string[] {
  if (tree.kind === 'number') return [];
  if (tree.kind === 'name') return [tree.name];
  return tree.kind === 'not' ? namesIn(tree.operand) : [...namesIn(tree.left), ...namesIn(tree.right)];
}
