import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { Worker } from 'node:worker_threads';
import { addressSpaceLeft } from '../../support/caps.js';
import { OutOfMemory } from '../../support/out-of-memory.js';

/** The part of Emscripten's `PThread` that is used. */
export interface ThreadPool {
  readonly unusedWorkers: Worker[];
  getNewWorker(): Worker;
  loadWasmModuleToWorker(worker: Worker): Promise<unknown>;
}

/** V8 ends the whole process if it cannot reserve the addresses of a new thread. */
const THREAD_ADDRESS_BYTES = 2 ** 30;

/**
 * Starts Z3's threads in the glue's place. The glue's own would inherit the host's flags and preloads, such as
 * `--input-type`, which no thread can start with, and their errors would be uncaught exceptions of the host.
 */
export class Threads {
  private readonly workers = new Set<Worker>();
  private fail?: (error: unknown) => void;

  constructor(private readonly pool: ThreadPool) {
    pool.getNewWorker = () => pool.unusedWorkers.pop() ?? this.create().worker;
  }

  /** Starts the first thread ahead of its use, so that a failure leaves no call of Z3 half done. */
  async start(): Promise<void> {
    if (this.workers.size > 0) return;
    const { worker, loaded } = this.create();
    await this.waitFor(loaded);
    this.pool.unusedWorkers.push(worker);
  }

  /** Rejects if a thread fails meanwhile. Afterwards, no thread keeps the process alive. */
  async waitFor<T>(work: Promise<T>): Promise<T> {
    try {
      return await new Promise<T>((resolve, reject) => {
        this.fail = reject;
        work.then(resolve, reject);
      });
    } finally {
      for (const worker of this.workers) worker.unref();
    }
  }

  private create(): { worker: Worker; loaded: Promise<unknown> } {
    if (addressSpaceLeft() < THREAD_ADDRESS_BYTES) throw new OutOfMemory("there is no room for Z3's thread");
    const worker = new Worker(threadScript(), {
      workerData: 'em-pthread',
      execArgv: [],
      // Yarn's Plug'n'Play finds modules through a preload.
      env: process.versions.pnp ? process.env : {},
      stdout: true,
      stderr: true,
    });
    this.workers.add(worker);
    const loaded = this.pool.loadWasmModuleToWorker(worker);
    worker.removeAllListeners('error').on('error', (error) => {
      this.workers.delete(worker);
      this.fail?.(error);
    });
    return { worker, loaded };
  }
}

/** Where the sources run without a build, threads start from the glue alone. */
function threadScript(): string {
  const built = fileURLToPath(new URL('z3-thread.js', import.meta.url));
  return existsSync(built) ? built : createRequire(import.meta.url).resolve('z3-solver/build/z3-built');
}
