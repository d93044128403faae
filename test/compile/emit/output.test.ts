import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { compileSource } from '../../../src/commands/compile.js';
import { lowerToLlvm } from '../../../src/execute/native/native.js';
import { Refusal } from '../../../src/support/errors.js';
import { expectBuffers, runCases } from '../../support/cases.js';
import { compileKernel } from '../../support/compiled.js';
import { noMlir, root } from '../../support/environment.js';
import { kernelText, testNatively } from './harness.js';

const matmuls = runCases().filter(({ name }) => name.startsWith('matmul'));
const { text, file } = matmuls[0];

describe('a matmul', () => {
  const contract = {
    assume: ['M', 'N', 'K', 'lda', 'ldb', 'ldc'].map((name) => `1 <= ${name} <= 16384`),
    grid: ['cdiv(M, 16) * cdiv(N, 16)'],
  };

  describe('under a contract', () =>
    testNatively([{ name: 'is right without a guard', text, contract, strict: true }], async (unit, run) => {
      expect(unit.refusals).toEqual([]);
      expect(unit.accesses.filter(({ guarded, lowering }) => guarded || lowering === 'elementwise')).toEqual([]);
      expect(unit.mlir).toContain('linalg.matmul');
      expect(unit.mlir).toContain('//   1 <= M <= 16384');
      expect(unit.mlir).not.toMatch(/guard|elementwise/);
      for (const { launch, expected } of matmuls) expectBuffers((await run(launch)).contents(), expected);
    }));

  test('without one is refused by strict, with a counterexample', async () => {
    const { mlir, refusals } = await compileKernel(text, { strict: true });
    expect(mlir).toBeUndefined();
    expect(refusals.map(({ op }) => op)).toEqual(['tt.load', 'tt.load', 'tt.store']);
    for (const { line, op, message, counterexample } of refusals) {
      expect(text.split('\n')[line - 1]).toContain(op);
      expect(message).toContain('needs a run-time guard');
      expect(Object.keys(counterexample.launch.args)).toEqual(['M', 'N', 'K', 'lda', 'ldb', 'ldc']);
    }
  });

  test('compiles to the same text in a fresh process, and after other kernels', async () => {
    const script = `const { compileSource } = await import(${JSON.stringify(join(root, 'src/commands/compile.ts'))});
      const text = (await import('node:fs')).readFileSync(process.argv[1], 'utf8');
      process.stdout.write((await compileSource({ text, file: 'k' })).mlir);`;
    const fresh = execFileSync(process.execPath, ['--import=tsx', '--input-type=module', '-e', script, file], {
      cwd: root,
      encoding: 'utf8',
    });
    await compileKernel(runCases()[0].text);
    expect((await compileKernel(text)).mlir).toBe(fresh);
  });
});

describe('what has no meaning off its GPU is refused by name and line', () => {
  const extern = (symbol) =>
    `%r = tt.extern_elementwise %v {libname = "", libpath = "", pure = true, symbol = "${symbol}"} : (i32) -> i32`;
  test.each([
    [
      'tt.elementwise_inline_asm',
      '%r = tt.elementwise_inline_asm "mov.b32 $0, $1;" {constraints = "=r,r", packed_element = 1 : i32, pure = true} %v : i32 -> i32',
    ],
    ['__nv_mystery', extern('__nv_mystery')],
    ['__nv_sinf', extern('__nv_sinf')],
    ['vendor.shuffle', '%r = "vendor.shuffle"(%v) : (i32) -> i32'],
  ])('%s', async (name, op) => {
    const body = `%v = tt.load %x : !tt.ptr<i32>\n${op}\ntt.store %x, %r : !tt.ptr<i32>`;
    const error = await compileSource({ text: kernelText('%x: !tt.ptr<i32>', body), file: 'k.ttir' }).catch((e) => e);
    expect(error).toBeInstanceOf(Refusal);
    expect(error.message).toMatch(/^k\.ttir:3:/);
    expect(error.message).toContain(name);
  });
});

test.skipIf(noMlir())('values may have the names that the emitter gives its own', async () => {
  const names = ['c0', 'c1', 'grid_x', 'true', 'whole', 'v', 'v_1', '0', 'i', 'a-b', '$'];
  const sums = names.slice(1).map((name, at) => `%${name} = arith.addi %${names[at]}, %c0 : i32`);
  const { mlir } = await compileKernel(
    kernelText('%x: !tt.ptr<i32>, %c0: i32', `${sums.join('\n')}\ntt.store %x, %$ : !tt.ptr<i32>`),
  );
  expect((await lowerToLlvm(mlir)).match(/= add i32/g)).toHaveLength(sums.length);
});
