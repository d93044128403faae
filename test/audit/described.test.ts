// What a contract can say of its buffers, locks, and the checks of the group `gpu`.
import { describe, expect, it } from 'vitest';
import { audit, readCase, unproved, verdictOf } from './support.js';
import { writeKernel } from './write-kernel.js';

const checks = ['safety', 'gpu'] as const;
const auditCase = (name) =>
  audit(readCase(`described/${name}.ttir`), JSON.parse(readCase(`described/${name}.contract.json`)), { checks });

it.each([
  ['distinct_view', 'out-of-bounds', 'refuted'],
  ['marker_u32', 'out-of-bounds', 'refuted'],
  ['sorted_u32', 'out-of-bounds', 'refuted'],
  ['sorted_u8', 'out-of-bounds', 'refuted'],
  ['elements_u8', 'out-of-bounds', 'refuted'],
  ['size_view', 'out-of-bounds', 'refuted'],
  ['byte_alias', 'out-of-bounds', 'refuted'],
  ['write_through_table', 'out-of-bounds', 'refuted'],
  ['misaligned_view', 'out-of-bounds', 'refuted'],
  ['shifted_mask', 'out-of-bounds', 'unknown'],
  ['colliding_lanes', 'out-of-bounds', 'unknown'],
  ['reduced_scalar', 'missing-barrier', 'skipped'],
  ['gathered_division', 'division-by-zero', 'refuted'],
  ['gathered_hint', 'false-hint', 'refuted'],
  ['spin_lock', 'data-race', 'proved'],
  ['lock_marker', 'data-race', 'skipped'],
  ['lock_of_one_block', 'data-race', 'unknown'],
  ['cover_bytes', 'unwritten-output', 'refuted'],
  ['empty_alias', 'unwritten-output', 'refuted'],
  ['undefined_scan', 'undefined-value', 'refuted'],
  ['undefined_overwritten', 'undefined-value', 'proved'],
  ['scalar_counter', 'missing-barrier', 'skipped'],
  ['pointer_table', 'missing-barrier', 'skipped'],
])('in %s, %s is %s', async (name, check, verdict) => {
  expect(verdictOf(await auditCase(name), check)).toBe(verdict);
});

it.each([
  ['stray_trip_count', 'out-of-bounds'],
  ['stray_reload', 'data-race'],
  ['cover_stray_table', 'unwritten-output'],
])('in %s, the proof of %s names the stray read that it rests on', async (name, check) => {
  const proof = (await auditCase(name)).findLast((one) => one.check === check && one.verdict === 'proved');
  expect(proof.restsOn).toMatchObject([{ check: 'out-of-bounds' }]);
});

describe.each([
  ['flip', 'y'],
  ['sort', 't'],
  ['swapped_pairs', 'y'],
  ['ticket', 'y'],
  ['reload', 't'],
  ['swizzle', 'y'],
])('an index from %s', (name, target) => {
  const [text, contract] = [
    readCase(`described/${name}.ttir`),
    JSON.parse(readCase(`described/${name}.contract.json`)),
  ];

  it('is proved safe', async () => {
    expect(unproved(await audit(text, contract, { checks: ['safety'] }))).toEqual([]);
  });

  it(`is not, where ${target} is one element shorter`, async () => {
    const buffers = { ...contract.buffers, [target]: { size: `${contract.buffers[target].size} - 1` } };
    const findings = await audit(text, { ...contract, buffers }, { checks: ['out-of-bounds'] });
    expect(['refuted', 'unknown']).toContain(verdictOf(findings, 'out-of-bounds'));
  });
});

