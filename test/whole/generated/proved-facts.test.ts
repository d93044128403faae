import { expect, test } from 'vitest';
import { checkFacts } from '../../../src/commands/check-facts.js';
import { programOfSeed } from './programs.js';

/** One in this many of the generated programs. */
const SHARE = 25;
const COUNT = Number(process.env.STRIDEPROOF_PROGRAMS ?? 60);
const seeds = Array.from({ length: Math.ceil(COUNT / SHARE) }, (_, at) => at * SHARE);

test.each(seeds)('Z3 proves every fact that is derived for seed %i', async (seed) => {
  expect(await checkFacts({ text: programOfSeed(seed).text, file: `seed ${seed}` })).toEqual([]);
});
