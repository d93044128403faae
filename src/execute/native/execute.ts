import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { constants } from 'node:os';
import type { Launch } from '../../input/contract/launch.js';
import type { Func } from '../../input/ir/model.js';
import { InputError, Refusal } from '../../support/errors.js';
import { KernelFault } from '../interpreter/fault.js';
import { Memory } from '../interpreter/memory.js';
import type { Storage } from '../interpreter/storage.js';
import { encodeLaunch, readMessages, type Message } from './protocol.js';

export interface NativeRunOptions {
  /** Default: 1, which runs the programs in the interpreter's order. */
  threads?: number;
  /** Default: none. */
  timeLimitMs?: number;
  /**
   * Memory is protected by the page, so only one edge of a buffer can touch its guard zone; by default the end.
   * Just beyond the other edge, a write is noticed after the run and a read is not.
   */
  guardedEdge?: 'start' | 'end';
  /** Takes what the kernel prints. Default: standard error. */
  print?: (text: string) => void;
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
  const { threads = 1, guardedEdge = 'end', timeLimitMs, print = (text) => process.stderr.write(text) } = options;
  if (!Number.isInteger(threads) || threads < 1 || threads > MOST_THREADS) {
    throw new InputError(`the number of threads must be from 1 to ${MOST_THREADS}, and is ${threads}`);
  }
  const memory = new Memory(kernel, launch);
  const request = encodeLaunch(kernel, launch, memory, { entry, threads, guardedEdge });

  const child = spawn('/proc/self/fd/3', {
    stdio: ['pipe', 'pipe', 'pipe', executable],
  }) as ChildProcessWithoutNullStreams;
  const ended = new Promise<string>((resolve) => {
    child.on('error', (error) => resolve(error.message));
    child.on('close', (status, signal) => resolve(signal ?? `exit status ${status}`));
  });
  child.stderr.setEncoding('utf8').on('data', print);
  // A driver that has ended reads no more. How it ended is reported below.
  child.stdin.on('error', () => undefined).write(request);
  const timer = timeLimitMs === undefined ? undefined : setTimeout(() => child.kill('SIGKILL'), timeLimitMs);

  try {
    for await (const message of readMessages(child.stdout)) {
      const storage = memory.storages[message.subject]!;
      if (message.kind === 'need') child.stdin.write(storage.readBytes(message.offset, message.length));
      else if (message.kind === 'data') takeChanges(storage, message);
      else if (message.kind === 'done') return memory;
      else throw failure(message, kernel, memory);
    }
    if (child.killed)
      throw new KernelFault('budget', `${kernel.name} ran for more than ${timeLimitMs} ms`, kernel.place);
    throw new Refusal(`the native run of ${kernel.name} ended early: ${await ended}`, kernel.place);
  } finally {
    clearTimeout(timer);
    child.kill('SIGKILL');
    await ended;
  }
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

function failure({ kind, subject, offset, programId, payload }: Message, kernel: Func, memory: Memory): Refusal {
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
