import { readFileSync, realpathSync } from 'node:fs';
import { dirname, isAbsolute, join, relative, sep, win32 } from 'node:path';
import { decodeText } from './decode.js';
import { Input } from './input.js';
import { statOf } from './paths.js';
import { ifPossible } from '../support/system-errors.js';

const LARGEST_PYTHON_BYTES = 4 * 1024 * 1024;

/** The text of a file that the user gave, or of a Python file that a location in `besideTtir` names. */
export function readSource(file: string, besideTtir?: string): string | undefined {
  if (besideTtir === undefined) return Input.named(file)?.readAgain();
  const path = findPython(file, besideTtir);
  return path && ifPossible(() => decodeText(readFileSync(path), path));
}

/** Relative to the working directory where it lies inside, which is how a code host knows the file. */
export function locatePython(file: string, ttirFile: string): string | undefined {
  const path = findPython(file, ttirFile);
  const local = path && relative('.', path);
  return local && local.split(sep)[0] !== '..' && !isAbsolute(local) ? local : path;
}

function findPython(file: string, ttirFile: string): string | undefined {
  // Windows would contact the host that such a path names.
  const named = /^[\\/]{2}/.test(file) ? [] : isAbsolute(file) ? [file] : [join(dirname(ttirFile), file), file];
  return [...named, join(dirname(ttirFile), win32.basename(file))].find(isPythonFile);
}

/** A kernel chooses these paths, so it must not be able to pull any other file into a report, even through a link. */
function isPythonFile(path: string): boolean {
  const stats = path.endsWith('.py') ? statOf(path) : undefined;
  if (!stats?.isFile() || stats.size > LARGEST_PYTHON_BYTES) return false;
  return ifPossible(() => realpathSync(path).endsWith('.py')) ?? false;
}
