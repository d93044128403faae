import { describe, expect, test } from 'vitest';
import { expectBuffers, runCases, tritonCases, wraparoundCases } from '../../support/cases.js';
import { noTriton } from '../../support/environment.js';
import { testNatively } from './harness.js';

function testCases(cases) {
  const files = [...new Set(cases.map(({ file }) => file))];
  const samples = files.map((file) => {
    const own = cases.filter((one) => one.file === file);
    return { name: file.split('/').at(-1), file, text: own[0].text, cases: own };
  });
  testNatively(samples, async (unit, run) => {
    for (const { launch, expected, tolerance } of unit.cases)
      expectBuffers((await run(launch)).contents(Object.keys(expected)), expected, tolerance);
  });
}

describe('kernels compiled by Triton', () => {
  test('have 34 launches', () => expect(runCases()).toHaveLength(34));
  testCases(runCases());
});

describe('wraparound kernels', () => testCases(wraparoundCases()));

describe("kernels run by Triton's own interpreter", () => {
  if (noTriton()) return void test.skip('needs a Python with Triton and PyTorch');
  testCases(tritonCases());
});
