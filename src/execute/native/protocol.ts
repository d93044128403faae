import { totalmem } from 'node:os';
import type { Readable } from 'node:stream';
import type { Launch } from '../../input/contract/launch.js';
import { argumentsOf, type Func } from '../../input/ir/model.js';
import { byteSize } from '../../input/ir/types.js';
import { Refusal } from '../../support/errors.js';
import { argumentLanes } from '../interpreter/arguments.js';
import { toBits } from '../interpreter/encoding.js';
import type { Memory } from '../interpreter/memory.js';
import type { Storage } from '../interpreter/storage.js';

/** In the order of driver.c's `enum Message`. */
const KINDS = ['need', 'data', 'done', 'stray', 'crash', 'assertion', 'exhausted', 'unreserved', 'reach'] as const;
const HEADER_BYTES = 7 * 8;

/** How much address space a buffer without a size gets. */
const ENDLESS_BYTES = 1n << 38n;
const LONGEST_BYTES = 1n << 46n;
const LARGEST_ALIGNMENT = 4096n;
/** A longer limit than this is none. */
const LONGEST_MILLISECONDS = 2 ** 40;
const ALL_ARENAS_BYTES = Math.min(2 ** 33, totalmem() / 2);

export interface Message {
  readonly kind: (typeof KINDS)[number];
  /** A storage's number or, for a crash, the signal's. */
  readonly subject: number;
  readonly offset: bigint;
  readonly length: number;
  /** Undefined outside a program. */
  readonly programId: readonly bigint[] | undefined;
  readonly payload: Buffer;
}

export interface Placement {
  /** Which of the program's kernels runs. */
  readonly entry: number;
  readonly threads: number;
  readonly guardedEdge: 'start' | 'end';
  readonly timeLimitMs: number;
}

/** What driver.c's `read_launch` reads. */
export function encodeLaunch(
  kernel: Func,
  launch: Launch,
  memory: Memory,
  { entry, threads, guardedEdge, timeLimitMs }: Placement,
): Buffer {
  const lanes = argumentLanes(kernel, launch);
  const counts = [
    ...launch.grid,
    entry,
    threads,
    timeLimitMs > LONGEST_MILLISECONDS ? 0 : Math.ceil(timeLimitMs),
    Math.floor(ALL_ARENAS_BYTES / threads),
    memory.storages.length,
    lanes.length,
  ];
  const words = counts.map(BigInt);
  for (const storage of memory.storages) {
    const length = storage.byteLength ?? ENDLESS_BYTES;
    if (length > LONGEST_BYTES)
      throw new Refusal(`${storage.name} has ${length} bytes: too many for the address space`);
    words.push(length, guardedEdge === 'start' ? 0n : alignmentOf(storage, kernel, memory));
  }
  lanes.forEach((lane, at) => {
    if (typeof lane !== 'object') return words.push(-1n, toBits(argumentsOf(kernel)[at]!.type.element, lane), 0n);
    const { storage, start, element } = memory.views.get(kernel.argumentNames[at]!)!;
    const size = ((storage.byteLength ?? ENDLESS_BYTES) - start) / BigInt(byteSize(element));
    return words.push(BigInt(memory.storages.indexOf(storage)), start, size);
  });
  return Buffer.from(BigInt64Array.from(words).buffer);
}

/** No more than the arguments promise, so that the buffer can end right at its guard zone. */
function alignmentOf(storage: Storage, kernel: Func, memory: Memory): bigint {
  let alignment = 1n;
  kernel.argumentNames.forEach((name, at) => {
    const view = memory.views.get(name);
    if (view?.storage !== storage) return;
    const promised = kernel.argumentAttributes[at]?.['tt.divisibility'];
    const wanted = [BigInt(byteSize(view.element)), typeof promised === 'bigint' ? promised & -promised : 1n];
    while (alignment < LARGEST_ALIGNMENT && wanted.some((bytes) => bytes > alignment)) alignment *= 2n;
  });
  return alignment;
}

export async function* readMessages(stream: Readable): AsyncGenerator<Message> {
  let pending = Buffer.alloc(0);
  for await (const data of stream) {
    pending = Buffer.concat([pending, data as Buffer]);
    while (pending.length >= HEADER_BYTES) {
      const word = (at: number): bigint => pending.readBigInt64LE(8 * at);
      const kind = KINDS[Number(word(0))]!;
      const length = Number(word(3));
      const end = HEADER_BYTES + (kind === 'need' ? 0 : length);
      if (pending.length < end) break;
      const programId = word(4) < 0n ? undefined : [word(4), word(5), word(6)];
      yield {
        kind,
        subject: Number(word(1)),
        offset: word(2),
        length,
        programId,
        payload: pending.subarray(HEADER_BYTES, end),
      };
      pending = pending.subarray(end);
    }
  }
}
