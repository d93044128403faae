import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import type { Z3_context, Z3LowLevel } from 'z3-solver';
import { rememberEntries } from './function-table.js';

/** The parts of the WebAssembly module that are used directly. */
interface Runtime {
  HEAPU8: Uint8Array;
  PThread: { unusedWorkers: { unref(): void }[]; pthreads: Record<string, { unref(): void }> };
  _malloc(bytes: number): number;
  _free(address: number): void;
  _Z3_eval_smtlib2_string(context: Z3_context, script: number): number;
  _async_Z3_eval_smtlib2_string(context: Z3_context, script: number): void;
  async_call(start: () => void): Promise<string>;
  UTF8ToString(address: number): string;
}

interface Loaded {
  readonly Z3: Z3LowLevel['Z3'];
  readonly em: Runtime;
}

/** Budgets end a query. This only ends one in a part of Z3 that does not count its work. */
const WATCHDOG_MILLISECONDS = 60_000;

let loading: Promise<Loaded> | undefined;
let queue: Promise<unknown> = Promise.resolve();

export function startZ3(): Promise<Loaded> {
  return (loading ??= load());
}

async function load(): Promise<Loaded> {
  const require = createRequire(import.meta.url);
  const module = await WebAssembly.compile(await readFile(require.resolve('z3-solver/build/z3-built.wasm')));
  const instantiateWasm = (imports: WebAssembly.Imports, receive: (...made: unknown[]) => unknown): unknown => {
    const instance = new WebAssembly.Instance(module, imports);
    rememberEntries(instance);
    return receive(instance, module);
  };
  // Where the sources run without a build, threads start from the glue alone.
  const thread = fileURLToPath(new URL('z3-thread.js', import.meta.url));
  const mainScriptUrlOrBlob = existsSync(thread) ? thread : undefined;
  // The high-level API is not used, and takes time to build.
  const lowLevel = require('z3-solver/build/low-level') as { init(glue: unknown, options: object): Promise<Loaded> };
  return lowLevel.init(require('z3-solver/build/z3-built'), {
    instantiateWasm,
    mainScriptUrlOrBlob,
    printErr: () => undefined,
  });
}

/** A Z3 context of its own, so that the answers about one kernel depend on no other. */
export class Z3Session {
  private context?: Z3_context;

  /** Runs SMT-LIB commands and gives what they print. `mayStall` runs them on a thread that can be interrupted. */
  run(script: string, mayStall = false): Promise<string> {
    return inTurn(async ({ Z3, em }) => {
      const context = (this.context ??= createContext(Z3));
      const bytes = Buffer.from(`${script}\0`);
      const address = em._malloc(bytes.length);
      em.HEAPU8.set(bytes, address);
      const watchdog = mayStall ? setInterval(() => Z3.interrupt(context), WATCHDOG_MILLISECONDS) : undefined;
      try {
        if (!mayStall) return em.UTF8ToString(em._Z3_eval_smtlib2_string(context, address));
        return await em.async_call(() => em._async_Z3_eval_smtlib2_string(context, address));
      } finally {
        clearInterval(watchdog);
        em._free(address);
        if (mayStall)
          for (const worker of [...Object.values(em.PThread.pthreads), ...em.PThread.unusedWorkers]) worker.unref();
      }
    });
  }

  async close(): Promise<void> {
    const { context } = this;
    this.context = undefined;
    if (context) await inTurn(({ Z3 }) => Z3.del_context(context));
  }
}

function createContext(Z3: Loaded['Z3']): Z3_context {
  const config = Z3.mk_config();
  const context = Z3.mk_context(config);
  Z3.del_config(config);
  return context;
}

/** Z3's WebAssembly build runs one call at a time. */
function inTurn<T>(work: (z3: Loaded) => T | Promise<T>): Promise<T> {
  const result = queue.then(startZ3).then(work);
  queue = result.catch(() => undefined);
  return result;
}
