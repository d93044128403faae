import { describe, expect, test } from 'vitest';
import { floatToBits } from '../../../src/execute/interpreter/floats.js';
import { launchOf, parseKernel } from '../../support/cases.js';
import { interpret } from '../../support/compiled.js';
import { edgesOf, everyFloat, FLOATS, INTEGERS } from './edges.js';
import { computing, scattered, tensor, testAgainstInterpreter } from './harness.js';

const count = (shape) => shape.reduce((a, b) => a * b, 1);
/** Small whole numbers, whose sums and products are exact in any order. */
const input = (shape, element, low = -4, high = 4) => [shape, element, scattered(count(shape), low, high)];

describe('dot', () => {
  const dot = (factor, sum, [rows, depth, columns], batch = []) => {
    const [a, b, c] = [
      [rows, depth],
      [depth, columns],
      [rows, columns],
    ].map((shape) => [...batch, ...shape]);
    return computing(
      `${tensor(a, factor)} to ${sum}`,
      { a: input(a, factor), b: input(b, factor, -3, 5), c: input(c, sum) },
      `%d = tt.dot %a, %b, %c : ${tensor(a, factor)} * ${tensor(b, factor)} -> ${tensor(c, sum)}
       %e = arith.add${sum.startsWith('i') ? 'i' : 'f'} %c, %d : ${tensor(c, sum)}`,
      { d: [c, sum], e: [c, sum] },
    );
  };
  const scaled = (lhs, rhs, hasScales, packsDepth = true) => {
    const stored = { e2m1: 'i8', e4m3: 'f8E4M3FN', e5m2: 'i8', bf16: 'bf16', fp16: 'f16' };
    const factor = (format, shape) => {
      if (format === 'e2m1') return input(shape, 'i8', -128, 127);
      const [, element, data] = input(shape, stored[format]);
      return [shape, element, format === 'e5m2' ? data.map((x) => floatToBits('f8E5M2', x)) : data];
    };
    const depth = (format) => (format === 'e2m1' ? 32 : 64);
    const [a, b] = packsDepth
      ? [factor(lhs, [4, depth(lhs)]), factor(rhs, [depth(rhs), 2])]
      : [factor(lhs, [2, 64]), factor(rhs, [64, 1])];
    const scales = { sa: [[4, 2], 'i8', [127, 126, 128, 125, 0, 0, 255, 127]], sb: input([2, 2], 'i8', 125, 129) };
    const side = (name, [shape, element], at) => {
      const scale = `s${name}`;
      const type = tensor(shape, element);
      return hasScales[at]
        ? [`%${name} scale %${scale}`, `${type}, ${tensor(scales[scale][0], 'i8')}`]
        : [`%${name}`, type];
    };
    const [left, right] = [side('a', a, 0), side('b', b, 1)];
    return computing(
      `scaled ${lhs} by ${rhs}${packsDepth ? '' : ', packed across the depth'}`,
      { a, b, c: input([4, 2], 'f32'), ...scales },
      `%d = tt.dot_scaled ${left[0]}, ${right[0]}, %c lhs = ${lhs} rhs = ${rhs} {fastMath = false, lhs_k_pack = ${packsDepth}, rhs_k_pack = ${packsDepth}} : ${left[1]} * ${right[1]} -> tensor<4x2xf32>`,
      { d: [[4, 2], 'f32'] },
    );
  };
  testAgainstInterpreter([
    ...FLOATS.map((type) => dot(type, type === 'f64' ? type : 'f32', [4, 16, 8])),
    dot('f16', 'f16', [4, 32, 4]),
    dot('bf16', 'bf16', [4, 32, 4]),
    dot('i8', 'i32', [4, 32, 2]),
    dot('i32', 'i32', [1, 1, 1]),
    dot('f32', 'f32', [3, 12, 5]),
    dot('f16', 'f32', [4, 16, 2], [3]),
    dot('i8', 'i32', [2, 4, 8], [2]),
    scaled('e2m1', 'e2m1', [true, true]),
    scaled('e2m1', 'e2m1', [true, true], false),
    scaled('e4m3', 'e5m2', [true, false]),
    scaled('bf16', 'e2m1', [false, true]),
    scaled('fp16', 'fp16', [false, false]),
    computing(
      'a square added to itself',
      { a: input([16, 16], 'f32') },
      `%t = arith.addf %a, %a : tensor<16x16xf32>
       %d = tt.dot %t, %t, %t : tensor<16x16xf32> * tensor<16x16xf32> -> tensor<16x16xf32>`,
      { d: [[16, 16], 'f32'] },
    ),
  ]);
});

