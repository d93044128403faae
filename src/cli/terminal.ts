import { writeFileSync } from 'node:fs';
import { Socket } from 'node:net';
import { plainLine } from '../report/sanitize.js';
import { InputError } from '../support/errors.js';
import { describeSystemError } from '../support/system-errors.js';

// `print` gets a failed write through its callback, and nobody can be told of one on standard error.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined);

export function hasColor(stream: NodeJS.WriteStream): boolean {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  if (NO_COLOR) return false;
  if (FORCE_COLOR !== undefined) return !['0', 'false'].includes(FORCE_COLOR);
  return stream.isTTY === true && TERM !== 'dumb';
}

type StandardStream = typeof process.stdout | typeof process.stderr;

/** Writes a result, and says whether it is still being read. A reader that has seen enough, as `head` has, is no failure. */
export async function print(text: string, stream: StandardStream = process.stdout): Promise<boolean> {
  try {
    await writeWhole(text, stream);
    return true;
  } catch (caught) {
    const error = caught as NodeJS.ErrnoException;
    if (error.code === 'EPIPE') return false;
    throw new InputError(`cannot write the result: ${describeSystemError(error)}`);
  }
}

/** For anything but a pipe or a terminal, Node's stream makes one call to `write`, and drops what that did not take. */
async function writeWhole(text: string, stream: StandardStream): Promise<void> {
  const { fd } = stream;
  if (!(stream instanceof Socket)) return writeFileSync(fd, text);
  return new Promise((resolve, reject) => stream.write(text, (error) => (error ? reject(error) : resolve())));
}

/** One line on standard error. */
export function remark(line: string): void {
  process.stderr.write(`${plainLine(line)}\n`);
}

export function count(amount: number, noun: string, plural = `${noun}s`): string {
  return `${amount} ${amount === 1 ? noun : plural}`;
}
