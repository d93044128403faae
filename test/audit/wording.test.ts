// What a report says beside its verdicts.
import { expect, test } from 'vitest';
import { audit, report } from './support.js';
import { writeKernel } from './write-kernel.js';

test.each([
  ['out-of-bounds', (k, id) => id],
  ['integer-overflow', (k, id) => k.mul(id, 4096)],
  ['division-by-zero', (k, id) => k.op('divsi', 7, id)],
] as const)('the advice on %s names where the user can give a range', async (check, offset) => {
  const text = writeKernel('*x *ids', (k, { x, ids }) => k.load(k.at(x, offset(k, k.load(ids)))));
  const adviceFor = async (isVariant: boolean) =>
    (await audit(text, { grid: [1], buffers: { x: { size: 8 } } }, { checks: [check], isVariant })).find(
      ({ verdict }) => verdict === 'refuted',
    ).advice;
  expect(await adviceFor(false)).toContain('give the "values" of ids in the contract');
  expect(await adviceFor(true)).toContain('assert the range of ids in the wrapper');
});

test("what is presumed of a descriptor in the GPU's own format is printed", async () => {
  const text = `tt.func public @k(%d: !tt.ptr<i8, 0> {tt.nv_tma_desc = 1 : i32}, %row: i32) {
    %r = tt.experimental_descriptor_load %d[%row, %row] : !tt.ptr<i8, 0> -> tensor<2x2xf32>
    tt.return
  }`;
  const assumed = async (contract) =>
    (await report(text, contract, ['division-by-zero'])).assumptions.filter((line) => line.startsWith('d '));
  const block = 'd describes blocks of tensor<2x2xf32>, as its uses say (tt.nv_tma_desc)';
  expect(await assumed({})).toEqual([block, 'd is padded with 0']);
  expect(await assumed({ buffers: { d: { padding: 'nan' } } })).toEqual([block, 'd is padded with NaN']);
});

test.each(['data-race', 'missing-barrier'] as const)('an op with unknown effects leaves %s open', async (check) => {
  const text = writeKernel('*x', (k, { x }) => {
    k.line('"acme.touch"(%x) : (!tt.ptr<i32>) -> ()');
    k.store(k.at(x, k.programId()), k.programId());
  });
  const findings = await audit(text, { grid: [4] }, { checks: [check] });
  expect(findings.find(({ op }) => op === 'tt.store')).toMatchObject({
    verdict: 'unknown',
    message: expect.stringContaining('acme.touch at line 2 may touch the same memory'),
  });
});
