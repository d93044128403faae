import { fileURLToPath } from 'node:url';
import fc from 'fast-check';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { evaluate, factFiles } from '../../../src/derive/datalog/engine.js';
import { readOutputFile } from '../../../src/derive/datalog/souffle-files.js';
import { InputError } from '../../../src/support/errors.js';
import { runs } from '../../support/environment.js';
import { awkwardSymbols, everything, factsOf, randomFacts, term } from './programs.js';

afterEach(() => vi.unstubAllEnvs());

describe.skipIf(!runs('souffle', '--version'))('with a souffle on PATH', () => {
  test('both engines give the same relations', async () => {
    const awkward = factsOf({
      weight: awkwardSymbols.map((symbol, index) => [symbol, 2 * index]),
      marked: awkwardSymbols.map((symbol) => [symbol]),
    });
    await fc.assert(
      fc.asyncProperty(randomFacts, async (facts) => {
        expect(await evaluate(everything, facts, 'souffle')).toEqual(await evaluate(everything, facts, 'embedded'));
      }),
      { seed: 3, numRuns: 8, examples: [[awkward], [factsOf({})]], endOnFailure: true },
    );
  });
});

test('a missing souffle is reported as such', async () => {
  vi.stubEnv('PATH', fileURLToPath(new URL('.', import.meta.url)));
  const failure = await evaluate(everything, factsOf({}), 'souffle').catch((error) => error);
  expect(failure).toBeInstanceOf(InputError);
  expect(failure.message).toContain('cannot run `souffle`');
});

test('every input relation gets a file', () => {
  const facts = factsOf({
    weight: [
      ['%x', -1],
      ['a,\tb', 2],
    ],
    enabled: [[]],
    path: [['a', 'b']],
  });
  expect(Object.fromEntries(factFiles(everything, facts))).toEqual({
    'edge.facts': '',
    'weight.facts': '%x\t-1\na~002c~0009b\t2\n',
    'marked.facts': '',
    'enabled.facts': '()\n',
  });
});

const relation = (name) => everything.relations.find((declared) => declared.name === name);

test('any symbol survives being written and read back', () => {
  const marked = awkwardSymbols.map((symbol) => [symbol]);
  const bytes = Buffer.from(factFiles(everything, factsOf({ marked })).get('marked.facts'));
  expect(readOutputFile(everything, relation('marked'), bytes.toString())).toEqual(marked);
});

test('reads nested terms', () => {
  expect(readOutputFile(everything, relation('shape'), 'a\t$Pair($Leaf( b~0029, -4), $Empty)\n')).toEqual([
    ['a', term('Pair', term('Leaf', ' b)', -4), term('Empty'))],
  ]);
});
