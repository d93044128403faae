import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { withBackend } from '../backend/installed.js';
import { python, root } from '../support/environment.js';

export function benchmarkBackend(folder) {
  execFileSync(python, [join(root, 'test/bench/backend.py')], { env: withBackend(folder), stdio: 'inherit' });
}
