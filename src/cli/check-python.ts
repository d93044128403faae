// The two ways in which `check` meets Python: it starts one, or pytest's plug-in has started it.
import { Socket } from 'node:net';
import type { Readable, Writable } from 'node:stream';
import { requireTriton } from '../commands/capture/capture.js';
import { runPython, signalPython } from '../commands/capture/python.js';
import { InputError } from '../support/errors.js';
import { passingSignalsOn } from './lifetime.js';

export const INTERRUPTED = 130;

export interface Script {
  readonly kind: 'script' | 'module';
  readonly target: string;
  readonly args: readonly string[];
}

/** Talks to Python, and ends the requests when it is done. Gives nothing if Python ends without a word. */
export type Work<T> = (replies: Readable, requests: Writable) => Promise<T | undefined>;

const modeOf = (isAsRun: boolean): string => (isAsRun ? 'as-run' : 'general');

/** Resolves once Python has printed its last, so that the report comes after it. Gives nothing on an interrupt. */
export async function withOwnPython<T>(script: Script, isAsRun: boolean, work: Work<T>): Promise<T | undefined> {
  const { kind, target: file, args } = script;
  let working: Promise<T | undefined> = Promise.resolve(undefined);
  const ended = await passingSignalsOn(signalPython, () =>
    runPython('check', [modeOf(isAsRun), kind, file, ...args], (replies, requests) => {
      working = work(replies, requests);
      working.catch(() => undefined);
    }),
  );
  requireTriton('check', ended);
  const [refusal] = ended.events('refused');
  if (refusal !== undefined) throw new InputError(refusal, { file });
  if (ended.status === INTERRUPTED) return undefined;
  const result = await working;
  if (result !== undefined) return result;
  const reason = `the script ended its Python with status ${ended.status}, before anything could be checked`;
  throw new InputError(reason, { file });
}

/** The first line tells `python/strideproof/suite/checker.py` that the options are good. */
export function withPytest<T>(fd: number, isAsRun: boolean, work: Work<T>): Promise<T | undefined> {
  const socket = openSocket(fd);
  // pytest keeps its end open until we exit. If it was interrupted or killed, half a report must not be written.
  for (const event of ['end', 'error']) socket.on(event, () => process.exit(INTERRUPTED));
  socket.write(`${modeOf(isAsRun)}\n`);
  return work(socket, socket);
}

function openSocket(fd: number): Socket {
  try {
    return new Socket({ fd, readable: true, writable: true, allowHalfOpen: true });
  } catch {
    throw new InputError('--attach is for the plug-in that `pytest --strideproof` runs');
  }
}
