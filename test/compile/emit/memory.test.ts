import { describe, expect } from 'vitest';
import { launchOf } from '../../support/cases.js';
import { FLOATS, INTEGERS } from './edges.js';
import {
  block,
  kernelText,
  pointers,
  range,
  scattered,
  tensor,
  testAgainstInterpreter,
  testNatively,
} from './harness.js';

const sample = (name, parameters, body, launches) => ({ name, text: kernelText(parameters, body), launches });
const sized = (size, ...names) => Object.fromEntries(names.map((name) => [name, { size }]));
const P8 = pointers([8], 'i32');
/** `%lanes` is 0..7, and `%mask` keeps the first `%n`. */
const MASK = `${range('lanes', 8)}
  %ns = tt.splat %n : i32 -> tensor<8xi32>
  %mask = arith.cmpi slt, %lanes, %ns : tensor<8xi32>`;

describe('masked accesses', () =>
  testAgainstInterpreter([
    ...[...INTEGERS, ...FLOATS].map((type) =>
      sample(
        `of ${type}, in blocks, lane by lane, volatile and scalar`,
        `%x: !tt.ptr<${type}>, %y: !tt.ptr<${type}>, %z: !tt.ptr<${type}>, %s: ${type}, %n: i32, %flag: i1`,
        `${MASK}
         ${['x', 'y', 'z'].map((name) => block(`${name}s`, name, [8], type)).join('\n')}
         %other = tt.splat %s : ${type} -> ${tensor([8], type)}
         %plain = tt.load %xs, %mask, %other : ${pointers([8], type)}
         tt.store %ys, %plain : ${pointers([8], type)}
         %fresh = tt.load %xs, %mask {isVolatile = true} : ${pointers([8], type)}
         tt.store %zs, %fresh : ${pointers([8], type)}
         %one = tt.load %x, %flag, %s : !tt.ptr<${type}>
         tt.store %z, %one : !tt.ptr<${type}>`,
        [0, 5, 8].map((n) => ({
          args: { n, s: 3, flag: Number(n > 0) },
          buffers: { x: { data: scattered(n, -9, 9) }, ...sized(8, 'y', 'z') },
        })),
      ),
    ),
    sample(
      'whose masked-off lanes divide by zero',
      '%x: !tt.ptr<i32>, %y: !tt.ptr<i32>, %n: i32',
      `${MASK}
       ${block('xs', 'x', [8], 'i32')}
       %divisors = tt.load %xs, %mask : ${P8}
       %positions = arith.remsi %lanes, %divisors : tensor<8xi32>
       %quotients = arith.divui %ns, %divisors : tensor<8xi32>
       %y0 = tt.splat %y : !tt.ptr<i32> -> ${P8}
       %ys = tt.addptr %y0, %positions : ${P8}, tensor<8xi32>
       tt.store %ys, %quotients, %mask : ${P8}`,
      [{ args: { n: 5 }, buffers: { x: { data: [3, 2, 1, 9, -3] }, y: { size: 8 } } }],
    ),
  ]));

