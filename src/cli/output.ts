import { appendFileSync, fstatSync, realpathSync } from 'node:fs';
import { InputError } from '../support/errors.js';
import { Draft } from './drafts.js';
import { Input } from './input.js';
import { whileBlocked } from './lifetime.js';
import { identityOf, statOf } from './paths.js';
import { attempt, ifPossible } from '../support/system-errors.js';
import { print } from './terminal.js';

export function isStandardOutput(path: string | undefined): path is '-' | undefined {
  return path === undefined || path === '-';
}

/** Called before the work, so that a mistake costs no time. */
export function requireOutputFile(path: string | undefined, inputs = Input.identities()): void {
  if (isStandardOutput(path)) return;
  const stats = statOf(path);
  if (stats?.isDirectory() || /[\\/]$/.test(path)) throw new InputError(`cannot write ${path}: it is a directory`);
  const input = stats && inputs.get(identityOf(stats));
  if (input !== undefined) throw new InputError(`writing ${path} would overwrite the input ${input}`);
}

/** A regular file appears whole or not at all. A pipe, a device or an open descriptor is written in place. */
export async function writeOutput(path: string | undefined, text: string): Promise<void> {
  if (isStandardOutput(path)) await print(text);
  else await writeOutputs(new Map([[path, text]]));
}

/** Writes files that belong together. If one has no room, no regular file is replaced. */
export async function writeOutputs(texts: ReadonlyMap<string, string>): Promise<void> {
  const regular: { path: string; text: string; draft: Draft }[] = [];
  for (const [path, text] of texts) {
    const stats = statOf(path);
    const stream = stats && [process.stdout, process.stderr].find(({ fd }) => identityAt(fd) === identityOf(stats));
    if (stream) await print(text, stream);
    else if (stats?.isFile() === false || /^\/(?:dev|proc\/\w+)\/fd\//.test(path)) {
      attempt('write', path, () => whileBlocked(() => appendInPlace(path, text)));
    } else regular.push({ path, text, draft: new Draft(ifPossible(() => realpathSync(path)) ?? path) });
  }
  // Nothing is awaited while a draft exists, so a signal's handler cannot exit and leave one.
  try {
    for (const { path, text, draft } of regular) attempt('write', path, () => draft.write(text));
    for (const { path, draft } of regular) attempt('write', path, () => draft.publish());
  } finally {
    for (const { draft } of regular) draft.discard();
  }
}

function identityAt(descriptor: number): string | undefined {
  return ifPossible(() => identityOf(fstatSync(descriptor, { bigint: true })));
}

function appendInPlace(path: string, text: string): void {
  try {
    appendFileSync(path, text);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EPIPE') throw error;
  }
}
