import { describe, expect, test } from 'vitest';
import { InputError } from '../../src/support/errors.js';
import { confirm } from './confirm.js';
import { audit, unproved, verdictOf, withVerdict } from './support.js';
import { writeKernel, type Build } from './write-kernel.js';

const kernelOf = (build: Build) => writeKernel('*x *ids n m', build);
const contractOf = ({
  assume = [],
  grid = [1],
  x = { size: 'n' },
  ids = { size: 4, values: [0, 3] },
}: Record<string, never> = {}) => ({
  assume: ['n <= 1000', 'm <= 1000', ...assume],
  grid,
  buffers: { x, ids },
});
const auditSafety = (build: Build, given?) => audit(kernelOf(build), contractOf(given), { checks: ['safety'] });

type Case = [title: string, build: Build, contract?: object];

const I32 = { element: 'i32', shape: [] };
const bytesOf = (k, pointer) =>
  k.define(`tt.bitcast ${pointer.name} : !tt.ptr<i32> -> !tt.ptr<i8>`, { element: '!tt.ptr<i8>', shape: [] });

describe('no false alarm for', () => {
  test.each<Case>([
    [
      'a masked-off lane that is out of bounds',
      (k, { x, n }) => k.load(k.at(x, k.range(8)), k.is(k.range(8), 'slt', n)),
    ],
    [
      'a masked-off lane that overflows',
      (k, { x }) => k.load(k.at(x, k.mul(k.range(8), 2 ** 30)), k.is(k.range(8), 'slt', 2)),
      { x: { size: 2 ** 31 } },
    ],
    [
      'the unused pointer after the last iteration',
      (k, { x, n }) => k.loop(n, [x], (_, pointer) => (k.load(pointer), [k.at(pointer, 1)])),
    ],
    [
      'the unused offset that wraps after the last iteration',
      (k, { x }) => k.loop(2, [0], (_, at) => (k.load(k.at(x, at)), [k.add(at, 2 ** 30)])),
      { x: { size: 2 ** 31 } },
    ],
    [
      'a hash that feeds no address',
      (k, { x, n, m }) =>
        k.store(
          x,
          k.loop(n, [m], (turn, hash) => [
            k.op('xori', k.mul(hash, 1540483477), k.add(turn, k.op('shrui', hash, 15))),
          ])[0],
        ),
      { x: { size: 1 } },
    ],
    ['atomics with each other', (k, { x }) => (k.atomicAdd(x, 1), k.atomicAdd(x, 2)), { grid: ['n'] }],
    [
      'programs that only read one element',
      (k, { x, ids }) => k.store(k.at(x, k.programId()), k.load(ids)),
      { grid: ['n'] },
    ],
    [
      'a store by the first program alone',
      (k, { x, n }) => k.when(k.is(k.programId(), 'eq', 0), () => k.store(x, n)),
      { grid: ['n'] },
    ],
    [
      'a zero divisor in a masked-off lane',
      (k, { x, ids, n }) => {
        const live = k.is(k.range(4), 'slt', n);
        k.store(
          k.at(x, k.range(4)),
          k.op('divsi', 100, k.load(k.at(ids, k.range(4)), live, k.splat(k.constant(0, I32), [4]))),
          live,
        );
      },
      { ids: { size: 4, values: [1, 9] } },
    ],
    [
      'a zero divisor in a branch that is not taken',
      (k, { x, n, m }) => k.when(k.is(n, 'sgt', 0), () => k.load(k.at(x, k.rem(m, n)))),
    ],
    [
      'a ring index that a loop carries',
      (k, { x, n, m }) => k.loop(m, [0], (_, at) => (k.load(k.at(x, at)), [k.rem(k.add(at, 1), n)])),
      { assume: ['n >= 1'] },
    ],
    [
      'a counter that only some iterations advance',
      (k, { x, ids, n }) =>
        k.loop(
          n,
          [0],
          (turn, at) => (
            k.store(k.at(x, at), turn),
            [k.select(k.is(k.load(k.at(ids, turn)), 'sgt', 0), k.add(at, 1), at)]
          ),
        ),
      { ids: { size: 'n' } },
    ],
    ['an index that tl.assume bounds', (k, { x, n, m }) => (k.assume(k.is(m, 'slt', n)), k.load(k.at(x, m)))],
    [
      'the largest of some loaded indices',
      (k, { x, ids }) => k.load(k.at(x, k.fold('reduce', 'maxsi', k.load(k.at(ids, k.range(4))), 0))),
      { x: { size: 4 } },
    ],
    [
      'the largest of some loaded indices whose range is symbolic',
      (k, { x, ids }) => k.load(k.at(x, k.fold('reduce', 'maxsi', k.load(k.at(ids, k.range(4))), 0))),
      { ids: { size: 4, values: [0, 'n - 1'] } },
    ],
    [
      'lanes interleaved by a bitwise or',
      (k, { x }) => k.store(k.at(x, k.op('ori', k.op('shli', k.programId(), 2), k.range(4))), k.range(4)),
      { grid: ['n'], x: { size: '4 * n' } },
    ],
    [
      'a swizzle by exclusive or',
      (k, { x }) =>
        k.store(
          k.at(x, k.add(k.mul(k.programId(), 4), k.op('xori', k.range(4), k.op('andi', k.programId(), 3)))),
          k.range(4),
        ),
      { grid: ['n'], x: { size: '4 * n' } },
    ],
    [
      'a true hint',
      (k, { x }) => k.load(k.at(x, k.hinted(k.add(k.mul(k.programId(), 4), k.range(4)), 'contiguity', 4))),
      { grid: ['n'], x: { size: '4 * n' } },
    ],
  ])('%s', async (_, build, given) => {
    expect(unproved(await auditSafety(build, given))).toEqual([]);
  });
});

