import Ajv from 'ajv';
import { expect, test } from 'vitest';
import { AccessesRefused, compile, InputError, verify } from '../../src/index.js';
import { copy, fromRoot, sandbox } from './command.js';

const KERNEL = copy();
const RIGHT = (await compile(KERNEL)).mlir;
const WRONG = RIGHT.replace(
  /memref\.store (%\S+),/,
  '%twice = arith.mulf $1, $1 : f32\n%half = arith.constant 0.25 : f32\n%sum = arith.addf %twice, %half : f32\nmemref.store %sum,',
);
/** Our output computes `expm1` in a way of its own. */
const UNPROVABLE = KERNEL.replace('tt.store %to, %value', '%less = math.expm1 %value : f32\n  tt.store %to, %less');

test('verify exits 0 on a proof and 1 on a refutation, which names both lines', async () => {
  const { run } = sandbox({ 'k.ttir': KERNEL, 'right.mlir': RIGHT, 'wrong.mlir': WRONG });
  expect(await run('verify k.ttir right.mlir')).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('proved output-agrees'),
  });
  const refuted = await run('verify k.ttir -', { input: WRONG });
  expect(refuted.status).toBe(1);
  expect(refuted.stdout).toMatch(
    /error\[output-agrees\]: the lowered code leaves 0.25 in to\[0\], where the kernel leaves 0\n {2}--> k.ttir:3\n.*--> <stdin>:\d+\n.*memref.store/s,
  );

  const format = async (name) => (await run(`verify k.ttir wrong.mlir --format ${name}`)).stdout;
  const isReport = new Ajv({ strict: false }).compile(JSON.parse(fromRoot('schemas/report.schema.json')));
  expect([isReport(JSON.parse(await format('json'))), isReport.errors]).toEqual([true, null]);
  const [result] = JSON.parse(await format('sarif')).runs[0].results;
  expect(result).toMatchObject({
    ruleId: 'output-agrees',
    level: 'error',
    relatedLocations: [{ physicalLocation: { artifactLocation: { uri: 'wrong.mlir' } } }],
  });
  expect(await format('html')).toMatch(/lowered at wrong\.mlir:\d+.*the lowered code leaves/s);
});

test.each([
  ['a file that is missing', 'k.ttir none.mlir', /none\.mlir/],
  ['the files in the wrong order', 'right.mlir k.ttir', /right\.mlir/],
  ['the output for another kernel', 'other.ttir right.mlir', /defines no function @other, only @copy/],
  ['a contract that no launch meets', 'k.ttir right.mlir --assume n>2 --assume n<1', /contradictory/],
])('verify exits 2 on %s', async (_, args, message) => {
  const { run } = sandbox({ 'k.ttir': KERNEL, 'other.ttir': copy('other'), 'right.mlir': RIGHT });
  expect(await run(`verify ${args}`)).toMatchObject({ status: 2, stdout: '', stderr: expect.stringMatching(message) });
});

test('compile --verify prints the same output, or refuses one that is not proved', async () => {
  const { run } = sandbox({ 'k.ttir': KERNEL, 'other.ttir': UNPROVABLE });
  expect(await run('compile k.ttir --verify')).toMatchObject({ status: 0, stdout: RIGHT });
  expect((await run('compile other.ttir')).status).toBe(0);
  expect(await run('compile other.ttir --verify')).toMatchObject({
    status: 1,
    stdout: '',
    stderr: expect.stringContaining('--verify has no proof'),
  });
});

test('compile --verify says above its output what the proof assumed', async () => {
  const { mlir } = await compile(fromRoot('test/cases/run/vector_add.ttir'), { verify: true });
  expect(mlir).toMatch(
    /^\/\/ The proof of this output assumes: the kernel stays within 2\^56 elements .* at most 2\^60\n/,
  );
});

test('the library has both', async () => {
  const [finding] = (await verify(KERNEL, WRONG, { loweredFile: 'theirs.mlir' })).kernels[0].findings;
  expect(finding).toMatchObject({ check: 'output-agrees', verdict: 'refuted', lowered: { file: 'theirs.mlir' } });
  await expect(verify(KERNEL, 7)).rejects.toThrow(InputError);
  await expect(compile(UNPROVABLE, { verify: true })).rejects.toThrow(AccessesRefused);
});
