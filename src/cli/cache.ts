import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, rmSync, utimesSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, isAbsolute, join } from 'node:path';
import { BUILD_ID } from './build-id.js';
import { Draft, DRAFT_NAME } from './drafts.js';
import { statOf } from './paths.js';
import { ifPossible } from '../support/system-errors.js';

/** Entries lie in 16 buckets, each bounded alone, so that a write has to list only a sixteenth of the cache. */
const BUCKET = { bytes: 16 * 1024 * 1024, entries: 512 };
/** With a number, it is a draft of the first release. */
const ENTRY_NAME = /^[0-9a-f]{64}(?:\.\d+)?$/;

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

  set(question: unknown, answer: unknown): void {
    const { key, path } = this.entryOf(question);
    const text = JSON.stringify(answer);
    if (text.length > BUCKET.bytes / 2) return;
    const draft = new Draft(path);
    ifPossible(() => {
      mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
      draft.write(`${sha256(key + text)}\n${text}`, { flush: false });
      draft.publish();
      evictLeastRecent(dirname(path));
    });
    draft.discard();
  }

  private entryOf(question: unknown): { key: string; path: string } {
    const key = sha256(JSON.stringify([this.build, question]));
    return { key, path: join(this.folder, key[0]!, key) };
  }
}

/** Removes entries, and the drafts of writes that were killed. Nothing else is ever removed. */
function evictLeastRecent(bucket: string): void {
  const entries = readdirSync(bucket).flatMap((name) => {
    const stats = ENTRY_NAME.test(name) || DRAFT_NAME.test(name) ? statOf(join(bucket, name)) : undefined;
    return stats?.isFile() ? [{ name, size: Number(stats.size), used: Number(stats.mtimeMs) }] : [];
  });
  let bytes = 0;
  for (const [rank, { name, size }] of entries.sort((a, b) => b.used - a.used).entries()) {
    bytes += size;
    if (rank >= BUCKET.entries || bytes > BUCKET.bytes) rmSync(join(bucket, name), { force: true });
  }
}
