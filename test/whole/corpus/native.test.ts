import { readFileSync } from 'node:fs';
import { relative } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compileSource } from '../../../src/commands/compile.js';
import { kernelsOf, parseModules } from '../../../src/input/ir/parse.js';
import { prepareKernel } from '../../../src/input/prepare/kernel.js';
import { Refusal } from '../../../src/support/errors.js';
import { buildCompiled, differences, HUNG_MS, withinUlps } from '../../support/compiled.js';
import { corpusFiles, noMlir, noShared, shared } from '../../support/environment.js';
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

/** How many launches of a kernel were compared. */
async function compareLaunches(unit) {
  const launches = findLaunches(unit, 3);
  if (launches.length === 0) return 0;
  const program = await buildCompiled([unit], 'host');
  try {
    for (const [at, { launch, expected }] of launches.entries()) {
      const options = { guardedEdge: at % 2 ? 'start' : 'end', timeLimitMs: HUNG_MS, print: () => undefined };
      const actual = await program.run(0, launch, options);
      expect
        .soft(differences(expected, actual, isClose), `@${unit.kernel.name} in ${unit.file}, launch ${at}`)
        .toEqual([]);
    }
  } finally {
    program.dispose();
  }
  return launches.length;
}

test.skipIf(noShared() || noMlir())(
  'native code agrees with the interpreter on most corpus files, and the rest can be given no launch',
  async () => {
    const all = corpusFiles();
    const size = everyFile ? all.length : Math.min(SLICE, all.length);
    const [files] = fc.sample(fc.subarray(all, { minLength: size, maxLength: size }), { seed: 1, numRuns: 1 });
    const totals = { files: 0, kernels: 0, launches: 0 };
    const leftOut = [];
    for (const file of files) {
      const compiled = await compileUnits(file);
      const units = compiled.filter(
        ({ module, kernel }) => kernel.resultTypes.length === 0 && writesMemory(module, kernel),
      );
      const counts = [];
      for (const unit of units) counts.push(await compareLaunches({ ...unit, file }));
      const compared = counts.filter((count) => count > 0);
      totals.files += Number(compared.length > 0);
      totals.kernels += compared.length;
      totals.launches += compared.reduce((sum, count) => sum + count, 0);
      const reason =
        compiled.length === 0 ? 'refused' : units.length === 0 ? 'returns values or stores nothing' : 'no launch found';
      if (compared.length === 0) leftOut.push(`${relative(shared, file)}: ${reason}`);
    }
    console.info([`of ${files.length} files, these agree: ${JSON.stringify(totals)}`, ...leftOut].join('\n'));
    expect(totals.files).toBeGreaterThanOrEqual(0.75 * files.length);
  },
  everyFile ? 0 : undefined,
);
