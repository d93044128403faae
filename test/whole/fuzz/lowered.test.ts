import { test } from 'vitest';
import { runLowered } from '../../../src/execute/lowered/interpreter.js';
import { findEntry } from '../../../src/input/lowered/convention.js';
import { parseLowered } from '../../../src/input/lowered/parse.js';
import { allOps } from '../../../src/input/lowered/walk.js';
import { LAUNCH, SAMPLES } from '../../execute/lowered/samples.js';
import { faultOf } from '../../execute/lowered/support.js';
import { expectWellFormed } from '../../input/lowered/describe.js';
import { launchOf, runCases } from '../../support/cases.js';
import { compileKernel } from '../../support/compiled.js';
import { fuzz, TIME_LIMIT } from './campaign.js';
import { BLIND_MUTATIONS, TTIR_MUTATIONS } from './mutate.js';

test('mutated lowered MLIR is refused, or read and run', { timeout: TIME_LIMIT }, async () => {
  const samples = SAMPLES.map(({ mlir, kernel }) => ({ text: mlir, kernel, launch: launchOf(LAUNCH) }));
  const { text, launch } = runCases().find(({ name }) => name === 'vector_add #1');
  const { mlir, kernel } = await compileKernel(text);
  samples.push({ text: mlir, kernel, launch });

  await fuzz(samples, [BLIND_MUTATIONS, TTIR_MUTATIONS], (mutant, sample) => {
    const modules = parseLowered(mutant, 'mutant.mlir');
    for (const func of modules.flatMap(({ functions }) => functions)) {
      expectWellFormed(func);
      for (const { origin } of allOps(func.body)) origin.source();
    }
    faultOf(() => runLowered(findEntry(modules, sample.kernel), sample.launch, { maxSteps: 100_000 }));
  });
});
