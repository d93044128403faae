import { describe, expect, test } from 'vitest';
import { resultOf, runSnippet } from './snippets.js';

const AT = '%x: !tt.ptr<i32>, %i: i64';
const POINT = '%p = tt.addptr %x, %i : !tt.ptr<i32>, i64';
const loadAt = (i, x, options) =>
  resultOf(AT, `${POINT}\n%r = tt.load %p : !tt.ptr<i32>`, { args: { i }, buffers: { x } }, options)[0];

/** `%ps` points at x[lane / 2], `%lanes` is 0..3, and `%mask` leaves out lane 1. */
const COLLIDING = `%lanes = tt.make_range {start = 0 : i32, end = 4 : i32} : tensor<4xi32>
  %halves = arith.constant dense<[0, 0, 1, 1]> : tensor<4xi32>
  %mask = arith.constant dense<[true, false, true, true]> : tensor<4xi1>
  %xs = tt.splat %x : !tt.ptr<i32> -> tensor<4x!tt.ptr<i32>>
  %ps = tt.addptr %xs, %halves : tensor<4x!tt.ptr<i32>>, tensor<4xi32>`;

describe('buffers', () => {
  test('start with their cells, data, values or indices', () => {
    expect(loadAt(2 ** 32 + 5, { size: 2 ** 40 })).toBe(5n);
    expect(loadAt(1, { data: [7, 8] })).toBe(8n);
    expect(loadAt(1, { data: [7, 8], cells: { 1: -4 } })).toBe(-4n);
    expect(loadAt(7, { values: [10, 12] })).toBe(11n);
  });

  test('are checked, unless asked not to be', () => {
    expect(() => loadAt(8, { size: 8 })).toThrow(
      'kernel.ttir:3:1: tt.load is out of bounds: it touches element 8 of x, which has 8 elements, in program (0, 0, 0)',
    );
    expect(() => loadAt(-1, {})).toThrow(expect.objectContaining({ kind: 'out-of-bounds' }));
    expect(loadAt(-1, { size: 8 }, { checkBounds: false })).toBe(-1n);
    expect(loadAt(-1, { values: [10, 12] }, { checkBounds: false })).toBe(12n);
  });

  test('may point into the middle of another', () => {
    const inside = { alias: { buffer: 'whole', offset: 10 } };
    expect(loadAt(-3, inside)).toBe(7n);
    expect(() => loadAt(-11, inside)).toThrow('element -11 of x, that is element -1 of whole');
    expect(() => loadAt(0, { alias: { buffer: 'x', offset: 1 } })).toThrow('buffers alias in a circle: x -> x');
  });

  test('without a size are listed up to the last element touched', () => {
    const body = `${POINT}\n%v = tt.load %p : !tt.ptr<i32>\ntt.store %x, %v : !tt.ptr<i32>`;
    expect(runSnippet(AT, body, { args: { i: 2 } })).toEqual({ x: [2n, 1n, 2n] });
    expect(() => runSnippet(AT, body, { args: { i: 2 ** 30 } })).toThrow(
      'x: the kernel gets as far as element 1073741824',
    );
  });
});

describe('accesses', () => {
  const launch = { buffers: { x: { data: [10, 20] } } };

  test('a masked-off lane loads zero', () => {
    const body = `${COLLIDING}\n%r = tt.load %ps, %mask : tensor<4x!tt.ptr<i32>>`;
    expect(resultOf('%x: !tt.ptr<i32>', body, launch)).toEqual([10n, 0n, 20n, 20n]);
  });

  test('the last active lane of a store wins', () => {
    const body = `${COLLIDING}\ntt.store %ps, %lanes, %mask : tensor<4x!tt.ptr<i32>>`;
    expect(runSnippet('%x: !tt.ptr<i32>', body, launch)).toEqual({ x: [0n, 3n] });
  });

  test('atomics go lane by lane', () => {
    const body = `${COLLIDING}
      %r = tt.atomic_rmw add, acq_rel, gpu, %ps, %lanes, %mask : (tensor<4x!tt.ptr<i32>>, tensor<4xi32>, tensor<4xi1>) -> tensor<4xi32>`;
    expect(resultOf('%x: !tt.ptr<i32>', body, launch)).toEqual([10n, 0n, 20n, 22n]);
  });

  test('an unaligned load assembles its bytes, also across pages', () => {
    const body = `%p = tt.addptr %x, %i : !tt.ptr<i8>, i32
      %wide = tt.bitcast %p : !tt.ptr<i8> -> !tt.ptr<i32>
      %r = tt.load %wide : !tt.ptr<i32>`;
    expect(resultOf('%x: !tt.ptr<i8>, %i: i32', body, { args: { i: 4094 } })).toEqual([0x0100fffen]);
  });

  test('a copy as floats keeps the bits of NaNs', () => {
    const data = [-1n, 0x7f800001n, 0x7fc00123n, 5n];
    const body = `%lanes = tt.make_range {start = 0 : i32, end = 4 : i32} : tensor<4xi32>
      %xs = tt.splat %x : !tt.ptr<i32> -> tensor<4x!tt.ptr<i32>>
      %ps = tt.addptr %xs, %lanes : tensor<4x!tt.ptr<i32>>, tensor<4xi32>
      %fs = tt.bitcast %ps : tensor<4x!tt.ptr<i32>> -> tensor<4x!tt.ptr<f32>>
      %v = tt.load %fs : tensor<4x!tt.ptr<f32>>
      tt.store %fs, %v : tensor<4x!tt.ptr<f32>>`;
    expect(runSnippet('%x: !tt.ptr<i32>', body, { grid: [5000], buffers: { x: { data } } })).toEqual({ x: data });
  });

  test('a pointer survives a trip through memory, and a made-up address is in no buffer', () => {
    const body = `${POINT}
      tt.store %table, %p : !tt.ptr<!tt.ptr<i32>>
      %r = tt.load %table : !tt.ptr<!tt.ptr<i32>>`;
    expect(resultOf(`%table: !tt.ptr<!tt.ptr<i32>>, ${AT}`, body, { args: { i: -3 } })).toEqual([
      { buffer: 'x', bytes: -12n },
    ]);
    const madeUp = '%p = tt.int_to_ptr %i : i64 -> !tt.ptr<i32>\n%v = tt.load %p : !tt.ptr<i32>';
    expect(() => runSnippet(AT, madeUp, { args: { i: 64 } })).toThrow('address 0x40, which is in no buffer');
  });
});

