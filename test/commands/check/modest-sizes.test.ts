import { expect, test } from 'vitest';
import { holdsAt } from '../../../src/commands/check/conditions.js';
import { mergeFindings } from '../../../src/commands/check/merge.js';
import { modestSizes } from '../../../src/commands/check/modest-sizes.js';
import { audit } from '../../audit/support.js';
import { writeKernel } from '../../audit/write-kernel.js';

const LIMIT = 2 ** 30;

test.each([
  ['a view at the limit', { length: 2, stride: LIMIT / 2 }, true],
  ['a view that spans less, but whose sum is larger', { length: 2, stride: LIMIT / 2 + 1 }, false],
  ['a long view of one element', { length: LIMIT + 1, stride: 0 }, false],
  ['a dense tensor at the limit', { rows: LIMIT / 4 }, true],
  ['a larger one', { rows: LIMIT / 4 + 1 }, false],
  ['a huge size that no buffer shows', { other: LIMIT + 1 }, false],
])('modest sizes are what the report says: %s', (_, sizes, isModest) => {
  const { length = 1, stride = 1, rows = 1, other = 1 } = sizes as Record<string, number>;
  const point = { 'v.size.0': length, 'v.stride.0': stride, 'x.size.0': rows, 'y.size.0': other };
  const buffers = { v: { shape: ['v.size.0'], strides: ['v.stride.0'] }, x: { size: '4 * x.size.0' } };
  const conditions = modestSizes({ symbols: Object.keys(point), buffers });
  expect(conditions.every((condition) => holdsAt(condition, point))).toBe(isModest);
});

test('the modest sizes of all variants stay marked in a merged bound', async () => {
  const text = writeKernel('*x m n', (k, { x, m, n }) => k.load(k.at(x, k.mul(m, n))));
  const variants = ['m', 'n'].map(async (name) => {
    const options = { checks: ['safety'], isVariant: true, modest: [`${name} <= 2**30`, 'm * n <= 2**30'] } as const;
    return audit(text, { grid: [1], buffers: { x: { size: 100 } } }, options);
  });
  const observed = (await Promise.all(variants)).flat().map((finding) => ({ kernel: 'k', finding, isGeneral: true }));
  const merged = mergeFindings(observed, true).find(({ check }) => check === 'out-of-bounds');
  expect(merged.modestSizes).toEqual(['m <= 2**30', 'm * n <= 2**30', 'n <= 2**30']);
  expect(merged.safeWhen).toEqual(['m * n <= 99', ...merged.modestSizes]);
});
