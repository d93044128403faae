import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { noMlir, noShared, noTriton, root, shared } from '../support/environment.js';
import { copy, fromRoot, kernelsIn, RING, sandbox } from './command.js';

async function expectColumnOverflow(file, [rowStride, columnStride]) {
  const { run } = sandbox();
  const args = ['audit', file, '--checks', 'one-modulo-per-dimension,no-column-overflow', '--format', 'json'];
  const bare = await run(args);
  expect(bare.status).toBe(0);
  const [{ findings }] = kernelsIn(bare);
  expect(findings).toMatchObject([
    { check: 'one-modulo-per-dimension', verdict: 'proved' },
    { check: 'no-column-overflow', verdict: 'refuted', severity: 'warning' },
  ]);
  const { launch, expected, actual } = findings[1].counterexample;
  expect(actual).not.toBe(expected);
  expect(Math.max(...Object.values(launch.args))).toBeLessThanOrEqual(16);

  const inside = await run([...args, '--assume', `${rowStride} >= 16`, '--arg', `${columnStride}=1`]);
  expect(inside.status).toBe(0);
  expect(kernelsIn(inside)[0].findings.map(({ verdict }) => verdict)).toEqual(['proved', 'proved']);

  const replayed = await run([...args, '--contract', '-'], { input: JSON.stringify(launch) });
  expect(replayed.status).toBe(1);
  expect(kernelsIn(replayed)[0].findings[1]).toMatchObject({ verdict: 'refuted', severity: 'error' });
}

test('audit refutes a column overflow, and proves its absence under a contract', () =>
  expectColumnOverflow(join(root, 'test/cases/run/stacked_loop.ttir'), ['stride_am', 'stride_an']));

test.skipIf(noShared())("audit does the same for triton-shared's own test", () =>
  expectColumnOverflow(join(shared, 'corpus/lit-2024-01/wraparound_stacked.mlir'), ['arg4', 'arg5']),
);

test('each format of audit points at the Python line', async () => {
  const { run, read } = sandbox({ 'kernels/ring.ttir': RING, 'kernels/ring.py': fromRoot('examples/ring.py') });
  const audit = 'audit kernels/ring.ttir --checks single-wrap';
  expect((await run(audit)).stdout).toContain('12 |     tile = tl.load(');
  const [result] = JSON.parse((await run(`${audit} --format sarif`)).stdout).runs[0].results;
  expect(result.locations[0].physicalLocation).toMatchObject({
    artifactLocation: { uri: 'kernels/ring.py' },
    region: { startLine: 12 },
  });
  expect(await run(`${audit} --format html -o out/report.html`)).toEqual({ status: 0, stdout: '', stderr: '' });
  expect(read('out/report.html')).toMatch(/^<!doctype html>.*tl\.arange.*%rows_3/s);
});

test('a kernel cannot pull a file that is not Python into a report', async () => {
  const files = { 'private.txt': 'not for reports\n'.repeat(20) };
  for (const name of ['private.txt', 'link.py']) files[`in/${name}.ttir`] = RING.replaceAll('ring.py', `../${name}`);
  const { run, path } = sandbox(files);
  symlinkSync('private.txt', path('link.py'));
  const { stdout } = await run('audit in --checks single-wrap --jobs 1');
  expect(stdout.match(/= tt\.load %tile_11/g)).toHaveLength(2);
  expect(stdout).not.toContain('not for reports');
});

test('compile reads standard input, and --strict refuses a guard with no output', async () => {
  const { run, list } = sandbox();
  const compiled = await run('compile -', { input: RING });
  expect(compiled).toMatchObject({ status: 0, stderr: '', stdout: expect.stringContaining('func.func @ring(') });
  const refused = await run('compile - --strict --no-cache -o out.mlir', { input: RING });
  expect(refused).toMatchObject({ status: 1, stdout: '' });
  expect(refused.stderr).toMatch(/--strict refuses.*= tt\.load %tile_11.*launch: /s);
  expect(list('.')).not.toContain('out.mlir');
});

test('facts shows one value, and dumps each kernel in a folder of its own', async () => {
  const twice = [copy('"../up"'), copy('"../up"')].join('// -----\n');
  const { run, list } = sandbox({ 'ring.ttir': RING, 'twice.ttir': twice });
  const [{ values }] = kernelsIn(await run('facts ring.ttir --value %rows_3 --why --format json --dump one'));
  expect(values).toMatchObject([{ name: '%rows_3', line: 14 }]);
  expect(values[0].why).not.toHaveLength(0);
  expect(list('one').filter((name) => !/^\w+\.facts$/.test(name))).toEqual([]);
  expect((await run('facts twice.ttir --dump two')).status).toBe(0);
  expect(list('two')).toEqual(['___up-2', '___up'].flatMap((folder) => list('one').map((name) => join(folder, name))));
});

async function expectCopy(flags) {
  const launch = '{"args": {"n": 1}, "buffers": {"from": {"data": [-0.0, 2.5]}, "to": {"data": [7, "inf"]}}}';
  const { run, list } = sandbox({ 'k.ttir': copy(), 'launch.json': launch });
  const { status, stdout } = await run(`run k.ttir --launch launch.json${flags}`);
  expect(status).toBe(0);
  expect(JSON.parse(stdout)).toEqual({ buffers: { from: [-0, 2.5], to: [-0, 'inf'] } });
  expect(list('tmp')).toEqual([]);
}

test('run prints the buffers', () => expectCopy(''));
test.skipIf(noMlir())('run --native prints the same', () => expectCopy(' --native'));

test('prove proves every lemma', async () => {
  const { status, stdout } = await sandbox().run('prove');
  expect(status).toBe(0);
  expect(stdout).toMatch(/\n([1-9]\d*) of \1 lemmas proved\n$/);
});

test.skipIf(noTriton())("capture saves what audit reads, and passes on the script's arguments", async () => {
  const { run, list } = sandbox({ 'idle.py': 'import sys\nprint(sys.argv[1:])\n' });
  expect(await run(['capture', join(root, 'examples/ring.py')])).toMatchObject({ status: 0, stdout: '' });
  expect(list('captured')).toEqual(['ring.1.contract.json', 'ring.ttir']);
  const { status, stderr } = await run('capture idle.py -- -o --help');
  expect(status).toBe(2);
  expect(stderr).toMatch(/\['-o', '--help'\].*launched no Triton kernel/s);
});
