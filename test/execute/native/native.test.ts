import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { buildProgram, lowerToLlvm } from '../../../src/execute/native/native.js';
import { InputError, Refusal } from '../../../src/support/errors.js';
import { launchOf, parseKernel } from '../../support/cases.js';
import { noMlir } from '../../support/environment.js';

const buildNative = (mlir, kernel, options) => buildProgram([{ mlir, kernel }], options);

const GRID = '%gx: i32, %gy: i32, %gz: i32, %x: i32, %y: i32, %z: i32';

/** `parameters` is in TTIR. In `body`, a pointer argument `%p` is the memref `%p_view`. */
async function build(parameters, body, { name = 'kernel', optimize = true } = {}) {
  const { kernel } = parseKernel(`tt.func public @${name}(${parameters}) {\n  tt.return\n}`);
  const views = [...parameters.matchAll(/(%\w+): !tt.ptr<(\w+)>/g)].map(
    ([, value, type]) => `${value}_view = memref.cast ${value} : memref<*x${type}> to memref<?x${type}>`,
  );
  const signature = [parameters.replace(/!tt.ptr<(\w+)>/g, 'memref<*x$1>'), GRID].filter(Boolean).join(', ');
  const mlir = `func.func @${name}(${signature}) {\n${views.join('\n')}\n${body}\nreturn\n}`;
  const native = await buildNative(mlir, kernel, { optimize });
  onTestFinished(() => native.dispose());
  return async (launch, { only, ...options } = {}) => (await native.run(0, launchOf(launch), options)).contents(only);
}

/** dst[to] = src[from] */
const buildMove = (options) =>
  build(
    '%src: !tt.ptr<i32>, %dst: !tt.ptr<i32>, %from: i64, %to: i64',
    `%i = arith.index_cast %from : i64 to index
     %j = arith.index_cast %to : i64 to index
     %v = memref.load %src_view[%i] : memref<?xi32>
     memref.store %v, %dst_view[%j] : memref<?xi32>`,
    options,
  );

afterEach(() => vi.unstubAllEnvs());

test('a missing tool is named', async () => {
  vi.stubEnv('PATH', '');
  await expect(lowerToLlvm('')).rejects.toThrow(InputError);
  await expect(lowerToLlvm('')).rejects.toThrow('neither mlir-opt-22 nor mlir-opt is on PATH');
});

