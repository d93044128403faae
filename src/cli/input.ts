import { closeSync, openSync, readFileSync, readSync, statSync } from 'node:fs';
import type { Source } from '../commands/options.js';
import { LIMITS } from '../input/ir/limits.js';
import { InputError } from '../support/errors.js';
import { decodeBytes, decodeText } from './decode.js';
import { whileBlocked } from './lifetime.js';
import { bytesOfArgument, identityOf, statOf } from './paths.js';
import { attempt, describeSystemError, ifPossible } from '../support/system-errors.js';

const STDIN = '<stdin>';

/** Every file that this run was given, by its name in reports. */
const given = new Map<string, Input>();

/** A file that the user gave: TTIR, a contract, a launch or a policy. */
export class Input {
  /** The text of a pipe, which cannot be read again for a code frame. */
  private kept?: string;

  private constructor(
    readonly name: string,
    /** Left out for standard input. */
    readonly path?: Buffer,
  ) {
    given.set(name, this);
  }

  static at(path: Buffer): Input {
    return new Input(decodeBytes(path), path);
  }

  static fromArgument(argument: string): Input {
    if (argument !== '-') return Input.at(bytesOfArgument(argument));
    if (given.has(STDIN)) throw new InputError('`-` is given twice, but standard input can be read only once');
    return new Input(STDIN);
  }

  static named(name: string): Input | undefined {
    return given.get(name);
  }

  /** The names of the regular files given so far, by their identity. */
  static identities(): Map<string, string> {
    return new Map(
      [...given.values()].flatMap(({ name, path }) => {
        const stats = path && statOf(path);
        return stats?.isFile() ? [[identityOf(stats), name] as const] : [];
      }),
    );
  }

  async read(): Promise<Source> {
    const { name: file, path } = this;
    if (path) return { file, text: this.kept ?? attempt('read', file, () => this.readPath(path)) };
    return { file, text: (this.kept ??= decodeText(await readStandardInput(), file)) };
  }

  /** The text once more, if it is still to be had. */
  readAgain(): string | undefined {
    const { path, kept } = this;
    return kept ?? (path && statOf(path)?.isFile() ? ifPossible(() => this.readPath(path)) : undefined);
  }

  private readPath(path: Buffer): string {
    const stats = statSync(path);
    requireWithinLimit(stats.size, this.name);
    if (stats.isFile() || stats.isDirectory()) return decodeText(readFileSync(path), this.name);
    const bytes = whileBlocked(() => readPipe(path, this.name));
    return (this.kept = decodeText(bytes, this.name));
  }
}

export async function readArgument(argument: string | undefined): Promise<Source | undefined> {
  return argument === undefined ? undefined : Input.fromArgument(argument).read();
}

function requireWithinLimit(bytes: number, file: string): void {
  if (bytes <= LIMITS.fileBytes) return;
  throw new InputError(`the file is larger than the limit of ${LIMITS.fileBytes / 2 ** 20} MiB`, { file });
}

function readPipe(path: Buffer, file: string): Buffer {
  const descriptor = openSync(path, 'r');
  try {
    // The system commits only the pages that are written.
    const bytes = Buffer.allocUnsafe(LIMITS.fileBytes + 1);
    for (let length = 0; ;) {
      const added = readSync(descriptor, bytes, length, bytes.length - length, null);
      if (added === 0) return bytes.subarray(0, length);
      requireWithinLimit((length += added), file);
    }
  } finally {
    closeSync(descriptor);
  }
}

async function readStandardInput(): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let length = 0;
  try {
    for await (const chunk of process.stdin as AsyncIterable<Buffer>) {
      length += chunk.length;
      if (length > LIMITS.fileBytes) break;
      chunks.push(chunk);
    }
  } catch (error) {
    throw new InputError(`cannot read standard input: ${describeSystemError(error as NodeJS.ErrnoException)}`);
  }
  requireWithinLimit(length, STDIN);
  return Buffer.concat(chunks);
}
