// Small lowered functions that aim at one rule of the proof each. A faulty one must not be proved, whatever a run finds.
import { describe, expect, test } from 'vitest';
import { isProved, report, verdictOn } from './support.js';

const LAUNCH = '%gx: i32, %gy: i32, %gz: i32, %px: i32, %py: i32, %pz: i32';
const VIEW = 'memref<4xi32, strided<[?], offset: ?>>';

/** `%at` counts four lanes, `%xs` and `%ys` point at them, and `%in` masks those below `%n`. */
const kernel = (body, type = 'i32') => `tt.func public @k(%x: !tt.ptr<${type}>, %y: !tt.ptr<${type}>, %n: i32) {
  %at = tt.make_range {start = 0 : i32, end = 4 : i32} : tensor<4xi32>
  %x0 = tt.splat %x : !tt.ptr<${type}> -> tensor<4x!tt.ptr<${type}>>
  %xs = tt.addptr %x0, %at : tensor<4x!tt.ptr<${type}>>, tensor<4xi32>
  %y0 = tt.splat %y : !tt.ptr<${type}> -> tensor<4x!tt.ptr<${type}>>
  %ys = tt.addptr %y0, %at : tensor<4x!tt.ptr<${type}>>, tensor<4xi32>
  %ns = tt.splat %n : i32 -> tensor<4xi32>
  %in = arith.cmpi slt, %at, %ns : tensor<4xi32>
${body.replaceAll('PTRS', `tensor<4x!tt.ptr<${type}>>`)}
  tt.return
}`;

/** `%xs` and `%ys` view four elements, `%t` is a temporary of four, and `%m` is how many lanes the mask leaves. */
const lowered = (body, type = 'i32') =>
  `func.func @k(%x: memref<*xi32>, %y: memref<*xi32>, %n: i32, ${LAUNCH}) {
  %c0 = arith.constant 0 : index
  %c1 = arith.constant 1 : index
  %c4 = arith.constant 4 : index
  %wide = arith.index_cast %n : I32 to index
  %most = arith.minsi %wide, %c4 : index
  %m = arith.maxsi %most, %c0 : index
  %xs = memref.reinterpret_cast %x to offset: [%c0], sizes: [4], strides: [%c1] : memref<*xi32> to VIEW
  %ys = memref.reinterpret_cast %y to offset: [%c0], sizes: [4], strides: [%c1] : memref<*xi32> to VIEW
  %t = memref.alloc() : memref<4xi32>
${body}
  return
}`
    .replaceAll('VIEW', VIEW)
    .replaceAll('xi32', `x${type}`)
    .replaceAll('I32', 'i32');

const LOAD = 'memref.copy %xs, %t : VIEW to memref<4xi32>';
const STORE = 'memref.copy %t, %ys : memref<4xi32> to VIEW';
const lanes = (end, body) => `scf.for %i = %c0 to ${end} step %c1 {\n${body}\n}`;
const LOAD_LANE = '%v = memref.load %xs[%i] : VIEW\nmemref.store %v, %t[%i] : memref<4xi32>';
const STORE_LANE = '%w = memref.load %t[%i] : memref<4xi32>\nmemref.store %w, %ys[%i] : VIEW';

const COPY = kernel('%v = tt.load %xs : PTRS\ntt.store %ys, %v : PTRS');
const MASKED = kernel('%v = tt.load %xs, %in : PTRS\ntt.store %ys, %v, %in : PTRS');
const UNDEFINED = kernel('%v = tt.load %xs, %in : PTRS\ntt.store %ys, %v : PTRS');
const ZEROS = kernel(
  '%z = arith.constant dense<0> : tensor<4xi32>\n%v = tt.load %xs, %in, %z : PTRS\ntt.store %ys, %v : PTRS',
);
const TWICE = kernel('%v = tt.load %xs : PTRS\ntt.store %ys, %at : PTRS\ntt.store %xs, %v : PTRS');
const COUNTING = lanes('%c4', '%k = arith.index_cast %i : index to I32\nmemref.store %k, %ys[%i] : VIEW');
const BACK = 'memref.copy %t, %xs : memref<4xi32> to VIEW';
const ADD = kernel('%o = tt.atomic_rmw add, acq_rel, gpu, %ys, %at : (PTRS, tensor<4xi32>) -> tensor<4xi32>');
const atomic = (kind) =>
  `%k = arith.index_cast %i : index to I32\n%o = memref.atomic_rmw ${kind} %k, %ys[%i] : (I32, VIEW) -> I32`;