describe('blocks of a 3 x 3 matrix whose rows are 4 apart', () => {
  const CONSTANTS = `%three = arith.constant 3 : i64
    %four = arith.constant 4 : i64
    %unit = arith.constant 1 : i64
    %zero = arith.constant 0 : i32
    %up = arith.constant -1 : i32
    %two = arith.constant 2 : i32`;
  const BLOCK = '!tt.ptr<tensor<2x2xf32>>';
  const MOVED = `${CONSTANTS}
    %start = tt.make_tensor_ptr %x, [%three, %three], [%four, %unit], [%zero, %zero] {order = array<i32: 1, 0>} : <tensor<2x2xf32>>
    %p = tt.advance %start, [%up, %two] : <tensor<2x2xf32>>`;

  test('a block pointer pads only the dimensions that it checks', () => {
    const load = (attributes) => resultOf('%x: !tt.ptr<f32>', `${MOVED}\n%r = tt.load %p {${attributes}} : ${BLOCK}`);
    expect(load('boundaryCheck = array<i32: 0, 1>, padding = 2 : i32')).toEqual([NaN, NaN, 2, NaN]);
    expect(load('boundaryCheck = array<i32: 0>, padding = 1 : i32')).toEqual([0, 0, 2, 3]);
    expect(() => load('boundaryCheck = array<i32: 1>')).toThrow('element -2 of x');
  });

  test('a block pointer stores only inside the shape', () => {
    const body = `${MOVED}
      %v = arith.constant dense<9.0> : tensor<2x2xf32>
      tt.store %p, %v {boundaryCheck = array<i32: 0, 1>} : ${BLOCK}`;
    expect(runSnippet('%x: !tt.ptr<f32>', body, { buffers: { x: { size: 4 } } })).toEqual({ x: [0, 1, 9, 3] });
  });

  test('a descriptor argument takes its shape and strides from the arguments after it', () => {
    const type = '!tt.tensordesc<tensor<2x2xf32>>';
    const body = `${CONSTANTS}\n%r = tt.descriptor_load %d[%two, %zero] : ${type} -> tensor<2x2xf32>`;
    const args = { m: 3, n: 3, sm: 4, sn: 1 };
    expect(resultOf(`%d: ${type}, %m: i32, %n: i32, %sm: i64, %sn: i64`, body, { args })).toEqual([8, 9, 0, 0]);
    expect(() => resultOf(`%d: ${type}`, body)).toThrow('not followed by its shape and strides');
  });

  test.each([
    '%r = tt.experimental_descriptor_load %d[%two, %zero] : !tt.ptr<i8, 0> -> tensor<2x2xf32>',
    `%c = tt.reinterpret_tensor_descriptor %d : !tt.ptr<i8, 0> to !tt.tensordesc<tensor<2x2xf32>>
     %r = tt.experimental_descriptor_load %c[%two, %zero] : !tt.tensordesc<tensor<2x2xf32>> -> tensor<2x2xf32>`,
  ])("a descriptor argument in the GPU's own format gains its shape and strides", (load) => {
    const args = { 'd.shape.0': 3, 'd.shape.1': 3, 'd.stride.0': 4, 'd.stride.1': 1 };
    const parameter = '%d: !tt.ptr<i8, 0> {tt.nv_tma_desc = 1 : i32}';
    expect(resultOf(parameter, `${CONSTANTS}\n${load}`, { args })).toEqual([8, 9, 0, 0]);
  });

  test('a descriptor that is only bytes in memory is refused', () => {
    const body = `${CONSTANTS}\n%r = tt.experimental_descriptor_load %d[%two, %zero] : !tt.ptr<i8> -> tensor<2x2xf32>`;
    expect(() => resultOf('%d: !tt.ptr<i8>', body)).toThrow(expect.objectContaining({ kind: 'unsupported' }));
  });
});
