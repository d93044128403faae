import { spawn } from 'node:child_process';
import { accessSync, constants, existsSync, readdirSync, realpathSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { InputError, Refusal } from '../../support/errors.js';
import { starvation } from '../../support/out-of-memory.js';
import type { Scratch } from '../../support/scratch.js';

export type Tool = 'mlir-opt' | 'mlir-translate' | 'clang';

const ADVICE = 'Running natively needs MLIR 22 and clang 22 (on Debian: mlir-22-tools and clang-22)';

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

export function findTool(tool: Tool): string {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  const path = [`${tool}-22`, tool].flatMap((name) => folders.map((folder) => join(folder, name))).find(isExecutable);
  if (path === undefined) throw new InputError(`neither ${tool}-22 nor ${tool} is on PATH. ${ADVICE}`);
  return path;
}

/** The linker arguments for MLIR's runtime. Distributions may ship it under a versioned name alone. */
export function runtimeLibraries(withHalfFloats = true): string[] {
  const folder = join(dirname(realpathSync(findTool('mlir-opt'))), '..', 'lib');
  const files = existsSync(folder) ? readdirSync(folder).sort() : [];
  const [runner, halfFloats] = ['c_runner_utils', 'float16_utils'].map((name) =>
    files.find((file) => file.startsWith(`libmlir_${name}.so`)),
  );
  if (runner === undefined) throw new InputError(`libmlir_c_runner_utils is not in ${folder}. ${ADVICE}`);
  return [runner, withHalfFloats && halfFloats]
    .flatMap((file) => (file ? [join(folder, file)] : []))
    .concat(`-Wl,-rpath,${folder}`);
}

const SHOWN_LINES = 20;

/** Resolves to the tool's standard output. Whatever else it writes goes to `scratch`. */
export async function runTool(tool: Tool, args: readonly string[], input: string, scratch?: Scratch): Promise<Buffer> {
  // The cause of a failure is read from its message, which must be in English.
  const env = { ...process.env, LC_ALL: 'C', ...(scratch && { TMPDIR: scratch.folder }) };
  const child = spawn(findTool(tool), args, { env });
  const output: Buffer[] = [];
  const errors: Buffer[] = [];
  child.stdout.on('data', (data: Buffer) => output.push(data));
  child.stderr.on('data', (data: Buffer) => errors.push(data));
  // A tool that fails may stop reading. Its exit status tells.
  child.stdin.on('error', () => undefined).end(input);

  const status = await new Promise<number | null>((resolve, reject) => {
    child.on('error', (error) => reject(new InputError(`cannot start ${tool}: ${error.message}`))).on('close', resolve);
  });
  if (status === 0) return Buffer.concat(output);
  const ending = { signal: child.signalCode, stderr: Buffer.concat(errors).toString() };
  const lines = ending.stderr.trimEnd().split('\n');
  // A tool quotes the input that it rejects, which could say anything.
  const unquoted = { ...ending, stderr: ending.stderr.replace(/"(?:[^"\\\n]|\\.)*"/g, '') };
  throw (
    scratch?.lackOfRoom(unquoted) ??
    starvation(tool, unquoted) ??
    new Refusal([`${tool} failed:`, ...lines.slice(0, SHOWN_LINES)].join('\n'))
  );
}
