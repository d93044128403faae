// The bounds that are found without Z3, against every value of a few small variables.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Evaluation } from '../../src/logic/terms/evaluate.js';
import { nonNegative } from '../../src/logic/terms/formula.js';
import { floorMod, maximum, minimum, wrap } from '../../src/logic/terms/operations.js';
import { atomOf, difference, number, product, scale, sum, variable } from '../../src/logic/terms/polynomial.js';
import { lateWrapping, residue } from '../../src/verify/meaning/modular.js';
import { isEvident } from '../../src/verify/prover/bounding.js';
import { Facts } from '../../src/verify/prover/facts.js';

const VARIABLES = [
  variable('s', 'argument', -3n, 3n),
  variable('m', 'argument', -1n, 4n),
  variable('i', 'lane', 0n, 3n),
];
const WORLDS = VARIABLES.reduce(
  (worlds, { low, high, ...term }) =>
    worlds.flatMap((world) =>
      Array.from({ length: Number(high - low) + 1 }, (_, at) => [...world, [atomOf(term).key, low + BigInt(at)]]),
    ),
  [[]],
).map((world) => new Map(world));

const OPERATIONS = [
  sum,
  sum,
  difference,
  product,
  product,
  minimum,
  maximum,
  floorMod,
  (a) => scale(a, 4n),
  (a) => wrap(a, 3),
];
const { term } = fc.letrec((tie) => ({
  term: fc.oneof(
    { maxDepth: 3, depthSize: 'medium' },
    fc.oneof(fc.constantFrom(...VARIABLES), fc.constantFrom(...VARIABLES), fc.integer({ min: -6, max: 9 }).map(number)),
    fc.tuple(fc.constantFrom(...OPERATIONS), tie('term'), tie('term')).map(([operation, a, b]) => operation(a, b)),
    fc.tuple(fc.constantFrom(...OPERATIONS), tie('term'), tie('term')).map(([operation, a, b]) => operation(a, b)),
  ),
}));

test('what is evident is true', () => {
  let shown = 0;
  const property = fc.property(fc.array(term, { minLength: 1, maxLength: 3 }), term, (known, rest) => {
    const [facts, goal] = [known.map(nonNegative), nonNegative(sum(known[0], rest))];
    if (goal.kind === 'truth' || !isEvident(Facts.NONE.and(...facts), goal, 'search')) return;
    shown++;
    for (const world of WORLDS.map((values) => new Evaluation(values)))
      if (facts.every((fact) => world.holds(fact)) && !world.holds(goal)) return false;
  });
  fc.assert(property, { seed: 14, numRuns: Number(process.env.STRIDEPROOF_FUZZ_COUNT ?? 200) * 5 });
  expect(shown).toBeGreaterThan(100);
});

test('wrapping late keeps each value, and a residue its low bits', () => {
  const property = fc.property(term, (whole) => {
    const [late, low] = [lateWrapping().in(whole), residue(whole, 2)];
    const worlds = WORLDS.map((values) => new Evaluation(values));
    return worlds.every((world) => world.of(late) === world.of(whole) && (world.of(low) - world.of(whole)) % 4n === 0n);
  });
  fc.assert(property, { seed: 14, numRuns: 300 });
});