/** `body` combines `%p0`, `%p1`, ... with `%q0`, `%q1`, ... into `%r0`, `%r1`, ... */
function fold(op, name, inputs, axis, body, reverse = false) {
  const { 0: shape } = inputs[0];
  const result = op === 'scan' ? shape : shape.toSpliced(axis, 1);
  const each = (write) => inputs.map(([, element], at) => write(element, at)).join(', ');
  return computing(
    `${name} of ${tensor(shape, inputs[0][1])} along ${axis}${reverse ? ', reversed' : ''}`,
    Object.fromEntries(inputs.map((one, at) => [`x${at}`, one])),
    `${each((_, at) => `%y${at}`)} = "tt.${op}"(${each((_, at) => `%x${at}`)}) <{axis = ${axis} : i32${op === 'scan' ? `, reverse = ${reverse}` : ''}}> ({
     ^bb0(${each((type, at) => `%p${at}: ${type}`)}, ${each((type, at) => `%q${at}: ${type}`)}):
       ${body}
       tt.${op}.return ${each((_, at) => `%r${at}`)} : ${each((type) => type)}
     }) : (${each((type) => tensor(shape, type))}) -> (${each((type) => tensor(result, type))})`,
    Object.fromEntries(inputs.map(([, element], at) => [`y${at}`, [result, element]])),
  );
}

const ARGMAX = `%more = arith.cmpf oge, %p0, %q0 : f32
  %r0 = arith.select %more, %p0, %q0 : f32
  %r1 = arith.select %more, %p1, %q1 : i32`;
/** Composes affine maps, which is associative but not commutative. */
const COMPOSE = `%r0 = arith.muli %p0, %q0 : i64
  %scaled = arith.muli %p1, %q0 : i64
  %r1 = arith.addi %scaled, %q1 : i64`;
const BRANCHING = `%zero = arith.constant 0 : i32
  %isZero = arith.cmpi eq, %q0, %zero : i32
  %r0 = scf.if %isZero -> (i32) {
    scf.yield %p0 : i32
  } else {
    %quotient = arith.divsi %p0, %q0 : i32
    %next = arith.addi %quotient, %q0 : i32
    scf.yield %next : i32
  }`;

/** The greatest common divisor, with an assertion as Triton's debug mode adds them. */
const LOOPING = `%zero = arith.constant 0 : i32
  %isNatural = arith.cmpi sge, %q0, %zero : i32
  tt.assert %isNatural, "negative" : i1
  %r0, %none = scf.while (%a = %p0, %b = %q0) : (i32, i32) -> (i32, i32) {
    %more = arith.cmpi ne, %b, %zero : i32
    scf.condition(%more) %a, %b : i32, i32
  } do {
  ^bb0(%a: i32, %b: i32):
    %rest = arith.remsi %a, %b : i32
    scf.yield %b, %rest : i32, i32
  }`;

