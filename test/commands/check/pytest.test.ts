import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { sandbox } from '../../cli/command.js';
import { noPytest, python, root } from '../../support/environment.js';
import { entriesIn, errorsIn, SUITE } from './support.js';

const env = { PYTHONPATH: join(root, 'python') };
const pytest = (box, ...args) => box.launch(python, ['-m', 'pytest', '-p', 'strideproof', ...args], { env });

describe.skipIf(noPytest())('pytest --strideproof', () => {
  it('checks each wrapper once, as each test had patched it, and fails a suite that passes', async () => {
    const box = sandbox({ ...SUITE, 'pytest.ini': '[pytest]\nstrideproof_options = --checks out-of-bounds\n' });
    const options = "--strideproof-options=--format json -o 'the report.json'";
    const { status, stdout } = await pytest(box, options, '-W', 'error', '--ignore', 'test_mishaps.py').ended;
    expect(stdout).toMatch(/= strideproof =[^]*this call fails: double\(x: f32\[1\]\)[^]*FAILED: strideproof found/);
    expect(stdout).toMatch(/= 24 passed in/);
    expect(status).toBe(1);
    const report = box.read('the report.json');
    expect(entriesIn(report)).toEqual({
      double_kernel: ['double'],
      negate_kernel: ['Negation.forward', 'negate', 'negate', 'negate', 'negate'],
    });
    expect(errorsIn(report)).toEqual(['double_kernel out-of-bounds', 'negate_kernel out-of-bounds']);
    // Three of the four calls of `negate` have no mask. An undone patch would hide one.
    const unmasked = JSON.parse(report).kernels[1].findings.find(({ severity }) => severity === 'error');
    expect(unmasked.occurrences).toBeGreaterThan(0);
    expect(unmasked.occurrences % 3).toBe(0);
  });

  it('refuses a bad option before any test has run', async () => {
    const { status, stdout, stderr } = await pytest(sandbox(SUITE), '--strideproof-options=--memory lots').ended;
    expect(stderr).toMatch(/Give a size such as 80GB[^]*no test was run/);
    expect(stdout).not.toContain('collected');
    expect(status).toBe(4);
  });

  it.each([
    ['in a test', 1, []],
    ['while a worker answers', 2, ['-n', '1']],
  ])('writes no report after Ctrl-C %s', async (_when, call, args) => {
    const test = `import os, signal, kernels
calls = []
def interrupts(x):
    calls.append(x)
    if len(calls) == ${call}:
        if "PYTEST_XDIST_WORKER" in os.environ:
            os.kill(os.getppid(), signal.SIGINT)
        signal.raise_signal(signal.SIGINT)
    kernels.double_kernel[(1,)](x, x, 64, BLOCK=64)
def test_interrupts(ones):
    interrupts(ones)
`;
    const box = sandbox({ ...SUITE, 'test_interrupts.py': test });
    // Node shares pytest's standard error, so this also waits for it to end.
    const ended = await pytest(box, '--strideproof-options=-o report.txt', 'test_interrupts.py', ...args).ended;
    expect(ended).toMatchObject({ status: 2, stdout: expect.stringContaining('nothing was checked'), stderr: '' });
    expect(existsSync(box.path('report.txt'))).toBe(false);
  });

  it('loads next to nothing unless it is asked for', async () => {
    const test = `import sys
def test_modules():
    loaded = {name for name in sys.modules if name.split(".")[0] in ("strideproof", "torch", "triton", "numpy")}
    assert loaded == {"strideproof", "strideproof.plugin"} and sys.getprofile() is None
`;
    const { status, stdout } = await pytest(sandbox({ 'test_modules.py': test })).ended;
    expect(stdout).toContain('1 passed');
    expect(status).toBe(0);
  });
});

describe.skipIf(noPytest())('check on tests', () => {
  it("merges pytest-xdist's workers, goes on past failures, and says what a dead worker took along", async () => {
    const box = sandbox(SUITE);
    const { status, stdout, stderr } = await box.run(
      'check test_mishaps.py --checks out-of-bounds --format json -- test_kernels.py -n 2 -rs',
    );
    expect(stderr).toMatch(/2 failed, 20 passed, 1 skipped/);
    expect(stderr).toContain('strideproof did not compute the outputs of assembly_kernel');
    expect(stderr).toMatch(/some tests failed[^]*worker gw\d died, so what it launched is not checked/);
    expect(entriesIn(stdout)).toEqual({
      assembly_kernel: [],
      double_kernel: ['double'],
      negate_kernel: ['Negation.forward'],
    });
    expect(errorsIn(stdout)).toEqual(['double_kernel out-of-bounds']);
    expect(status).toBe(2);
  });

  it('tells a file of tests from a script', async () => {
    const main = (line) => `if __name__ == "__main__":\n    ${line}\n`;
    const test = 'def test_add():\n    pass\n';
    const tests = {
      'plain.py': test,
      'classes.py': 'class TestAdd:\n    def test_add(self):\n        pass\n',
      'runner.py': `class Add(unittest.TestCase):\n    pass\n${main('unittest.main()')}`,
      'test_debugged.py': `import pytest\n${test}${main('test_add()')}`,
    };
    const scripts = {
      'test_calls_itself.py': `${test}result = test_add()\n`,
      'test_kernel.py': '@triton.jit\ndef test_kernel(x):\n    pass\ntest_kernel[(1,)](x)\n',
      'test_own_main.py': test + main('test_add()'),
      'tutorial.py': `import pytest\n${test}${main('benchmark()')}`,
      'test_broken.py': 'def test_add(:\n',
    };
    const files = { ...tests, ...scripts };
    const program = `import pathlib, sys
from strideproof.suite.detect import is_file_of_tests
print(*(name for name in sys.argv[1:] if is_file_of_tests(pathlib.Path(name))))`;
    const { stdout } = await sandbox(files).launch(python, ['-c', program, ...Object.keys(files)], { env }).ended;
    expect(stdout.trim().split(' ')).toEqual(Object.keys(tests));
  });
});
