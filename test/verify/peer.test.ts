// triton-shared's output, against what it did when it was executed.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { Memory } from '../../src/execute/interpreter/memory.js';
import { buildProgram } from '../../src/execute/native/native.js';
import { bindContract } from '../../src/input/contract/bind.js';
import { fixLaunch } from '../../src/input/contract/fix-launch.js';
import { readContract } from '../../src/input/contract/read.js';
import { withoutAliases } from '../execute/lowered/support.js';
import { parseKernel } from '../support/cases.js';
import { differences, HUNG_MS, interpret, withinUlps } from '../support/compiled.js';
import { noMlir, noShared, root, shared } from '../support/environment.js';
import { fitBuffers } from '../support/fit-buffers.js';
import { peerKernels, readText, report, runKernels, verdictOn, wraparoundKernels } from './support.js';

function recordedKernels() {
  const outcomes = JSON.parse(readText(shared, 'cases/peer/outcomes.json'));
  const ordinary = [...runKernels(), ...peerKernels()].map((kernel) => ({
    ...kernel,
    path: join(shared, `cases/peer/${kernel.name}.triton-shared.mlir`),
    // This one reads outside its buffer, and its result matches by luck.
    runs: kernel.launches.map((launch, at) => ({
      launch,
      outcome: kernel.name === 'stencil' ? 'wrong' : outcomes[kernel.name][at],
    })),
  }));
  const launches = JSON.parse(readText(root, 'test/cases/wraparound/launches.json'));
  const wraparound = wraparoundKernels().map((kernel) => ({
    ...kernel,
    name: `wraparound ${kernel.name}`,
    path: join(shared, `cases/wraparound/lowered/${kernel.name}.mlir`),
    runs: launches
      .filter((one) => one.kernel === kernel.name)
      .map(({ args, experimental }) => ({ launch: { args, grid: [1] }, outcome: experimental.outcome })),
  }));
  return [...ordinary, ...wraparound]
    .filter(({ path, runs }) => existsSync(path) && runs.every(({ outcome }) => outcome !== 'refused'))
    .map((kernel) => ({ ...kernel, mlir: readText(kernel.path) }));
}

/** The same contents, which go on before each pointer too. Natively, a read there would find a lucky 0. */
function withRoomBefore(launch, kernel) {
  const room = 13n * 5n * 64n;
  const buffers = [...new Memory(kernel, launch).views.keys()].flatMap((name) => [
    [`${name}.whole`, { size: 2n * room, values: launch.buffers.get(name)?.values ?? [-room, room] }],
    [name, { alias: { buffer: `${name}.whole`, offset: room } }],
  ]);
  return { ...launch, buffers: new Map(buffers) };
}

describe("triton-shared's output", () => {
  if (noShared()) return void test.skip('needs STRIDEPROOF_SHARED');
  const kernels = recordedKernels();
  const runs = kernels.flatMap((kernel) => kernel.runs.map((run, at) => ({ ...kernel, ...run, number: at + 1 })));

  test.each(runs)('with launch $number of $name fixed is $outcome', async ({ text, mlir, launch, outcome }) => {
    expect(await report(text, mlir, launch)).toMatchObject({ verdict: outcome === 'right' ? 'proved' : 'refuted' });
  });

  const faulty = kernels.filter((kernel) => kernel.runs.some(({ outcome }) => outcome !== 'right'));
  let program;
  afterAll(async () => (await program)?.dispose());
  const nativeRun = async (kernel, launch) => {
    const units = faulty.map(({ text, mlir }) => ({ mlir: withoutAliases(mlir), kernel: parseKernel(text).kernel }));
    return (await (program ??= buildProgram(units, { optimize: false }))).run(faulty.indexOf(kernel), launch, {
      timeLimitMs: HUNG_MS,
    });
  };

  test.skipIf(noMlir()).each(faulty)(
    'for $name is refuted with no contract, by a launch that breaks it natively',
    async (kernel) => {
      const { verdict, counterexample } = await verdictOn(kernel.text, kernel.mlir);
      expect(verdict).toBe('refuted');
      const parsed = parseKernel(kernel.text);
      const contract = bindContract(
        await readContract(JSON.stringify(counterexample.launch), 'launch.json'),
        parsed.kernel,
      );
      const launch = fixLaunch(contract, parsed.kernel);
      const breaks = (placed) =>
        nativeRun(kernel, placed).then(
          (memory) => differences(interpret(parsed, placed), memory, (one) => withinUlps(one, 256, 1)),
          (crash) => [crash.message],
        );
      const fitted = await breaks(fitBuffers(parsed, launch));
      const wrong = fitted.length > 0 ? fitted : await breaks(withRoomBefore(launch, parsed.kernel));
      expect(wrong).not.toEqual([]);
    },
  );
});
