import { constants } from 'node:os';
import { InputError } from './errors.js';

export const TOO_LARGE = 'file too large (see ulimit -f)';

const MEANINGS: Record<string, string> = {
  EEXIST: 'a part of the path is not a directory',
  ENOTDIR: 'a part of the path is not a directory',
  EISDIR: 'it is a directory',
  EFBIG: TOO_LARGE,
};

/** Node's messages read `CODE: meaning, call 'path'`. It has no name for a full quota. */
export function describeSystemError({ code = '', errno, message }: NodeJS.ErrnoException): string {
  if (errno === -constants.errno.EDQUOT) return 'disk quota exceeded';
  return MEANINGS[code] ?? /^\w+: ([^,]+)/.exec(message)?.[1] ?? code;
}

/** Runs file operations, and turns a refusal by the system into bad input. */
export function attempt<T>(verb: string, file: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof Error && 'syscall' in error)) throw error;
    throw new InputError(`cannot ${verb} ${file}: ${describeSystemError(error as NodeJS.ErrnoException)}`);
  }
}

/** For operations whose failure only means that there is nothing to use. */
export function ifPossible<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}
