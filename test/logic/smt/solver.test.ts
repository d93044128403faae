import fc from 'fast-check';
import { afterAll, expect, it } from 'vitest';
import { encode } from '../../../src/logic/smt/encode.js';
import { Solver } from '../../../src/logic/smt/solver.js';
import { Z3Session } from '../../../src/logic/smt/z3.js';
import { Evaluation } from '../../../src/logic/terms/evaluate.js';
import { and, below, equal, not, positive } from '../../../src/logic/terms/formula.js';
import { number, product, sum, variable } from '../../../src/logic/terms/polynomial.js';
import { formula, points, variables } from '../terms/expressions.js';

const solver = new Solver();
const z3 = new Z3Session();
afterAll(() => Promise.all([solver.close(), z3.close()]));

it('decides formulas as trying every point does', async () => {
  const seen = new Set();
  await fc.assert(
    fc.asyncProperty(formula, async ({ built, at }) => {
      const answer = await solver.decide(built, 'quick');
      seen.add(answer.status);
      if (answer.status === 'possible') expect(new Evaluation(answer.solution).holds(built)).toBe(true);
      if (answer.status !== 'unknown') expect(answer.status).toBe(points.some(at) ? 'possible' : 'impossible');
    }),
    { seed: 3, numRuns: 100 },
  );
  expect([...seen]).toEqual(expect.arrayContaining(['possible', 'impossible']));
});

it('never rules out a true point, whatever definitions and lemmas it adds', async () => {
  let asked = 0;
  await fc.assert(
    fc.asyncProperty(formula, fc.nat(), async ({ built, at }, pick) => {
      const solutions = points.filter(at);
      if (solutions.length === 0 || built.kind === 'truth') return;
      const pinned = and(
        built,
        ...variables.map((term, slot) => equal(term, number(solutions[pick % solutions.length][slot]))),
      );
      asked++;
      expect(await z3.run(`(push)${encode(pinned, 'paired', []).script}(check-sat)(pop)`)).toBe('sat\n');
    }),
    { seed: 4, numRuns: 120 },
  );
  expect(asked).toBeGreaterThan(30);
});

const named = (...names) => names.map((name) => variable(name, 'argument', 0n, 2n ** 31n));

it('knows that a row-major index of rank 3 is injective', async () => {
  const [H, W, b, h, w, b2, h2, w2] = named('H', 'W', 'b', 'h', 'w', 'b2', 'h2', 'w2');
  const index = (batch, row, column) => sum(product(sum(product(batch, H), row), W), column);
  const inside = and(below(h, H), below(h2, H), below(w, W), below(w2, W));
  expect(await solver.isImpossible(and(inside, equal(index(b, h, w), index(b2, h2, w2)), not(equal(b, b2))))).toBe(
    true,
  );
});

it('answers unknown where the budget runs out', async () => {
  const [x, y, z] = named('x', 'y', 'z');
  const cube = (term) => product(term, product(term, term));
  const answer = await solver.decide(and(positive(x), positive(y), equal(sum(cube(x), cube(y)), cube(z))), 'quick');
  expect(answer).toEqual({ status: 'unknown', reason: 'Z3 found no answer within its budget' });
});
