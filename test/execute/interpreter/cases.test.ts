import { describe, test } from 'vitest';
import { runLaunch } from '../../../src/execute/interpreter/interpreter.js';
import { expectBuffers, parseKernel, runCases, wraparoundCases } from '../../support/cases.js';

describe.each([
  ['kernels compiled by Triton', runCases()],
  ['wraparound kernels', wraparoundCases()],
])('%s', (_title, cases) => {
  test.each(cases)('$name', ({ text, file, launch, expected }) => {
    const { module, kernel } = parseKernel(text, file);
    expectBuffers(runLaunch(module, kernel, launch, { only: Object.keys(expected) }), expected);
  });
});
