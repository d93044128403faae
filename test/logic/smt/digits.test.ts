import fc from 'fast-check';
import { afterAll, describe, expect, it } from 'vitest';
import { quotientLemmas } from '../../../src/logic/smt/lemmas.js';
import { peelDigits } from '../../../src/logic/smt/peel.js';
import { Search } from '../../../src/logic/smt/search.js';
import { settleSigns } from '../../../src/logic/smt/signs.js';
import { Solver } from '../../../src/logic/smt/solver.js';
import { and, atMost, below, differ, equal, nonNegative, not } from '../../../src/logic/terms/formula.js';
import { truncDiv, truncRem } from '../../../src/logic/terms/operations.js';
import { number, plus, product, sum, variable } from '../../../src/logic/terms/polynomial.js';
import { nodesOf } from '../../../src/logic/terms/term.js';

const solver = new Solver();
afterAll(() => solver.close());

const neverHolds = (formula) => new Search(formula).exhaust() === 'none';
const rowMajor = (...digits) => digits.reduce((high, [radix, digit]) => sum(product(high, radix), digit));

describe('at every point of small ranges', () => {
  const [N, M] = ['N', 'M'].map((name) => variable(name, 'argument', -1n, 3n));
  const [a, b, c, d] = ['a', 'b', 'c', 'd'].map((name) => variable(name, 'lane', -1n, 2n));

  it('peeling digits keeps the truth of a question', async () => {
    const [one, other] = [rowMajor(a, [N, b]), rowMajor(c, [N, d])];
    const facts = [b, d].flatMap((digit) => [nonNegative(digit), below(digit, N), atMost(digit, N)]);
    const goals = [
      equal(one, other),
      atMost(product(M, N), one),
      below(one, other),
      equal(plus(one, 1), other),
      equal(rowMajor(a, [number(3), b]), rowMajor(c, [number(3), d])),
    ];
    let peels = 0;
    await fc.assert(
      fc.asyncProperty(
        fc.subarray(facts, { minLength: 3 }),
        fc.subarray(goals, { minLength: 1, maxLength: 2 }),
        async (known, asked) => {
          const question = and(...known, ...asked);
          const peeled = await peelDigits(question, async (premise) => neverHolds(premise));
          peels += Number(peeled.key !== question.key);
          expect(neverHolds(differ(question, peeled))).toBe(true);
        },
      ),
      { seed: 5, numRuns: 60 },
    );
    expect(peels).toBeGreaterThan(10);
  });

  it('settling signs loses no solution', async () => {
    const facts = [nonNegative(a), nonNegative(b), nonNegative(N), below(b, N)];
    const goals = [equal(truncDiv(a, N), c), equal(truncRem(sum(a, b), N), c), below(truncDiv(b, truncRem(a, N)), c)];
    let changes = 0;
    await fc.assert(
      fc.asyncProperty(
        fc.subarray(facts, { minLength: 2 }),
        fc.subarray(goals, { minLength: 1 }),
        async (known, asked) => {
          const question = and(...known, ...asked);
          const settled = await settleSigns(question, async (premise) => neverHolds(premise));
          changes += Number(settled.key !== question.key);
          expect(neverHolds(and(question, not(settled)))).toBe(true);
        },
      ),
      { seed: 6, numRuns: 60 },
    );
    expect(changes).toBeGreaterThan(10);
  });

  it('the lemmas about quotients are true', () => {
    const [index, K] = [variable('index', 'lane', -9n, 30n), variable('K', 'argument', -1n, 3n)];
    const digits = [truncDiv(truncDiv(index, N), M), truncDiv(index, product(N, M))];
    const lemmas = quotientLemmas(nodesOf([below(index, product(N, product(M, K))), ...digits]));
    expect(lemmas).toHaveLength(4);
    for (const lemma of lemmas) expect(neverHolds(not(lemma))).toBe(true);
  });
});

describe('a flat index of four symbolic sizes, with two digits swapped,', () => {
  const [B, H, T, D] = ['B', 'H', 'T', 'D'].map((name) => variable(name, 'argument', 1n, 128n));
  const [i, j] = ['i', 'j'].map((name) => variable(name, 'lane', 0n, 2n ** 30n));
  const size = [B, H, T, D].reduce(product);
  const swapped = (index) => {
    const [row, d] = [truncDiv(index, D), truncRem(index, D)];
    const [head, t] = [truncDiv(row, T), truncRem(row, T)];
    return rowMajor(truncDiv(head, H), [T, t], [H, truncRem(head, H)], [D, d]);
  };

  it('stays in bounds', async () => {
    expect(await solver.isImpossible(and(below(i, size), atMost(size, swapped(i))))).toBe(true);
  });

  it('names each element once', async () => {
    expect(await solver.isImpossible(and(below(i, j), below(j, size), equal(swapped(i), swapped(j))))).toBe(true);
  });
});