describe.each(['reduce', 'scan'])('%s', (op) => {
  const plain = (combiner, operand, axis = 0, reverse = false) =>
    fold(op, combiner, [operand], axis, `%r0 = arith.${combiner} %p0, %q0 : ${operand[1]}`, reverse);
  testAgainstInterpreter([
    ...[...INTEGERS, ...FLOATS.slice(-5)].map((type) =>
      plain(type.startsWith('i') ? 'addi' : 'addf', input([2, 8], type, -1, 2), 1),
    ),
    ...'muli minsi maxui andi ori xori subi'.split(' ').map((name) => plain(name, input([8], 'i16', -90, 90))),
    ...[0, 1, 2].map((axis) => plain('mulf', input([2, 4, 3], 'f32', 1, 3), axis, op === 'scan' && axis > 0)),
    plain('addf', [[4], 'f32', [-0, -0, -0, -0]]),
    plain('maxnumf', [[2, 4], 'f32', [NaN, -3, NaN, -Infinity, NaN, NaN, NaN, NaN]], 1),
    plain('minimumf', [[2, 4], 'bf16', [1, NaN, 2, 3, 4, -Infinity, 6, 7]], 1),
    plain('maxsi', input([1], 'i32')),
    plain('subi', input([4, 1], 'i32'), 1),
    fold(op, 'argmax', [input([4, 8], 'f32'), input([4, 8], 'i32', 0, 99)], 1, ARGMAX),
    fold(op, 'composition', [input([8, 2], 'i64', 1, 5), input([8, 2], 'i64')], 0, COMPOSE, op === 'scan'),
    fold(op, 'a branch', [input([16], 'i32')], 0, BRANCHING),
    fold(op, 'a loop and an assertion', [[[2, 4], 'i32', [60, 90, 0, 42, 0, 35, 14, 49]]], 1, LOOPING),
    fold(op, 'a constant', [input([4, 2], 'i32')], 0, '%r0 = arith.constant 7 : i32'),
  ]);
});

/** Each sample has the `expected` contents of some buffers, which the interpreter and native code must both leave. */
function testExpected(samples) {
  test.each(samples)('$name', ({ text, launches, expected }) => {
    const buffers = interpret(parseKernel(text), launchOf(launches[0])).contents();
    for (const [name, lanes] of Object.entries(expected)) expect(buffers.get(`${name}_ptr`).map(Number)).toEqual(lanes);
  });
  testAgainstInterpreter(samples);
}

describe('lanes are combined as a balanced tree', () => {
  const ones = (op, type, size, reverse = false) =>
    fold(op, 'ones', [[[size], type, Array(size).fill(1)]], 0, `%r0 = arith.addf %p0, %q0 : ${type}`, reverse);
  const counted = (size) => Array.from({ length: size }, (_, at) => at + 1);
  const subtracting = (data, shape = [data.length], axis = 0) =>
    fold('reduce', 'subtraction', [[shape, 'i32', data]], axis, '%r0 = arith.subi %p0, %q0 : i32');
  // Of two equally near numbers, the one with an even last bit.
  const inBf16 = (n) => (n <= 256 || n % 2 === 0 ? n : n % 4 === 1 ? n - 1 : n + 1);
  testExpected([
    { ...ones('reduce', 'f16', 4096), expected: { y0: [4096] } },
    { ...ones('reduce', 'bf16', 768), expected: { y0: [768] } },
    { ...ones('reduce', 'f8E4M3FN', 256), expected: { y0: [256] } },
    { ...ones('reduce', 'f8E5M2', 64), expected: { y0: [64] } },
    { ...ones('scan', 'bf16', 512), expected: { y0: counted(512).map(inBf16) } },
    { ...ones('scan', 'bf16', 300, true), expected: { y0: counted(300).map(inBf16).reverse() } },
    { ...subtracting([1, 20, 300, 4000, 50000]), expected: { y0: [1 - 20 - (300 - 4000) - 50000] } },
    { ...subtracting([1, 2, 30, 40], [2, 2], 0), expected: { y0: [1 - 30, 2 - 40] } },
    {
      ...fold('scan', 'the earlier lane', [[[2, 3], 'f16', counted(6)]], 1, '%r0 = arith.maxnumf %p0, %p0 : f16'),
      expected: { y0: [1, 1, 1, 4, 4, 4] },
    },
  ]);
});