describe('overlapping buffers', () => {
  const overlaps = (args = {}) =>
    [-64, -16, -15, -1, 0, 1, 3, 15, 16, 64].map((shift) => ({
      args,
      grid: [2],
      buffers: {
        all: { size: 256 },
        x: { alias: { buffer: 'all', offset: 100 } },
        y: { alias: { buffer: 'all', offset: 100 + shift } },
      },
    }));
  const [P, T] = [pointers([4, 4], 'f32'), tensor([4, 4], 'f32')];
  const overlapping = (name, body) =>
    sample(
      name,
      '%x: !tt.ptr<f32>, %y: !tt.ptr<f32>',
      `${block('xs', 'x', [4, 4], 'f32')}
       ${block('ys', 'y', [4, 4], 'f32')}
       %c0 = arith.constant 0 : i32
       %c1 = arith.constant 1 : i32
       %c3 = arith.constant 3 : i32
       %a = tt.load %xs : ${P}
       ${body}`,
      overlaps(),
    );
  const turn = (to, from) => `%${to} = tt.trans %${from} {order = array<i32: 1, 0>} : ${T} -> ${T}`;
  testAgainstInterpreter([
    overlapping('a copy', `tt.store %ys, %a : ${P}`),
    overlapping('a transpose', `${turn('t', 'a')}\n tt.store %ys, %t : ${P}`),
    overlapping('an update', `%b = tt.load %ys : ${P}\n %c = arith.addf %a, %b : ${T}\n tt.store %ys, %c : ${P}`),
    overlapping('a swap', `%b = tt.load %ys : ${P}\n tt.store %ys, %a : ${P}\n tt.store %xs, %b : ${P}`),
    overlapping(
      'a product',
      `%b = tt.load %ys : ${P}\n %c = tt.dot %a, %b, %a : ${T} * ${T} -> ${T}\n tt.store %xs, %c : ${P}`,
    ),
    overlapping(
      'a load that a loop uses while it stores',
      `scf.for %i = %c0 to %c3 step %c1 : i32 {
         %b = tt.load %ys : ${P}
         %c = arith.subf %b, %a : ${T}
         tt.store %ys, %c : ${P}
       }`,
    ),
    overlapping(
      'loads that a loop carries past stores',
      `%r:2 = scf.for %i = %c0 to %c3 step %c1 iter_args(%old = %a, %older = %a) -> (${T}, ${T}) : i32 {
         %b = tt.load %ys : ${P}
         ${turn('t', 'old')}
         %c = arith.addf %t, %older : ${T}
         tt.store %xs, %c : ${P}
         scf.yield %b, %t : ${T}, ${T}
       }
       %d = arith.subf %r#0, %r#1 : ${T}
       tt.store %ys, %d : ${P}`,
    ),
    overlapping(
      'a carried block that is transposed and multiplied in place',
      `%r:2 = scf.for %i = %c0 to %c3 step %c1 iter_args(%p = %a, %q = %a) -> (${T}, ${T}) : i32 {
         ${turn('t', 'p')}
         %sum = arith.addf %t, %p : ${T}
         %next = arith.addf %sum, %t : ${T}
         %product = tt.dot %a, %p, %q : ${T} * ${T} -> ${T}
         scf.yield %next, %product : ${T}, ${T}
       }
       tt.store %ys, %r#0 : ${P}
       tt.store %xs, %r#1 : ${P}`,
    ),
    overlapping(
      'a copy into wider elements',
      `%wide = tt.bitcast %y : !tt.ptr<f32> -> !tt.ptr<f64>
       ${block('ws', 'wide', [4, 4], 'f64')}
       %b = arith.extf %a : ${T} to ${tensor([4, 4], 'f64')}
       tt.store %ws, %b : ${pointers([4, 4], 'f64')}`,
    ),
  ]);
});

