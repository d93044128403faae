import { describe, expect, test } from 'vitest';
import { compileKernel } from '../support/compiled.js';
import { peerKernels, runKernels, verdictOn, wraparoundKernels } from './support.js';

describe.each([
  { output: 'default', plain: false },
  { output: 'plain', plain: true },
])('our $output output is proved with no contract', ({ plain }) => {
  test.each([...runKernels(), ...peerKernels(), ...wraparoundKernels()])('$name', async ({ text }) => {
    const { mlir } = await compileKernel(text, { plain });
    expect(await verdictOn(text, mlir)).toMatchObject({ verdict: 'proved' });
  });
});
