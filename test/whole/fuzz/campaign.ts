import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'vitest';
import { UserError } from '../../../src/support/errors.js';
import { randomSource } from './mutate.js';

/** Mutants for each grammar. */
const count = Number(process.env.STRIDEPROOF_FUZZ_COUNT ?? 200);
const seed = Number(process.env.STRIDEPROOF_FUZZ_SEED ?? 1);

export const TIME_LIMIT = 600_000 + count * 1000;

/** Feeds mutants of the samples to `consume`, which may accept or refuse each, but not crash. */
export async function fuzz(samples, mutationSets, consume) {
  const random = randomSource(seed);
  const outcomes = { accepted: 0, refused: 0 };
  const crashes = new Map();
  for (let index = 0; index < count; index++) {
    const sample = random.pick(samples);
    const mutations = random.pick(mutationSets);
    let mutant = sample.text;
    do mutant = random.pick(mutations)(mutant, random);
    while (random.below(3) === 0);
    try {
      await consume(mutant, sample);
      outcomes.accepted++;
    } catch (error) {
      outcomes.refused++;
      const cause = String(error?.stack ?? error).split('\n', 3);
      const where = cause.slice(1).join();
      if (!(error instanceof UserError) && !crashes.has(where)) crashes.set(where, [save(mutant), ...cause].join('\n'));
    }
  }
  expect([...crashes.values()]).toEqual([]);
  // A campaign that is all one or all the other has tested little.
  expect(Math.min(outcomes.accepted, outcomes.refused)).toBeGreaterThan(count / 50);
}

function save(mutant) {
  const path = join(mkdtempSync(join(tmpdir(), 'strideproof-fuzz-')), 'mutant');
  writeFileSync(path, mutant);
  return path;
}
