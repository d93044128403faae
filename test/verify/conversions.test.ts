// Our output writes some conversions out in integer ops. They are proved bit for bit, and not taken on trust.
import { expect, test } from 'vitest';
import { compileKernel } from '../support/compiled.js';
import { isProved } from './support.js';

const converting = (from, to, op) => `tt.func public @k(%x: !tt.ptr<${from}>, %y: !tt.ptr<${to}>) {
  %a = tt.load %x : !tt.ptr<${from}>
  %b = ${op}
  tt.store %y, %b : !tt.ptr<${to}>
  tt.return
}`;

test.each([
  ['f32', 'bf16', 'arith.truncf %a : f32 to bf16', '32767 : i32', '32768 : i32'],
  ['bf16', 'f32', 'arith.extf %a : bf16 to f32', '-65536 : i32', '-131072 : i32'],
  ['f32', 'f8E4M3FN', 'tt.fp_to_fp %a, rounding = rtne : f32 -> f8E4M3FN', '126 : i32', '125 : i32'],
  ['f8E5M2', 'f32', 'tt.fp_to_fp %a : f8E5M2 -> f32', '124 : i32', '123 : i32'],
  ['f32', 'i32', 'arith.fptosi %a : f32 to i32', '2147483647 : i32', '2147483646 : i32'],
])('%s to %s is proved, and not with one constant changed', async (from, to, op, right, wrong) => {
  const text = converting(from, to, op);
  const { mlir } = await compileKernel(text);
  expect(mlir).toContain(`constant ${right}`);
  expect(await isProved(text, mlir)).toBe(true);
  expect(await isProved(text, mlir.replace(`constant ${right}`, `constant ${wrong}`))).toBe(false);
});
