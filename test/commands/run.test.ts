import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { run } from '../../src/index.js';
import { copy } from '../cli/command.js';
import { noMlir, root } from '../support/environment.js';

const launch = { args: { n: 0 } };

test('a size that is too long to list is refused, not cut', async () => {
  const huge = { ...launch, buffers: { from: { size: 2 ** 25 + 1 } } };
  await expect(run(copy(), huge)).rejects.toThrow('cannot list from: it has 33554433 elements');
  expect(await run(copy(), huge, { only: ['%to'] })).toEqual({ buffers: { to: [0] } });
});

test('the work limit counts every program, and can be raised', async () => {
  const grid = { ...launch, grid: [10, 10, 10] };
  await expect(run(copy(), grid, { maxSteps: 17_999 })).rejects.toThrow('1000 programs and takes at least 18000 steps');
  for (const maxSteps of [18_000, Infinity]) expect((await run(copy(), grid, { maxSteps })).buffers.to).toEqual([0]);
});

test('an empty grid ends at once, however long its other axes are', async () => {
  expect(await run(copy(), { ...launch, grid: [0, 2 ** 31 - 1, 2 ** 31 - 1] })).toEqual({
    buffers: { from: [], to: [] },
  });
});

test('the work limit ends a loop in the body of a reduction', async () => {
  const kernel = `tt.func public @k(%to: !tt.ptr<i32>) {
    %lanes = tt.make_range {start = 0 : i32, end = 2 : i32} : tensor<2xi32>
    %sum = "tt.reduce"(%lanes) <{axis = 0 : i32}> ({
    ^bb0(%a: i32, %b: i32):
      %true = arith.constant true
      scf.while : () -> () {
        scf.condition(%true)
      } do {
        scf.yield
      }
      tt.reduce.return %a : i32
    }) : (tensor<2xi32>) -> i32
    tt.store %to, %sum : !tt.ptr<i32>
    tt.return
  }`;
  await expect(run(kernel, {}, { maxSteps: 1000 })).rejects.toThrow('has not ended within the limit of 1000 steps');
});

describe.skipIf(noMlir())('a native run lists a buffer without a size as far as the interpreter does', () => {
  test('where it is only read, or is written with what it held', async () => {
    expect(await run(copy(), launch, { native: true })).toEqual({ buffers: { from: [0], to: [0] } });
  });

  test('in a matrix product with masks', async () => {
    const read = (name) => readFileSync(join(root, 'test/cases/run', name), 'utf8');
    const [kernel, { args, grid }] = [read('matmul.ttir'), JSON.parse(read('matmul.launches.json')).at(-1).launch];
    const lengths = async (native) =>
      Object.values((await run(kernel, { args, grid }, { native })).buffers).map(({ length }) => length);
    expect(await lengths(true)).toEqual(await lengths(false));
  });
});

test('a launch that lists more values than the heap could parse is refused', async () => {
  const data = new Array(2 ** 24);
  await expect(run(copy(), { ...launch, buffers: { from: { data } } })).rejects.toThrow(
    '<launch>: the launch has more values than the limit of 16777216',
  );
});
