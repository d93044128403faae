import { plainLine } from '../report/sanitize.js';
import { InputError } from '../support/errors.js';
import { describeSystemError } from './system-errors.js';

// `print` gets a failed write through its callback, and nobody can be told of one on standard error.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined);

export function hasColor(stream: NodeJS.WriteStream): boolean {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  if (NO_COLOR) return false;
  if (FORCE_COLOR !== undefined) return !['0', 'false'].includes(FORCE_COLOR);
  return stream.isTTY === true && TERM !== 'dumb';
}

/** Writes a result. A reader that has seen enough, as `head` has, is no failure. */
export async function print(text: string, stream: NodeJS.WriteStream = process.stdout): Promise<void> {
  const error = await new Promise<NodeJS.ErrnoException | null | undefined>((resolve) => stream.write(text, resolve));
  if (error && error.code !== 'EPIPE') throw new InputError(`cannot write the result: ${describeSystemError(error)}`);
}

/** One line on standard error. */
export function remark(line: string): void {
  process.stderr.write(`${plainLine(line)}\n`);
}

export function count(amount: number, noun: string, plural = `${noun}s`): string {
  return `${amount} ${amount === 1 ? noun : plural}`;
}
