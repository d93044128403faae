// A slip that is proved must change nothing: natively on the kernel's recorded launches, and interpreted on many more.
import { describe, expect, test } from 'vitest';
import { runLowered } from '../../src/execute/lowered/interpreter.js';
import { buildProgram } from '../../src/execute/native/native.js';
import { groupBy } from '../../src/support/collections.js';
import { UserError } from '../../src/support/errors.js';
import { entryOf } from '../execute/lowered/support.js';
import { launchOf, runCases, wraparoundCases } from '../support/cases.js';
import { compileKernel, differences, HUNG_MS, interpret, withinUlps } from '../support/compiled.js';
import { noMlir } from '../support/environment.js';
import { fitBuffers } from '../support/fit-buffers.js';
import { withSlip } from './slips.js';
import { isProved, peerKernels, refutationOf } from './support.js';

const COUNT = Number(process.env.STRIDEPROOF_SLIPS ?? 16);
const FIRST_SEED = Number(process.env.STRIDEPROOF_FIRST_SEED ?? 0);

function kernels() {
  const peer = peerKernels().flatMap(({ name, text, launches }) =>
    launches.map((one) => ({ name, text, launch: launchOf(one) })),
  );
  return groupBy([...runCases(), ...peer, ...wraparoundCases()], ({ text }) => text).map((cases) => ({
    ...cases[0],
    launches: cases.map(({ launch }) => launch),
  }));
}

const isClose = (one) => withinUlps(one, 256, 1);

function breaksInterpreted(compiled, mlir, launches) {
  return launches.some((launch) => {
    try {
      const { memory } = runLowered(entryOf(mlir, compiled.kernel), launch, { maxSteps: 1e6, uninitialised: 77 });
      return differences(interpret(compiled, launch), memory, isClose).length > 0;
    } catch (error) {
      if (error instanceof UserError) return true;
      throw error;
    }
  });
}

describe.skipIf(noMlir())('slips in our own output', () => {
  test(`of ${COUNT}, none that changes a result is proved`, async () => {
    const [all, outputs, proved] = [kernels(), new Map(), []];
    let [planted, harmful] = [0, 0];
    for (let seed = FIRST_SEED; planted < COUNT; seed++) {
      const [{ name, text, launches }, plain] = [all[(seed * 7) % all.length], seed % 3 === 2];
      const key = `${name} ${plain}`;
      if (!outputs.has(key)) outputs.set(key, await compileKernel(text, { plain }));
      const [compiled, slip] = [outputs.get(key), withSlip(outputs.get(key).mlir, seed)];
      // Text that is no valid MLIR is no slip.
      const verdict =
        slip &&
        (await isProved(text, slip.mlir).catch((error) =>
          error instanceof UserError ? undefined : Promise.reject(error),
        ));
      if (verdict === undefined) continue;
      planted++;
      const fitted = launches.flatMap((launch) => fitBuffers(compiled, launch) ?? []);
      if (verdict)
        proved.push({ ...compiled, ...slip, text, launches: fitted, what: `seed ${seed}, ${key}: ${slip.what}` });
      else harmful += Number(breaksInterpreted(compiled, slip.mlir, fitted));
    }
    console.info(`${planted} slips: ${proved.length} are proved, and ${harmful} of the others break a recorded launch`);
    const program = await buildProgram(proved, { optimize: false });
    const wrong = [];
    for (const [at, one] of proved.entries()) {
      for (const launch of one.launches) {
        const found = await program.run(at, launch, { timeLimitMs: HUNG_MS }).then(
          (memory) => differences(interpret(one, launch), memory, isClose),
          (crash) => [crash.message],
        );
        wrong.push(...found.map((text) => `${one.what}: ${text}`));
      }
      const refutation = await refutationOf(one.text, one.mlir);
      if (refutation) wrong.push(`${one.what}: ${JSON.stringify(refutation.launch)}`);
    }
    program.dispose();
    expect(wrong).toEqual([]);
    expect(proved.length).toBeGreaterThan(COUNT / 20);
    expect(harmful).toBeGreaterThan(COUNT / 5);
  }, 7_200_000);
});
