import { setMaxListeners } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { extname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Pool } from 'workerpool';
import { plain } from '../report/sanitize.js';
import { isDebugging, type Failure, type Result } from './failure.js';
import { attempt, ifPossible } from './system-errors.js';
import type { Reply, Request, TaskName } from './tasks.js';
import type { WorkerEvent } from './worker.js';

export interface WorkerOptions {
  /** How many processes to use. Without it there is one thread, which starts sooner. */
  readonly processes?: number;
  /** Whether the tasks run other programs, and so make temporary files. */
  readonly usesTools?: boolean;
}

const SCRIPT = fileURLToPath(new URL(`./worker${extname(import.meta.url)}`, import.meta.url));

/** All long work is done here, so that the main thread can answer Ctrl-C, and outlives a crash. */
export class Workers {
  private readonly pool: Pool;

  constructor({ processes, usesTools }: WorkerOptions = {}) {
    const ending = new AbortController();
    setMaxListeners(0, ending.signal);
    process.on('exit', () => ending.abort());
    if (usesTools) confineTemporaryFiles();
    // In the bundle, an import would be loaded by every run.
    const workerpool = createRequire(import.meta.url)('workerpool') as typeof import('workerpool');
    this.pool = workerpool.pool(SCRIPT, {
      workerType: processes ? 'process' : 'thread',
      maxWorkers: processes ?? 1,
      // What a dying worker prints is a stack trace, which only belongs in a debugging run.
      emitStdStreams: processes !== undefined && !isDebugging(),
      forkOpts: {
        // Terms are short-lived, and a larger nursery collects them less often.
        execArgv: ['--max-semi-space-size=64'],
        signal: ending.signal,
        killSignal: 'SIGKILL',
      },
    });
  }

  async perform<Name extends TaskName>(name: Name, request: Request<Name>): Promise<Result<Reply<Name>>> {
    let bug: Failure | undefined;
    const on = (event: WorkerEvent | { kind?: undefined }): void => {
      if (event.kind === 'bug') bug = event.failure;
      else if (event.kind === 'log') process.stderr.write(plain(event.line).replace(/\n?$/, '\n'));
    };
    try {
      return (await this.pool.exec('perform', [name, request], { on })) as Result<Reply<Name>>;
    } catch (error) {
      const detail = error instanceof Error ? error.message : String(error);
      return { failure: bug ?? { status: 3, reason: `the worker was killed or ran out of memory\n${detail}` } };
    }
  }
}

/** A worker that is ended cannot clean up, so it gets a temporary folder that is removed whole. */
function confineTemporaryFiles(): void {
  const folder = attempt('write in', tmpdir(), () => mkdtempSync(join(tmpdir(), 'strideproof-')));
  process.env[process.platform === 'win32' ? 'TEMP' : 'TMPDIR'] = folder;
  process.on('exit', () => ifPossible(() => rmSync(folder, { recursive: true, force: true, maxRetries: 3 })));
}
