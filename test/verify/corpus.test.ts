// docs/measurements.md takes its counts from a run of the whole corpus.
import { existsSync } from 'node:fs';
import { join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { compileSource } from '../../src/commands/compile.js';
import { bindSubjects } from '../../src/commands/session.js';
import { verifySubjects } from '../../src/commands/verify.js';
import { parseLowered } from '../../src/input/lowered/parse.js';
import { unknownOps } from '../../src/input/lowered/walk.js';
import { Refusal } from '../../src/support/errors.js';
import { corpusFiles, noShared, shared } from '../support/environment.js';
import { readText } from './support.js';

const isWhole = process.env.STRIDEPROOF_WHOLE_CORPUS === '1';
const files = corpusFiles().filter((_, at) => isWhole || at % 24 === 0);
const ALL_NIGHT = 7_200_000;

/** How many files have each verdict, which is the worst of their kernels'. */
async function tally(outputOf) {
  const counts = { proved: 0, refuted: 0, unknown: 0 };
  for (const file of files) {
    const source = { text: readText(file), file };
    const text = await outputOf(source);
    if (!text) continue;
    const verified = await verifySubjects(await bindSubjects(source, {}), { text, file: 'lowered.mlir' }, 'verdict');
    counts[
      ['refuted', 'unknown', 'proved'].find((worst) => verified.some(({ finding }) => finding.verdict === worst))
    ]++;
  }
  console.info(counts);
  return counts;
}

test.skipIf(noShared()).each([false, true])(
  'our output is never refuted, and nearly always proved, with plain %s',
  async (plain) => {
    const unlessRefused = (error) => (error instanceof Refusal ? {} : Promise.reject(error));
    const { proved, refuted } = await tally(
      async (source) => (await compileSource(source, { plain }).catch(unlessRefused)).mlir,
    );
    expect(refuted).toBe(0);
    expect(proved).toBeGreaterThanOrEqual(0.9 * files.length);
  },
  ALL_NIGHT,
);

test.skipIf(noShared())(
  "most of triton-shared's output that has only upstream ops is decided",
  async () => {
    const { proved, refuted, unknown } = await tally(({ file }) => {
      const path = join(shared, 'corpus-lowered', relative(join(shared, 'corpus'), file)).replace(/\.ttir$/, '.mlir');
      const text = existsSync(path) ? readText(path) : undefined;
      const functions = text ? parseLowered(text, path).flatMap((module) => module.functions) : [];
      return functions.every(({ body }) => unknownOps(body).length === 0) ? text : undefined;
    });
    expect(proved + refuted).toBeGreaterThanOrEqual(0.8 * (proved + refuted + unknown));
    expect(proved).toBeGreaterThan(0);
  },
  ALL_NIGHT,
);