describe('pointers', () => {
  const PARAMETERS = '%x: !tt.ptr<i32>, %y: !tt.ptr<i32>, %out: !tt.ptr<i32>, %n: i32, %flag: i1';
  const launches = [0, 3, 8].map((n) => ({
    args: { n, flag: n % 2 },
    buffers: { x: { data: scattered(32, -1e6, 1e6) }, y: { size: 32 }, out: { size: 8 } },
  }));
  /** The body defines `%ps`, and the kernel copies what they point at. */
  const reading = (name, body) =>
    sample(
      name,
      PARAMETERS,
      `${MASK}
       ${['x', 'y', 'out'].map((buffer) => block(`${buffer}s`, buffer, [8], 'i32')).join('\n')}
       ${body}
       %v = tt.load %ps : ${P8}
       tt.store %outs, %v : ${P8}
       tt.store %ps, %lanes, %mask : ${P8}`,
      launches,
    );
  const TABLE = pointers([8], '!tt.ptr<i32>');
  testAgainstInterpreter([
    reading('chosen between buffers', `%ps = arith.select %flag, %xs, %ys : ${P8}`),
    reading('chosen in each lane', `%ps = arith.select %mask, %xs, %ys : tensor<8xi1>, ${P8}`),
    reading(
      'from a chosen base',
      `%base = arith.select %flag, %x, %y : !tt.ptr<i32>\n${block('ps', 'base', [8], 'i32')}`,
    ),
    reading(
      'swapped by a loop',
      `%c0 = arith.constant 0 : i32
       %c1 = arith.constant 1 : i32
       %ps, %qs = scf.for %i = %c0 to %n step %c1 iter_args(%a = %xs, %b = %ys) -> (${P8}, ${P8}) : i32 {
         %ones = tt.splat %c1 : i32 -> tensor<8xi32>
         %moved = tt.addptr %a, %ones : ${P8}, tensor<8xi32>
         scf.yield %b, %moved : ${P8}, ${P8}
       }`,
    ),
    reading(
      'joined from two buffers',
      `${block('x4', 'x', [4], 'i32')}
       ${block('y4', 'y', [4], 'i32')}
       %ps = tt.cat %x4, %y4 : ${pointers([4], 'i32')} -> ${P8}`,
    ),
    reading(
      'gathered',
      `%three = arith.constant dense<3> : tensor<8xi32>
       %order = arith.xori %lanes, %three : tensor<8xi32>
       %ps = tt.gather %xs[%order] {axis = 0 : i32} : (${P8}, tensor<8xi32>) -> ${P8}`,
    ),
    reading(
      'moved as bytes',
      `%bytes = tt.bitcast %xs : ${P8} -> ${pointers([8], 'i8')}
       %four = arith.constant dense<4> : tensor<8xi32>
       %steps = arith.muli %ns, %four : tensor<8xi32>
       %moved = tt.addptr %bytes, %steps : ${pointers([8], 'i8')}, tensor<8xi32>
       %ps = tt.bitcast %moved : ${pointers([8], 'i8')} -> ${P8}`,
    ),
    reading(
      'cast to floats and back',
      `%floats = tt.bitcast %xs : ${P8} -> ${pointers([8], 'f32')}
       %halves = arith.constant dense<0.5> : tensor<8xf32>
       tt.store %floats, %halves, %mask : ${pointers([8], 'f32')}
       %moved = tt.addptr %floats, %lanes : ${pointers([8], 'f32')}, tensor<8xi32>
       %ps = tt.bitcast %moved : ${pointers([8], 'f32')} -> ${P8}`,
    ),
    reading(
      'made of an integer',
      `%address = tt.ptr_to_int %y : !tt.ptr<i32> -> i64
       %c12 = arith.constant 12 : i64
       %further = arith.addi %address, %c12 : i64
       %base = tt.int_to_ptr %further : i64 -> !tt.ptr<i32>
       ${block('ps', 'base', [8], 'i32')}`,
    ),
    reading(
      'made of an integer in each lane',
      `%addresses = tt.ptr_to_int %xs : ${P8} -> tensor<8xi64>
       %c8 = arith.constant dense<8> : tensor<8xi64>
       %further = arith.addi %addresses, %c8 : tensor<8xi64>
       %ps = tt.int_to_ptr %further : tensor<8xi64> -> ${P8}`,
    ),
    // Addresses differ between the two runs, so the table is wiped after use.
    ...[
      ['loaded', `%ps = tt.load %cells : ${TABLE}`],
      ['loaded under a mask', `%ps = tt.load %cells, %mask, %ys : ${TABLE}`],
      ['from a loaded base', `%base = tt.load %table : !tt.ptr<!tt.ptr<i32>>\n${block('ps', 'base', [8], 'i32')}`],
    ].map(([name, load]) =>
      reading(
        name,
        `%c16 = arith.constant 16 : i32
         %spare = tt.addptr %y, %c16 : !tt.ptr<i32>, i32
         %table = tt.bitcast %spare : !tt.ptr<i32> -> !tt.ptr<!tt.ptr<i32>>
         ${block('cells', 'table', [8], '!tt.ptr<i32>')}
         tt.store %cells, %xs : ${TABLE}
         ${load}
         ${block('words', 'spare', [16], 'i32')}
         %zeros = arith.constant dense<0> : tensor<16xi32>
         tt.store %words, %zeros : ${pointers([16], 'i32')}`,
      ),
    ),
    sample(
      'to booleans, used as bytes',
      '%x: !tt.ptr<i1>, %y: !tt.ptr<i1>',
      `${block('xs', 'x', [8], 'i1')}
       ${block('ys', 'y', [8], 'i1')}
       %from = tt.bitcast %xs : ${pointers([8], 'i1')} -> ${pointers([8], 'i8')}
       %to = tt.bitcast %ys : ${pointers([8], 'i1')} -> ${pointers([8], 'i8')}
       %v = tt.load %from : ${pointers([8], 'i8')}
       tt.store %to, %v : ${pointers([8], 'i8')}`,
      [{ buffers: { x: { data: [1, 1, 0, 0, 1, 0, 1, 0] }, y: { size: 8 } } }],
    ),
  ]);
});

