import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { corpusFiles, shared } from '../support/environment.js';
import { longKernel } from '../support/long-kernel.js';
import { goal, timeNode } from './measure.js';

const command = 'dist/cli/main.js';
const matmul = 'test/cases/run/matmul.ttir';

const TRIVIAL_QUERY = `
const { Context } = await (await import('z3-solver')).init();
const { Solver, Int } = new Context('main');
const solver = new Solver();
solver.add(Int.const('x').gt(0));
await solver.check();
process.exit(0);`;

const REPORT_MEMORY =
  'data:text/javascript,process.on("exit", () => console.error("peak", process.resourceUsage().maxRSS))';

let z3Milliseconds;
const z3StartUp = () => (z3Milliseconds ??= timeNode(['--input-type=module', '-e', TRIVIAL_QUERY]).milliseconds);
const ms = (value) => `${value.toFixed(0)} ms`;

export function benchmarkStartUp(folder) {
  const empty = timeNode(['-e', ''], { repeats: 20 }).milliseconds;
  const cold = timeNode([command, 'compile', '--no-cache', matmul]).milliseconds;
  const cached = timeNode([command, 'compile', matmul], {
    repeats: 20,
    env: { STRIDEPROOF_CACHE_DIR: join(folder, 'cache') },
  }).milliseconds;
  goal(`cold compile (${ms(cold)}) / Z3 start-up (${ms(z3StartUp())})`, cold / z3StartUp(), 3);
  goal(`cached compile (${ms(cached)}) / empty Node (${ms(empty)})`, cached / empty, 3);
}

export function benchmarkCorpus(folder) {
  const files = corpusFiles().length;
  if (files === 0) return console.log('corpus: skipped, because STRIDEPROOF_SHARED is not set');
  const each = (...args) =>
    timeNode([command, ...args, '--no-cache', join(shared, 'corpus')], { repeats: 1, statuses: [0, 1] }).milliseconds /
    files;
  const [compiling, auditing] = [each('compile', '-o', join(folder, 'compiled')), each('audit')];
  goal(`compiling a corpus file (${ms(compiling)}) / Z3 start-up (${ms(z3StartUp())})`, compiling / z3StartUp(), 1);
  goal(`auditing a corpus file (${ms(auditing)}) / Z3 start-up`, auditing / z3StartUp(), 5);
  goal('auditing / compiling', auditing / compiling, 5);
  const verifying = each('compile', '--verify', '-o', join(folder, 'verified'));
  goal(`compiling with --verify (${ms(verifying)} a file) / compiling`, verifying / compiling, 5);
}

export function benchmarkScaling(folder) {
  for (const verb of ['compile', 'audit']) {
    const [short, long] = [1500, 15_000].map((lines) => {
      const file = join(folder, `${lines}.ttir`);
      writeFileSync(file, longKernel(lines));
      return timeNode(['--import', REPORT_MEMORY, command, verb, '--no-cache', file], { repeats: 1 });
    });
    goal(
      `${verb}: 15,000 lines (${ms(long.milliseconds)}) / 1,500 lines (${ms(short.milliseconds)})`,
      long.milliseconds / short.milliseconds,
      12,
    );
    goal(
      `${verb}: peak memory at 15,000 lines, GB`,
      Math.max(...[...long.stderr.matchAll(/peak (\d+)/g)].map(([, kb]) => kb / 1e6)),
      1,
    );
  }
}
