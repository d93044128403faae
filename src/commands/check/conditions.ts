// Conditions on a wrapper's symbols, as the text of contract expressions.
import { evaluateCondition, evaluateQuantity } from '../../input/contract/evaluate.js';
import { parseCondition, parseQuantity } from '../../input/contract/parse-expression.js';
import type { Point } from './protocol.js';

const PLACE = { file: 'a condition of the wrapper' };
const WORDS = new Set(['and', 'or', 'not', 'min', 'max', 'cdiv']);
const LONGEST_SUM = 900;

export function symbolsIn(text: string): string[] {
  return [...new Set(text.match(/[A-Za-z_][\w.]*/g))].filter((word) => !WORDS.has(word));
}

/** Each allocation is bounded alone too, which bounds its sizes. */
export function fitsInMemory(allocations: readonly string[], memory: bigint): string[] {
  const varying = allocations.filter((bytes) => symbolsIn(bytes).length > 0);
  const counted = [...new Set(varying)].map(
    (bytes) => `${varying.filter((other) => other === bytes).length} * (${bytes})`,
  );
  const total = counted.join(' + ');
  return [...counted, ...(counted.length > 1 && total.length < LONGEST_SUM ? [total] : [])].map(
    (bytes) => `${bytes} <= ${memory}`,
  );
}

const lookUpIn = (point: Point) => (name: string) => BigInt(point[name] ?? 0);

export const holdsAt = (condition: string, point: Point): boolean =>
  evaluateCondition(parseCondition(condition, PLACE).tree, lookUpIn(point));

export const valueAt = (quantity: string | number, point: Point): bigint =>
  evaluateQuantity(parseQuantity(String(quantity), PLACE).tree, lookUpIn(point));
