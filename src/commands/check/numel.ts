import type { Quantity } from '../../input/contract/expression.js';
import { parseCondition, parseQuantity } from '../../input/contract/parse-expression.js';
import { ONE, product, variable } from '../../logic/terms/polynomial.js';
import type { Term } from '../../logic/terms/term.js';
import { termOf } from '../../semantics/contract-terms.js';
import type { AcceptedPath } from './protocol.js';

const PLACE = { file: 'a bound' };
const termFor = (tree: Quantity): Term => termOf(tree, (name) => variable(name, 'argument', 0n, 2n ** 63n));

/**
 * Says a bound on a product of sizes as one on an input's number of elements, `x.numel`. That is the same in the
 * variants that differ in a constexpr size.
 */
export function inElements(condition: string, { inputs }: AcceptedPath): string {
  const { tree } = parseCondition(condition, PLACE);
  if (tree.kind !== 'comparison' || tree.right.kind !== 'number') return condition;
  const { left, operator, right } = tree;
  const remainder = left.kind === 'operation' && left.operator === '%' && operator === '==' ? left : undefined;
  const bound = remainder && right.value === 0n ? remainder.right : operator === '<=' ? right : undefined;
  const { constant, monomials } = termFor(remainder?.left ?? left);
  const [sizes, another] = monomials;
  if (bound?.kind !== 'number' || !sizes || another || constant !== 0n || sizes.coefficient !== 1n) return condition;
  for (const [name, { shape }] of Object.entries(inputs)) {
    const factors = shape.map((size) => termFor(parseQuantity(String(size), PLACE).tree));
    const [whole] = factors.reduce(product, ONE).monomials;
    if (whole?.key !== sizes.key || sizes.atoms.length < 2) continue;
    const scaled = bound.value * whole.coefficient;
    return remainder ? `${name}.numel % ${scaled} == 0` : `${name}.numel <= ${scaled}`;
  }
  return condition;
}
