import { describe, expect, test } from 'vitest';
import { audit, underSafeWhen, verdictOf } from './support.js';
import { writeKernel } from './write-kernel.js';

const HINT = '{tt.divisibility = dense<16> : tensor<1xi32>}';
const POINTER = '!tt.ptr<i32>';

const moduleOf = (body: string, helper = '') =>
  `module {\ntt.func public @k(%x: ${POINTER}, %n: i32, %m: i32) {\n${body}\ntt.return\n}\n${helper}\n}\n`;
const readAt = (index: string) => `%p = tt.addptr %x, ${index} : ${POINTER}, i32\n%read = tt.load %p : ${POINTER}`;

async function verdictFor(check: string, text: string, contract?: object) {
  return verdictOf(await audit(text, contract, { checks: [check] }), check);
}

describe('a hint is not lost', () => {
  test('on a program id', async () => {
    const text = moduleOf(`%id = tt.get_program_id x ${HINT} : i32\n${readAt('%id')}`);
    expect(await verdictFor('false-hint', text)).toBe('refuted');
  });

  test('on a call', async () => {
    const text = moduleOf(
      `%same = tt.call @same(%n) ${HINT} : (i32) -> i32\n${readAt('%same')}`,
      'tt.func private @same(%a: i32) -> i32 {\ntt.return %a : i32\n}',
    );
    expect(await verdictFor('false-hint', text)).toBe('skipped');
  });

  test('on a load through a block pointer', async () => {
    const text = moduleOf(`%one = arith.constant 1 : i64
      %block = tt.make_tensor_ptr %x, [%one], [%one], [%n] {order = array<i32: 0>} : <tensor<4xi32>>
      %read = tt.load %block ${HINT} : !tt.ptr<tensor<4xi32>>`);
    expect(await verdictFor('false-hint', text)).toBe('skipped');
  });
});

describe.each([
  ['contiguity', 1],
  ['constancy', 0],
])('a run of %s that jumps at lane 1', (hint, step) => {
  const masked = (isOn) =>
    writeKernel('*x', (k, { x }) => {
      const lanes = k.range(4);
      const offsets = k.add(k.mul(lanes, step), k.mul(k.op('minsi', lanes, 1), 10));
      k.load(k.at(x, k.hinted(offsets, hint, 4)), isOn(k, lanes));
    });

  test('is false where only that lane is off', async () => {
    const text = masked((k, lanes) => k.is(lanes, 'ne', 1));
    expect(await verdictFor('false-hint', text)).toBe('refuted');
  });

  test('is no fault where the later lanes are off too', async () => {
    const text = masked((k, lanes) => k.is(lanes, 'slt', 1));
    expect(await verdictFor('false-hint', text)).toBe('proved');
  });
});

describe('an op in a function that is called twice', () => {
  const calls = (...indices: string[]) =>
    moduleOf(
      indices.map((index) => `tt.call @read(%x, ${index}) : (${POINTER}, i32) -> ()`).join('\n'),
      `tt.func private @read(%x: ${POINTER}, %i: i32) {\n${readAt('%i')}\ntt.return\n}`,
    );
  const contract = { buffers: { x: { size: 8 } } };
  const findingIn = async (text: string) => (await audit(text, contract, { checks: ['out-of-bounds'] }))[0];

  test('is not called safe by what serves one call', async () => {
    const { verdict, safeWhen } = await findingIn(calls('%n', '%m'));
    expect([verdict, safeWhen]).toEqual(['refuted', undefined]);
  });

  test('keeps what serves both', async () => {
    const text = calls('%n', '%n');
    expect(verdictOf(await underSafeWhen(text, contract, await findingIn(text)), 'out-of-bounds')).toBe('proved');
  });
});

test('an impure extern of Triton 2 may touch memory, though its result is unused', async () => {
  const text = moduleOf(`%old = tt.impure_extern_elementwise %x {symbol = "poke"} : (${POINTER}) -> i32`);
  expect(await verdictFor('out-of-bounds', text)).toBe('unknown');
});

test('a division of another dialect is not passed over', async () => {
  const text = moduleOf(`%part = "llvm.sdiv"(%n, %m) : (i32, i32) -> i32\n${readAt('%part')}`);
  expect(await verdictFor('division-by-zero', text)).toBe('unknown');
});

test('`other` without a mask is no mask', async () => {
  const text = moduleOf(`%flags = tt.bitcast %x : ${POINTER} -> !tt.ptr<i1>
    %other = arith.constant false
    %read = "tt.load"(%flags, %other) <{operandSegmentSizes = array<i32: 1, 0, 1>}> : (!tt.ptr<i1>, i1) -> i1`);
  expect(await verdictFor('out-of-bounds', text, { buffers: { x: { size: 0 } } })).toBe('refuted');
});

test('a rounding mode of arith.truncf is refused, not ignored', async () => {
  const text = moduleOf('%wide = arith.sitofp %n : i32 to f32\n%half = arith.truncf %wide toward_zero : f32 to f16');
  await expect(audit(text)).rejects.toThrow(/nearest even/);
});
