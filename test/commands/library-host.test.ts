// The library inside another program. These run the built package, each in a process of its own.
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { copy, sandbox } from '../cli/command.js';
import { noMlir, root } from '../support/environment.js';

const moduleAt = (path) => `await import(${JSON.stringify(pathToFileURL(join(root, 'dist', path)))})`;

/** Gives what the program prints, as JSON. `before` is a command for the shell that starts it. */
async function host(body, { flags = [], env, before = ':', files } = {}) {
  const program = `const library = ${moduleAt('index.js')};
    const outcome = (promise) => promise.then(() => 'done', ({ name, message }) => name + ': ' + message);
    const kernel = ${JSON.stringify(copy())};
    console.log(JSON.stringify(await (async () => { ${body} })()));`;
  const args = ['-c', `${before}; exec "$@"`, 'sh', process.execPath, ...flags, '--input-type=module', '-e', program];
  const { status, stdout, stderr } = await sandbox(files).launch('sh', args, { env }).ended;
  expect(stderr).toBe('');
  return { status, value: JSON.parse(stdout) };
}

test("a host's flags, preloads, globals, handlers and exit code are its own", async () => {
  const body = `const state = () => [process.eventNames().map((name) => [String(name), process.listenerCount(name)]), process.exitCode, Worker, Object.keys(globalThis)];
    [globalThis.Worker, process.exitCode] = ['mine', 7];
    const before = state();
    await library.compile(kernel);
    const lemmas = await library.prove();
    return { before, after: state(), verdicts: [...new Set(lemmas.map(({ verdict }) => verdict))] };`;
  // No thread can change its directory, so this preload fails in one.
  const files = { 'preload.cjs': "process.chdir('.')" };
  const env = { NODE_OPTIONS: '--require ./preload.cjs' };
  const { status, value } = await host(body, { flags: ['--require', './preload.cjs'], env, files });
  expect({ status, ...value }).toEqual({ status: 7, before: value.after, after: value.before, verdicts: ['proved'] });
});

test('a result that would fill the heap is an error, and the host lives on', async () => {
  const body = `const launch = (from) => ({ args: { n: 0 }, buffers: { from, to: { size: from.data ? 3e6 : 3e7 } } });
    return [await outcome(library.run(kernel, launch({ size: 3e7 }))), await outcome(library.run(kernel, launch({ data: ['nan'] })))];`;
  const refusal = expect.stringMatching(/^OutOfMemory: Node's heap has no room.*\n--max-old-space-size allows 100 MiB/);
  expect(await host(body, { flags: ['--max-old-space-size=100'] })).toEqual({ status: 0, value: [refusal, refusal] });
});

test.runIf(process.platform === 'linux')('a cap on addresses is named', async () => {
  const { value } = await host('return outcome(library.compile(kernel));', { before: 'ulimit -v 4194304' });
  expect(value).toMatch(/^OutOfMemory: .*\nulimit -v allows 4096 MiB/);
});

test.skipIf(noMlir())("an exception from a native run's log is the call's, and not an uncaught one", async () => {
  const body = `const printing = kernel.replace('tt.return', 'tt.print "n" {hex = false, isSigned = array<i32: 1>} : %n : i32\\ntt.return');
    const log = () => { throw new RangeError('from the log'); };
    return outcome(library.run(printing, { args: { n: 0 } }, { native: true, log }));`;
  expect(await host(body)).toEqual({ status: 0, value: 'RangeError: from the log' });
});
