import { readdirSync, statSync, type BigIntStats } from 'node:fs';
import { sep } from 'node:path';
import { ifPossible } from '../support/system-errors.js';

// Paths are bytes, because the name of a file need not be UTF-8.

export function joinBytes(folder: Buffer, name: Buffer): Buffer {
  const isEnded = folder.length === 0 || ['/', sep].includes(String.fromCharCode(folder.at(-1)!));
  return Buffer.concat([folder, Buffer.from(isEnded ? '' : sep), name]);
}

/** Node replaces the bytes of an argument that are not UTF-8. They are recovered where only one name fits. */
export function bytesOfArgument(path: string): Buffer {
  if (!path.includes('\uFFFD')) return Buffer.from(path);
  return path.split('/').reduce<Buffer>(
    (folder, part) => {
      const names = ifPossible(() => readdirSync(folder.length > 0 ? folder : '.', 'buffer')) ?? [];
      const fitting = names.filter((name) => name.toString() === part);
      return joinBytes(folder, fitting.length === 1 ? fitting[0]! : Buffer.from(part));
    },
    Buffer.from(path.startsWith('/') ? '/' : ''),
  );
}

export function statOf(path: string | Buffer): BigIntStats | undefined {
  return ifPossible(() => statSync(path, { bigint: true }));
}

/** Equal for all the paths and links that lead to one file. */
export function identityOf(stats: BigIntStats): string {
  return `${stats.dev}:${stats.ino}`;
}
