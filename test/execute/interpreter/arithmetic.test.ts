import { describe, expect, test, vi } from 'vitest';
import { runLaunch } from '../../../src/execute/interpreter/interpreter.js';
import { launchOf, parseKernel } from '../../support/cases.js';
import { apply, resultOf, runSnippet } from './snippets.js';

const unbounded = { arithmetic: 'unbounded' };
const extern = (symbol, types, result) =>
  `tt.extern_elementwise ${['%a', '%b', '%c'].slice(0, types.length).join(', ')} ` +
  `{libname = "", libpath = "", pure = true, symbol = "${symbol}"} : (${types.join(', ')}) -> ${result}`;

describe('integers', () => {
  test.each([
    // The op, its operands, then the wrapping and the unbounded result.
    ['arith.addi %a, %b : i8', [127, 1], -128, 128],
    ['arith.subi %a, %b : i8', [-128, 1], 127, -129],
    ['arith.muli %a, %b : i32', [65536, 65536], 0, 2 ** 32],
    ['arith.shli %a, %b : i8', [3, 7], -128, 384],
    ['arith.shli %a, %b : i8', [1, 9], 0, 512],
    ['arith.shrsi %a, %b : i8', [-5, 100], -1, -1],
    ['arith.shrui %a, %b : i8', [-2, 0], -2, 254],
    ['arith.divsi %a, %b : i8', [-128, -1], -128, 128],
    ['arith.divsi %a, %b : i8', [-7, 2], -3, -3],
    ['arith.remsi %a, %b : i8', [-7, 2], -1, -1],
    ['arith.floordivsi %a, %b : i8', [-7, 2], -4, -4],
    ['arith.ceildivsi %a, %b : i8', [7, 2], 4, 4],
    ['arith.ceildivui %a, %b : i8', [-1, 4], 64, 64],
    ['arith.divui %a, %b : i8', [-2, 1], -2, 254],
    ['arith.maxui %a, %b : i8', [-2, 1], -2, -2],
    ['arith.addi %a, %b : i1', [1, 1], 0, 0],
    ['arith.cmpi slt, %a, %b : i1', [1, 0], 1, 1],
    ['arith.cmpi ult, %a, %b : i8', [-1, 1], 0, 0],
    ['arith.extsi %a : i1 to i8', [1], -1, -1],
    ['arith.extui %a : i8 to i32', [-1], 255, 255],
    ['arith.trunci %a : i32 to i8', [300], 44, 300],
    ['arith.trunci %a : i32 to i1', [6], 0, 0],
    ['math.ctlz %a : i16', [5], 13, 13],
    ['math.cttz %a : i16', [0], 16, 16],
    ['math.ctpop %a : i16', [-2], 15, 15],
    ['math.ipowi %a, %b : i32', [-3, 5], -243, -243],
  ])('%s of %j', (op, operands, wrapped, exact) => {
    expect([apply(op, operands), apply(op, operands, unbounded)]).toEqual([BigInt(wrapped), BigInt(exact)]);
  });

  test('a zero divisor is reported and counts as 1', () => {
    const observer = { divisionByZero: vi.fn() };
    expect(apply('arith.divsi %a, %b : i32', [9, 0], { observer })).toBe(9n);
    expect(apply('arith.remui %a, %b : i32', [9, 0], { observer })).toBe(0n);
    expect(observer.divisionByZero.mock.calls.map(([op]) => op.name)).toEqual(['arith.divsi', 'arith.remui']);
  });

  test('an unbounded hash stays huge, stays bounded, and wraps when stored', () => {
    const parameters = '%out: !tt.ptr<i64>, %one: i64, %n: i64';
    const body = `%r = scf.for %i = %one to %n step %one iter_args(%h = %n) -> (i64) : i64 {
        %square = arith.muli %h, %h : i64
        %next = arith.subi %i, %square : i64
        scf.yield %next : i64
      }
      tt.store %out, %r : !tt.ptr<i64>`;
    const launch = { args: { one: 1, n: 500 } };
    const [hash] = resultOf(parameters, body, launch, unbounded);
    expect(hash < -(2n ** 255n) && hash > -(2n ** 258n)).toBe(true);
    expect(runSnippet(parameters, body, launch, unbounded)).toEqual(runSnippet(parameters, body, launch));
  });

  test('an op marked alwaysWraps wraps in unbounded arithmetic', () => {
    const { module, kernel } = parseKernel(`tt.func public @k(%a: i8) {
      %r = arith.addi %a, %a : i8
      tt.print "r" {hex = false, isSigned = array<i32: 1>} : %r : i8
      tt.return
    }`);
    const print = vi.fn();
    const run = () => runLaunch(module, kernel, launchOf({ args: { a: 100 } }), { ...unbounded, print });
    run();
    kernel.blocks[0].ops[0].attributes.alwaysWraps = true;
    run();
    expect(print.mock.calls.flat()).toEqual(['program (0, 0, 0): r 200', 'program (0, 0, 0): r -56']);
  });
});