describe('blocks of a matrix', () => {
  const LAYOUT = '%m: i64, %n: i64, %sm: i64, %sn: i64';
  const REST = '%out: !tt.ptr<f32>, %i: i32, %j: i32';
  const layouts = [
    { m: 6, n: 7, sm: 8, sn: 1 },
    { m: 7, n: 6, sm: 1, sn: 7 },
    { m: 2, n: 9, sm: 0, sn: 2 },
  ];
  const corners = [
    [0, 0],
    [1, 2],
    [4, 5],
    [-2, -1],
    [9, 0],
    [2 ** 31 - 2, 0],
    [0, -(2 ** 31)],
  ];
  const launches = layouts.flatMap((layout) =>
    corners.map(([i, j]) => ({ args: { ...layout, i, j }, buffers: { x: { size: 47 }, out: { size: 16 } } })),
  );
  const [T, BLOCK, DESCRIPTOR] = ['tensor<4x4xf32>', '!tt.ptr<tensor<4x4xf32>>', '!tt.tensordesc<tensor<4x4xf32>>'];
  const START = `${block('outs', 'out', [4, 4], 'f32')}
    %c0 = arith.constant 0 : i32
    %c1 = arith.constant 1 : i32
    %c3 = arith.constant 3 : i32
    %zeros = arith.constant dense<0.0> : ${T}`;
  const MAKE = `%p = tt.make_tensor_ptr %x, [%m, %n], [%sm, %sn], [%i, %j] {order = array<i32: 1, 0>} : <${T}>`;
  const BOTH = 'boundaryCheck = array<i32: 0, 1>';
  const KEEP = `tt.store %outs, %v : ${pointers([4, 4], 'f32')}`;
  const moveBy = (descriptor) => `%v = tt.descriptor_load %${descriptor}[%i, %j] : ${DESCRIPTOR} -> ${T}
    ${KEEP}
    tt.descriptor_store %${descriptor}[%j, %i], %v : ${DESCRIPTOR}, ${T}`;
  const through = (name, body, first = '!tt.ptr<f32>') =>
    sample(name, `%x: ${first}, ${LAYOUT}, ${REST}`, `${START}\n${body}`, launches);
  testAgainstInterpreter([
    through(
      'a block pointer padded with NaN',
      `${MAKE}\n%v = tt.load %p {${BOTH}, padding = 2 : i32} : ${BLOCK}\n${KEEP}`,
    ),
    through(
      'a block pointer that a loop advances',
      `${MAKE}
       %v, %last = scf.for %k = %c0 to %c3 step %c1 iter_args(%sum = %zeros, %q = %p) -> (${T}, ${BLOCK}) : i32 {
         %part = tt.load %q {${BOTH}, padding = 1 : i32} : ${BLOCK}
         %more = arith.addf %sum, %part : ${T}
         %next = tt.advance %q, [%c1, %k] : <${T}>
         scf.yield %more, %next : ${T}, ${BLOCK}
       }
       tt.store %last, %v {${BOTH}} : ${BLOCK}
       ${KEEP}`,
    ),
    through(
      'a block pointer that a branch picks',
      `${MAKE}
       %isLower = arith.cmpi slt, %i, %j : i32
       %q = scf.if %isLower -> (${BLOCK}) {
         %turned = tt.make_tensor_ptr %x, [%n, %m], [%sn, %sm], [%j, %i] {order = array<i32: 0, 1>} : <${T}>
         scf.yield %turned : ${BLOCK}
       } else {
         scf.yield %p : ${BLOCK}
       }
       %v = tt.load %q {${BOTH}, padding = 1 : i32} : ${BLOCK}
       ${KEEP}`,
    ),
    through(
      'a descriptor that the kernel makes',
      `%rows = arith.trunci %m : i64 to i32
       %columns = arith.trunci %n : i64 to i32
       %d = tt.make_tensor_descriptor %x, [%rows, %columns], [%sm, %sn] : <f32>, <${T}>
       ${moveBy('d')}`,
    ),
    through('a descriptor argument', moveBy('x'), DESCRIPTOR),
  ]);
});

