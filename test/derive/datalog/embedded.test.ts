import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { evaluate, formatTuple, startEmbedded } from '../../../src/derive/datalog/engine.js';
import { evaluateNaively } from './naive.js';
import { awkwardSymbols, compile, everything, factsOf, randomFacts, term } from './programs.js';

const reach = compile(`
  .decl edge(from: number, to: number)
  .decl reached(n: number)
  .input edge
  .output reached
  reached(0).
  reached(y) :- edge(x, y), reached(x), edge(y, _).`);
const chain = (length) => factsOf({ edge: Array.from({ length }, (_, index) => [index, index + 1]) });

test('starting prints nothing, and leaves the console as it was', async () => {
  const info = vi.spyOn(console, 'info');
  await Promise.all([startEmbedded(), startEmbedded()]);
  expect(info).not.toHaveBeenCalled();
  expect(console.info).toBe(info);
  info.mockRestore();
});

test('agrees with a naive evaluator on random facts', async () => {
  const inhabited = new Set();
  await fc.assert(
    fc.asyncProperty(randomFacts, async (facts) => {
      const relations = await evaluate(everything, facts, 'embedded');
      expect(relations).toEqual(evaluateNaively(everything, facts));
      for (const [name, tuples] of relations) if (tuples.length > 0) inhabited.add(name);
    }),
    { seed: 2, numRuns: 200 },
  );
  expect(inhabited.size).toBe(everything.relations.filter(({ isOutput }) => isOutput).length);
});

test('a program is plain JSON data', () => {
  expect(JSON.parse(JSON.stringify(everything))).toStrictEqual(everything);
});

test('any text is a symbol, and tuples come sorted and once', async () => {
  const marked = [...awkwardSymbols, ...awkwardSymbols].map((symbol) => [symbol]);
  const relations = await evaluate(everything, factsOf({ marked }), 'embedded');
  expect(relations.get('marked').flat()).toEqual(awkwardSymbols.toSorted());
});

test('facts for a relation that is not an input are ignored', async () => {
  const relations = await evaluate(reach, factsOf({ reached: [[5]], unknown: [['x']] }), 'embedded');
  expect(relations).toEqual(new Map([['reached', [[0]]]]));
});

test.each([[[0, 2 ** 31]], [[0, 0.5]], [[0, '1']], [[0]], [[0, 1, 2]]])('the fact %j is a bug of ours', async (row) => {
  await expect(evaluate(reach, factsOf({ edge: [row] }), 'embedded')).rejects.toThrow(/broken invariant: edge\(0/);
});

test('follows a long chain, with small runs queued on both sides of it', async () => {
  const lengths = [3, 100_000, 4];
  const results = await Promise.all(lengths.map((length) => evaluate(reach, chain(length), 'embedded')));
  expect(results.map((relations) => relations.get('reached').length)).toEqual(lengths);
});

test('formats a tuple as Soufflé spells it', () => {
  expect(formatTuple('p', ['a"b', -1, term('Sum', term('Zero'), 'x')])).toBe('p("a\\"b", -1, $Sum($Zero(), "x"))');
});
