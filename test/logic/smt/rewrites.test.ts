import fc from 'fast-check';
import { afterAll, expect, it } from 'vitest';
import { encode } from '../../../src/logic/smt/encode.js';
import { cancelInWraps } from '../../../src/logic/smt/equal-wraps.js';
import { settleExtremes } from '../../../src/logic/smt/extremes.js';
import { Search } from '../../../src/logic/smt/search.js';
import { Z3Session } from '../../../src/logic/smt/z3.js';
import { and, atMost, below, differ, equal, not, positive } from '../../../src/logic/terms/formula.js';
import { maximum, minimum, wrap } from '../../../src/logic/terms/operations.js';
import { number, ONE, plus, product, scale, sum, variable } from '../../../src/logic/terms/polynomial.js';

const z3 = new Z3Session();
afterAll(() => z3.close());

const neverHolds = (formula) => new Search(formula).exhaust() === 'none';
const [N, M] = ['N', 'M'].map((name) => variable(name, 'argument', -2n, 4n));
const [a, b] = ['a', 'b'].map((name) => variable(name, 'lane', -3n, 5n));

it('cancelling in wraps keeps the truth of a question', () => {
  const [one, other] = [a, b].map((lane) => sum(product(N, M), product(lane, N)));
  const [x, y] = [wrap(one, 3), wrap(other, 3)];
  const alike = [equal(x, y), equal(x, wrap(plus(other, 8), 3))];
  const unlike = [equal(x, wrap(other, 4)), equal(x, plus(y, 1)), equal(x, scale(y, 2n)), equal(x, product(y, M))];
  for (const question of [...alike, ...unlike, equal(x, sum(y, M)), equal(x, scale(y, -1n))])
    expect(neverHolds(differ(question, cancelInWraps(question)))).toBe(true);
  for (const question of alike) expect(cancelInWraps(question).key).not.toBe(question.key);
});

it('settling extremes loses no solution', async () => {
  const facts = [positive(N), below(a, N), positive(a), atMost(N, M), atMost(M, ONE), atMost(maximum(N, ONE), M)];
  const goals = [
    atMost(product(N, M), product(a, maximum(N, ONE))),
    equal(product(b, minimum(N, M)), a),
    below(b, maximum(minimum(N, M), ONE)),
  ];
  let changes = 0;
  await fc.assert(
    fc.asyncProperty(fc.subarray(facts), fc.subarray(goals, { minLength: 1 }), async (known, asked) => {
      const question = and(...known, ...asked);
      const settled = await settleExtremes(question, async (premise) => neverHolds(premise));
      changes += Number(settled.key !== question.key);
      expect(neverHolds(and(question, not(settled)))).toBe(true);
    }),
    { seed: 7, numRuns: 30 },
  );
  expect(changes).toBeGreaterThan(10);
});

it('a product with narrow factors has its true value in bits, and no other', async () => {
  const wide = variable('wide', 'argument', -(2n ** 31n), 2n ** 31n);
  const whole = [a, N, wide].reduce(product);
  const verdict = (formula) => z3.run(`(push)${encode(formula, 'binary', []).script}(check-sat)(pop)`);
  for (const [x, y, z] of [
    [-3, 4, 1001],
    [5, -2, -77],
    [4, 3, 12345],
    [0, 1, 9],
  ] as const) {
    const pinned = and(equal(a, number(x)), equal(N, number(y)), equal(wide, number(z)));
    expect(await verdict(and(pinned, equal(whole, number(x * y * z))))).toBe('sat\n');
    expect(await verdict(and(pinned, not(equal(whole, number(x * y * z)))))).toBe('unsat\n');
  }
});