const SUM = kernel(`%v = tt.load %xs : PTRS
%s = "tt.reduce"(%v) <{axis = 0 : i32}> ({
^bb0(%a: i32, %b: i32):
  %c = arith.addi %a, %b : i32
  tt.reduce.return %c : i32
}) : (tensor<4xi32>) -> i32
tt.store %y, %s : !tt.ptr<i32>`);
const summing = (start, op) => `${LOAD}
%v = bufferization.to_tensor %t restrict : memref<4xi32> to tensor<4xi32>
%start = arith.constant dense<${start}> : tensor<I32>
%r = linalg.reduce ins(%v : tensor<4xi32>) outs(%start : tensor<I32>) dimensions = [0] (%a: I32, %b: I32) {
  %c = arith.${op} %a, %b : I32
  linalg.yield %c : I32
}
%s = tensor.extract %r[] : tensor<I32>
memref.store %s, %ys[%c0] : VIEW`;
const LOOP = kernel(`%c0 = arith.constant 0 : i32
%c1 = arith.constant 1 : i32
%p = scf.for %k = %c0 to %n step %c1 iter_args(%q = %y) -> (!tt.ptr<i32>) : i32 {
  tt.store %q, %k : !tt.ptr<i32>
  %next = tt.addptr %q, %k : !tt.ptr<i32>, i32
  scf.yield %next : !tt.ptr<i32>
}`);
const looping = (added, first = 0) => `%z = arith.constant ${first} : I32
%one = arith.constant 1 : I32
%p = scf.for %k = %z to %n step %one iter_args(%q = %c0) -> (index) : I32 {
  %e = memref.reinterpret_cast %y to offset: [%q], sizes: [], strides: [] : memref<*xi32> to memref<I32, strided<[], offset: ?>>
  memref.store %k, %e[] : memref<I32, strided<[], offset: ?>>
  %by = arith.index_cast %k : I32 to index
  %next = arith.addi %q, ${added} : index
  scf.yield %next : index
}`;
const IN_PLACE = '%v = bufferization.to_tensor %xs restrict : VIEW to tensor<4xi32>';
const WRITE_TENSOR = (target) =>
  `bufferization.materialize_in_destination %v in writable ${target} : (tensor<4xi32>, VIEW) -> ()`;

describe('the proof', () => {
  test.each([
    ['a copy through a temporary', COPY, `${LOAD}\n${STORE}`],
    ['loops over the active lanes', MASKED, `${lanes('%m', LOAD_LANE)}\n${lanes('%m', STORE_LANE)}`],
    ['left-over memory in undefined lanes', UNDEFINED, `${lanes('%m', LOAD_LANE)}\n${STORE}`],
    ['two stores in order', TWICE, `${LOAD}\n${COUNTING}\n${BACK}`],
    ['one atomic a lane', ADD, lanes('%c4', atomic('addi'))],
    ['a sum', SUM, summing(0, 'addi')],
    ['an offset that a loop carries for a pointer', LOOP, looping('%by')],
  ])('takes %s', async (_, text, body) => expect(await isProved(text, lowered(body))).toBe(true));

  test.each([
    ['a direct copy between buffers that may overlap', COPY, 'memref.copy %xs, %ys : VIEW to VIEW'],
    [
      'reads and writes that take turns',
      COPY,
      lanes('%c4', '%v = memref.load %xs[%i] : VIEW\nmemref.store %v, %ys[%i] : VIEW'),
    ],
    ['a tensor over memory that is being written', COPY, `${IN_PLACE}\n${WRITE_TENSOR('%ys')}`],
    [
      'a tensor over a temporary that has changed',
      COPY,
      `${LOAD}\n%v = bufferization.to_tensor %t restrict : memref<4xi32> to tensor<4xi32>\nmemref.store %n, %t[%c0] : memref<4xi32>\n${WRITE_TENSOR('%ys')}`,
    ],
    ['a temporary that is freed', COPY, `${LOAD}\nmemref.dealloc %t : memref<4xi32>\n${STORE}`],
    ['a read of masked-off lanes', MASKED, `${LOAD}\n${lanes('%m', STORE_LANE)}`],
    ['a write of masked-off lanes', MASKED, `${lanes('%m', LOAD_LANE)}\n${STORE}`],
    ['a write of too few lanes', COPY, `${LOAD}\n${lanes('%m', STORE_LANE)}`],
    [
      'a negative count of lanes',
      MASKED,
      `${lanes('%m', LOAD_LANE)}\n%a = memref.subview %t[0] [%most] [1] : memref<4xi32> to memref<?xi32, strided<[1]>>\n%b = memref.subview %ys[0] [%most] [1] : VIEW to memref<?xi32, strided<[?], offset: ?>>\nmemref.copy %a, %b : memref<?xi32, strided<[1]>> to memref<?xi32, strided<[?], offset: ?>>`,
    ],
    ['left-over memory in the place of `other`', ZEROS, `${lanes('%m', LOAD_LANE)}\n${STORE}`],
    ['a read after a store that may hit it', TWICE, `${COUNTING}\n${LOAD}\n${BACK}`],
    ['two stores in the other order', TWICE, `${LOAD}\n${BACK}\n${COUNTING}`],
    ['a store that is left out', TWICE, `${LOAD}\n${COUNTING}`],
    ['each atomic twice', ADD, `${lanes('%c4', atomic('addi'))}\n${lanes('%c4', atomic('addi'))}`],
    ['each atomic in a loop of its own', ADD, lanes('%c4', `scf.for %j = %c0 to %c4 step %c1 {\n${atomic('addi')}\n}`)],
    ['another atomic', ADD, lanes('%c4', atomic('maxs'))],
    ['a store for an atomic', ADD, COUNTING],
    ['a sum that starts from 1', SUM, summing(1, 'addi')],
    ['another reduction', SUM, summing(0, 'xori')],
    ['an offset that falls behind', LOOP, looping('%c1')],
    ['a loop that starts late', LOOP, looping('%by', 1)],
    ['a division that may trap', COPY, `%q = arith.divsi %gx, %n : I32\n${LOAD}\n${STORE}`],
    [
      'an assertion that the kernel lacks',
      COPY,
      `%ok = arith.cmpi sgt, %wide, %c0 : index\ncf.assert %ok, "n"\n${LOAD}\n${STORE}`,
    ],
    ['a loop that never ends', COPY, `scf.for %i = %c0 to %c4 step %m {\n}\n${LOAD}\n${STORE}`],
  ])('does not take %s', async (_, text, body) => expect(await isProved(text, lowered(body))).toBe(false));
});

