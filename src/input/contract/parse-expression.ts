import type { Node } from 'ohm-js';
import grammar from '../../../grammar/contract.ohm-bundle.js';
import { InputError, type Place } from '../../support/errors.js';
import { magnitude } from '../../support/integers.js';
import { evaluateQuantity } from './evaluate.js';
import {
  namesIn,
  type Clause,
  type Comparator,
  type Condition,
  type ContractOperator,
  type Quantity,
} from './expression.js';

const LONGEST_EXPRESSION = 1000;
const MOST_KEPT = 4096;
const LARGEST_POWER = 2n ** 128n;

class Mistake extends Error {}

const isQuantity = (tree: Quantity | Condition): tree is Quantity =>
  ['number', 'name', 'operation'].includes(tree.kind);
const treeOf = (node: Node): Quantity | Condition => node.tree() as Quantity | Condition;

function quantity(node: Node): Quantity {
  const tree = treeOf(node);
  if (!isQuantity(tree)) throw new Mistake(`${node.sourceString} is a condition, where a number is needed`);
  return tree;
}

function condition(node: Node): Condition {
  const tree = treeOf(node);
  if (isQuantity(tree)) throw new Mistake(`${node.sourceString} is a number, where a condition is needed`);
  return tree;
}

function constantOf(tree: Quantity): bigint | undefined {
  return namesIn(tree).length === 0 ? evaluateQuantity(tree, () => 0n) : undefined;
}

function operation(operator: ContractOperator, left: Quantity, right: Quantity): Quantity {
  if (['//', '%', 'cdiv'].includes(operator) && constantOf(right) === 0n) throw new Mistake('it divides by zero');
  return { kind: 'operation', operator, left, right };
}

const binary = (left: Node, operator: Node, right: Node): Quantity =>
  operation(operator.sourceString as ContractOperator, quantity(left), quantity(right));

const semantics = grammar.createSemantics().addOperation<Quantity | Condition>('tree', {
  Or_binary: (left, _or, right) => ({ kind: 'or', left: condition(left), right: condition(right) }),
  And_binary: (left, _and, right) => ({ kind: 'and', left: condition(left), right: condition(right) }),
  Not_unary: (_not, operand) => ({ kind: 'not', operand: condition(operand) }),
  Comparison_chain(first, comparators, rest) {
    const sides = [first, ...rest.children].map(quantity);
    return comparators.children
      .map((comparator, at): Condition => {
        const operator = comparator.sourceString as Comparator;
        return { kind: 'comparison', operator, left: sides[at]!, right: sides[at + 1]! };
      })
      .reduce((left, right) => ({ kind: 'and', left, right }));
  },
  Sum_binary: binary,
  Product_binary: binary,
  Signed_unary: (sign, operand) =>
    operation(sign.sourceString as ContractOperator, { kind: 'number', value: 0n }, quantity(operand)),
  Power_binary(left, _power, right) {
    const [base, exponent] = [left, right].map((side) => constantOf(quantity(side)));
    const isSmall = base !== undefined && exponent !== undefined && exponent >= 0n && exponent <= 128n;
    if (!isSmall || magnitude(base ** exponent) > LARGEST_POWER) throw new Mistake('** takes numbers, up to 2**128');
    return { kind: 'number', value: base ** exponent };
  },
  Primary_call({ sourceString: name }, _open, list, _close) {
    if (name !== 'cdiv' && name !== 'min' && name !== 'max') {
      throw new Mistake(`${name} is no function here: there are cdiv, min and max`);
    }
    const operands = (list.asIteration() as Node).children.map(quantity);
    if (operands.length < 2 || (name === 'cdiv' && operands.length > 2)) throw new Mistake(`${name} takes two numbers`);
    return operands.reduce((left, right) => operation(name, left, right));
  },
  Primary_group: (_open, inner, _close) => treeOf(inner),
  number(_first, _rest) {
    return { kind: 'number', value: BigInt(this.sourceString.replaceAll('_', '')) };
  },
  name(_first, _rest) {
    return { kind: 'name', name: this.sourceString };
  },
});

export const parseQuantity = parserOf(quantity);
export const parseCondition = parserOf(condition);

/** The variants of a wrapper repeat the same few expressions, so their trees are kept. */
function parserOf<T extends Quantity | Condition>(read: (node: Node) => T): (text: string, place: Place) => Clause<T> {
  const trees = new Map<string, T>();
  return (text, place) => {
    const tree = trees.get(text) ?? parse(text, place, read);
    if (trees.size >= MOST_KEPT) trees.clear();
    trees.set(text, tree);
    return { text: text.trim().replace(/\s+/g, ' '), place, tree };
  };
}

function parse<T extends Quantity | Condition>(text: string, place: Place, read: (node: Node) => T): T {
  if (text.length > LONGEST_EXPRESSION) {
    throw new InputError(`an expression is longer than the limit of ${LONGEST_EXPRESSION} characters`, place);
  }
  try {
    const match = grammar.match(text);
    if (!match.failed()) return read(semantics(match) as Node);
    const rest = text.slice(match.getInterval().startIdx).trim();
    throw new Mistake(rest === '' ? 'it ends too early' : `syntax error at "${rest}"${hintFor(rest)}`);
  } catch (error) {
    if (error instanceof RangeError) throw new InputError('an expression is nested too deeply', place);
    if (error instanceof Mistake) throw new InputError(`in "${text}": ${error.message}`, place);
    throw error;
  }
}

function hintFor(rest: string): string {
  const hints: Record<string, string> = { '/': '//', '=': '==', '&': 'and', '|': 'or', '%': 'names without %' };
  return rest[0]! in hints ? `; write ${hints[rest[0]!]}` : '';
}
