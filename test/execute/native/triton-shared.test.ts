import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, onTestFinished, test } from 'vitest';
import { buildProgram } from '../../../src/execute/native/native.js';
import { expectBuffers, parseKernel, wraparoundCases } from '../../support/cases.js';
import { noMlir, noShared, shared } from '../../support/environment.js';

const loweredFile = (kernel) => join(shared, 'cases/wraparound/lowered', `${kernel}.mlir`);
const cases = wraparoundCases().filter(({ experimental }) => experimental.outcome === 'right');
const kernels = ['stacked', 'stacked_loop', 'side_mask_cols', 'mask_lt', 'ovf_scalar'];

describe.skipIf(noShared() || noMlir())("triton-shared's output has the same calling convention", () => {
  test.each(kernels)('%s', async (name) => {
    const launches = cases.filter(({ kernel }) => kernel === name);
    const { kernel } = parseKernel(launches[0].text);
    const native = await buildProgram([{ mlir: readFileSync(loweredFile(name), 'utf8'), kernel }], { optimize: false });
    onTestFinished(() => native.dispose());
    for (const { launch, expected } of launches)
      expectBuffers((await native.run(0, launch)).contents(['out']), expected);
  });
});
