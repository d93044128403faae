import { describe, expect, test } from 'vitest';
import { noMlir } from '../support/environment.js';
import { copy, MAIN, RING, sandbox, withSouffle } from './command.js';

test('a small heap is named', async () => {
  const { launch } = sandbox({ 'k.ttir': RING });
  const { status, stderr } = await launch(process.execPath, ['--max-old-space-size=8', MAIN, 'audit', 'k.ttir']).ended;
  expect(status).toBe(3);
  expect(stderr).toMatch(/^error: out of memory, on k.ttir: .*heap is full\n +--max-old-space-size allows 8 MiB.*\n$/);
});

test('a Soufflé that is killed is no bug', async () => {
  const { run, env } = withSouffle('kill -s KILL $$');
  const { status, stderr } = await run('compile in/a.ttir --engine souffle', { env });
  expect(status).toBe(3);
  expect(stderr).toMatch(/^error: out of memory, on in\/a.ttir: souffle was killed/);
});

describe.runIf(process.platform === 'linux')('under ulimit -v', () => {
  // With the first, no thread can start. With the second, WebAssembly gets no memory.
  test.each([1200, 2048])('%i MiB are named as too few', async (mebibytes) => {
    const { shell } = sandbox({ 'k.ttir': RING });
    const { status, stderr } = await shell(`ulimit -v ${1024 * mebibytes}; strideproof audit k.ttir`);
    expect(status).toBe(3);
    expect(stderr).toMatch(
      new RegExp(`^error: out of memory, on k.ttir: .*\\n +ulimit -v allows ${mebibytes} MiB.*\\n$`),
    );
  });

  test.skipIf(noMlir())('8 GiB are enough to compile, but not for the guard zones of a native run', async () => {
    const { shell } = sandbox({ 'k.ttir': copy(), 'launch.json': '{"args": {"n": 0}}' });
    const { status, stderr } = await shell('ulimit -v 8388608; strideproof run k.ttir --launch launch.json --native');
    expect(status).toBe(3);
    expect(stderr).toMatch(/^error: out of memory.*a native run reserves .*\n +ulimit -v allows 8192 MiB/);
  });
});
