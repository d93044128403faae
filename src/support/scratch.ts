import { randomBytes } from 'node:crypto';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { InputError } from './errors.js';
import type { Ending } from './out-of-memory.js';
import { attempt, TOO_LARGE } from './system-errors.js';

const VERB = 'write temporary files in';

/** A temporary folder for another program's files. */
export class Scratch {
  private readonly parent = tmpdir();
  readonly folder = attempt(VERB, this.parent, () => mkdtempSync(join(this.parent, 'strideproof-')));

  /** Gives the file's path. */
  write(name: string, content: string | Uint8Array): string {
    const path = join(this.folder, name);
    attempt(VERB, this.parent, () => {
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, content);
    });
    return path;
  }

  /** For a program that ignores failed writes: a disk that it has filled is still full. Random bytes do not compress. */
  requireRoom(): void {
    rmSync(this.write('room', randomBytes(8192)));
  }

  /** Looks at how a program failed that wrote here. */
  lackOfRoom({ signal, stderr }: Ending): InputError | undefined {
    const isTooLarge = signal === 'SIGXFSZ' || /file too large|file size limit exceeded/i.test(stderr);
    const cause = isTooLarge ? TOO_LARGE : /no space left on device|disk quota exceeded/i.exec(stderr)?.[0];
    return cause === undefined ? undefined : new InputError(`cannot ${VERB} ${this.parent}: ${cause.toLowerCase()}`);
  }

  remove(): void {
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 3 });
  }
}
