import { expect, test } from 'vitest';
import { copy, fromRoot, RING, sandbox } from './command.js';

test.each(['audit', 'compile', 'facts', 'run', 'prove', 'capture'])('the help of %s has an example', async (name) => {
  const { status, stdout, stderr } = await sandbox().run([name, '--help']);
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  expect(stdout).toMatch(new RegExp(`Examples?:\\n  strideproof ${name}`));
});

test("--version is the package's", async () => {
  const { version } = JSON.parse(fromRoot('package.json'));
  expect(await sandbox().run('--version')).toEqual({ status: 0, stdout: `${version}\n`, stderr: '' });
});

test.each([
  [[], 'Usage: strideproof'],
  ['audti k.ttir', 'Did you mean audit?'],
  [
    'audit k.ttir --checks safety,races',
    /no check "races".*\n {2}lowering: triton-shared-agrees.*\n {2}safety: .*data-race/,
  ],
  ['audit k.ttir --format xml', 'text, json, sarif, html'],
  ['audit k.ttir --shard 3/2', 'I from 1 to N'],
  ['compile k.ttir --jobs 0', 'from 1 to'],
  ['compile k.ttir --contract a.json --contract b.json', 'only once'],
  ['compile - --contract -', 'standard input can be read only once'],
  ['compile absent.ttir', 'cannot read absent.ttir: no such file or directory'],
  ['compile empty', 'there is no .ttir or .mlir file under empty'],
  ['facts empty', 'cannot read empty: it is a directory'],
  ['run k.ttir', '--launch'],
  ['capture absent.py', 'no such script'],
])('%s is a usage error', async (args, message) => {
  const { status, stdout, stderr } = await sandbox({ 'k.ttir': copy(), 'empty/notes.txt': '' }).run(args);
  expect({ status, stdout }).toEqual({ status: 2, stdout: '' });
  expect(stderr).toMatch(message);
});

test.each([
  [
    'a syntax error',
    RING.replace('%rows_0, %rows :', '%rows_0, , %rows :'),
    '{}',
    /syntax error.*\n {2}--> k.ttir:12:\d+\n12 \|/,
  ],
  [
    'an undefined value',
    RING.replace('%rows_0, %rows :', '%rows_0, %gone :'),
    '{}',
    /undefined value %gone\n {2}--> k.ttir:12:35\n/,
  ],
  [
    'an unknown name',
    RING,
    '{"assume": [\n"Q > 1"]}',
    /unknown name "Q".*first, M, stride\n {2}--> c.json:2:1\n 2 \| "Q > 1"/,
  ],
  ['a contradiction', RING, '{"assume": ["M > 1", "M < 1"]}', /contradictory.*"M > 1" and "M < 1"\n {2}--> c.json/],
])('%s exits 2 with the place and the cause, and writes nothing', async (_, ttir, contract, message) => {
  const { run, list } = sandbox({ 'k.ttir': ttir, 'c.json': contract });
  const { status, stdout, stderr } = await run('audit k.ttir --contract c.json -o report.txt');
  expect({ status, stdout }).toEqual({ status: 2, stdout: '' });
  expect(stderr).toMatch(message);
  expect(list('.')).toEqual(['c.json', 'k.ttir']);
});

test.each([
  [{}, false],
  [{ FORCE_COLOR: '1' }, true],
  [{ FORCE_COLOR: '0' }, false],
  [{ FORCE_COLOR: '1', NO_COLOR: '1' }, false],
])('colour with %j is %s', async (env, isColored) => {
  const { stderr } = await sandbox().run('compile absent.ttir', { env });
  expect(stderr.includes('\x1b[')).toBe(isColored);
});

test('a name cannot command the terminal', async () => {
  const { run } = sandbox();
  for (const args of ['compile \x1b[2J.ttir', 'compile k.ttir --\x1b[2J']) {
    expect((await run(args)).stderr).toContain('\\u001b[2J');
  }
});
