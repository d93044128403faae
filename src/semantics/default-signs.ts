import type { Contract } from '../input/contract/contract.js';
import { namesIn, type Comparator, type Condition, type Quantity } from '../input/contract/expression.js';
import { atomOf, constantOf, difference, number, plus, splitFactor, variable } from '../logic/terms/polynomial.js';
import { variablesOf, type Term } from '../logic/terms/term.js';
import { termOf } from './contract-terms.js';

/** `least <= most`, or `least < most`. */
interface Inequality {
  readonly least: Quantity;
  readonly most: Quantity;
  readonly isStrict: boolean;
}

const OPPOSITES: Record<Comparator, Comparator> = {
  '<': '>=',
  '<=': '>',
  '>': '<=',
  '>=': '<',
  '==': '!=',
  '!=': '==',
};
const FAR = 2n ** 128n;

/**
 * Of these names, those to which the default `>= 0` applies. It gives way where the contract itself bounds a name from
 * below by something that can be negative, as in `-4 <= shift`, `shift >= -n` or `shift + 4 >= 0`.
 */
export function withoutLowerBound(contract: Contract, names: readonly string[]): Set<string> {
  const defaulted = new Set(names);
  const inequalities = contract.assume.flatMap(({ tree }) => inequalitiesIn(tree, false));
  const named = (name: string): Term => {
    const fixed = contract.args.get(name)?.value;
    if (typeof fixed === 'bigint') return number(fixed);
    return variable(name, 'argument', defaulted.has(name) || !names.includes(name) ? 0n : -FAR, FAR);
  };
  const allowsNegative = (name: string, { least, most, isStrict }: Inequality): boolean => {
    const others = [least, most].flatMap(namesIn).filter((other) => other !== name && !contract.args.has(other));
    const standsAlone = most.kind === 'name' && most.name === name;
    const atom = atomOf(named(name));
    if (!atom || (!standsAlone && others.length > 0)) return false;
    const room = plus(difference(termOf(most, named), termOf(least, named)), isStrict ? -1 : 0);
    const { cofactor, rest } = splitFactor(room, atom);
    const slope = constantOf(cofactor) ?? 0n;
    return slope > 0n && rest.high >= slope && !variablesOf(rest).some(({ key }) => key === atom.key);
  };
  for (let size = -1; size !== defaulted.size;) {
    size = defaulted.size;
    for (const name of defaulted) if (inequalities.some((one) => allowsNegative(name, one))) defaulted.delete(name);
  }
  return defaulted;
}

function inequalitiesIn(tree: Condition, isNegated: boolean): Inequality[] {
  if (tree.kind === 'not') return inequalitiesIn(tree.operand, !isNegated);
  if (tree.kind !== 'comparison') return [tree.left, tree.right].flatMap((part) => inequalitiesIn(part, isNegated));
  const operator = isNegated ? OPPOSITES[tree.operator] : tree.operator;
  const isStrict = operator.length === 1;
  return [
    ...(operator[0] === '<' || operator === '==' ? [{ least: tree.left, most: tree.right, isStrict }] : []),
    ...(operator[0] === '>' || operator === '==' ? [{ least: tree.right, most: tree.left, isStrict }] : []),
  ];
}
