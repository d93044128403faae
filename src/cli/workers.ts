import { setMaxListeners } from 'node:events';
import { createRequire } from 'node:module';
import { extname } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Pool } from 'workerpool';
import { plain } from '../report/sanitize.js';
import { memoryCaps } from '../support/caps.js';
import { ranOutOf, starvation } from '../support/out-of-memory.js';
import { Scratch } from '../support/scratch.js';
import { ifPossible } from '../support/system-errors.js';
import { failureOf, isDebugging, type Failure, type Result } from './failure.js';
import type { Reply, Request, TaskName } from './tasks.js';
import type { WorkerEvent } from './worker.js';

export interface WorkerOptions {
  /** How many processes to use. Without it there is one thread, which starts sooner, unless memory is capped. */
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
    // A thread that meets a cap can take the whole process with it, and then nobody is left to say why.
    const isProcess = processes !== undefined || memoryCaps().length > 0;
    // In the bundle, an import would be loaded by every run.
    const workerpool = createRequire(import.meta.url)('workerpool') as typeof import('workerpool');
    this.pool = workerpool.pool(SCRIPT, {
      workerType: isProcess ? 'process' : 'thread',
      maxWorkers: processes ?? 1,
      // What a dying worker prints is a stack trace, which only belongs in a debugging run.
      emitStdStreams: isProcess,
      forkOpts: {
        execArgv: processFlags(),
        signal: ending.signal,
        killSignal: 'SIGKILL',
      },
    });
  }

  async perform<Name extends TaskName>(name: Name, request: Request<Name>): Promise<Result<Reply<Name>>> {
    let failure: Failure | undefined;
    let stderr = '';
    const on = (event: WorkerEvent | { kind?: undefined; stdout?: string; stderr?: string }): void => {
      if (event.kind === 'retired') failure = event.failure;
      else if (event.kind === 'log') process.stderr.write(plain(event.line).replace(/\n?$/, '\n'));
      else {
        stderr += event.stderr ?? '';
        if (isDebugging()) process.stderr.write(event.stderr ?? event.stdout ?? '');
      }
    };
    try {
      return (await this.pool.exec('perform', [name, request], { on })) as Result<Reply<Name>>;
    } catch (error) {
      return { failure: failure ?? causeOfDeath(error instanceof Error ? error.message : String(error), stderr) };
    }
  }
}

function processFlags(): string[] {
  // Terms are short-lived, and a larger nursery collects them less often.
  const flags = ['--max-semi-space-size=64'];
  // By default each WebAssembly memory reserves 10 GiB of addresses, in place of checking bounds.
  const checked = '--disable-wasm-trap-handler';
  const isCramped = memoryCaps().some(({ kind }) => kind === 'address space');
  return isCramped && process.allowedNodeEnvironmentFlags.has(checked) ? [...flags, checked] : flags;
}

const CRASH = /^SIG(?:ABRT|BUS|FPE|ILL|SEGV|TRAP)$/;

/** `report` is what the pool says about a worker that is gone. */
function causeOfDeath(report: string, stderr: string): Failure {
  const signal = /signalCode: `(SIG\w+)`/.exec(report)?.[1];
  const shortage = starvation('the worker', { signal, stderr: `${report}\n${stderr}` });
  if (shortage) return failureOf(shortage);
  if (signal && !CRASH.test(signal))
    return { status: 3, cause: 'stopped', reason: `the worker was killed by ${signal}` };
  // Where the system refuses an allocation or a thread, Node often crashes without a word about memory.
  if (memoryCaps().some(({ kind }) => kind === 'address space' || kind === 'data'))
    return failureOf(ranOutOf('system'));
  return { status: 3, reason: `the worker crashed\n${report}` };
}

/** A worker that is ended cannot clean up, so it gets a temporary folder that is removed whole. */
function confineTemporaryFiles(): void {
  const scratch = new Scratch();
  process.env[process.platform === 'win32' ? 'TEMP' : 'TMPDIR'] = scratch.folder;
  process.on('exit', () => ifPossible(() => scratch.remove()));
}
