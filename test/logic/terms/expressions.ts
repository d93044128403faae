import fc from 'fast-check';
import { and, atMost, equal, not, or } from '../../../src/logic/terms/formula.js';
import { BUILDERS, choice, wrap } from '../../../src/logic/terms/operations.js';
import { atomOf, difference, number, product, sum, variable } from '../../../src/logic/terms/polynomial.js';

/** Small ranges of each sign, so that every assignment can be tried. */
export const RANGES = [
  [-3, 3],
  [0, 5],
  [1, 4],
];
export const variables = RANGES.map(([low, high], at) => variable(`v${at}`, 'argument', BigInt(low), BigInt(high)));

export const points = RANGES.reduce(
  (all, [low, high]) =>
    all.flatMap((point) => Array.from({ length: high - low + 1 }, (_, step) => [...point, BigInt(low + step)])),
  [[]],
);
export const assignmentOf = (point) => new Map(variables.map((term, at) => [atomOf(term).key, point[at]]));

const floor = (a, b) => (b === 0n ? 0n : BigInt(Math.floor(Number(a) / Number(b))));

// Written apart from the product's own table of meanings.
const BINARY = [
  [sum, (a, b) => a + b],
  [difference, (a, b) => a - b],
  [product, (a, b) => a * b],
  [BUILDERS.floorDiv, floor],
  [BUILDERS.floorMod, (a, b) => a - b * floor(a, b)],
  [BUILDERS.truncDiv, (a, b) => a / (b || 1n)],
  [BUILDERS.truncRem, (a, b) => a % (b || 1n)],
  [BUILDERS.min, (a, b) => (a < b ? a : b)],
  [BUILDERS.max, (a, b) => (a < b ? b : a)],
  [BUILDERS.bitAnd, (a, b) => a & b],
  [BUILDERS.bitOr, (a, b) => a | b],
  [BUILDERS.bitXor, (a, b) => a ^ b],
];

/** Pairs of a normal form and a direct evaluation of the same expression. */
export const { term, formula } = fc.letrec((tie) => ({
  term: fc.oneof(
    { maxDepth: 4, depthIdentifier: 'all' },
    fc.oneof(
      fc.nat(2).map((at) => ({ built: variables[at], at: (point) => point[at] })),
      fc.integer({ min: -8, max: 16 }).map((value) => ({ built: number(value), at: () => BigInt(value) })),
    ),
    {
      weight: 6,
      arbitrary: fc
        .tuple(fc.constantFrom(...BINARY, ...BINARY.slice(0, 3)), tie('term'), tie('term'))
        .map(([[build, meaning], a, b]) => ({
          built: build(a.built, b.built),
          at: (point) => meaning(a.at(point), b.at(point)),
        })),
    },
    fc
      .tuple(tie('term'), fc.integer({ min: 2, max: 5 }))
      .map(([a, width]) => ({ built: wrap(a.built, width), at: (point) => BigInt.asIntN(width, a.at(point)) })),
    fc.tuple(tie('comparison'), tie('term'), tie('term')).map(([test, a, b]) => ({
      built: choice(test.built, a.built, b.built),
      at: (point) => (test.at(point) ? a : b).at(point),
    })),
  ),
  comparison: fc
    .tuple(fc.constantFrom([atMost, (a, b) => a <= b], [equal, (a, b) => a === b]), tie('term'), tie('term'))
    .map(([[build, meaning], a, b]) => ({
      built: build(a.built, b.built),
      at: (point) => meaning(a.at(point), b.at(point)),
    })),
  formula: fc.tuple(tie('comparison'), tie('comparison'), tie('comparison')).map(([a, b, c]) => ({
    built: and(a.built, or(b.built, not(c.built))),
    at: (point) => a.at(point) && (b.at(point) || !c.at(point)),
  })),
}));
