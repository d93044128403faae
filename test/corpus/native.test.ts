import { readFileSync } from 'node:fs';
import { relative } from 'node:path';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { compileSource } from '../../src/commands/compile.js';
import { kernelsOf, parseModules } from '../../src/ir/parse.js';
import { prepareKernel } from '../../src/prepare/kernel.js';
import { Refusal } from '../../src/support/errors.js';
import { buildCompiled, differences, HUNG_MS, withinUlps } from '../support/compiled.js';
import { corpusFiles, noMlir, noShared, shared } from '../support/environment.js';
import { findLaunches } from './launches.js';

const SLICE = 16;
const everyFile = process.env.STRIDEPROOF_WHOLE_CORPUS === '1';

/** Sums may be reordered and library functions differ in their last bits, which later cancellation magnifies. */
const isClose = (one) => withinUlps(one, one.element.name === 'f32' || one.element.name === 'f64' ? 256 : 2, 1);

const writesMemory = (module, kernel) => prepareKernel(module, kernel).accesses.some(({ kind }) => kind !== 'load');

/** Each kernel of a file with its compiled module. None where the file is refused. */
async function compileUnits(file) {
  const text = readFileSync(file, 'utf8');
  const compilation = await compileSource({ text, file }).catch((error) => {
    if (!(error instanceof Refusal)) throw error;
  });
  const outputs = compilation?.mlir.split('\n// -----\n');
  return (outputs ? parseModules(text, file) : []).flatMap((module, at) =>
    kernelsOf(module).map((kernel) => ({ module, kernel, mlir: outputs[at] })),
  );
}

describe.skipIf(noShared() || noMlir())('native code agrees with the interpreter', () => {
  const all = corpusFiles();
  const size = everyFile ? all.length : Math.min(SLICE, all.length);
  const [files] = fc.sample(fc.subarray(all, { minLength: size, maxLength: size }), { seed: 1, numRuns: 1 });
  const totals = { files: 0, kernels: 0, launches: 0 };

  test.for(files.map((file) => [relative(shared, file), file]))('on %s', async ([, file], { skip }) => {
    const compiled = await compileUnits(file);
    skip(compiled.length === 0, 'refused');
    const units = compiled.filter(
      ({ module, kernel }) => kernel.resultTypes.length === 0 && writesMemory(module, kernel),
    );
    skip(units.length === 0, 'returns values, or stores nothing');
    let kernels = 0;
    for (const unit of units) {
      const launches = findLaunches(unit, 3);
      if (launches.length === 0) continue;
      const program = await buildCompiled([unit], 'host');
      onTestFinished(program.dispose);
      for (const [at, { launch, expected }] of launches.entries()) {
        const options = { guardedEdge: at % 2 ? 'start' : 'end', timeLimitMs: HUNG_MS, print: () => undefined };
        const actual = await program.run(0, launch, options);
        expect(differences(expected, actual, isClose), `@${unit.kernel.name}, launch ${at}`).toEqual([]);
      }
      kernels++;
      totals.launches += launches.length;
    }
    skip(kernels === 0, 'no launch was found that changes memory');
    totals.kernels += kernels;
    totals.files++;
  });

  test('on most files', () => {
    console.info(`of ${files.length} files, these agree:`, totals);
    expect(totals.files).toBeGreaterThanOrEqual(0.75 * files.length);
  });
});
