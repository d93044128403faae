import { textAttribute, type Op } from '../../input/ir/model.js';
import { unsupported } from './fault.js';
import type { Integers } from './integers.js';

type Relation = <T extends bigint | number>(a: T, b: T) => boolean;

const RELATIONS = new Map<string, Relation>([
  ['eq', (a, b) => a === b],
  ['ne', (a, b) => a !== b],
  ['lt', (a, b) => a < b],
  ['le', (a, b) => a <= b],
  ['gt', (a, b) => a > b],
  ['ge', (a, b) => a >= b],
]);

const FLOAT_CONSTANTS = new Map([
  ['false', { ordered: false, unordered: false }],
  ['true', { ordered: true, unordered: true }],
  ['ord', { ordered: true, unordered: false }],
  ['uno', { ordered: false, unordered: true }],
]);

function relationOf(op: Op, predicate: string): Relation {
  return RELATIONS.get(predicate.slice(-2)) ?? unsupported(op, `with the predicate "${predicate}"`);
}

export function compareIntegers(op: Op, { signed, unsigned }: Integers): (a: bigint, b: bigint) => bigint {
  const predicate = textAttribute(op, 'predicate');
  const holds = relationOf(op, predicate);
  const read = predicate.startsWith('u') ? unsigned : signed;
  return (a, b) => (holds(read(a), read(b)) ? 1n : 0n);
}

export function compareFloats(op: Op): (a: number, b: number) => bigint {
  const predicate = textAttribute(op, 'predicate');
  const constant = FLOAT_CONSTANTS.get(predicate);
  const holds: Relation = constant ? () => constant.ordered : relationOf(op, predicate);
  const withNan = constant?.unordered ?? predicate.startsWith('u');
  return (a, b) => ((Number.isNaN(a) || Number.isNaN(b) ? withNan : holds(a, b)) ? 1n : 0n);
}
