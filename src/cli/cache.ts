import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, rmSync, utimesSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, isAbsolute, join } from 'node:path';
import { BUILD_ID } from './build-id.js';
import { statOf } from './paths.js';
import { ifPossible } from './system-errors.js';

/** Entries lie in 16 buckets, each bounded alone, so that a write has to list only a sixteenth of the cache. */
const BUCKET = { bytes: 16 * 1024 * 1024, entries: 512 };
/** An entry, or the temporary file of a write that was killed. Nothing else is ever removed. */
const OWN_NAME = /^[0-9a-f]{64}(?:\.\d+)?$/;

const sha256 = (text: string): string => createHash('sha256').update(text).digest('hex');

/** Results by the question that they answer. Whatever goes wrong here is a miss. */
export class Cache {
  constructor(
    private readonly folder: string,
    private readonly build: string,
  ) {}

  /** Sources that were not built have no id, and so no cache. */
  static open(): Cache | undefined {
    const { STRIDEPROOF_CACHE_DIR: chosen, XDG_CACHE_HOME: base } = process.env;
    const folder =
      chosen || ifPossible(() => join(base && isAbsolute(base) ? base : join(homedir(), '.cache'), 'strideproof'));
    return folder && BUILD_ID ? new Cache(folder, BUILD_ID) : undefined;
  }

  get(question: unknown): unknown {
    const { key, path } = this.entryOf(question);
    const stats = statOf(path);
    if (!stats?.isFile() || stats.size > BUCKET.bytes) return undefined;
    const [checksum, answer] = ifPossible(() => readFileSync(path, 'utf8'))?.split('\n', 2) ?? [];
    // The key is part of the checksum, so an entry under another's name does not pass.
    if (answer === undefined || checksum !== sha256(key + answer)) return undefined;
    ifPossible(() => utimesSync(path, new Date(), new Date()));
    return ifPossible(() => JSON.parse(answer) as unknown);
  }

  async set(question: unknown, answer: unknown): Promise<void> {
    const { default: writeFileAtomic } = await import('write-file-atomic');
    const { key, path } = this.entryOf(question);
    const text = JSON.stringify(answer);
    if (text.length > BUCKET.bytes / 2) return;
    ifPossible(() => {
      mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
      // A link would be followed, and its target overwritten.
      rmSync(path, { force: true });
      writeFileAtomic.sync(path, `${sha256(key + text)}\n${text}`, { fsync: false });
      evictLeastRecent(dirname(path));
    });
  }

  private entryOf(question: unknown): { key: string; path: string } {
    const key = sha256(JSON.stringify([this.build, question]));
    return { key, path: join(this.folder, key[0]!, key) };
  }
}

function evictLeastRecent(bucket: string): void {
  const entries = readdirSync(bucket).flatMap((name) => {
    const stats = OWN_NAME.test(name) ? statOf(join(bucket, name)) : undefined;
    return stats?.isFile() ? [{ name, size: Number(stats.size), used: Number(stats.mtimeMs) }] : [];
  });
  let bytes = 0;
  for (const [rank, { name, size }] of entries.sort((a, b) => b.used - a.used).entries()) {
    bytes += size;
    if (rank >= BUCKET.entries || bytes > BUCKET.bytes) rmSync(join(bucket, name), { force: true });
  }
}