describe('floats', () => {
  test.each([
    ['arith.addf %a, %b : f16', [2048, 1], 2048],
    ['arith.addf %a, %b : bf16', [256, 3], 260],
    ['arith.mulf %a, %b : f16', [300, 300], Infinity],
    ['arith.negf %a : f32', [0], -0],
    ['arith.maxnumf %a, %b : f32', [NaN, 2], 2],
    ['arith.maximumf %a, %b : f32', [NaN, 2], NaN],
    ['arith.cmpf ult, %a, %b : f32', [NaN, 2], 1n],
    ['arith.cmpf one, %a, %b : f32', [NaN, 2], 0n],
    ['arith.cmpf ord, %a, %b : f32', [1, 2], 1n],
    ['arith.fptosi %a : f32 to i8', [-1000], -128n],
    ['arith.fptosi %a : f64 to i64', [Infinity], 2n ** 63n - 1n],
    ['arith.fptosi %a : f32 to i32', [NaN], 0n],
    ['arith.fptoui %a : f32 to i8', [1000], -1n],
    ['arith.fptoui %a : f32 to i8', [-3], 0n],
    // Rounding to f64 first would make this a tie, and round it down.
    ['arith.sitofp %a : i64 to f32', [2n ** 60n + 2n ** 36n + 1n], 2 ** 60 + 2 ** 37],
    ['tt.fp_to_fp %a, rounding = rtne : f32 -> f8E4M3FN', [1e6], 448],
    ['tt.fp_to_fp %a, rounding = rtz : f32 -> f8E5M2', [1.99], 1.75],
    ['math.fma %a, %b, %c : f64', [1 + 2 ** -30, 1 - 2 ** -30, -1], -(2 ** -60)],
    // The product is a tie, and the addend that breaks it is too small for a sum in f32, or even in f64.
    ['math.fma %a, %b, %c : f16', [3, 683, 2 ** -20], 2050],
    ['math.fma %a, %b, %c : bf16', [7, 37, -(2 ** -100)], 258],
    ['math.powf %a, %b : f32', [1, NaN], 1],
    ['math.round %a : f32', [-2.5], -3],
    ['math.roundeven %a : f32', [-2.5], -2],
    [extern('__nv_fmodf', ['f32', 'f32'], 'f32'), [-7, 4], -3],
    [extern('__nv_isinff', ['f32'], 'i32'), [-Infinity], 1n],
    [extern('__nv_signbitf', ['f32'], 'i32'), [-0], 1n],
    [extern('__nv_clzll', ['i64'], 'i32'), [1], 63n],
    [extern('__ockl_popcount_u64', ['i64'], 'i32'), [-1], 64n],
    [extern('__triton_hip_fast_expf', ['f32'], 'f32'), [0], 1],
    [extern('__ocml_i0_f64', ['f64'], 'f64'), [0], 1],
    [extern('__imf_floorf16', ['f16'], 'f16'), [-1.5], -2],
    ['tt.approx_divf %a, %b : f32', [3, 4], 0.75],
  ])('%s of %s', (op, operands, expected) => {
    expect(apply(op, operands)).toBe(expected);
  });

  test('a scaled product unpacks the low nibble first, and scales each column by its own row of scales', () => {
    // Each byte holds 1, then -6. Only the even lanes of %a are set, so only the low nibbles count.
    const body = `%a = arith.constant dense<[[${Array(32).fill('1.0, 0.0')}]]> : tensor<1x64xbf16>
      %b = arith.constant dense<-14> : tensor<32x2xi8>
      %scales = arith.constant dense<[[127, 126], [125, 124]]> : tensor<2x2xi8>
      %c = arith.constant dense<100.0> : tensor<1x2xf32>
      %r = tt.dot_scaled %a, %b scale %scales, %c lhs = bf16 rhs = e2m1 {fastMath = false} : tensor<1x64xbf16> * tensor<32x2xi8>, tensor<2x2xi8> -> tensor<1x2xf32>`;
    expect(resultOf('', body)).toEqual([100 + 16 + 8, 100 + 4 + 2]);
  });

  test('erfc keeps its precision in the tail', () => {
    expect(apply(extern('__nv_erfc', ['f64'], 'f64'), [5]) / 1.5374597944280349e-12).toBeCloseTo(1, 12);
  });

  test('an unknown extern, or one of the wrong types, is refused by name', () => {
    expect(() => apply(extern('__nv_mystery', ['f32'], 'f32'), [1])).toThrow('unknown function "__nv_mystery"');
    expect(() => apply(extern('__nv_brev', ['i64'], 'i64'), [1])).toThrow('"__nv_brev" for i64, i64');
  });

  test('what wraps inside an extern does so in unbounded arithmetic too', () => {
    expect(apply(extern('__nv_brev', ['i32'], 'i32'), [3], unbounded)).toBe(-(2n ** 30n));
  });
});
