import { spawn } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { python, root, shared } from '../support/environment.js';
import { goal, table } from './measure.js';

/** The resident bytes of a process and all below it. Linux only. */
function residentBytes(pid) {
  try {
    const own = 1024 * Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1] ?? 0);
    const children = readdirSync(`/proc/${pid}/task`).flatMap((task) =>
      readFileSync(`/proc/${pid}/task/${task}/children`, 'utf8').split(' '),
    );
    return children.filter(Boolean).reduce((sum, child) => sum + residentBytes(child), own);
  } catch {
    return 0;
  }
}

async function measure(command, args) {
  const start = performance.now();
  const child = spawn(command, args, { cwd: root, stdio: 'ignore' });
  let peak = 0;
  const timer = setInterval(() => (peak = Math.max(peak, residentBytes(child.pid))), 100);
  const status = await new Promise<number>((resolve) => child.on('exit', resolve));
  clearInterval(timer);
  if (status !== 0 && status !== 1) throw new Error(`${args.join(' ')} ended with ${status}`);
  return { seconds: (performance.now() - start) / 1000, gigabytes: peak / 1e9 };
}

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

export async function benchmarkCheck() {
  if (!shared) return console.log('check: skipped, because STRIDEPROOF_SHARED is not set');
  const folder = join(shared, 'cases/hidden-bugs');
  const [imports, rows] = [[], []];
  for (let repeat = 0; repeat < 3; repeat++)
    imports.push((await measure(python, ['-c', 'import torch, triton'])).seconds);
  for (const name of readdirSync(folder).filter((file) => file.endsWith('.py'))) {
    const { seconds, gigabytes } = await measure(process.execPath, [
      'dist/cli/main.js',
      'check',
      '--no-cache',
      join(folder, name),
    ]);
    rows.push([name, seconds, gigabytes]);
  }
  table(['Script', 'Seconds', 'GB'], rows);
  const [checking, importing] = [median(rows.map((row) => row[1])), median(imports)];
  goal(`the median check (${checking.toFixed(1)} s) / importing (${importing.toFixed(1)} s)`, checking / importing, 10);
  goal('peak memory of all its processes, GB', Math.max(...rows.map((row) => row[2])), 4);
}
