import { describe, expect, test } from 'vitest';
import { compileSource } from '../../src/commands/compile.js';
import { runSource } from '../../src/commands/run.js';
import { asSource, audit, verdictOf } from './support.js';
import { writeKernel, type Build } from './write-kernel.js';

const I32 = { element: 'i32', shape: [] };
const NOT_PROVED = /refuted|unknown/;

async function verdictFor(check: string, build: Build, contract: object, parameters = '*x *ids n m') {
  return verdictOf(await audit(writeKernel(parameters, build), contract, { checks: [check] }), check);
}

/** A `while` loop that carries one integer, from 0. */
function repeatWhile(k, test, body) {
  const [start, result, before, after] = [k.constant(0, I32), k.fresh(I32), k.fresh(I32), k.fresh(I32)];
  k.line(`${result.name} = scf.while (${before.name} = ${start.name}) : (i32) -> i32 {`);
  k.region(() => k.line(`scf.condition(${test(before).name}) ${before.name} : i32`));
  k.line(`} do {\n^bb0(${after.name}: i32):`);
  k.region(() => k.line(`scf.yield ${body(after).name} : i32`));
  k.line('}');
}

async function isGuarded(parameters: string, build: Build, contract: object) {
  const source = { text: writeKernel(parameters, build), file: 'kernel.ttir' };
  const { kernels } = await compileSource(source, { contract: asSource(contract) });
  return kernels[0].accesses[0].guarded;
}

describe('an argument that is named like a size of the grid', () => {
  test('can be 0', async () => {
    const divides = (k, { x, grid_x }) => k.load(k.at(x, k.op('divsi', 8, grid_x)));
    expect(await verdictFor('division-by-zero', divides, {}, '*x grid_x')).toBe('refuted');
  });

  test('does not limit the grid', async () => {
    const contract = { assume: ['grid_x <= 4'], buffers: { x: { size: 4 } } };
    const byProgram = (k, { x }) => k.load(k.at(x, k.programId()));
    expect(await verdictFor('out-of-bounds', byProgram, contract, '*x grid_x')).toBe('refuted');
  });

  test('can be a negative stride', async () => {
    const strided = (k, { x, grid_x }) => k.load(k.at(x, k.mul(k.range(4), grid_x)));
    expect(await isGuarded('*x grid_x', strided, { assume: ['-4 <= grid_x <= 4'] })).toBe(true);
  });
});

test('compile learns nothing from the length of data', async () => {
  const strided = (k, { x, n }) => k.load(k.at(x, k.mul(k.range(4), n)));
  expect(await isGuarded('*x n', strided, { buffers: { x: { size: 'n', data: [1, 2] } } })).toBe(true);
});

describe('listed data', () => {
  test('does not rule out the first iteration of a loop that reads ahead', async () => {
    const ahead = (k, { x, ids }) =>
      repeatWhile(
        k,
        (at) => k.is(k.load(k.at(ids, k.add(at, 1))), 'slt', 5),
        (at) => (k.load(k.at(x, k.load(k.at(ids, at)))), k.add(at, 1)),
      );
    const contract = { grid: [1], buffers: { x: { size: 8 }, ids: { data: [100, 1, 2, 3, 7] } } };
    expect(await verdictFor('out-of-bounds', ahead, contract)).toBe('refuted');
  });

  test('does not rule out an index past the lanes that a sum picks from', async () => {
    // Program 4 picks no lane and writes element 0 + 9, as program 0 does with 4 + 5.
    const picked = (k, { x, ids }) => {
      const [lanes, id] = [k.range(4), k.programId()];
      const kept = k.select(k.is(lanes, 'eq', id), k.load(k.at(ids, lanes)), k.constant(0, lanes));
      k.store(k.at(x, k.add(k.fold('reduce', 'addi', kept, 0), k.load(k.at(ids, k.rem(k.add(id, 5), 6))))), id);
    };
    const contract = { grid: [5], buffers: { ids: { data: [4, 20, 40, 9, 80, 5] } } };
    expect(await verdictFor('data-race', picked, contract)).toBe('refuted');
  });
});

