import fc from 'fast-check';
import { expect, test } from 'vitest';
import { layOut } from '../../src/report/page/buffer-layout.js';
import { rowsAt } from './samples.js';

test("a row is as long as the block's stride, whichever way the block lies", () => {
  const block = rowsAt([5, 10, 0, 5]);
  const transposed = block[0].map((_, column) => block.map((row) => row[column]));
  expect([block, transposed].map((cells) => layOut([cells], []).rowLength)).toEqual([5n, 5n]);
});

test('a block of one row takes the stride of another', () => {
  expect(layOut([rowsAt([48]), rowsAt([0, 24])], []).rowLength).toBe(24n);
});

test('far rows and columns are left out', () => {
  const { rows, columns } = layOut([rowsAt([0, 1000, 2000])], [9_000_500n]);
  expect(rows).toEqual([0n, 1000n, 2000n, 'gap', 9_000_000n]);
  expect(columns).toEqual([0n, 1n, 2n, 3n, 'gap', 500n]);
});

test('every offset has exactly one cell, in a picture of bounded size', () => {
  const cell = fc.option(fc.oneof(fc.integer({ min: -40, max: 200 }), fc.bigInt().map(String)));
  const blocks = fc.array(fc.array(cell, { maxLength: 8 }), { maxLength: 8 });
  const property = fc.property(blocks, (block) => {
    const { rows, columns } = layOut([block], []);
    const drawn = rows.flatMap((row) => columns.flatMap((at) => (row === 'gap' || at === 'gap' ? [] : [row + at])));
    expect(new Set(drawn).size).toBe(drawn.length);
    expect(drawn.length).toBeLessThan(1600);
    expect(block.flat().filter((offset) => offset !== null && !drawn.includes(BigInt(offset)))).toEqual([]);
  });
  fc.assert(property, { seed: 1 });
});
