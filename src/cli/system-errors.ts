import { InputError } from '../support/errors.js';

const MEANINGS: Record<string, string> = {
  EEXIST: 'a part of the path is not a directory',
  ENOTDIR: 'a part of the path is not a directory',
  EISDIR: 'it is a directory',
};

/** Node's messages read `CODE: meaning, call 'path'`. */
export function describeSystemError({ code = '', message }: NodeJS.ErrnoException): string {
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
