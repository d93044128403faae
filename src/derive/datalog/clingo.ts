import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import type { ClingoParams } from 'clingo-wasm/dist/run.js';
import { unreachable } from '../../support/errors.js';

/** Clingo never frees a term, and WebAssembly never returns memory. An instance that grows past this is replaced. */
const MEMORY_LIMIT = 64 * 1024 * 1024;
const STATUS_SATISFIABLE = 10;
const STATUS_EXHAUSTED = 30;

type Solve = (program: string) => string;

interface EmscriptenExports {
  ccall(name: 'run', result: 'number', types: ['string', 'string'], args: [program: string, options: string]): number;
}

const require = createRequire(import.meta.url);
let compiled: Promise<WebAssembly.Module> | undefined;
let current: Promise<Solve> | undefined;

/** Loads the embedded engine ahead of its first use. */
export async function startEmbedded(): Promise<void> {
  await currentInstance();
}

/** A start that failed, as it does where memory is short, is tried again by the next caller. */
function currentInstance(): Promise<Solve> {
  return (current ??= instantiate().catch((error: unknown) => {
    current = compiled = undefined;
    throw error;
  }));
}

/** The shown atoms of a stratified program's one model, separated by spaces and ended by a newline. */
export async function runClingo(program: string): Promise<string> {
  const instance = currentInstance();
  const solve = await instance;
  // A run that was ahead in the queue may have retired the instance.
  return instance === current ? solve(program) : runClingo(program);
}

async function instantiate(): Promise<Solve> {
  const { Runner } = require('clingo-wasm') as typeof import('clingo-wasm');
  compiled ??= readFile(require.resolve('clingo-wasm/dist/clingo.wasm')).then((bytes) => WebAssembly.compile(bytes));
  const module = await compiled;

  const streams = new Streams();
  let memory: WebAssembly.Memory | undefined;
  const runner = new Runner({
    singleThreaded: true,
    stdin: () => streams.read(),
    stdout: (byte: number) => streams.write(byte),
    printErr: (line: string) => streams.errors.push(line),
    instantiateWasm(imports: WebAssembly.Imports, receive: (instance: WebAssembly.Instance) => void) {
      const instance = new WebAssembly.Instance(module, imports);
      memory = Object.values(instance.exports).find((value) => value instanceof WebAssembly.Memory);
      receive(instance);
      return instance.exports;
    },
  } as ClingoParams);
  await withoutInfo(() => runner.init());
  // `Runner.run` insists on JSON, and copies the program to the small stack of the module. Its streams have no limit.
  const { clingo } = runner as unknown as { clingo: EmscriptenExports };

  return (program) => {
    let isReusable = false;
    try {
      streams.reset(program);
      const status = clingo.ccall('run', 'number', ['string', 'string'], ['#include "/dev/stdin".', '-V0 -W none']);
      if (status !== STATUS_SATISFIABLE && status !== STATUS_EXHAUSTED) {
        unreachable(`clingo ended with status ${status}: ${streams.errors.join('\n')}`);
      }
      isReusable = memory !== undefined && memory.buffer.byteLength <= MEMORY_LIMIT;
      return streams.written();
    } finally {
      streams.reset('');
      if (!isReusable) current = undefined;
    }
  };
}

/** `Runner.init` greets through `console.info` before its first `await`, and stdout is for results. */
function withoutInfo<T>(action: () => T): T {
  const { info } = console;
  console.info = () => {};
  try {
    return action();
  } finally {
    console.info = info;
  }
}

/** Standard input and output as Emscripten wants them, a byte at a time. */
class Streams {
  errors: string[] = [];
  private input = Buffer.alloc(0);
  private output = Buffer.alloc(0);
  private readCount = 0;
  private writeCount = 0;

  reset(input: string): void {
    this.errors = [];
    this.input = Buffer.from(input, 'latin1');
    this.output = Buffer.allocUnsafe(1024);
    this.readCount = this.writeCount = 0;
  }

  read(): number | null {
    return this.readCount < this.input.length ? this.input[this.readCount++]! : null;
  }

  write(byte: number): void {
    if (this.writeCount === this.output.length) this.output = Buffer.concat([this.output], 2 * this.writeCount + 1);
    this.output[this.writeCount++] = byte;
  }

  written(): string {
    return this.output.toString('latin1', 0, this.writeCount);
  }
}