describe('a report', () => {
  const overRead = lowered(`${LOAD}\n${lanes('%m', STORE_LANE)}`);

  test('refutes a read that the kernel does not make, draws both blocks, and says when it is safe', async () => {
    const { verdict, severity, line, lowered: place, counterexample, safeWhen } = await report(MASKED, overRead);
    expect({ verdict, severity, line, place, safeWhen }).toEqual({
      verdict: 'refuted',
      severity: 'error',
      line: 9,
      place: { file: 'k.mlir', line: 11, op: 'memref.copy' },
      safeWhen: ['n >= 4'],
    });
    expect(counterexample.launch).toEqual({ args: { n: 1 }, grid: [1] });
    expect(counterexample.picture.frames).toEqual([
      { iterations: [], expected: [[0, null, null, null]], actual: [[0, 1, 2, 3]] },
    ]);
  });

  test('allows that read inside a buffer that has a size, and not beyond it', async () => {
    const withSize = async (size) => (await verdictOn(MASKED, overRead, { buffers: { x: { size } } })).verdict;
    expect([await withSize(4), await withSize(3)]).toEqual(['proved', 'refuted']);
  });

  test('does not refute by a lane that the kernel leaves undefined', async () => {
    const filled = `linalg.fill ins(%n : I32) outs(%t : memref<4xi32>)\n${lanes('%m', LOAD_LANE)}\n${STORE}`;
    expect((await verdictOn(UNDEFINED, lowered(filled))).verdict).not.toBe('refuted');
    expect((await verdictOn(ZEROS, lowered(filled))).verdict).toBe('refuted');
  });

  test('takes a run for a proof only where the contents are fixed too', async () => {
    const direct = lowered('memref.copy %xs, %ys : VIEW to VIEW');
    const launch = { args: { n: 4 }, grid: [1] };
    const fixed = await report(COPY, direct, { ...launch, buffers: { x: { data: [5, 6, 7, 8] }, y: { size: 4 } } });
    expect(fixed).toMatchObject({
      verdict: 'proved',
      assumptions: expect.arrayContaining(['x, y are separate buffers']),
    });
    expect((await report(COPY, direct, launch)).verdict).toBe('unknown');
  });

  test('proves nothing of a launch on which the kernel itself is not defined', async () => {
    const launch = { args: { n: 4 }, grid: [1], buffers: { x: { data: [5, 6] }, y: { data: [0, 0, 0, 0] } } };
    expect(await report(COPY, lowered(`${LOAD}\n${STORE}`), launch)).toMatchObject({
      verdict: 'unknown',
      message: expect.stringContaining('the kernel itself is not defined'),
    });
  });

  test('names an op that it does not know', async () => {
    expect(await report(COPY, lowered(`"npu.wait"() : () -> ()\n${LOAD}\n${STORE}`))).toMatchObject({
      verdict: 'unknown',
      message: 'npu.wait is not known',
      lowered: { line: 11 },
    });
  });

  test('is unknown, and no refusal, for a kernel that calls itself', async () => {
    const text = kernel('tt.call @k(%x, %y, %n) : (!tt.ptr<i32>, !tt.ptr<i32>, i32) -> ()');
    expect(await report(text, lowered(''))).toMatchObject({
      verdict: 'unknown',
      message: expect.stringContaining('recurs'),
    });
  });

  test('prints what it assumed of a division', async () => {
    const text = kernel(
      '%p = tt.get_program_id x : i32\n%q = arith.divsi %p, %n : i32\ntt.store %y, %q : !tt.ptr<i32>',
    );
    expect(
      await report(text, lowered('%q = arith.divsi %px, %n : I32\nmemref.store %q, %ys[%c0] : VIEW')),
    ).toMatchObject({
      verdict: 'proved',
      assumptions: ["the kernel's division at line 10 is not by 0, and does not overflow"],
    });
  });
});
