import { spawnSync } from 'node:child_process';
import { root } from '../support/environment.js';

export const geometricMean = (values) =>
  Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);

export function table(head, rows) {
  const cell = (value) => (typeof value === 'number' ? value.toFixed(2) : value);
  for (const row of [head, head.map(() => '---'), ...rows]) console.log(`| ${row.map(cell).join(' | ')} |`);
}

export function goal(what, value, limit) {
  console.log(`${what}: ${value.toFixed(2)} (${value <= limit ? 'meets' : 'MISSES'} the goal of ${limit})`);
}

/** The shortest wall time of a Node process in milliseconds, and what its last run printed to stderr. */
export function timeNode(args, { repeats = 5, env = {}, statuses = [0] } = {}) {
  let [best, stderr] = [Infinity, ''];
  for (let repeat = 0; repeat < repeats; repeat++) {
    const start = performance.now();
    const options = {
      cwd: root,
      env: { ...process.env, ...env },
      stdio: ['ignore', 'ignore', 'pipe'],
      encoding: 'utf8',
    };
    const run = spawnSync(process.execPath, args, options);
    best = Math.min(best, performance.now() - start);
    stderr = run.stderr;
    if (!statuses.includes(run.status)) throw new Error(`node ${args.join(' ')} ended with ${run.status}: ${stderr}`);
  }
  return { milliseconds: best, stderr };
}
