import { expect, test } from 'vitest';
import { contentsAssumed } from '../../../src/commands/check/assumptions.js';

test("what an audit assumes beyond the contract reaches check's report", async () => {
  const beyond = ['flags holds only 0 and 1 (i1)', 'no address is 2^63 bytes or more from its argument'];
  const variant = { report: Promise.resolve({ assumptions: ['n == 4', ...beyond] }), launch: { tensors: {} } };
  expect(await contentsAssumed([variant])).toEqual(beyond);
});
