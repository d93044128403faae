import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { readSubjects } from '../../../src/commands/session.js';
import { compile } from '../../../src/index.js';
import { jsonNumber } from '../../../src/input/contract/contract.js';
import { fixLaunch } from '../../../src/input/contract/fix-launch.js';
import { launchOf, runCases, wraparoundCases } from '../../support/cases.js';
import { differences, interpret, LEVELS, withinUlps } from '../../support/compiled.js';
import { noShared, root, shared } from '../../support/environment.js';
import { computing, scattered, tensor, testCases, testNatively } from './harness.js';

const UNOPTIMISED = LEVELS.slice(0, 1);
const read = (...path) => readFileSync(join(...path), 'utf8');
const plainOf = async (text, options = {}) => (await compile(text, { ...options, plain: true })).mlir;
const speedKernel = (name) => read(root, 'test/cases/speed', `${name}.ttir`);
const linalgOps = (mlir) => [...mlir.matchAll(/= linalg\.(?!index)(\w+)/g)].map(([, name]) => name);

describe('plain output is right', () => {
  describe('on ordinary and wraparound kernels', () =>
    testCases([...runCases(), ...wraparoundCases()], { plain: true }, UNOPTIMISED));

  describe("on the peer's kernels", () => {
    if (noShared()) return void test.skip('needs STRIDEPROOF_SHARED');
    testCases(runCases(join(shared, 'cases/peer')), { plain: true }, UNOPTIMISED);
  });

  describe('on rare ops', () => {
    const folder = join(root, 'test/cases/ops');
    const samples = readdirSync(folder).map((name) => {
      const launch = read(folder, name, 'launch.json');
      const contract = JSON.parse(launch).buffers.desc && { buffers: { desc: { padding: 'nan' } } };
      return { name, text: read(folder, name, 'kernel.ttir'), launch, contract, plain: true };
    });
    const check = async ({ name, text, launch }, run) => {
      const [subject] = await readSubjects({ text, file: name }, { contract: { text: launch, file: 'launch.json' } });
      const found = (await run(fixLaunch(subject.contract, subject.func))).contents();
      const spelled = Object.fromEntries([...found].map(([buffer, elements]) => [buffer, elements.map(jsonNumber)]));
      expect(spelled).toEqual(JSON.parse(read(folder, name, 'expected.json')).buffers);
    };
    testNatively(samples, check, UNOPTIMISED);
  });
});

describe('named ops', () => {
  /** Each op of the list makes one output of `%a` and `%b`, or of `%a` alone. */
  const laneWise = (element, [a, b], binary, unary = []) => {
    const ops = [...binary.map((op) => `${op} %a, %b`), ...unary.map((op) => `${op} %a`)];
    const body = ops.map((op, at) => `%r${at} = ${op} : ${tensor([8], element)}`).join('\n');
    const outputs = Object.fromEntries(ops.map((_, at) => [`r${at}`, [[8], element]]));
    return computing(element, { a: [[8], element, a], b: [[8], element, b] }, body, outputs);
  };
  const arith = (words) => words.split(' ').map((word) => `arith.${word}`);
  const math = (words) => words.split(' ').map((word) => `math.${word}`);
  const floats = [
    [0.5, -2.5, NaN, -0, 3, 1.25, -Infinity, 7],
    [2, 3, 1, 0, NaN, -4, 2, 0],
  ];
  const bits = [scattered(8, 0, 1), [1, 1, 0, 0, 1, 1, 0, 1]];
  const cube = [[2, 4, 8], 'i32', scattered(64, -99, 99)];
  const samples = [
    {
      ...laneWise('f32', floats, arith('addf subf mulf divf maximumf minimumf maxnumf'), [
        'arith.negf',
        ...math('absf ceil erf exp floor log rsqrt sqrt'),
      ]),
      ops: 'add sub mul div max min generic negf abs ceil erf exp floor log rsqrt sqrt',
    },
    {
      ...laneWise('i8', [scattered(8, -128, 127), scattered(8, -90, 70)], arith('addi subi muli maxsi minsi maxui')),
      ops: 'add sub mul max min generic',
    },
    { ...laneWise('i1', bits, arith('addi subi')), ops: 'generic generic' },
    {
      ...computing(
        'a constant divisor',
        { a: [[8], 'i32', scattered(8, -99, 99)] },
        `%c = arith.constant dense<7> : tensor<8xi32>
         %s = arith.divsi %a, %c : tensor<8xi32>
         %u = arith.divui %a, %c : tensor<8xi32>`,
        { s: [[8], 'i32'], u: [[8], 'i32'] },
      ),
      ops: 'fill div fill div_unsigned',
    },
    {
      ...computing(
        'a rotation of three dimensions',
        { a: cube },
        '%r = tt.trans %a {order = array<i32: 1, 2, 0>} : tensor<2x4x8xi32> -> tensor<4x8x2xi32>',
        { r: [[4, 8, 2], 'i32'] },
      ),
      ops: 'transpose',
    },
    {
      ...computing(
        'a broadcast, and one of a transposed tensor',
        { a: cube, b: [[2, 8], 'i32', scattered(16, 0, 50)], c: [[8, 2], 'i32', scattered(16, 0, 50)] },
        `%b1 = tt.expand_dims %b {axis = 1 : i32} : tensor<2x8xi32> -> tensor<2x1x8xi32>
         %b2 = tt.broadcast %b1 : tensor<2x1x8xi32> -> tensor<2x4x8xi32>
         %r = arith.subi %a, %b2 : tensor<2x4x8xi32>
         %c1 = tt.trans %c {order = array<i32: 1, 0>} : tensor<8x2xi32> -> tensor<2x8xi32>
         %c2 = tt.expand_dims %c1 {axis = 1 : i32} : tensor<2x8xi32> -> tensor<2x1x8xi32>
         %s = tt.broadcast %c2 : tensor<2x1x8xi32> -> tensor<2x4x8xi32>`,
        { r: [[2, 4, 8], 'i32'], s: [[2, 4, 8], 'i32'] },
      ),
      ops: 'broadcast sub generic',
    },
    {
      ...computing(
        'a deep dot, in one step',
        { a: [[2, 64], 'f32', scattered(128, -9, 9)], b: [[64, 2], 'f32', scattered(128, -5, 5)] },
        `%zero = arith.constant dense<0.0> : tensor<2x2xf32>
         %r = tt.dot %a, %b, %zero : tensor<2x64xf32> * tensor<64x2xf32> -> tensor<2x2xf32>`,
        { r: [[2, 2], 'f32'] },
      ),
      ops: 'fill matmul',
    },
  ];
  testNatively(
    samples.map((sample) => ({ ...sample, plain: true })),
    async (unit, run) => {
      expect(linalgOps(unit.mlir).join(' ')).toBe(unit.ops);
      expect(unit.mlir).not.toContain('extract_slice');
      const launch = launchOf(unit.launches[0]);
      expect(differences(interpret(unit, launch), await run(launch), (one) => withinUlps(one, 2))).toEqual([]);
    },
    UNOPTIMISED,
  );
});

