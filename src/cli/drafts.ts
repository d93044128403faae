import { randomBytes } from 'node:crypto';
import {
  closeSync,
  fchmodSync,
  fchownSync,
  fsyncSync,
  mkdirSync,
  openSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { ifPossible } from '../support/system-errors.js';
import { statOf } from './paths.js';

export const DRAFT_NAME = /^\.strideproof-[0-9a-f]{12}$/;

/** A file's next contents, which lie beside it until they are whole. */
export class Draft {
  private readonly path: string;

  constructor(private readonly target: string) {
    this.path = join(dirname(target), `.strideproof-${randomBytes(6).toString('hex')}`);
  }

  /** Some file systems report a full disk only when they are made to flush, which a file with a checksum can skip. */
  write(text: string, { flush } = { flush: true }): void {
    mkdirSync(dirname(this.path), { recursive: true });
    const old = statOf(this.target);
    const descriptor = openSync(this.path, 'wx');
    try {
      if (old) {
        ifPossible(() => fchownSync(descriptor, Number(old.uid), Number(old.gid)));
        ifPossible(() => fchmodSync(descriptor, Number(old.mode)));
      }
      // Unlike `writeSync`, this goes on after a short write, and so meets the error behind it.
      writeFileSync(descriptor, text);
      if (flush) flushIfSupported(descriptor);
    } finally {
      closeSync(descriptor);
    }
  }

  publish(): void {
    renameSync(this.path, this.target);
  }

  /** Does nothing once the draft is published. */
  discard(): void {
    ifPossible(() => rmSync(this.path, { force: true }));
  }
}

function flushIfSupported(descriptor: number): void {
  try {
    fsyncSync(descriptor);
  } catch (error) {
    if (!['EINVAL', 'ENOTSUP', 'ENOSYS'].includes((error as NodeJS.ErrnoException).code ?? '')) throw error;
  }
}
