import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { compileSource } from '../../src/commands/compile.js';
import { kernelsOf, parseModules } from '../../src/input/ir/parse.js';
import { lowerToLlvm } from '../../src/execute/native/native.js';
import { findTool, runtimeLibraries } from '../../src/execute/native/toolchain.js';
import { root, shared } from '../support/environment.js';
import { geometricMean, goal, table } from './measure.js';

const cases = join(root, 'test/cases/speed');

function launchHeader(kernel, { grid, args, buffers }) {
  const pointers = kernel.argumentNames.filter((name) => name in buffers);
  const each = (pointer, scalar) =>
    kernel.argumentNames
      .map((name) => (name in buffers ? pointer(pointers.indexOf(name)) : scalar(args[name])))
      .join(', ');
  return `
#define BUFFERS ${pointers.length}
#define PROGRAMS ${grid[0]}
static const int64_t SIZES[] = {${pointers.map((name) => buffers[name].size)}};
static const int64_t INDEX_COUNTS[] = {${pointers.map((name) => (buffers[name].values?.[1] ?? -1) + 1)}};
void compiled(${each(
    () => 'int64_t, Memref *',
    () => 'int',
  )}, int, int, int, int, int, int);
void ${kernel.name}(int64_t *);
#define CALL_KERNEL(m, program) compiled(${each((at) => `0, &m[${at}]`, String)}, PROGRAMS, 1, 1, program, 0, 0)
#define CALL_PLAIN(p) ${kernel.name}((int64_t[]){${each((at) => `(int64_t)p[${at}]`, String)}})
`;
}

async function timeAgainstPlainC(mlir, kernel, launch, folder) {
  const llvm = (await lowerToLlvm(mlir)).replace(`void @${kernel.name}(`, 'void @compiled(');
  writeFileSync(join(folder, 'kernel.ll'), llvm);
  writeFileSync(join(folder, 'launch.h'), launchHeader(kernel, launch));
  const sources = [join(folder, 'kernel.ll'), join(cases, 'reference.c'), join(root, 'test/bench/driver.c')];
  const program = join(folder, 'timed');
  const flags = ['-O3', '-march=native', '-w', '-I', folder, '-Wl,--wrap=malloc', '-lm', '-o', program];
  execFileSync(findTool('clang'), [...sources, ...runtimeLibraries(), ...flags]);
  const { kernel: compiled, plain, wrong } = JSON.parse(execFileSync(program, { encoding: 'utf8' }));
  if (wrong > 0) throw new Error(`${kernel.name}: ${wrong} elements differ from plain C's`);
  return { compiled, plain, ratio: compiled / plain };
}

export async function benchmarkEmitted(folder) {
  const results = [];
  for (const file of readdirSync(cases).filter((name) => name.endsWith('.ttir'))) {
    const text = readFileSync(join(cases, file), 'utf8');
    const [kernel] = kernelsOf(parseModules(text, file)[0]);
    const launch = JSON.parse(readFileSync(join(cases, `${kernel.name}.launch.json`), 'utf8'));
    const rival = join(shared, 'cases/speed', `${kernel.name}.triton-shared.mlir`);
    results.push({
      name: kernel.name,
      ours: await timeAgainstPlainC((await compileSource({ text, file })).mlir, kernel, launch, folder),
      theirs: existsSync(rival)
        ? await timeAgainstPlainC(readFileSync(rival, 'utf8'), kernel, launch, folder)
        : undefined,
    });
  }
  table(
    ['launch', 'plain C, ms', 'strideproof, ms', 'strideproof / C', 'triton-shared / C'],
    results.map(({ name, ours, theirs }) => [name, ours.plain, ours.compiled, ours.ratio, theirs?.ratio ?? '-']),
  );
  const rivals = results.filter(({ theirs }) => theirs);
  goal('emitted code / plain C, geometric mean', geometricMean(results.map(({ ours }) => ours.ratio)), 1.5);
  if (rivals.length === 0) return console.log('triton-shared: skipped, because STRIDEPROOF_SHARED is not set');
  console.log(
    `triton-shared / plain C, geometric mean: ${geometricMean(rivals.map(({ theirs }) => theirs.ratio)).toFixed(2)}`,
  );
  goal(
    'emitted code / triton-shared, the worst launch',
    Math.max(...rivals.map(({ ours, theirs }) => ours.compiled / theirs.compiled)),
    1,
  );
}