test('a vector add is three views, three copies and one addition', async () => {
  const mlir = await plainOf(speedKernel('vector_add'));
  expect(mlir.match(/memref\.reinterpret_cast/g)).toHaveLength(3);
  expect(mlir.match(/memref\.copy/g)).toHaveLength(3);
  expect(linalgOps(mlir)).toEqual(['add']);
});

test.each([
  ['a load that is only stored', speedKernel('swap_heads')],
  ['bf16', read(root, 'test/cases/ops/bf16_sum_stalls/kernel.ttir')],
])('there is no address and no private function for %s', async (_, text) => {
  const tricks = /extract_aligned_pointer|private/;
  expect((await compile(text)).mlir).toMatch(tricks);
  expect(await plainOf(text)).not.toMatch(tricks);
});

test('the parts of a guard are named for what they test', async () => {
  const mlir = await plainOf(speedKernel('matmul'));
  const names = ['no_overflow', 'not_negative', 'divisor_positive', 'stride_not_negative', 'wraps_at_most_once'];
  for (const name of [...names, 'guard']) {
    const ops = [...mlir.matchAll(new RegExp(`%${name}(?:_\\d+)? = (\\S+)`, 'g'))].map(([, op]) => op);
    expect(ops, name).not.toEqual([]);
    for (const op of ops) expect(op).toMatch(/^arith\.(?:cmpi|andi|ori)$/);
  }
});

describe.skipIf(noShared())("with no guard left, plain output is at most 1.5 times as long as triton-shared's", () => {
  const lineCount = (mlir) => mlir.trimEnd().split('\n').length;
  const upTo = (most, ...names) => names.map((name) => `1 <= ${name} <= ${most}`);
  test.each(
    Object.entries({
      attention: { assume: upTo(2 ** 20, 'T'), grid: ['cdiv(T, 32)'] },
      embedding: {
        assume: [...upTo(2 ** 20, 'count'), ...upTo(512, 'width')],
        grid: ['cdiv(count, 8)'],
        buffers: { ids_ptr: { values: [0, 2 ** 20] } },
      },
      layer_norm: { assume: upTo(2 ** 14, 'cols'), grid: [2 ** 14] },
      matmul: { assume: upTo(2 ** 14, 'M', 'N', 'K', 'lda', 'ldb', 'ldc'), grid: ['cdiv(M, 64) * cdiv(N, 64)'] },
      softmax: {},
      swap_heads: { assume: upTo(2 ** 24, 'n'), grid: ['cdiv(n, 1024)'] },
      vector_add: {},
    }),
  )('%s', async (name, contract) => {
    const ours = lineCount(await plainOf(speedKernel(name), { contract, strict: true }));
    const theirs = lineCount(read(shared, 'cases/speed', `${name}.triton-shared.mlir`));
    console.info(`${name}: ${ours} lines against ${theirs}`);
    expect(ours / theirs).toBeLessThanOrEqual(1.5);
  });
});
