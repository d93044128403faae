import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Evaluation } from '../../src/logic/terms/evaluate.js';
import { atomOf, number, product, scale, sum, variable } from '../../src/logic/terms/polynomial.js';
import type { Variable } from '../../src/logic/terms/term.js';
import { narrowedBy } from '../../src/semantics/narrowing.js';

test('the side of a square is at most the root of its size', () => {
  const side = variable('side', 'argument', 1n, 2n ** 31n);
  const room = sum(number(2 ** 30 + 5), scale(product(side, side), -1n));
  expect(narrowedBy(room, atomOf(side) as Variable, [1n, 2n ** 31n])).toEqual([1n, 2n ** 15n]);
});

test('no solution of an inequality is lost', () => {
  const small = fc.bigInt(-4n, 4n);
  const monomial = fc.tuple(small, fc.array(fc.constantFrom(0, 0, 1), { minLength: 1, maxLength: 3 }));
  fc.assert(
    fc.property(small, small, fc.bigInt(-50n, 200n), fc.array(monomial, { maxLength: 3 }), (a, b, constant, parts) => {
      const both = [variable('x', 'argument', a, a + 8n), variable('y', 'argument', b, b + 4n)];
      const [x, y] = both.map((one) => atomOf(one) as Variable);
      const term = sum(
        number(constant),
        ...parts.map(([factor, of]) =>
          scale(
            of.map((at) => both[at]).reduce((p, q) => product(p, q)),
            factor,
          ),
        ),
      );
      const [low, high] = narrowedBy(term, x, [x.low, x.high]);
      for (let i = x.low; i <= x.high; i++)
        for (let j = y.low; j <= y.high; j++) {
          const value = new Evaluation(
            new Map([
              [x.key, i],
              [y.key, j],
            ]),
          ).of(term);
          expect(value < 0n || (low <= i && i <= high)).toBe(true);
        }
    }),
    { seed: 1, numRuns: 1500 },
  );
});
