import fc from 'fast-check';
import { expect, test } from 'vitest';
import { evaluate, explain, formatTuple } from '../../../src/derive/datalog/engine.js';
import { headOf, solutions } from './naive.js';
import { compile, everything, factsOf, randomFacts } from './programs.js';

const trips = compile(`
.decl road(from: symbol, to: symbol, length: number)
.decl closed(town: symbol, reason: symbol)
.decl start(town: symbol)
.decl reached(town: symbol)
.input road, closed, start

// @rule depart
reached(town) :- start(town).

// @rule drive
reached(to) :- reached(from), !closed(to, _), start(_), road(from, to, _).`);

const outline = ({ relation, tuple, rule, premises, absent }) => [
  formatTuple(relation, tuple),
  rule?.name,
  absent,
  ...premises().map(outline),
];

test('a derivation gives whole premises in the order written, and avoids cycles', async () => {
  const road = [
    ['b', 'b', 0],
    ['b', 'a', 1],
    ['a', 'b', 2],
    ['b', 'c', 3],
  ];
  const why = await explain(trips, factsOf({ road, start: [['a']], closed: [['c', 'snow']] }));
  const start = ['start("a")', undefined, []];
  expect(outline(why('reached', ['b']))).toEqual([
    'reached("b")',
    'drive',
    ['closed("b", _)'],
    ['reached("a")', 'depart', [], start],
    start,
    ['road("a", "b", 2)', undefined, []],
  ]);
  for (const tuple of [['c'], ['nowhere'], [0], []]) expect(why('reached', tuple)).toBeUndefined();
  expect(why('undeclared', ['a'])).toBeUndefined();
});

test('a long derivation needs no deep stack', async () => {
  const road = Array.from({ length: 10_000 }, (_, index) => [`${index}`, `${index + 1}`, 1]);
  const why = await explain(trips, factsOf({ road, start: [['0']] }));
  let drives = 0;
  for (let step = why('reached', ['10000']); step.rule.name === 'drive'; step = step.premises()[0]) drives++;
  expect(drives).toBe(10_000);
});

test('every tuple has a finite derivation whose steps follow from their rules', async () => {
  await fc.assert(
    fc.asyncProperty(randomFacts, async (facts) => {
      const why = await explain(everything, facts);
      function verify({ relation, tuple, rule, premises, absent }, above) {
        const label = formatTuple(relation, tuple);
        expect(above).not.toContain(label);
        if (!rule) return expect(facts.get(relation)).toContainEqual(tuple);

        const atoms = rule.body.filter(({ kind }) => kind === 'atom');
        expect(premises().map((premise) => premise.relation)).toEqual(atoms.map((atom) => atom.relation));
        expect(absent).toHaveLength(rule.body.filter(({ kind }) => kind === 'negation').length);
        const tuplesOf = (atom) => (atoms.includes(atom) ? [premises()[atoms.indexOf(atom)].tuple] : []);
        expect([...solutions(rule.body, tuplesOf)].map((env) => headOf(rule, env))).toEqual([tuple]);
        for (const premise of premises()) verify(premise, [...above, label]);
      }
      for (const [relation, tuples] of await evaluate(everything, facts, 'embedded')) {
        for (const tuple of tuples) verify(why(relation, tuple), []);
      }
    }),
    { seed: 4, numRuns: 30 },
  );
});
