import { describe, test } from 'vitest';
import { runLaunch } from '../../../src/execute/interpreter/interpreter.js';
import { expectBuffers, parseKernel, tritonCases } from '../../support/cases.js';
import { noTriton } from '../../support/environment.js';

describe("the interpreter agrees with Triton's own", () => {
  if (noTriton()) return void test.skip('needs a Python with Triton and PyTorch');

  test.each(tritonCases())('$name', ({ text, file, launch, expected, tolerance }) => {
    const { module, kernel } = parseKernel(text, file);
    expectBuffers(runLaunch(module, kernel, launch), expected, tolerance);
  });
});
