import { describe, expect, test } from 'vitest';
import { noMlir } from '../../support/environment.js';
import { comparePrograms, Tally } from './compare.js';
import { programOfSeed } from './programs.js';

const COUNT = Number(process.env.STRIDEPROOF_PROGRAMS ?? 60);
const FIRST_SEED = Number(process.env.STRIDEPROOF_FIRST_SEED ?? 0);
const PLAIN_COUNT = Number(process.env.STRIDEPROOF_PLAIN_PROGRAMS ?? 10);
const BATCH = 20;

const batches = (count) =>
  Array.from({ length: Math.ceil(count / BATCH) }, (_, at) => ({
    first: FIRST_SEED + at * BATCH,
    last: FIRST_SEED + Math.min((at + 1) * BATCH, count) - 1,
    optimize: at % 3 === 2 && 'host',
  }));

function programsOf(first, last) {
  const seeds = Array.from({ length: last - first + 1 }, (_, at) => first + at);
  return new Map(seeds.map((seed) => [`seed ${seed}`, programOfSeed(seed)]));
}

test('a seed gives one program', () => {
  expect(programOfSeed(7)).toEqual(programOfSeed(7));
  expect(programOfSeed(7).text).not.toBe(programOfSeed(8).text);
});

describe.skipIf(noMlir())('the interpreter, the derived facts and native code agree', () => {
  const tally = new Tally();

  test.each(batches(COUNT))('on seeds $first to $last', async ({ first, last, optimize }) => {
    expect(await comparePrograms(programsOf(first, last), optimize, tally)).toEqual([]);
  });

  test('and every lowering ran without a guard, and on both sides of one', () => {
    console.info(
      [...tally]
        .map(([name, count]) => `${name}: ${count}`)
        .sort()
        .join('\n'),
    );
    const paths = ['strided', 'split', 'runs', 'rows'].flatMap((lowering) =>
      ['unguarded', 'guard true', 'guard false'].map((path) => [lowering, path]),
    );
    const hasRun = ([lowering, path]) => ['load', 'store'].some((kind) => tally.has(`${lowering} ${kind} ${path}`));
    expect([...paths, ['elementwise', 'unguarded']].filter((path) => !hasRun(path))).toEqual([]);
    expect(tally.get('programs')).toBe(COUNT);
    expect(tally.get('launches')).toBeGreaterThan(4 * COUNT);
    expect(tally.get('facts compared')).toBeGreaterThan(100 * COUNT);
  });
});

describe.skipIf(noMlir())('plain output agrees with the interpreter', () => {
  test.each(batches(PLAIN_COUNT))('on seeds $first to $last', async ({ first, last, optimize }) => {
    const tally = new Tally();
    expect(await comparePrograms(programsOf(first, last), optimize, tally, true)).toEqual([]);
    expect(tally.get('launches')).toBeGreaterThan(last - first);
  });
});
