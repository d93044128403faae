import { closeSync, openSync } from 'node:fs';
import { join } from 'node:path';
import type { Launch } from '../../input/contract/launch.js';
import type { Func } from '../../input/ir/model.js';
import { readAsset } from '../../support/assets.js';
import { InputError, unreachable } from '../../support/errors.js';
import { Scratch } from '../../support/scratch.js';
import type { Memory } from '../interpreter/memory.js';
import { addEntries, joinModules, renameKernel } from './entry.js';
import { execute, type NativeRunOptions } from './execute.js';
import { lowerToLlvm } from './lower.js';
import { trackReach } from './reach.js';
import { runtimeLibraries, runTool } from './toolchain.js';

export type { NativeRunOptions } from './execute.js';
export { LOWERING_PASSES, lowerToLlvm } from './lower.js';

export interface NativeProgram {
  /** Runs the kernel at this position among those that were built, and gives the memory that it leaves. */
  run(entry: number, launch: Launch, options?: NativeRunOptions): Promise<Memory>;
  dispose: () => void;
}

export interface BuildOptions {
  /** On by default. `host` is `-O3 -march=native`. */
  readonly optimize?: boolean | 'host';
  /** Whether to link MLIR's half-precision conversions, which other compilers' output needs. On by default. */
  readonly withHalfFloats?: boolean;
  /** Whether the code notes the last byte that it touches of each buffer, which slows it. Off by default. */
  readonly tracksReach?: boolean;
}

/** The driver serves these from an arena. Redirecting them at link time leaves the optimiser what it knows of them. */
const ALLOCATORS = ['malloc', 'calloc', 'aligned_alloc', 'free'];

let driverObject: Buffer | undefined;

/** Builds several compiled kernels into one program, which starts each tool only once. */
export async function buildProgram(
  units: readonly { mlir: string; kernel: Func }[],
  options: BuildOptions = {},
): Promise<NativeProgram> {
  if (process.platform !== 'linux') throw new InputError('running natively needs Linux');
  const kernels = units.map(({ kernel }) => kernel);
  const joined = joinModules(units.map(({ mlir, kernel }, entry) => renameKernel(mlir, kernel, entry)));
  const llvm = await lowerToLlvm(joined);
  let executable: number | undefined = await link(
    addEntries(options.tracksReach ? trackReach(llvm) : llvm, kernels),
    options,
  );
  return {
    run: async (entry, launch, runOptions = {}) =>
      execute(
        { executable: executable ?? unreachable('a run after dispose'), entry, kernel: kernels[entry]! },
        launch,
        runOptions,
      ),
    dispose: () => {
      if (executable !== undefined) closeSync(executable);
      executable = undefined;
    },
  };
}

/** Returns the program as an open file that has no name, so that nothing stays on disk however this process ends. */
async function link(llvm: string, { optimize = true, withHalfFloats }: BuildOptions): Promise<number> {
  driverObject ??= await runTool(
    'clang',
    ['-O1', '-fPIC', '-c', '-x', 'c', '-', '-o', '-'],
    readAsset('src/execute/native/driver.c'),
  );
  const scratch = new Scratch();
  try {
    const [driver, program] = [scratch.write('driver.o', driverObject), join(scratch.folder, 'kernel')];
    const level = optimize === 'host' ? ['-O3', '-march=native'] : [optimize ? '-O2' : '-O0'];
    const compiling = [...level, '-fPIC', '-Wno-override-module', '-x', 'ir', '-', '-x', 'none'];
    const wrapping = ALLOCATORS.map((name) => `-Wl,--wrap=${name}`);
    const linking = [
      driver,
      '-Wl,--as-needed',
      ...wrapping,
      ...runtimeLibraries(withHalfFloats),
      '-lm',
      '-pthread',
      '-o',
      program,
    ];
    await runTool('clang', [...compiling, ...linking, '-fno-crash-diagnostics'], llvm, scratch);
    return openSync(program, 'r');
  } finally {
    scratch.remove();
  }
}