describe('indices are read as a GPU reads them', () => {
  const table = [[256], 'i32', Array.from({ length: 256 }, (_, at) => 1000 + at)];
  const gather = (type, indices, picked) =>
    computing(
      `gather by ${type}`,
      { table, at: [[2], type, indices] },
      `%r = tt.gather %table[%at] {axis = 0 : i32} : (tensor<256xi32>, tensor<2x${type}>) -> tensor<2xi32>`,
      { r: [[2], 'i32'] },
      { expected: { r: picked } },
    );
  const histogram = (type, data, bins, counts) =>
    computing(
      `histogram of ${type}`,
      { x: [[4], type, data] },
      `%r = tt.histogram %x : tensor<4x${type}> -> tensor<${bins}xi32>`,
      { r: [[bins], 'i32'] },
      { expected: { r: Array.from({ length: bins }, (_, bin) => counts[bin] ?? 0) } },
    );
  testExpected([
    gather('i1', [1, 0], [1001, 1000]),
    gather('i8', [-1, 127], [1255, 1127]),
    gather('i64', [2 ** 32 + 3, 255], [1003, 1255]),
    histogram('i1', [1, 1, 0, 1], 2, { 0: 1, 1: 3 }),
    histogram('i8', [-1, -128, 5, -1], 256, { 5: 1, 128: 1, 255: 2 }),
    histogram('i32', [-1, 4, 3, 3], 4, { 3: 2 }),
  ]);
});

describe('a tensor of many dimensions', () => {
  const shape = Array(11).fill(2);
  const [flat, deep] = [tensor([2048], 'f32'), tensor(shape, 'f32')];
  const reversedBits = (at) => parseInt([...at.toString(2).padStart(11, '0')].reverse().join(''), 2);
  const lanes = [...Array(2048).keys()];
  testExpected([
    computing(
      'is transposed, stored, and carried by a loop',
      { x: [[2048], 'f32', lanes] },
      `%cube = tt.reshape %x : ${flat} -> ${deep}
       %twice = arith.addf %cube, %cube : ${deep}
       %zero = arith.constant 0 : i32
       %one = arith.constant 1 : i32
       %sum = scf.for %i = %zero to %one step %one iter_args(%sofar = %twice) -> (${deep}) : i32 {
         %turned = tt.trans %twice {order = array<i32: ${[...shape.keys()].reverse()}>} : ${deep} -> ${deep}
         %next = arith.addf %sofar, %turned : ${deep}
         scf.yield %next : ${deep}
       }
       %r = tt.reshape %sum : ${deep} -> ${flat}`,
      { r: [[2048], 'f32'] },
      { expected: { r: lanes.map((at) => 2 * at + 2 * reversedBits(at)) } },
    ),
  ]);
});

describe('map_elementwise', () => {
  const T = 'tensor<2x4xi32>';
  const map = (name, pack, body) =>
    computing(
      name,
      { a: input([2, 4], 'i32'), b: input([2, 4], 'i32', -2, 9) },
      `%c, %d = "tt.map_elementwise"(%a, %b) <{pack = ${pack} : i32}> ({\n${body}\n}) : (${T}, ${T}) -> (${T}, ${T})`,
      { c: [[2, 4], 'i32'], d: [[2, 4], 'i32'] },
    );
  testAgainstInterpreter([
    map(
      'with branches between blocks',
      1,
      `^bb0(%p: i32, %q: i32):
         %isLess = arith.cmpi slt, %p, %q : i32
         cf.cond_br %isLess, ^bb1, ^bb2(%q : i32)
       ^bb1:
         %product = arith.muli %p, %q : i32
         cf.br ^bb2(%product : i32)
       ^bb2(%r: i32):
         tt.map_elementwise.return %r, %p : i32, i32`,
    ),
    map(
      'of two lanes at a time',
      2,
      `^bb0(%p0: i32, %p1: i32, %q0: i32, %q1: i32):
         %sum = arith.addi %p0, %q1 : i32
         tt.map_elementwise.return %sum, %q0, %p1, %p0 : i32, i32, i32, i32`,
    ),
  ]);
});

