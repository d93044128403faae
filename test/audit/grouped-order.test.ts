import { expect, test } from 'vitest';
import { audit, underSafeWhen, unproved } from './support.js';
import { writeKernel } from './write-kernel.js';

/** A block at the row or the column of a tile, with the tiles numbered in groups of 8 rows. */
const grouped = (wraps: 'row' | 'column') =>
  writeKernel('*x M N', (k, { x, M, N }) => {
    const [rows, columns] = [M, N].map((size) => k.op('divsi', k.add(size, 3), 4));
    const [tile, perGroup] = [k.programId(), k.mul(columns, 8)];
    const first = k.mul(k.op('divsi', tile, perGroup), 8);
    const [inGroup, height] = [k.rem(tile, perGroup), k.op('minsi', k.op('subi', rows, first), 8)];
    const index = (at, size) => k.rem(k.add(k.mul(at, 4), k.range(4)), size);
    const [down, across] =
      wraps === 'row'
        ? [index(k.add(first, k.rem(inGroup, height)), M), k.range(4)]
        : [k.range(4), index(k.op('divsi', inGroup, height), N)];
    k.load(k.at(x, k.add(k.rows(k.mul(down, N)), k.columns(across))));
  });

test.each(['row', 'column'] as const)(
  'a %s in grouped order is safe with no more programs than tiles',
  async (wraps) => {
    const text = grouped(wraps);
    const [finding] = await audit(text, undefined, { checks: ['no-column-overflow'] });
    expect(finding.verdict).toBe('refuted');
    expect(finding.safeWhen).toEqual(['cdiv(M, 4) * cdiv(N, 4) >= grid_x']);
    expect(unproved(await underSafeWhen(text, undefined, finding))).toEqual([]);
  },
);
