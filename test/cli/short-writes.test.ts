import { chmodSync, readdirSync, statSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { missing, noMlir, runs } from '../support/environment.js';
import { copy, MAIN, sandbox, withSouffle } from './command.js';

/** The name makes every kind of result longer than a block of `ulimit -f`. */
const KERNEL = copy('k'.repeat(1500));
const LAUNCH = '{"args": {"n": 0}, "buffers": {"from": {"size": 2000}, "to": {"size": 1}}}';
const TOO_LARGE = 'file too large (see ulimit -f)';

describe('under ulimit -f', () => {
  test.each([['audit k.ttir --checks false-hint --format json -o out/k.mlir'], ['compile k.ttir -o out']])(
    '%s keeps the good file, and leaves no draft or cache entry',
    async (line) => {
      const { shell, read, list } = sandbox({ 'k.ttir': KERNEL, 'out/k.mlir': 'good' });
      const { status, stderr } = await shell(`ulimit -f 1; strideproof ${line}`);
      expect({ status, stderr }).toEqual({ status: 2, stderr: `error: cannot write out/k.mlir: ${TOO_LARGE}\n` });
      expect([read('out/k.mlir'), list('.')]).toEqual(['good', ['k.ttir', 'out/k.mlir']]);
    },
  );

  test.each([['run k.ttir --launch launch.json'], ['audit --help']])('%s > file fails', async (line) => {
    const { shell } = sandbox({ 'k.ttir': KERNEL, 'launch.json': LAUNCH });
    const { status, stderr } = await shell(`ulimit -f 1; strideproof ${line} > file`);
    expect({ status, stderr }).toEqual({ status: 2, stderr: `error: cannot write the result: ${TOO_LARGE}\n` });
  });

  test('a cache that has no room costs nothing but itself', async () => {
    const { shell, list } = sandbox({ 'k.ttir': KERNEL });
    const result = await shell('ulimit -f 1; strideproof compile k.ttir');
    expect(result).toMatchObject({ status: 0, stderr: '', stdout: expect.stringMatching(/\}\n$/) });
    expect(list('cache')).toEqual([]);
  });

  test('--dump replaces all of its files or none', async () => {
    const long = copy().replaceAll('%to', `%${'t'.repeat(1500)}`);
    const { run, shell, read, list } = sandbox({ 'old.ttir': copy('old').replace('%n', '%m'), 'new.ttir': long });
    await run('facts old.ttir --dump facts');
    const contents = () => list('facts').map((name) => [name, read(`facts/${name}`)]);
    const before = contents();
    const result = await shell('ulimit -f 1; strideproof facts new.ttir --dump facts');
    expect(result).toMatchObject({ status: 2, stderr: expect.stringContaining(`.facts: ${TOO_LARGE}`) });
    expect(contents()).toEqual(before);
  });

  test("Soufflé's input is not cut", async () => {
    const { shell, env, path } = withSouffle('exit 1');
    const result = await shell('ulimit -f 1; strideproof compile in/a.ttir --engine souffle', { env });
    expect(result).toMatchObject({ status: 2, stderr: expect.stringMatching(/temporary files in .*file too large/) });
    expect(readdirSync(path('tmp'))).toEqual([]);
  });

  // The driver's object file fits, and the linked program does not.
  test.skipIf(noMlir())('run --native says that the linker had no room', async () => {
    const { shell, path } = sandbox({ 'k.ttir': copy(), 'launch.json': LAUNCH });
    const result = await shell('ulimit -f 30; strideproof run k.ttir --launch launch.json --native');
    expect(result).toMatchObject({ status: 2, stderr: expect.stringMatching(/temporary files in .*file too large/) });
    expect(readdirSync(path('tmp'))).toEqual([]);
  });
});

/** Runs a line of `sh` in which the folder `tmp` is a small disk of its own. */
function onSmallDisk({ launch, env }, size, line) {
  const script = `MAIN=$1; strideproof() { "$0" "$MAIN" "$@"; }; mount -t tmpfs -o size=${size} none tmp || exit; ${line}`;
  return launch('unshare', ['-rm', 'sh', '-c', script, process.execPath, MAIN], { env }).ended;
}

describe.skipIf(missing('unshare', runs('unshare', '-rm', 'true')))('on a disk that fills up', () => {
  test('a good file stays', async () => {
    const box = sandbox({ 'k.ttir': copy('k'.repeat(20_000)) });
    const line = 'echo good > tmp/k.mlir; strideproof compile k.ttir -o tmp/k.mlir; echo $?; ls -A tmp; cat tmp/*';
    expect(await onSmallDisk(box, '12k', line)).toMatchObject({
      stdout: '2\nk.mlir\ngood\n',
      stderr: 'error: cannot write tmp/k.mlir: no space left on device\n',
    });
  });

  test('what Soufflé could not write is not taken for an empty relation', async () => {
    const box = withSouffle(`cd "$6"
      for name in $(sed -n 's/^.output//p' rules/*.dl rules/*/*.dl | tr , ' '); do : > "$name.csv"; done
      cat /dev/zero > filler 2> /dev/null; exit 0`);
    expect(await onSmallDisk(box, '2m', 'strideproof facts in/a.ttir --engine souffle')).toMatchObject({
      status: 2,
      stdout: '',
      stderr: expect.stringMatching(/temporary files in .*no space left on device/),
    });
  });
});

test('a file that is replaced keeps its permissions, and may have the longest name', async () => {
  const name = 'n'.repeat(255);
  const { run, path, read } = sandbox({ 'k.ttir': copy(), [name]: 'old' });
  chmodSync(path(name), 0o640);
  expect((await run(['compile', 'k.ttir', '-o', name])).status).toBe(0);
  expect([statSync(path(name)).mode & 0o777, read(name)]).toEqual([0o640, expect.stringContaining('func.func')]);
});
