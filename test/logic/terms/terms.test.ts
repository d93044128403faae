import fc from 'fast-check';
import { expect, it } from 'vitest';
import { evaluateCondition } from '../../../src/input/contract/evaluate.js';
import { parseCondition } from '../../../src/input/contract/parse-expression.js';
import { Evaluation } from '../../../src/logic/terms/evaluate.js';
import { atMost } from '../../../src/logic/terms/formula.js';
import { atomOf, difference, number, product, scale, sum, variable } from '../../../src/logic/terms/polynomial.js';
import { printFormula } from '../../../src/logic/terms/print.js';
import { Substitution } from '../../../src/logic/terms/substitute.js';
import { assignmentOf, formula, points, term, variables } from './expressions.js';

const runs = { seed: 80, numRuns: 1500 };
const wrongPoint = (isRight) => points.find((point) => !isRight(point, new Evaluation(assignmentOf(point))));

it('keeps the value of every term, and bounds it', () => {
  fc.assert(
    fc.property(term, ({ built, at }) => {
      const isRight = (point, evaluation) =>
        evaluation.of(built) === at(point) && built.low <= at(point) && at(point) <= built.high;
      expect(wrongPoint(isRight)).toBeUndefined();
    }),
    runs,
  );
});

it('keeps the truth of every formula', () => {
  fc.assert(
    fc.property(formula, ({ built, at }) => {
      expect(wrongPoint((point, evaluation) => evaluation.holds(built) === at(point))).toBeUndefined();
    }),
    { ...runs, numRuns: 400 },
  );
});

it('substitutes one variable for another', () => {
  const swap = Substitution.of(new Map([[atomOf(variables[1]).key, variables[2]]]));
  fc.assert(
    fc.property(term, ({ built, at }) => {
      const replaced = swap.in(built);
      expect(wrongPoint(([a, , c], evaluation) => evaluation.of(replaced) === at([a, c, c]))).toBeUndefined();
    }),
    { ...runs, numRuns: 400 },
  );
});

it('prints conditions that mean the same in a contract', () => {
  let printed = 0;
  fc.assert(
    fc.property(formula, ({ built, at }) => {
      const text = printFormula(built);
      if (/wrap|divsi|remsi| if |[&|^]|[%/] 0/.test(text) || text.length > 1000) return;
      const { tree } = parseCondition(text, { file: 'printed' });
      printed++;
      expect(
        wrongPoint((point) => evaluateCondition(tree, (name) => point[Number(name.slice(1))]) === at(point)),
        text,
      ).toBeUndefined();
    }),
    runs,
  );
  expect(printed).toBeGreaterThan(100);
});

it('prints limits as a person would write them', () => {
  const [rows, stride, sixteenth] = ['rows', 'stride', 'ld // 16'].map((name) =>
    variable(name, 'argument', 0n, 2n ** 31n),
  );
  const fits = (size) => printFormula(atMost(size, number(2 ** 31 - 1)));
  expect(fits(product(difference(rows, number(1)), stride))).toBe('(rows - 1) * stride <= 2147483647');
  expect(fits(sum(product(rows, scale(sixteenth, 16n))))).toBe('ld * rows <= 2147483647');
});
