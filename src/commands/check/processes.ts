// One pair of streams leads to every Python process that ran a part of the script: `python/strideproof/link.py`.
import { createInterface } from 'node:readline';
import { PassThrough, Writable, type Readable } from 'node:stream';
import { Wrappers, type WrittenBy } from './protocol.js';

/** How the script or the test suite ended. */
export interface Ending {
  readonly status: number;
  /** pytest ran it, and so a status of 1 means only that tests failed. */
  readonly isSuite: boolean;
  /** The workers of pytest-xdist that died, and their launches with them. */
  readonly lost: readonly string[];
  /** One, or the workers that are left. */
  readonly processes: readonly Wrappers[];
}

/** Resolves once the script has ended, or to nothing if Python ends without a word. */
export function connect(replies: Readable, requests: Writable, writtenBy: WrittenBy): Promise<Ending | undefined> {
  requests.on('error', () => undefined);
  const requestsTo = (at: number): Writable =>
    new Writable({
      write(line, _encoding, done) {
        requests.write(`${at} ${line}`);
        done();
      },
    });
  let inboxes: PassThrough[] = [];
  return new Promise((resolve) => {
    createInterface({ input: replies, crlfDelay: Infinity })
      .on('line', (line) => {
        const [word = ''] = line.split(' ', 1);
        const rest = line.slice(word.length + 1);
        if (word === 'ended') {
          const ended = JSON.parse(rest) as Omit<Ending, 'processes'> & { processes: number };
          inboxes = Array.from({ length: ended.processes }, () => new PassThrough());
          resolve({ ...ended, processes: inboxes.map((inbox, at) => new Wrappers(inbox, requestsTo(at), writtenBy)) });
        } else if (rest === 'gone') inboxes[Number(word)]?.end();
        else inboxes[Number(word)]?.write(`${rest}\n`);
      })
      .on('close', () => {
        for (const inbox of inboxes) inbox.end();
        resolve(undefined);
      });
  });
}