describe('at any length', () => {
  const scatter = writeKernel('*ids *out n', (k, { ids, out }) => {
    const slot = k.load(k.at(ids, k.programId()));
    k.store(k.at(out, slot), slot, k.is(slot, 'sge', 0));
  });
  it.each([
    [{ distinct: true }, 'proved'],
    [{ distinct: true, marker: -1 }, 'proved'],
    [{ distinct: true, marker: 0 }, 'refuted'],
    [{ sorted: true }, 'refuted'],
  ])('a scatter through %j has data-race %s', async (keys, verdict) => {
    const buffers = { ids: { size: 'n', values: [0, 'slots - 1'], ...keys }, out: { size: 'slots' } };
    const findings = await audit(
      scatter,
      { symbols: ['slots'], assume: ['slots >= 1'], grid: ['n'], buffers } as never,
      { checks },
    );
    expect([verdictOf(findings, 'data-race'), verdictOf(findings, 'out-of-bounds')]).toEqual([verdict, 'proved']);
  });

  const packed = writeKernel('*starts *out n', (k, { starts, out }) => {
    const [first, end] = [0, 1].map((step) => k.load(k.at(starts, k.add(k.programId(), step))));
    const tokens = k.add(first, k.range(4));
    k.store(k.at(out, tokens), tokens, k.is(tokens, 'slt', end));
  });
  it.each([
    [{ sorted: true, maxGap: 4 }, 'proved', 'proved'],
    [{ sorted: true, maxGap: 5 }, 'proved', 'refuted'],
    [{}, 'refuted', 'refuted'],
  ])('sequences with offsets %j have data-race %s, and unwritten-output %s', async (keys, race, coverage) => {
    const starts = { size: 'n + 1', values: [0, 'tokens'], elements: { 0: 0, '-1': 'tokens' }, ...keys };
    const contract = {
      symbols: ['tokens'],
      assume: ['1 <= n <= 10**6', 'tokens <= 10**6'],
      grid: ['n'],
      buffers: { starts, out: { size: 'tokens', output: true } },
    };
    const findings = await audit(packed, contract as never, { checks });
    expect([verdictOf(findings, 'data-race'), verdictOf(findings, 'unwritten-output')]).toEqual([race, coverage]);
  });
});

it.each([
  ['n', 65535, 'proved'],
  ['n', 65536, 'refuted'],
])('a grid with %s <= %i along y has launch-limit %s', async (size, most, verdict) => {
  const kernel = writeKernel('*x n', (k, { x }) => k.load(x));
  const findings = await audit(kernel, { assume: [`n <= ${most}`], grid: [1, size] }, { checks: ['gpu'] });
  expect(verdictOf(findings, 'launch-limit')).toBe(verdict);
});

it.each([
  [false, 'refuted'],
  [true, 'proved'],
])('a block that is read back shifted, with a barrier %s, has missing-barrier %s', async (hasBarrier, verdict) => {
  const kernel = writeKernel('*x *y', (k, { x, y }) => {
    k.store(k.at(x, k.range(128)), k.range(128));
    if (hasBarrier) k.line('gpu.barrier');
    k.store(k.at(y, k.range(128)), k.load(k.at(x, k.range(128, 1))));
  });
  expect(verdictOf(await audit(kernel, { grid: [1] }, { checks: ['gpu'] }), 'missing-barrier')).toBe(verdict);
});

it.each([
  ['rows * step', 'proved'],
  ['rows * step + step', 'refuted'],
])('counting through a batch of rows that are %s apart is %s', async (stride, verdict) => {
  const text = `tt.func public @k(%x: !tt.ptr<f32>, %step: i64) {
    %id = tt.get_program_id x : i32
    %row = arith.extsi %id : i32 to i64
    %at = arith.muli %row, %step : i64
    %p = tt.addptr %x, %at : !tt.ptr<f32>, i64
    %v = tt.load %p : !tt.ptr<f32>
    tt.return
  }`;
  const contract = {
    symbols: ['batch', 'rows'],
    assume: ['batch <= 1000', 'rows <= 1000', 'step <= 1000'],
    grid: ['batch * rows'],
    buffers: { x: { shape: ['batch', 'rows'], strides: [stride, 'step'] } },
  };
  expect(verdictOf(await audit(text, contract, { checks: ['out-of-bounds'] }), 'out-of-bounds')).toBe(verdict);
});

it('a race through the gaps of a row without repeats is left to out-of-bounds', async () => {
  const text = `tt.func public @k(%ids: !tt.ptr<i32>, %out: !tt.ptr<i32>) {
    %id = tt.get_program_id x : i32
    %p = tt.addptr %ids, %id : !tt.ptr<i32>, i32
    %slot = tt.load %p : !tt.ptr<i32>
    %q = tt.addptr %out, %slot : !tt.ptr<i32>, i32
    tt.store %q, %id : !tt.ptr<i32>
    tt.return
  }`;
  const contract = {
    symbols: ['n', 'step'],
    assume: ['n <= 1000', 'step <= 1000'],
    grid: ['n'],
    buffers: { ids: { shape: ['n'], strides: ['step'], values: [0, 'n - 1'], distinct: true }, out: { size: 'n' } },
  };
  const findings = await audit(text, contract, { checks: ['safety'] });
  expect(verdictOf(findings, 'out-of-bounds')).toBe('refuted');
  expect(findings.find(({ check }) => check === 'data-race')).toMatchObject({
    verdict: 'proved',
    restsOn: [{ check: 'out-of-bounds' }],
  });
});