describe('a fault is found', () => {
  test.each<[check: string, ...Case]>([
    [
      'out-of-bounds',
      'only in the last iteration',
      (k, { x, n }) => k.loop(n, [x], (_, pointer) => (k.load(k.at(pointer, 1)), [k.at(pointer, 1)])),
      { assume: ['n >= 900'] },
    ],
    [
      'out-of-bounds',
      'after a loop that never runs, and so never divides',
      (k, { x, n }) => k.load(k.at(x, k.loop(n, [0], (_, at) => [k.add(at, k.op('divsi', 1, n))])[0])),
      { x: { size: '2 * n' } },
    ],
    [
      'out-of-bounds',
      'where the table of indices is empty',
      (k, { x, ids, n }) => k.load(k.at(x, k.load(ids, k.is(n, 'sgt', 0), k.constant(0, I32)))),
      { ids: { size: 'n', values: [0, 'n - 1'] } },
    ],
    [
      'out-of-bounds',
      'by an index that the kernel has itself stored',
      (k, { x, ids, n }) => (k.store(ids, n), k.load(k.at(x, k.load(ids)))),
      { assume: ['n >= 4'] },
    ],
    [
      'out-of-bounds',
      'by the last byte of a wider element',
      (k, { x }) =>
        k.load(
          k.define(`tt.bitcast ${k.at(x, 2).name} : !tt.ptr<i32> -> !tt.ptr<i64>`, {
            element: '!tt.ptr<i64>',
            shape: [],
          }),
        ),
      { x: { size: 3 } },
    ],
    [
      'out-of-bounds',
      'in the smaller of two buffers',
      (k, { x, ids, m }) => k.load(k.at(k.select(k.is(m, 'eq', 7), ids, x), 4)),
      { assume: ['n >= 5'] },
    ],
    [
      'data-race',
      'between an atomic and a plain store',
      (k, { x, n }) => (k.atomicAdd(x, 1), k.when(k.is(k.programId(), 'eq', 0), () => k.store(x, n))),
      { grid: ['n'] },
    ],
    [
      'data-race',
      "between a store and the next program's load",
      (k, { x }) => k.store(k.at(x, k.programId()), k.load(k.at(x, k.add(k.programId(), 1)))),
      { grid: ['n - 1'] },
    ],
    [
      'data-race',
      'through loaded indices that may repeat',
      (k, { x, ids, n }) => k.store(k.at(x, k.load(k.at(ids, k.programId()))), n),
      { grid: [4], x: { size: 4 } },
    ],
    ['integer-overflow', 'that only turns a mask on', (k, { x, n }) => k.load(x, k.is(k.mul(n, 2 ** 22), 'slt', 0))],
    [
      'integer-overflow',
      'that only shortens a loop',
      (k, { x, n }) => k.loop(k.op('divsi', k.mul(n, 2 ** 22), 2 ** 29), [], () => void k.load(x)),
    ],
    [
      'division-by-zero',
      'in one iteration',
      (k, { x, n }) => k.loop(n, [], (turn) => k.store(x, k.op('divsi', 1, k.op('subi', turn, 700)))),
    ],
    [
      'false-hint',
      'on some arguments',
      (k, { x, m }) => k.load(k.at(x, k.hinted(m, 'divisibility', 16))),
      { x: { size: 1001 } },
    ],
  ])('%s %s', async (check, _, build, given) => {
    const findings = await auditSafety(build, given);
    expect(verdictOf(findings, check)).toBe('refuted');
    await confirm(
      kernelOf(build),
      contractOf(given),
      findings.find((finding) => finding.check === check && finding.verdict === 'refuted'),
    );
  });
});

