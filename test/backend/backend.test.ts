import { execFile } from 'node:child_process';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { noMlir, noPytest, python, root } from '../support/environment.js';
import { withBackend } from './installed.js';

describe.skipIf(noMlir() || noPytest())('the Triton back end', () => {
  const folder = mkdtempSync(join(tmpdir(), 'strideproof-backend-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));

  test('passes its tests in Python', async () => {
    const tests = join(root, 'test/backend');
    const files = readdirSync(tests).filter((name) => name.startsWith('test_'));
    const args = ['-m', 'pytest', '-q', '-p', 'no:cacheprovider', '--tb=short', ...files];
    const { error, stdout } = await new Promise((resolve) =>
      execFile(python, args, { cwd: tests, env: withBackend(folder) }, (error, stdout) => resolve({ error, stdout })),
    );
    expect(error?.message, stdout).toBeUndefined();
    expect(stdout).toMatch(/^\d+ passed(?:, \d+ warnings?)? in/m);
  });
});