describe.skipIf(noMlir())('the native runner', () => {
  test('passes scalars of every type, and reads buffers of every type', async () => {
    const values = { i1: 1n, i8: -3n, i16: -300n, i32: -70000n, i64: -(2n ** 62n) - 1n };
    Object.assign(values, { f16: 0.333251953125, bf16: -2.5, f32: Math.fround(0.1), f64: 0.1 });
    const types = Object.keys(values);
    const run = await build(
      types.map((type) => `%p_${type}: !tt.ptr<${type}>, %s_${type}: ${type}`).join(', '),
      ['%c1 = arith.constant 1 : index']
        .concat(types.map((type) => `memref.store %s_${type}, %p_${type}_view[%c1] : memref<?x${type}>`))
        .join('\n'),
    );
    const buffers = await run({
      args: Object.fromEntries(types.map((type) => [`s_${type}`, values[type]])),
      buffers: Object.fromEntries(types.map((type) => [`p_${type}`, { data: [0, 0, 1] }])),
    });
    for (const type of types) {
      const element = type.startsWith('i') ? BigInt : Number;
      expect(buffers.get(`p_${type}`)).toEqual([element(0), values[type], element(1)]);
    }
  });

  test.each([true, false])('links half-precision arithmetic (optimize: %s)', async (optimize) => {
    const run = await build(
      '%h: !tt.ptr<f16>, %b: !tt.ptr<bf16>, %s: f32',
      `%c0 = arith.constant 0 : index
       %sh = arith.truncf %s : f32 to f16
       %sb = arith.truncf %s : f32 to bf16
       %hh = arith.addf %sh, %sh : f16
       %bb = arith.addf %sb, %sb : bf16
       memref.store %hh, %h_view[%c0] : memref<?xf16>
       memref.store %bb, %b_view[%c0] : memref<?xbf16>`,
      { optimize },
    );
    const buffers = await run({ args: { s: 1 / 3 }, buffers: { h: { size: 1 }, b: { size: 1 } } });
    expect(Object.fromEntries(buffers)).toEqual({ h: [0.66650390625], b: [0.66796875] });
  });

  test.each(['main', 'malloc', '"a.b c/\\22d\\22"'])('runs a kernel called %s', async (name) => {
    const run = await buildMove({ name });
    const buffers = await run({ args: { from: 5, to: 1 }, buffers: { src: { size: 6 }, dst: { size: 3 } } });
    expect(buffers.get('dst')).toEqual([0n, 5n, 2n]);
  });

  test('honours huge, endless and overlapping buffers on one build', async () => {
    const run = await buildMove();
    const far = 2 ** 39 + 3;
    const huge = { args: { from: far, to: 2 }, buffers: { src: { size: 2 ** 40, cells: { [far]: 77 } } } };
    expect(await run(huge, { only: ['dst'] })).toEqual(new Map([['dst', [0n, 1n, 77n]]]));

    const src = { alias: { buffer: 'whole', offset: 3 } };
    const dst = { alias: { buffer: 'src', offset: 1 }, size: 1 };
    const shared = await run({ args: { from: -2, to: -1 }, buffers: { whole: { size: 6 }, src, dst } });
    expect(Object.fromEntries(shared)).toEqual({ src: [1n, 4n, 5n], dst: [4n], whole: [0n, 1n, 2n, 1n, 4n, 5n] });
  });

  test('refuses an access out of bounds', async () => {
    const move = await buildMove();
    const run = (from, to, options) =>
      move({ args: { from, to }, buffers: { src: { size: 3 }, dst: { size: 5 } } }, options);
    await expect(run(3, 0)).rejects.toThrow('element 3 of src, which has 3 elements, in program (0, 0, 0)');
    await expect(run(0, 2 ** 31)).rejects.toThrow('element 2147483648 of dst');
    await expect(run(0, -1)).rejects.toThrow('element -1 of dst');
    await expect(run(-1, 0, { guardedEdge: 'start' })).rejects.toThrow('element -1 of src');
    await expect(run(2 ** 58, 0)).rejects.toThrow(/crashed with SIG(SEGV|BUS)/);
    await expect(run(3, 0)).rejects.toMatchObject({ kind: 'out-of-bounds' });
  });

  test('prints, and reports a failed assertion with its program', async () => {
    const run = await build(
      '%bad: i32',
      `vector.print %y : i32
       %fine = arith.cmpi ne, %y, %bad : i32
       cf.assert %fine, "row is bad"`,
    );
    let printed = '';
    const failing = run({ args: { bad: 2 }, grid: [1, 4] }, { print: (text) => (printed += text) });
    await expect(failing).rejects.toThrow('assertion failed: row is bad, in program (0, 2, 0)');
    expect(printed).toBe('0\n1\n2\n');
  });

  test('ends a run at its time limit', async () => {
    const run = await build(
      '%lock: !tt.ptr<i32>',
      `%c0 = arith.constant 0 : index
       scf.while : () -> () {
         %old = memref.atomic_rmw addi %x, %lock_view[%c0] : (i32, memref<?xi32>) -> i32
         %held = arith.cmpi eq, %old, %x : i32
         scf.condition(%held)
       } do {
         scf.yield
       }`,
    );
    await expect(run({}, { timeLimitMs: 200 })).rejects.toThrow('kernel has not ended within the limit of 0.2 s');
  });

  test('runs each program once on several threads, and reuses the memory of temporaries', async () => {
    const run = await build(
      '%counts: !tt.ptr<i32>',
      `%c0 = arith.constant 0 : index
       %one = arith.constant 1 : i32
       %temporary = memref.alloc() : memref<16777216xi32>
       memref.store %one, %temporary[%c0] : memref<16777216xi32>
       %v = memref.load %temporary[%c0] : memref<16777216xi32>
       %row = arith.muli %z, %gy : i32
       %bin = arith.addi %row, %y : i32
       %i = arith.index_cast %bin : i32 to index
       %old = memref.atomic_rmw addi %v, %counts_view[%i] : (i32, memref<?xi32>) -> i32`,
      { optimize: false },
    );
    const launch = { grid: [20000, 3, 2], buffers: { counts: { size: 6, values: [0, 0] } } };
    expect((await run(launch, { threads: 4 })).get('counts')).toEqual(Array(6).fill(20000n));
    await expect(run(launch, { threads: 0 })).rejects.toThrow(InputError);
  });

  test('refuses what does not build, and leaves no folder behind', async () => {
    const folder = mkdtempSync(join(tmpdir(), 'native-test-'));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    vi.stubEnv('TMPDIR', folder);
    const { kernel } = parseKernel('tt.func public @k() {\n  tt.return\n}');

    await expect(buildNative('func.func @other() { return }', kernel)).rejects.toThrow('no public function @k');
    await expect(buildNative('func.func @k(%a: i32) { return }', kernel)).rejects.toThrow('then six i32');
    await expect(buildNative('func.func @k() { nonsense }', kernel)).rejects.toThrow(Refusal);
    const unlinkable = `func.func private @absent()\nfunc.func @k(${GRID}) { call @absent() : () -> ()\n return }`;
    await expect(buildNative(unlinkable, kernel)).rejects.toThrow(/clang failed[^]*absent/);
    (await buildNative(`func.func @k(${GRID}) { return }`, kernel)).dispose();
    expect(readdirSync(folder)).toEqual([]);
  });
});
