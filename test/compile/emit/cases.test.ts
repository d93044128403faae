import { describe, expect, test } from 'vitest';
import { runCases, tritonCases, wraparoundCases } from '../../support/cases.js';
import { noTriton } from '../../support/environment.js';
import { testCases } from './harness.js';

describe('kernels compiled by Triton', () => {
  test('have 34 launches', () => expect(runCases()).toHaveLength(34));
  testCases(runCases());
});

describe('wraparound kernels', () => testCases(wraparoundCases()));

describe("kernels run by Triton's own interpreter", () => {
  if (noTriton()) return void test.skip('needs a Python with Triton and PyTorch');
  testCases(tritonCases());
});
