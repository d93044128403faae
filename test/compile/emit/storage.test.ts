import { describe, expect, test } from 'vitest';
import { LOWERING_PASSES } from '../../../src/execute/native/native.js';
import { runTool } from '../../../src/execute/native/toolchain.js';
import { compileKernel } from '../../support/compiled.js';
import { noMlir } from '../../support/environment.js';
import { block, computing, kernelText, pointers, range, scattered, testAgainstInterpreter } from './harness.js';

const [P, T] = [pointers([4, 4], 'i32'), 'tensor<4x4xi32>'];
const dot = (a, b, c) => `tt.dot %${a}, %${b}, %${c} : ${T} * ${T} -> ${T}`;

/** `loop` makes `%r#0` and `%r#1` of `%a` and `%b`. */
const carrying = (name, loop) => ({
  name,
  text: kernelText(
    '%x: !tt.ptr<i32>, %y: !tt.ptr<i32>, %n: i32',
    `${block('xs', 'x', [4, 4], 'i32')}
     ${block('ys', 'y', [4, 4], 'i32')}
     %c0 = arith.constant 0 : i32
     %c1 = arith.constant 1 : i32
     %a = tt.load %xs : ${P}
     %b = ${dot('a', 'a', 'a')}
     ${loop}
     tt.store %xs, %r#0 : ${P}
     tt.store %ys, %r#1 : ${P}`,
  ),
  launches: [0, 1, 2, 5].map((n) => ({ args: { n }, buffers: { x: { data: scattered(16, -4, 4) }, y: { size: 16 } } })),
});

/** `body` makes `%u` and `%v` of `%p` and `%q`. */
const counted = (name, body) =>
  carrying(
    name,
    `%r:2 = scf.for %i = %c0 to %n step %c1 iter_args(%p = %a, %q = %b) -> (${T}, ${T}) : i32 {
       %odd = arith.trunci %i : i32 to i1
       ${body}
       scf.yield %u, %v : ${T}, ${T}
     }`,
  );

const LOOPS = [
  counted('each needs the other', `%u = arith.addi %p, %q : ${T}\n%v = arith.subi %p, %q : ${T}`),
  counted(
    'one is transposed, and one is an accumulator that is used again',
    `%u = tt.trans %p {order = array<i32: 1, 0>} : ${T} -> ${T}
     %product = ${dot('q', 'p', 'q')}
     %v = arith.xori %product, %q : ${T}`,
  ),
  counted('an accumulator from outside', `%u = ${dot('p', 'a', 'b')}\n%v = arith.addi %q, %u : ${T}`),
  counted(
    'a branch updates one or the other',
    `%u, %v = scf.if %odd -> (${T}, ${T}) {
       %more = ${dot('a', 'q', 'p')}
       scf.yield %more, %q : ${T}, ${T}
     } else {
       %less = arith.subi %q, %p : ${T}
       scf.yield %p, %less : ${T}, ${T}
     }`,
  ),
  counted(
    'a branch updates one whose old value is still needed',
    `%u = scf.if %odd -> (${T}) {
       %more = ${dot('a', 'q', 'p')}
       scf.yield %more : ${T}
     } else {
       scf.yield %p : ${T}
     }
     %v = arith.addi %p, %q : ${T}`,
  ),
  counted(
    'an inner loop starts from one that is still needed',
    `%v = scf.for %j = %c0 to %i step %c1 iter_args(%s = %p) -> (${T}) : i32 {
       %t = arith.addi %s, %p : ${T}
       scf.yield %t : ${T}
     }
     %u = arith.subi %q, %p : ${T}`,
  ),
  carrying(
    'a while loop',
    `%r:3 = scf.while (%p = %a, %q = %b, %i = %c0) : (${T}, ${T}, i32) -> (${T}, ${T}, i32) {
       %more = arith.cmpi slt, %i, %n : i32
       scf.condition(%more) %p, %q, %i : ${T}, ${T}, i32
     } do {
     ^bb0(%p: ${T}, %q: ${T}, %i: i32):
       %u = arith.addi %p, %q : ${T}
       %v = ${dot('a', 'p', 'q')}
       %next = arith.addi %i, %c1 : i32
       scf.yield %u, %v, %next : ${T}, ${T}, i32
     }`,
  ),
];

describe('tensors that a loop carries', () => {
  testAgainstInterpreter(LOOPS);

  test.skipIf(noMlir()).each(LOOPS)('need no allocation in an iteration: $name', async ({ text }) => {
    const passes = LOWERING_PASSES.slice(0, LOWERING_PASSES.indexOf('--lower-affine'));
    const buffered = await runTool('mlir-opt', passes, (await compileKernel(text)).mlir);
    expect(buffered.toString()).not.toMatch(/^ {6,}%\w+ = memref\.alloc/m);
  });
});

describe('a chain of shuffles', () => {
  const V = 'tensor<64xf32>';
  const stages = Array.from(
    { length: 24 },
    (_, at) => `%bit${at} = arith.constant dense<${2 ** (at % 6)}> : tensor<64xi32>
      %partner${at} = arith.xori %lanes, %bit${at} : tensor<64xi32>
      %other${at} = tt.gather %v${at}[%partner${at}] {axis = 0 : i32} : (${V}, tensor<64xi32>) -> ${V}
      %v${at + 1} = arith.subf %v${at}, %other${at} : ${V}`,
  );
  const butterfly = computing(
    'a butterfly of gathers',
    { v0: [[64], 'f32', scattered(64, -9, 9)] },
    [range('lanes', 64), ...stages].join('\n'),
    { v24: [[64], 'f32'] },
  );
  testAgainstInterpreter([butterfly]);

  test('is not fused into exponential code', async () => {
    expect((await compileKernel(butterfly.text)).mlir.split('\n').length).toBeLessThan(2000);
  });
});
