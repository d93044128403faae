import { chmodSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { noTriton, python, root } from '../support/environment.js';
import { sandbox } from './command.js';

const withoutTriton = noTriton();
const stateOf = (pid) => {
  try {
    return /\) (\w)/.exec(readFileSync(`/proc/${pid}/stat`, 'utf8'))[1];
  } catch {
    return 'gone';
  }
};
/** A container may have no process that reaps orphans. */
const isRunning = (pid) => !['gone', 'Z', 'X'].includes(stateOf(pid));
const PATIENCE = { timeout: 60_000, interval: 20 };

/** Starts a capture, and waits until the script has written the ids of its processes to `pids`. */
async function startCapture(files, env) {
  const box = sandbox(files);
  if (files.python) chmodSync(box.path('python'), 0o755);
  const own = files.python ? { STRIDEPROOF_PYTHON: box.path('python') } : {};
  const { child } = box.start('capture script.py', { env: { ...own, ...env } });
  const status = new Promise((resolve) => child.on('exit', (code, signal) => resolve(code ?? signal)));
  await expect.poll(() => box.read('pids'), { ...PATIENCE, timeout: 300_000 }).toMatch(/\d\n/);
  const pids = box.read('pids').trim().split(' ').map(Number);
  onTestFinished(() => pids.filter(isRunning).forEach((pid) => process.kill(pid, 'SIGKILL')));
  return { ...box, child, status, pids };
}

/** Skips the seconds that importing Triton takes. The script forks a child that ignores every signal that it can. */
const plainPython = (handler) => ({
  python: `#!/bin/sh\nexec ${JSON.stringify(python)} script.py\n`,
  'script.py': `import os, signal, sys, time
def clean_up(number, frame):
    open('cleaned', 'w').close()
    sys.exit(0)
def handle(how):
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP): signal.signal(number, how)
handle(signal.SIG_IGN)
child = os.fork()
if child:
    handle(${handler})
    with open('pids', 'w') as file: print(os.getpid(), child, file=file)
time.sleep(300)
`,
});

describe.skipIf(withoutTriton || process.platform !== 'linux')('capture', () => {
  test.each([
    ['SIGHUP', 129],
    ['SIGINT', 130],
    ['SIGTERM', 143],
  ])('passes %s on, and leaves no Python', async (signal, expected) => {
    const { child, status, pids, path } = await startCapture(plainPython('clean_up'));
    child.kill(signal);
    expect([await status, existsSync(path('cleaned')), pids.filter(isRunning)]).toEqual([expected, true, []]);
  });

  test("keeps an earlier capture's files where it has no room, even if the script catches everything", async () => {
    const script = `import runpy, sys
print('writes bytecode:', not sys.dont_write_bytecode)
try: runpy.run_path(${JSON.stringify(join(root, 'examples/ring.py'))}, run_name='__main__')
except BaseException: pass
`;
    const earlier = { 'captured/ring.1.contract.json': '{}', 'captured/ring.ttir': 'good' };
    const { shell, read, list, path } = sandbox({ 'script.py': script, ...earlier });
    const result = await shell('ulimit -f 1; strideproof capture script.py');
    const message = `error: cannot write ${path('captured/ring.ttir')}: file too large (see ulimit -f)\n`;
    expect(result).toMatchObject({ status: 2, stderr: expect.stringContaining(message) });
    // Python would keep a .pyc file that was cut short, and fail on it ever after.
    expect(result.stderr).toContain('writes bytecode: False');
    expect(list('captured').map((name) => read(`captured/${name}`))).toEqual(Object.values(earlier));
  });

  test('kills a script that ignores the signal', async () => {
    const { child, status, pids } = await startCapture(plainPython('signal.SIG_IGN'));
    child.kill('SIGTERM');
    expect([await status, pids.filter(isRunning)]).toEqual([143, []]);
  });

  test('is suspended and resumed with its Python, and leaves no fork if that is killed', async () => {
    const { child, status, pids } = await startCapture(plainPython('clean_up'));
    child.kill('SIGTSTP');
    await expect.poll(() => [child.pid, ...pids].map(stateOf), PATIENCE).toEqual(['T', 'T', 'T']);
    child.kill('SIGCONT');
    await expect.poll(() => pids.map(stateOf), PATIENCE).toEqual(['S', 'S']);
    process.kill(pids[0], 'SIGKILL');
    expect([await status, pids.filter(isRunning)]).toEqual([2, []]);
  });

  test("leaves neither Python nor its fork in Triton's interpreter when it is killed", async () => {
    const script = `import os, torch, triton, triton.language as tl
def note():
    with open('pids', 'w') as file: print(os.getppid(), os.getpid(), file=file)
@triton.jit
def spin(flag):
    while tl.load(flag) == 1:
        tl.store(flag, 1)
os.register_at_fork(after_in_child=note)
spin[(1,)](torch.ones(1, dtype=torch.int32, device='cuda'))
`;
    const { child, pids } = await startCapture({ 'script.py': script }, { STRIDEPROOF_INTERPRET_SECONDS: '300' });
    expect(pids.map(isRunning)).toEqual([true, true]);
    child.kill('SIGKILL');
    await expect.poll(() => pids.filter(isRunning), PATIENCE).toEqual([]);
  });
});
