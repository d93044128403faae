// Addresses with strides that are arguments: each kernel is proved, and its near miss is refuted.
import { expect, test } from 'vitest';
import { audit, verdictOf } from './support.js';
import { writeKernel } from './write-kernel.js';

test.each([
  [64, 'proved'],
  [63, 'refuted'],
])('two halves of a slot that starts anywhere, %i lanes apart: %s', async (half, verdict) => {
  const text = writeKernel('*cache *slots page far near step', (k, { cache, slots, page, far, near, step }) => {
    const slot = k.load(k.at(slots, k.programId()));
    const start = k.add(k.mul(k.load(k.at(slots, k.op('divsi', slot, page))), far), k.mul(k.rem(slot, page), near));
    for (const first of [0, half])
      k.store(k.at(cache, k.add(start, k.mul(k.add(k.range(64), first), step))), k.range(64));
  });
  const contract = {
    grid: [4],
    assume: ['page >= 1', '1 <= step <= 2**22', 'near >= 128 * step', 'far >= page * near'],
  };
  expect(verdictOf(await audit(text, contract, { checks: ['missing-barrier'] }), 'missing-barrier')).toBe(verdict);
});

test.each([
  ['slt', 'proved'],
  ['sle', 'refuted'],
])('rows with the stride max(1, n), masked by %s: %s', async (predicate, verdict) => {
  const text = writeKernel('*x n stride', (k, { x, n, stride }) => {
    const across = k.define('tt.get_program_id y : i32', { element: 'i32', shape: [] });
    const [rows, columns] = [k.programId(), across].map((id) => k.add(k.mul(id, 4), k.range(4)));
    const mask = k.op('andi', k.rows(k.is(rows, predicate, n)), k.columns(k.is(columns, 'slt', n)));
    k.load(k.at(x, k.add(k.rows(k.mul(rows, stride)), k.columns(columns))), mask);
  });
  const contract = {
    symbols: ['w'],
    assume: ['n == 3 * w', 'stride == max(1, 3 * w)', 'w <= 10000'],
    grid: ['cdiv(n, 4)', 'cdiv(n, 4)'],
    buffers: { x: { size: 'n * n' } },
  };
  expect(verdictOf(await audit(text, contract, { checks: ['out-of-bounds'] }), 'out-of-bounds')).toBe(verdict);
});
