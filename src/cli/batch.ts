import { availableParallelism } from 'node:os';
import type { EngineName } from '../derive/datalog/engine.js';
import { Cache } from './cache.js';
import { failureOf, type Failure, type Result } from './failure.js';
import { startProgress } from './progress.js';
import { reportFailure } from './report-failure.js';
import type { Reply, Request, TaskName } from './tasks.js';
import type { Workers } from './workers.js';

export interface BatchFlags {
  readonly engine?: EngineName;
  readonly jobs?: number;
  readonly cache?: boolean;
  readonly native?: boolean;
}

const CACHED_TASKS: readonly TaskName[] = ['audit', 'compile', 'verify', 'findPoints', 'writtenBy', 'useOfElement'];

/** The work of one command. It answers from the cache or by a worker, and remembers the worst that happened. */
export class Batch {
  status = 0;
  readonly failures: { file?: string; reason: string }[] = [];
  private readonly jobs: number;
  private readonly cache?: Cache;
  private readonly reported = new Set<string>();
  private workers?: Promise<Workers>;

  constructor(
    private readonly flags: BatchFlags,
    private readonly size = 1,
  ) {
    this.jobs = Math.min(size, flags.jobs ?? availableParallelism());
    this.cache = flags.cache ? Cache.open() : undefined;
  }

  async perform<Name extends TaskName>(name: Name, request: Request<Name>): Promise<Result<Reply<Name>>> {
    const cache = CACHED_TASKS.includes(name) ? this.cache : undefined;
    const known = cache?.get([name, request]);
    if (known) return { value: known as Reply<Name> };
    const result = await (await (this.workers ??= this.startWorkers())).perform(name, request);
    if (result.value) cache?.set([name, request], result.value);
    return result;
  }

  /** Works on several items at a time. Results are in the order of the items, and one failure stops no other. */
  async map<Item, T>(items: readonly Item[], work: (item: Item) => Promise<Result<T>>): Promise<Result<T>[]> {
    const progress = await startProgress(items.length);
    const results: Result<T>[] = [];
    const waiting = items.entries();
    const lane = async (): Promise<void> => {
      for (const [at, item] of waiting) {
        results[at] = await work(item).catch((error: unknown) => ({ failure: failureOf(error) }));
        progress?.advance();
      }
    };
    await Promise.all(Array.from({ length: this.jobs }, lane));
    progress?.stop();
    return results;
  }

  /** The value of a result. A failure is reported instead. */
  async unwrap<T>({ value, failure }: Result<T>, input?: string): Promise<T | undefined> {
    if (failure) await this.fail(failure, input);
    return value;
  }

  /** A fault in a contract or a policy fails every file alike, and is shown once. */
  async fail(failure: Failure, input?: string): Promise<void> {
    this.worsen(failure.status);
    this.failures.push({ file: input ?? failure.place?.file, reason: failure.reason.split('\n')[0] ?? '' });
    const isRepeated = failure.status < 3 && this.reported.has(JSON.stringify(failure));
    this.reported.add(JSON.stringify(failure));
    if (!isRepeated) await reportFailure(failure, this.size > 1 || failure.status === 3 ? input : undefined);
  }

  worsen(status: number): void {
    this.status = Math.max(this.status, status);
  }

  private async startWorkers(): Promise<Workers> {
    const { Workers } = await import('./workers.js');
    const usesTools = this.flags.engine === 'souffle' || this.flags.native;
    return new Workers({ processes: this.size > 1 ? this.jobs : undefined, usesTools });
  }
}