describe('moving lanes', () =>
  testAgainstInterpreter([
    ...['i1', 'i64', 'bf16', 'f8E5M2'].map((type) => {
      const of = (...shape) => tensor(shape, type);
      return computing(
        `reshape, trans, join, split and cat of ${type}`,
        { a: input([2, 4, 2], type, 0, 15), b: input([8], type, 1, 9) },
        `%turned = tt.trans %a {order = array<i32: 1, 2, 0>} : ${of(2, 4, 2)} -> ${of(4, 2, 2)}
         %flat = tt.reshape %turned : ${of(4, 2, 2)} -> ${of(8, 2)}
         %even, %odd = tt.split %flat : ${of(8, 2)} -> ${of(8)}
         %joined = tt.join %odd, %b : ${of(8)} -> ${of(8, 2)}
         %both = tt.cat %b, %even : ${of(8)} -> ${of(16)}
         %square = tt.reshape %both : ${of(16)} -> ${of(4, 4)}`,
        { turned: [[4, 2, 2], type], joined: [[8, 2], type], square: [[4, 4], type] },
      );
    }),
    computing(
      'the halves of each row',
      { a: input([4, 8], 'f32', 0, 99) },
      `%pairs = tt.reshape %a : tensor<4x8xf32> -> tensor<4x2x4xf32>
       %turned = tt.trans %pairs {order = array<i32: 0, 2, 1>} : tensor<4x2x4xf32> -> tensor<4x4x2xf32>
       %left, %right = tt.split %turned : tensor<4x4x2xf32> -> tensor<4x4xf32>`,
      { left: [[4, 4], 'f32'], right: [[4, 4], 'f32'] },
    ),
    computing(
      'scalars joined and split, and a tensor of one lane',
      { a: input([], 'f32'), b: input([1], 'f32', 5, 9) },
      `%only = tt.unsplat %b : tensor<1xf32>
       %pair = tt.join %a, %only : f32 -> tensor<2xf32>
       %first, %second = tt.split %pair : tensor<2xf32> -> f32`,
      { pair: [[2], 'f32'], first: [[], 'f32'], second: [[], 'f32'] },
    ),
    ...[0, 1].map((axis) => {
      const shape = [4, 4].with(axis, 8);
      return computing(
        `gather along ${axis}`,
        { a: input([4, 4], 'f32', 0, 99), at: input(shape, 'i32', 0, 3) },
        `%twice = arith.addf %a, %a : tensor<4x4xf32>
         %g = tt.gather %twice[%at] {axis = ${axis} : i32} : (tensor<4x4xf32>, ${tensor(shape, 'i32')}) -> ${tensor(shape, 'f32')}`,
        { g: [shape, 'f32'] },
      );
    }),
    computing(
      'histogram',
      { a: input([64], 'i32', -3, 10), keep: input([64], 'i1', 0, 1) },
      `%all = tt.histogram %a : tensor<64xi32> -> tensor<8xi32>
       %kept = tt.histogram %a, %keep : tensor<64xi32> -> tensor<8xi32>`,
      { all: [[8], 'i32'], kept: [[8], 'i32'] },
    ),
    computing(
      'constants with several lanes',
      {},
      `%ints = arith.constant dense<[[1, -2], [3, 127]]> : tensor<2x2xi8>
       %flags = arith.constant dense<[true, false]> : tensor<2xi1>
       %halves = arith.constant dense<[0.5, 0xFF80, 0x7FC0, -0.0]> : tensor<4xbf16>
       %bytes = arith.constant dense<[1.5, -448.0]> : tensor<2xf8E4M3FN>
       %tiny = arith.constant dense<4.9406564584124654E-324> : tensor<2xf64>
       %tenth = arith.constant dense<1.000000e-01> : tensor<2xf32>
       %turned = tt.trans %ints {order = array<i32: 1, 0>} : tensor<2x2xi8> -> tensor<2x2xi8>`,
      {
        ints: [[2, 2], 'i8'],
        turned: [[2, 2], 'i8'],
        flags: [[2], 'i1'],
        halves: [[4], 'bf16'],
        bytes: [[2], 'f8E4M3FN'],
        tiny: [[2], 'f64'],
        tenth: [[2], 'f32'],
      },
    ),
    ...FLOATS.map((type) => {
      const data = type.startsWith('f8') ? everyFloat(type) : edgesOf(type);
      const of = (element) => tensor([data.length], element);
      return computing(
        `a copy of ${type}`,
        { a: [[data.length], type, data] },
        `%b = tt.reshape %a : ${of(type)} -> ${of(type)}`,
        { b: [[data.length], type] },
      );
    }),
  ]));