describe('an overflow is not proved away', () => {
  const large = (k, n) => k.mul(n, 2 ** 22);
  const small = { assume: ['1 <= n <= 1000'] };

  test.each<[string, Build, object]>([
    [
      'by an assumption in a branch that fixed arguments skip',
      (k, { x, n }) => {
        const isPositive = k.is(large(k, n), 'sgt', 0);
        k.when(isPositive, () => (k.assume(isPositive), k.load(x)));
      },
      { args: { n: 1000 } },
    ],
    [
      'by a division in the branch that it skips',
      (k, { x, n }) => {
        const size = k.mul(n, 2 ** 30);
        k.when(k.is(size, 'ne', 0), () => k.load(x, k.is(k.rem(7, size), 'slt', k.add(n, 7))));
      },
      small,
    ],
    [
      'where it ends a for loop before the iteration with the access',
      (k, { x, n }) => k.loop(large(k, n), [], (turn) => k.when(k.is(turn, 'eq', 5), () => k.load(x))),
      { args: { n: 1000 } },
    ],
    [
      'where it ends a for loop before the iteration that sets the index',
      (k, { x, n }) => {
        const last = (turn, index) => [k.select(k.is(turn, 'eq', 5), turn, index)];
        k.load(k.at(x, k.loop(large(k, n), [0], last)[0]));
      },
      { args: { n: 1000 } },
    ],
    [
      'where it ends a while loop before the iteration with the access',
      (k, { x, n }) =>
        repeatWhile(
          k,
          (turn) => k.is(turn, 'slt', large(k, n)),
          (turn) => (k.when(k.is(turn, 'eq', 5), () => k.load(x)), k.add(turn, 1)),
        ),
      small,
    ],
    [
      'where it ends a while loop whose test has the access',
      (k, { x, n }) =>
        repeatWhile(
          k,
          (turn) => (k.load(x), k.is(turn, 'slt', large(k, n))),
          (turn) => k.add(turn, 1),
        ),
      small,
    ],
    [
      'where it makes the step of a loop negative',
      (k, { x, n }) => {
        const [zero, step, turn] = [k.constant(0, I32), large(k, n), k.fresh(I32)];
        k.line(`scf.for ${turn.name} = ${zero.name} to ${n.name} step ${step.name} : i32 {`);
        k.region(() => k.load(k.at(x, turn)));
        k.line('}');
      },
      small,
    ],
  ])('%s', async (_, build, contract) => {
    expect(await verdictFor('integer-overflow', build, contract)).toMatch(NOT_PROVED);
  });

  test('but a masked access in a while loop that counts safely is', async () => {
    const counting = (k, { x, n }) =>
      repeatWhile(
        k,
        (at) => k.is(at, 'slt', n),
        (at) => (k.load(k.at(x, at), k.is(at, 'sgt', 8)), k.add(at, 4)),
      );
    expect(await verdictFor('integer-overflow', counting, small)).toBe('proved');
  });
});

test('tl.multiple_of is false of an unhinted run whose first lane is masked off', async () => {
  const shifted = (k, { x }) => k.load(k.at(x, k.hinted(k.range(8, 1), 'divisibility', 8)), k.is(k.range(8), 'sge', 4));
  expect(await verdictFor('false-hint', shifted, {})).toBe('refuted');
});

test('bytes that are also read as booleans keep their values', async () => {
  const text = writeKernel('*x *ids', (k, { x, ids }) => {
    const flags = k.define(`tt.bitcast ${ids.name} : !tt.ptr<i8> -> !tt.ptr<i1>`, {
      element: '!tt.ptr<i1>',
      shape: [],
    });
    const byte = k.load({ ...ids, element: '!tt.ptr<i8>' });
    k.load(k.at(x, k.cast('extsi', byte, 'i32')), k.load(flags));
  }).replace('%ids: !tt.ptr<i32>', '%ids: !tt.ptr<i8>');
  const contract = { buffers: { x: { size: 4 }, ids: { size: 1, values: [5, 7] } } };
  expect(verdictOf(await audit(text, contract, { checks: ['out-of-bounds'] }), 'out-of-bounds')).toMatch(NOT_PROVED);
});

test('data may list the unsigned bytes that its values allow', async () => {
  const text = writeKernel('*x *ids', (k, { x, ids }) =>
    k.load(k.at(x, k.cast('extui', k.load({ ...ids, element: '!tt.ptr<i8>' }), 'i32'))),
  ).replace('%ids: !tt.ptr<i32>', '%ids: !tt.ptr<i8>');
  const contract = { buffers: { x: { size: 201 }, ids: { data: [200], values: [0, 255] } } };
  expect(verdictOf(await audit(text, contract, { checks: ['out-of-bounds'] }), 'out-of-bounds')).toBe('proved');
  expect(await runSource({ text, file: 'kernel.ttir' }, asSource(contract))).toHaveProperty('ids', [-56]);
});

test.each([
  ['a branch', '%at = scf.if %first -> (i32) {\n scf.yield %n : i32\n} else {\n scf.yield %m : i32\n}'],
  ['a loop', '%at = scf.for %i = %m to %n step %one iter_args(%kept = %n) -> (i32) : i32 {\n scf.yield %kept : i32\n}'],
  [
    'a while loop',
    '%at = scf.while (%kept = %n) : (i32) -> i32 {\n %no = arith.constant false\n scf.condition(%no) %kept : i32\n} do {\n^bb0(%same: i32):\n scf.yield %same : i32\n} attributes',
  ],
])('a hint on %s that only passes a value on is checked', async (_, op) => {
  const text = `tt.func public @k(%x: !tt.ptr<i32>, %n: i32, %m: i32, %first: i1) {
    %one = arith.constant 1 : i32
    ${op} {tt.divisibility = dense<16> : tensor<1xi32>}
    %p = tt.addptr %x, %at : !tt.ptr<i32>, i32
    tt.store %p, %one : !tt.ptr<i32>
    tt.return
  }`;
  const hintUnder = async (...assume) =>
    verdictOf(await audit(text, { assume }, { checks: ['false-hint'] }), 'false-hint');
  expect(await hintUnder()).toBe('refuted');
  expect(await hintUnder('n % 16 == 0', 'm % 16 == 0')).toBe('proved');
});
