import { closeSync, openSync } from 'node:fs';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Launch } from '../contract/launch.js';
import type { Func } from '../ir/model.js';
import { readAsset } from '../support/assets.js';
import { InputError, unreachable } from '../support/errors.js';
import { addEntry, renameKernel } from './entry.js';
import { execute, type NativeRunOptions } from './execute.js';
import { lowerToLlvm } from './lower.js';
import { runTool, runtimeLibraries } from './toolchain.js';

export type { NativeRunOptions } from './execute.js';
export { LOWERING_PASSES, lowerToLlvm } from './lower.js';

export interface NativeKernel {
  /** The final contents of each buffer. One without a size is listed up to the highest element that changed. */
  run(launch: Launch, options?: NativeRunOptions): Promise<Map<string, (bigint | number)[]>>;
  dispose(): void;
}

/** The driver serves these from an arena. Redirecting them at link time leaves the optimiser what it knows of them. */
const ALLOCATORS = ['malloc', 'calloc', 'aligned_alloc', 'free'];

let driverObject: Buffer | undefined;

/** Builds `mlir`, the compiled form of `kernel`, into a program. `optimize` is on by default. */
export async function buildNative(
  mlir: string,
  kernel: Func,
  options: { optimize?: boolean } = {},
): Promise<NativeKernel> {
  if (process.platform !== 'linux') throw new InputError('running natively needs Linux');
  const llvm = addEntry(await lowerToLlvm(renameKernel(mlir, kernel)), kernel);
  let executable: number | undefined = await link(llvm, options.optimize ?? true);
  return {
    run: async (launch, runOptions = {}) =>
      execute(executable ?? unreachable('a run after dispose'), kernel, launch, runOptions),
    dispose: () => {
      if (executable !== undefined) closeSync(executable);
      executable = undefined;
    },
  };
}

/** Returns the program as an open file that has no name, so that nothing stays on disk however this process ends. */
async function link(llvm: string, optimize: boolean): Promise<number> {
  driverObject ??= await runTool(
    'clang',
    ['-O1', '-fPIC', '-c', '-x', 'c', '-', '-o', '-'],
    readAsset('src/native/driver.c'),
  );
  const folder = await mkdtemp(join(tmpdir(), 'strideproof-'));
  try {
    const [driver, program] = [join(folder, 'driver.o'), join(folder, 'kernel')];
    await writeFile(driver, driverObject);
    const compiling = [optimize ? '-O2' : '-O0', '-fPIC', '-Wno-override-module', '-x', 'ir', '-', '-x', 'none'];
    const wrapping = ALLOCATORS.map((name) => `-Wl,--wrap=${name}`);
    const linking = [driver, '-Wl,--as-needed', ...wrapping, ...runtimeLibraries(), '-lm', '-pthread', '-o', program];
    await runTool('clang', [...compiling, ...linking], llvm);
    return openSync(program, 'r');
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