describe('what is only known roughly', () => {
  const throughFloat = (k, value) => k.cast('fptosi', k.cast('sitofp', value, 'f32'), 'i32');

  test.each<Case>([
    [
      'an index that went through a float',
      (k, { x, n }) => k.load(k.at(x, throughFloat(k, n))),
      { x: { size: 'n + 1' } },
    ],
    [
      'a sum of lanes that cancel',
      (k, { x }) => k.load(k.at(x, k.fold('reduce', 'addi', k.add(k.mul(k.range(4), 2), -3), 0))),
      { x: { size: 1 } },
    ],
    [
      'an index that a loop squares',
      (k, { x, n }) => k.load(k.at(x, k.loop(n, [2], (_, at) => [k.op('remui', k.mul(at, at), 7)])[0])),
      { x: { size: 5 } },
    ],
    [
      'a slot from an atomic counter',
      (k, { x, ids, n }) => k.store(k.at(x, k.atomicAdd(ids, 1)), n),
      { grid: ['n'], ids: { data: [0] } },
    ],
    [
      'a slot from an atomic counter whose start is a range',
      (k, { x, ids, n }) => k.store(k.at(x, k.atomicAdd(ids, 1)), n),
      { grid: ['n'], ids: { size: 1, values: [0, 0] } },
    ],
    [
      'an index from a table that the kernel later overwrites',
      (k, { x, ids, n }) => (k.load(k.at(x, k.load(ids))), k.store(ids, n)),
      { x: { size: 4 } },
    ],
    [
      'an index that an earlier loop assumes to be small',
      (k, { x, n, m }) => (k.loop(1, [], () => k.assume(k.is(m, 'slt', n))), k.load(k.at(x, m))),
    ],
  ])('is no fault where the kernel is right: %s', async (_, build, given) => {
    expect(withVerdict(await auditSafety(build, given), 'refuted')).toEqual([]);
  });

  test('makes the verdict unknown, with the value as the reason', async () => {
    const findings = await auditSafety((k, { x, n }) => k.load(k.at(x, throughFloat(k, n))), { x: { size: 'n + 1' } });
    expect(findings.find(({ check }) => check === 'out-of-bounds')).toMatchObject({
      verdict: 'unknown',
      message: expect.stringMatching(/%\w+, which is only known roughly/),
    });
  });

  test.each<[check: string, ...Case]>([
    [
      'out-of-bounds',
      'a masked-off load without `other`',
      (k, { x, ids, n }) => k.load(k.at(x, k.load(ids, k.is(n, 'sgt', 5)))),
      { x: { size: 4 } },
    ],
    [
      'out-of-bounds',
      'two bytes of one loaded element',
      (k, { x, ids }) => k.load(k.at(x, k.op('subi', k.load(bytesOf(k, ids)), k.load(k.at(bytesOf(k, ids), 1))))),
      { x: { size: 1 } },
    ],
    [
      'integer-overflow',
      'a sum of lanes that wraps',
      (k, { x, n }) => k.load(k.at(x, k.fold('reduce', 'addi', k.splat(k.mul(n, 2 ** 20), [4]), 0))),
      { x: { size: 2 ** 33 } },
    ],
    [
      'integer-overflow',
      'an index that a loop doubles',
      (k, { x, n }) => k.load(k.at(x, k.loop(n, [1], (_, at) => [k.mul(at, 2)])[0])),
    ],
    [
      'integer-overflow',
      'a wrapped index that went through a float',
      (k, { x, n }) => k.load(k.at(x, throughFloat(k, k.mul(n, 2 ** 22)))),
    ],
  ])('never proves %s for %s', async (check, _, build, given) => {
    expect(verdictOf(await auditSafety(build, given), check)).toMatch(/refuted|unknown/);
  });
});

