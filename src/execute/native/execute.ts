import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { constants } from 'node:os';
import type { Readable } from 'node:stream';
import type { Launch } from '../../input/contract/launch.js';
import type { Func } from '../../input/ir/model.js';
import { InputError, Refusal } from '../../support/errors.js';
import { larger } from '../../support/integers.js';
import { OutOfMemory, starvation } from '../../support/out-of-memory.js';
import { KernelFault } from '../interpreter/fault.js';
import { Memory } from '../interpreter/memory.js';
import type { Storage } from '../interpreter/storage.js';
import { encodeLaunch, readMessages, type Message } from './protocol.js';

export interface NativeRunOptions {
  /** Default: 1, which runs the programs in the interpreter's order. */
  threads?: number;
  /** In processor time. Default: none. */
  timeLimitMs?: number;
  /**
   * Memory is protected by the page, so only one edge of a buffer can touch its guard zone; by default the end.
   * Just beyond the other edge, a write is noticed after the run and a read is not.
   */
  guardedEdge?: 'start' | 'end';
  /** Takes what the kernel prints. Default: standard error. */
  print?: (text: string) => void;
  /** Called when the kernel has touched another part of a buffer. It may throw, to end the run. */
  onReach?: (memory: Memory) => void;
}

const MOST_THREADS = 256;

/** One kernel of the program that the file descriptor `executable` holds. */
export interface Target {
  readonly executable: number;
  readonly entry: number;
  readonly kernel: Func;
}

/** Runs one launch, and gives the memory that it leaves. */
export async function execute(
  { executable, entry, kernel }: Target,
  launch: Launch,
  options: NativeRunOptions,
): Promise<Memory> {
  const {
    threads = 1,
    guardedEdge = 'end',
    timeLimitMs = Infinity,
    print = (text) => process.stderr.write(text),
  } = options;
  if (!Number.isInteger(threads) || threads < 1 || threads > MOST_THREADS) {
    throw new InputError(`the number of threads must be from 1 to ${MOST_THREADS}, and is ${threads}`);
  }
  const memory = new Memory(kernel, launch);
  const request = encodeLaunch(kernel, launch, memory, { entry, threads, guardedEdge, timeLimitMs });

  const child = spawn('/proc/self/fd/3', {
    stdio: ['pipe', 'pipe', 'pipe', executable],
  }) as ChildProcessWithoutNullStreams;
  const ended = new Promise<string>((resolve) => {
    child.on('error', (error) => resolve(error.message));
    child.on('close', (status, signal) => resolve(signal ?? `exit status ${status}`));
  });
  const printing = printLines(child.stderr, print);
  // If `print` throws, the run ends, and the exception is passed on below.
  printing.catch(() => child.kill('SIGKILL'));
  // A driver that has ended reads no more. How it ended is reported below.
  child.stdin.on('error', () => undefined).write(request);

  try {
    for await (const message of readMessages(child.stdout)) {
      const storage = memory.storages[message.subject]!;
      if (message.kind === 'need') {
        storage.touchedEnd = larger(storage.touchedEnd, message.offset + 1n);
        options.onReach?.(memory);
        child.stdin.write(storage.readBytes(message.offset, message.length));
      } else if (message.kind === 'reach') storage.touchedEnd = larger(storage.touchedEnd, message.offset);
      else if (message.kind === 'data') takeChanges(storage, message);
      else if (message.kind === 'done') return memory;
      else throw failure(message, kernel, memory);
    }
    const ending = await ended;
    if (ending === 'SIGPROF') {
      const advice = 'Raise it with --max-seconds (`maxSeconds` in the library).';
      const reason = `${kernel.name} has not ended within the limit of ${timeLimitMs / 1000} s of processor time`;
      throw new KernelFault('budget', `${reason}\n${advice}`, kernel.place);
    }
    throw (
      starvation(`the native run of ${kernel.name}`, { signal: ending, stderr: '' }) ??
      new Refusal(`the native run of ${kernel.name} ended early: ${ending}`, kernel.place)
    );
  } finally {
    child.kill('SIGKILL');
    await ended;
    await printing;
  }
}

/** A pipe hands over text in pieces that may end in the middle of a line. */
async function printLines(stream: Readable, print: (text: string) => void): Promise<void> {
  let unfinished = '';
  for await (const text of stream.setEncoding('utf8') as AsyncIterable<string>) {
    const end = text.lastIndexOf('\n') + 1;
    if (end > 0) print(unfinished + text.slice(0, end));
    unfinished = (end > 0 ? '' : unfinished) + text.slice(end);
  }
  if (unfinished) print(unfinished);
}

function takeChanges(storage: Storage, { offset, payload }: Message): void {
  const before = storage.readBytes(offset, payload.length);
  if (payload.equals(before)) return;
  const differs = (byte: number, at: number): boolean => byte !== before[at];
  const [first, last] = [payload.findIndex(differs), payload.findLastIndex(differs)];
  const end = offset + BigInt(last + 1);
  if (end > storage.writtenEnd) storage.writtenEnd = end;
  storage.writeBytes(offset + BigInt(first), payload.subarray(first, last + 1));
}

function failure({ kind, subject, offset, programId, payload }: Message, kernel: Func, memory: Memory): Error {
  const where = programId ? `, in program (${programId.join(', ')})` : '';
  if (kind === 'assertion')
    return new KernelFault('assertion', `assertion failed: ${payload.toString()}${where}`, kernel.place);
  if (kind === 'stray') {
    const place = memory.describe({ buffer: memory.storages[subject]!.name, bytes: offset });
    return new KernelFault(
      'out-of-bounds',
      `${kernel.name} is out of bounds: it touches ${place}${where}`,
      kernel.place,
    );
  }
  if (kind === 'unreserved') {
    return new OutOfMemory('a native run reserves 64 GiB of addresses around each buffer, and the system refused them');
  }
  if (kind === 'exhausted') return new Refusal(`${kernel.name} ran out of memory${where}`, kernel.place);
  return new Refusal(`${kernel.name} crashed with ${describeSignal(subject)}${where}`, kernel.place);
}

const SIGNAL_CAUSES = new Map([
  ['SIGSEGV', 'an access far from every buffer, or a full stack'],
  ['SIGFPE', 'an integer division by zero, or one that overflows'],
]);

function describeSignal(number: number): string {
  const name = Object.entries(constants.signals).find(([, value]) => value === number)?.[0] ?? `signal ${number}`;
  return SIGNAL_CAUSES.has(name) ? `${name} (${SIGNAL_CAUSES.get(name)})` : name;
}