describe('atomics', () => {
  /** Lanes collide in pairs. */
  const colliding = (type) => `${MASK}
    %one = arith.constant dense<1> : tensor<8xi32>
    %halves = arith.shrui %lanes, %one : tensor<8xi32>
    %x0 = tt.splat %x : !tt.ptr<${type}> -> ${pointers([8], type)}
    %xs = tt.addptr %x0, %halves : ${pointers([8], type)}, tensor<8xi32>
    ${block('ys', 'y', [8], type)}
    %v0 = tt.load %ys : ${pointers([8], type)}`;
  const chain = (type, kinds) => {
    const [P, T] = [pointers([8], type), tensor([8], type)];
    const steps = kinds.map(
      (kind, at) =>
        `%v${at + 1} = tt.atomic_rmw ${kind}, acq_rel, gpu, %xs, %v${at}, %mask : (${P}, ${T}, tensor<8xi1>) -> ${T}`,
    );
    return sample(
      `${kinds.join(', ')} and compare-and-swap on ${type}`,
      `%x: !tt.ptr<${type}>, %y: !tt.ptr<${type}>, %n: i32`,
      `${colliding(type)}
       ${steps.join('\n')}
       %seen = tt.load %xs : ${P}
       %old = tt.atomic_cas acq_rel, gpu, %xs, %seen, %v${kinds.length} : (${P}, ${T}, ${T}) -> ${T}
       tt.store %ys, %old : ${P}`,
      [8, 5].map((n) => ({
        args: { n },
        buffers: { x: { data: [5, -7, 100, 0] }, y: { data: scattered(8, -99, 99) } },
      })),
    );
  };
  testAgainstInterpreter([
    ...INTEGERS.slice(1).flatMap((type) =>
      [
        ['add', 'xor', 'umax'],
        ['min', 'or'],
        ['max', 'and'],
        ['umin', 'exch'],
      ].map((kinds) => chain(type, kinds)),
    ),
    ...FLOATS.map((type) => chain(type, ['fadd', 'exch'])),
  ]);

  describe('on several threads', () => {
    const PROGRAMS = 64;
    const repeated = (type, rounds, step) => ({
      text: kernelText(
        `%x: !tt.ptr<${type}>, %lock: !tt.ptr<i32>`,
        `%c0 = arith.constant 0 : i32
         %c1 = arith.constant 1 : i32
         %rounds = arith.constant ${rounds} : i32
         %true = arith.constant true
         %one = arith.constant ${type.startsWith('i') ? 1 : '1.0'} : ${type}
         scf.for %i = %c0 to %rounds step %c1 : i32 {
           ${step}
         }`,
      ),
      total: PROGRAMS * rounds,
    });
    const adding = (type, rounds) => ({
      name: `no addition of ${type} is lost`,
      ...repeated(
        type,
        rounds,
        `%old = tt.atomic_rmw ${type.startsWith('i') ? 'add' : 'fadd'}, relaxed, gpu, %x, %one, %true : (!tt.ptr<${type}>, ${type}, i1) -> ${type}`,
      ),
    });
    const LOCKED = `scf.while : () -> () {
        %held = tt.atomic_cas acq_rel, gpu, %lock, %c0, %c1 : (!tt.ptr<i32>, i32, i32) -> i32
        %waits = arith.cmpi eq, %held, %c1 : i32
        scf.condition(%waits)
      } do {
        scf.yield
      }
      %count = tt.load %x : !tt.ptr<i64>
      %more = arith.addi %count, %one : i64
      tt.store %x, %more : !tt.ptr<i64>
      %freed = tt.atomic_rmw exch, acq_rel, gpu, %lock, %c0, %true : (!tt.ptr<i32>, i32, i1) -> i32`;
    testNatively(
      [
        ...['i32', 'i64', 'f32', 'f64'].map((type) => adding(type, 50_000)),
        adding('f16', 32),
        adding('bf16', 4),
        { name: 'a lock protects plain accesses', ...repeated('i64', 2000, LOCKED) },
      ],
      async ({ total }, run) => {
        const launch = launchOf({ grid: [PROGRAMS], buffers: { x: { data: [0] }, lock: { data: [0] } } });
        expect(Number((await run(launch, { threads: 4 })).contents().get('x')[0])).toBe(total);
      },
    );
  });
});

describe('a guard', () =>
  testAgainstInterpreter([
    sample(
      'sees the overflow after a quotient whose dividend fits, although its bounds do not',
      '%x: !tt.ptr<i32>, %y: !tt.ptr<i32>, %m: i32, %s: i32',
      `${range('lanes', 8)}
       ${block('ys', 'y', [8], 'i32')}
       %four = arith.constant dense<4> : tensor<8xi32>
       %seven = arith.constant dense<7> : tensor<8xi32>
       %ms = tt.splat %m : i32 -> tensor<8xi32>
       %ss = tt.splat %s : i32 -> tensor<8xi32>
       %rest = arith.remsi %lanes, %ms : tensor<8xi32>
       %dividend = arith.muli %rest, %four : tensor<8xi32>
       %quotient = arith.divsi %dividend, %seven : tensor<8xi32>
       %scaled = arith.muli %quotient, %ss : tensor<8xi32>
       %offsets = arith.muli %scaled, %four : tensor<8xi32>
       %base = tt.splat %x : !tt.ptr<i32> -> ${P8}
       %xs = tt.addptr %base, %offsets : ${P8}, tensor<8xi32>
       %v = tt.load %xs : ${P8}
       tt.store %ys, %v : ${P8}`,
      [1, 2 ** 30].map((s) => ({ args: { m: 2 ** 30 + 1, s }, buffers: sized(32, 'x', 'y') })),
    ),
  ]));
