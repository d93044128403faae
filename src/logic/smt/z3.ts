import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import type { Z3_context, Z3LowLevel } from 'z3-solver';
import { rememberEntries } from './function-table.js';
import { Threads, type ThreadPool } from './z3-threads.js';

/** The parts of the WebAssembly module that are used directly. */
interface Runtime {
  HEAPU8: Uint8Array;
  PThread: ThreadPool;
  _malloc(bytes: number): number;
  _free(address: number): void;
  _Z3_eval_smtlib2_string(context: Z3_context, script: number): number;
  _async_Z3_eval_smtlib2_string(context: Z3_context, script: number): void;
  async_call(start: () => void): Promise<string>;
  UTF8ToString(address: number): string;
}

interface Glue {
  readonly Z3: Z3LowLevel['Z3'];
  readonly em: Runtime;
}

interface Loaded extends Glue {
  readonly threads: Threads;
  /** What ended a call in its middle. The module's memory may then be in any state, so it is not used again. */
  failure?: unknown;
}

/** Budgets end a query. This only ends one in a part of Z3 that does not count its work. */
const WATCHDOG_MILLISECONDS = 60_000;

let loading: Promise<Loaded> | undefined;
let queue: Promise<unknown> = Promise.resolve();

/** A start that failed, as it does where memory is short, is tried again by the next caller. */
function startZ3(): Promise<Loaded> {
  return (loading ??= load().catch((error: unknown) => {
    loading = undefined;
    throw error;
  }));
}

async function load(): Promise<Loaded> {
  const require = createRequire(import.meta.url);
  const module = await WebAssembly.compile(await readFile(require.resolve('z3-solver/build/z3-built.wasm')));
  const instantiateWasm = (imports: WebAssembly.Imports, receive: (...made: unknown[]) => unknown): unknown => {
    const instance = new WebAssembly.Instance(module, imports);
    rememberEntries(instance);
    return receive(instance, module);
  };
  // The high-level API is not used, and takes time to build.
  const lowLevel = require('z3-solver/build/low-level') as { init(glue: unknown, options: object): Promise<Glue> };
  // The glue sets a global before its first `await`. It would replace the host's own, and `Threads` does without it.
  const { Z3, em } = await keepingGlobal('Worker', () =>
    lowLevel.init(require('z3-solver/build/z3-built'), { instantiateWasm, printErr: () => undefined }),
  );
  return { Z3, em, threads: new Threads(em.PThread) };
}

function keepingGlobal<T>(name: string, action: () => T): T {
  const before = Object.getOwnPropertyDescriptor(globalThis, name);
  try {
    return action();
  } finally {
    if (before) Object.defineProperty(globalThis, name, before);
    else Reflect.deleteProperty(globalThis, name);
  }
}

/** A Z3 context of its own, so that the answers about one kernel depend on no other. */
export class Z3Session {
  private opened?: { readonly z3: Loaded; readonly context: Z3_context };

  /** Runs SMT-LIB commands and gives what they print. `mayStall` runs them on a thread that can be interrupted. */
  run(script: string, mayStall = false): Promise<string> {
    return inTurn(async () => {
      const z3 = this.opened?.z3 ?? (await startZ3());
      if (z3.failure) throw z3.failure;
      if (mayStall) await z3.threads.start();
      try {
        const { context } = (this.opened ??= { z3, context: createContext(z3.Z3) });
        return await evaluate(z3, context, script, mayStall);
      } catch (error) {
        z3.failure = error;
        loading = undefined;
        throw error;
      }
    });
  }

  async close(): Promise<void> {
    const { opened } = this;
    this.opened = undefined;
    if (opened) await inTurn(() => (opened.z3.failure ? undefined : opened.z3.Z3.del_context(opened.context)));
  }
}

async function evaluate(
  { Z3, em, threads }: Loaded,
  context: Z3_context,
  script: string,
  mayStall: boolean,
): Promise<string> {
  const bytes = Buffer.from(`${script}\0`);
  const address = em._malloc(bytes.length);
  em.HEAPU8.set(bytes, address);
  const watchdog = mayStall ? setInterval(() => Z3.interrupt(context), WATCHDOG_MILLISECONDS) : undefined;
  try {
    const output = mayStall
      ? await threads.waitFor(
          em.async_call(() => withIdleTimers(() => em._async_Z3_eval_smtlib2_string(context, address))),
        )
      : em.UTF8ToString(em._Z3_eval_smtlib2_string(context, address));
    em._free(address);
    return output;
  } finally {
    clearInterval(watchdog);
  }
}

/** The glue keeps the process alive with a timer of ten minutes, which a failed thread leaves set. The watchdog does that job. */
function withIdleTimers(action: () => void): void {
  const original = setTimeout;
  keepingGlobal('setTimeout', () => {
    Object.assign(globalThis, { setTimeout: (work: () => void, delay: number) => original(work, delay).unref() });
    action();
  });
}

function createContext(Z3: Loaded['Z3']): Z3_context {
  const config = Z3.mk_config();
  const context = Z3.mk_context(config);
  Z3.del_config(config);
  return context;
}

/** Z3's WebAssembly build runs one call at a time. */
function inTurn<T>(work: () => T | Promise<T>): Promise<T> {
  const result = queue.then(work);
  queue = result.catch(() => undefined);
  return result;
}