describe('an unknown op is never ignored', () => {
  const touch = (k, pointer) => k.line(`"vendor.scribble"(${pointer.name}) : (!tt.ptr<i32>) -> ()`);

  test.each<[checks: string[], ...Case]>([
    [['out-of-bounds', 'data-race'], 'that takes a pointer', (k, { x }) => touch(k, x)],
    [['out-of-bounds', 'data-race'], 'that takes nothing', (k) => k.line('"vendor.scribble"() : () -> ()')],
    [
      ['out-of-bounds', 'data-race'],
      'inside a branch inside a loop',
      (k, { x, n }) => k.loop(n, [], (turn) => k.when(k.is(turn, 'eq', 3), () => touch(k, x))),
    ],
    [
      ['out-of-bounds', 'integer-overflow'],
      'that makes an index',
      (k, { x, n }) => k.load(k.at(x, k.define(`"vendor.index"(${n.name}) : (i32) -> i32`, I32))),
    ],
    [
      ['out-of-bounds', 'data-race', 'division-by-zero', 'false-hint', 'integer-overflow'],
      'that has a region',
      (k, { x, n }) => (
        k.line('"vendor.twice"() ({'),
        k.store(x, k.op('divsi', 1, n)),
        k.line('"vendor.end"() : () -> ()'),
        k.line('}) : () -> ()')
      ),
    ],
    [
      ['out-of-bounds', 'data-race'],
      'inside a reduction',
      (k, { x }) => {
        const lanes = k.range(4);
        k.line(`%total = "tt.reduce"(${lanes.name}) <{axis = 0 : i32}> ({\n^bb0(%left: i32, %right: i32):`);
        touch(k, x);
        k.line('tt.reduce.return %left : i32\n}) : (tensor<4xi32>) -> i32');
        k.store(k.at(x, k.programId()), { ...I32, name: '%total' });
      },
    ],
    [
      ['out-of-bounds', 'data-race'],
      'that is impure assembly',
      (k, { n }) =>
        k.define(
          `tt.elementwise_inline_asm "st.global" {constraints = "=r,r", packed_element = 1 : i32, pure = false} ${n.name} : i32 -> i32`,
          I32,
        ),
    ],
  ])('%s: an op %s', async (checks, _, build) => {
    const findings = await auditSafety(build, { grid: ['n'] });
    expect(checks.map((check) => verdictOf(findings, check))).toEqual(checks.map(() => 'unknown'));
  });

  test('nor is a load inside a reduction', async () => {
    const findings = await auditSafety(
      (k, { x, n }) => {
        k.line(`%total = "tt.reduce"(${k.range(4).name}) <{axis = 0 : i32}> ({\n^bb0(%left: i32, %right: i32):`);
        k.line(`tt.reduce.return ${k.load(k.at(x, n)).name} : i32\n}) : (tensor<4xi32>) -> i32`);
        k.store(x, { ...I32, name: '%total' });
      },
      { assume: ['n >= 1'] },
    );
    expect(verdictOf(findings, 'out-of-bounds')).toMatch(/refuted|unknown/);
  });

  test('the values of a table no longer hold after one', async () => {
    const findings = await auditSafety((k, { x, ids }) => (touch(k, ids), k.load(k.at(x, k.load(ids)))), {
      x: { size: 4 },
    });
    expect(findings.findLast(({ check }) => check === 'out-of-bounds').verdict).not.toBe('proved');
  });
});

describe('a contract that no launch meets is an error', () => {
  const text = kernelOf((k, { x, n, m }) => (k.assume(k.is(m, 'sgt', 0)), k.load(k.at(x, n))));

  test.each([
    [{ assume: ['n > 5', 'n < 3'] }, '"n > 5" and "n < 3"'],
    [{ assume: ['n * n == 2'] }, 'n * n == 2'],
    [{ assume: ['n % 4 == 1', 'n % 2 == 0'] }, 'n % 4 == 1'],
    [{ assume: ['n == m + 1', 'm == n + 1'] }, 'n == m + 1'],
    [{ assume: ['n > 2147483647'] }, 'n > 2147483647'],
    [{ assume: ['n < 0'] }, 'not negative'],
    [{ assume: ['m == 0'] }, 'tl.assume'],
    [{ args: { n: 4 }, assume: ['n != 4'] }, 'fixed arguments'],
    [{ assume: ['n <= 3'], grid: ['n // 4'] }, 'grid'],
    [{ assume: ['n <= 3'], buffers: { x: { size: 'n - 4' } } }, 'buffers'],
    [{ buffers: { ids: { size: 2, values: [5, 4] } } }, 'buffers'],
  ])('%j', async (contract, cause) => {
    const failure = await audit(text, contract as never).catch((error) => error);
    expect(failure).toBeInstanceOf(InputError);
    expect(failure.message).toContain('contradictory');
    expect(failure.message).toContain(cause);
  });
});
