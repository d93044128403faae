import { expect, test } from 'vitest';
import { evaluateCondition, evaluateQuantity } from '../../../src/input/contract/evaluate.js';
import { parseCondition, parseQuantity } from '../../../src/input/contract/parse-expression.js';

const place = { file: 'c' };
const lookUp = (name) => ({ M: 7n, N: -2n, order: 1n })[name];

test.each([
  ['1 + 2 * M - 3 - 4', 8n],
  ['M // N', -4n],
  ['-M // 2', -4n],
  ['M % N', -1n],
  ['-M % 3', 2n],
  ['cdiv(M, 2) + cdiv(-M, 2)', 1n],
  ['min(M, 3, N) * max(M, 1_000)', -2000n],
  ['-2**2', -4n],
  ['2**3**2', 512n],
  ['2**64 + order', 18446744073709551617n],
])("%s has Python's value", (text, value) => {
  expect(evaluateQuantity(parseQuantity(text, place).tree, lookUp)).toBe(value);
});

test.each([
  ['N < 0 < M <= 7', true],
  ['N < M < 0', false],
  ['not M == 7 or N != 0', true],
  ['M > 0 or M > 9 and N > 0', true],
  ['(M > 0 or M > 9) and N > 0', false],
])('%s is %s', (text, value) => {
  expect(evaluateCondition(parseCondition(text, place).tree, lookUp)).toBe(value);
});

test.each([
  ['M >', 'it ends too early'],
  ['M / 2 > 1', 'syntax error at "/ 2 > 1"; write //'],
  ['M = 1', 'syntax error at "= 1"; write =='],
  ['M > 1 && N > 1', 'syntax error at "&& N > 1"; write and'],
  ['%M > 1', 'syntax error at "%M > 1"; write names without %'],
  ['M + 1', 'M + 1 is a number, where a condition is needed'],
  ['(M > 1) + 1 > 0', '(M > 1) is a condition, where a number is needed'],
  ['M % (1 - 1) == 0', 'it divides by zero'],
  ['2**M > 1', '** takes numbers, up to 2**128'],
  ['9**9**9 > 1', '** takes numbers, up to 2**128'],
  ['exit(1) > 0', 'exit is no function here: there are cdiv, min and max'],
  ['cdiv(M) > 0', 'cdiv takes two numbers'],
])('%s is refused', (text, reason) => {
  expect(() => parseCondition(text, place)).toThrow(`c: in "${text}": ${reason}`);
});

test('length and nesting are limited', () => {
  expect(() => parseQuantity('1+'.repeat(501), place)).toThrow('longer than the limit of 1000 characters');
  expect(() => parseQuantity(`${'('.repeat(499)}1${')'.repeat(499)}`, place)).toThrow('nested too deeply');
});
