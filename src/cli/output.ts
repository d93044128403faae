import { appendFileSync, fstatSync, mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { InputError } from '../support/errors.js';
import { Input } from './input.js';
import { whileBlocked } from './lifetime.js';
import { identityOf, statOf } from './paths.js';
import { attempt, ifPossible } from './system-errors.js';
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
  if (isStandardOutput(path)) return print(text);
  const stats = statOf(path);
  const stream = stats && [process.stdout, process.stderr].find(({ fd }) => identityAt(fd) === identityOf(stats));
  if (stream) return print(text, stream);
  if (stats?.isFile() === false || /^\/(?:dev|proc\/\w+)\/fd\//.test(path)) {
    return attempt('write', path, () => whileBlocked(() => appendInPlace(path, text)));
  }
  const { default: writeFileAtomic } = await import('write-file-atomic');
  attempt('write', path, () => {
    mkdirSync(dirname(path), { recursive: true });
    writeFileAtomic.sync(path, text, { fsync: false });
  });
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
