import { once } from 'node:events';
import { lstatSync, readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { copy, ENDLESS, kernelsIn, sandbox, withSouffle } from './command.js';

test('a named pipe, /dev/stdout and a link are written through, not replaced', async () => {
  const { run, shell, read, path } = sandbox({ 'k.ttir': copy(), log: 'before\n', target: '' });
  const { stdout } = await run('compile k.ttir');
  expect((await shell('mkfifo pipe; cat pipe & strideproof compile k.ttir -o pipe; wait')).stdout).toBe(stdout);
  await shell(
    'strideproof compile k.ttir -o /dev/stdout >> log; ln -s target link; strideproof compile k.ttir -o link',
  );
  expect([read('log'), read('target')]).toEqual([`before\n${stdout}`, stdout]);
  expect([lstatSync(path('pipe')).isFIFO(), lstatSync(path('link')).isSymbolicLink()]).toEqual([true, true]);
});

test('a long result is flushed whole, and a closed pipe is no failure', async () => {
  const launch = '{"args": {"n": 0}, "buffers": {"from": {"size": 200000}, "to": {"size": 1}}}';
  const { run, start } = sandbox({ 'k.ttir': copy(), 'launch.json': launch });
  expect(JSON.parse((await run('run k.ttir --launch launch.json')).stdout).buffers.from).toHaveLength(200000);
  const { child, ended } = start('run k.ttir --launch launch.json');
  child.stdout.destroy();
  expect(await ended).toMatchObject({ status: 0, stderr: '' });
});

test.runIf(process.platform === 'linux')('a full disk is reported', async () => {
  const { status, stderr } = await sandbox({ 'k.ttir': copy() }).shell('strideproof compile k.ttir > /dev/full');
  expect({ status, stderr }).toEqual({
    status: 2,
    stderr: 'error: cannot write the result: no space left on device\n',
  });
});

test('Ctrl-C ends a computation that never yields', async () => {
  const { start } = sandbox({ 'k.ttir': ENDLESS, 'launch.json': '{}' });
  const { child, ended } = start('run k.ttir --launch launch.json --max-steps none');
  await once(child.stderr, 'data');
  child.kill('SIGINT');
  expect(await ended).toMatchObject({
    status: 130,
    stdout: '',
    stderr: expect.stringMatching(/^[^\n]*begun[^\n]*\n$/),
  });
});

test('Ctrl-C during work on a directory leaves no temporary or output file', async () => {
  const { start, env, read, path } = withSouffle(
    'echo $PPID > worker; while kill -0 $PPID && [ -d "$TMPDIR" ]; do sleep 0.1; done',
  );
  const { child, ended } = start('audit in --engine souffle --jobs 1 -o report.txt', { env });
  await expect.poll(() => read('worker'), { timeout: 300_000 }).toMatch(/\d\n/);
  child.kill('SIGINT');
  expect(await ended).toEqual({ status: 130, stdout: '', stderr: '' });
  expect(readdirSync(path('tmp'))).toEqual([]);
  expect(readdirSync(path('.')).sort()).toEqual(['bin', 'in', 'tmp', 'worker']);
});

/** Makes the worker that reads a kernel named `fatal` fail in the given way. */
function withFault(statement) {
  const hook = `const { replace } = String.prototype;
    String.prototype.replace = function (...args) {
      if (process.send && this.includes('@fatal')) { ${statement}; }
      return replace.apply(this, args);
    };`;
  const box = sandbox({ 'hook.cjs': hook, 'in/a.ttir': copy('a'), 'in/b.ttir': copy('fatal'), 'in/c.ttir': copy('c') });
  const NODE_OPTIONS = `--require ${JSON.stringify(box.path('hook.cjs'))}`;
  return (env) => box.run('audit in --checks false-hint --format json --jobs 1', { env: { NODE_OPTIONS, ...env } });
}

test('a worker that is killed loses one file', async () => {
  const result = await withFault("process.kill(process.pid, 'SIGKILL')")();
  expect(kernelsIn(result).map(({ name }) => name)).toEqual(['a', 'c']);
  expect(result.status).toBe(3);
  expect(result.stderr).toMatch(/^error: out of memory, on in\/b.ttir: the worker was killed.*\n.+\naudited 2 of 3/);
});

test.each([
  ["process.kill(process.pid, 'SIGXCPU')", 'stopped, on in/b.ttir: the worker was killed by SIGXCPU'],
  ['new ArrayBuffer(2 ** 52)', 'out of memory, on in/b.ttir: the system gave no more memory'],
  ["process.kill(process.pid, 'SIGILL')", 'a bug in strideproof, on in/b.ttir: the worker crashed'],
])('a worker that ends by %s is reported by its cause', async (statement, message) => {
  const result = await withFault(statement)();
  expect(result).toMatchObject({ status: 3, stderr: expect.stringContaining(`error: ${message}`) });
});

test('a bug takes one line, with a stack trace only on request', async () => {
  const run = withFault("throw new TypeError('planted')");
  const result = await run();
  expect(kernelsIn(result).map(({ name }) => name)).toEqual(['a', 'c']);
  expect(result.status).toBe(3);
  expect(result.stderr).toMatch(
    /^error: a bug in strideproof, on in\/b.ttir: TypeError: planted .*\naudited 2 of 3.*\n$/,
  );
  expect((await run({ STRIDEPROOF_DEBUG: '1' })).stderr).toMatch(/planted\n +at /);
});
