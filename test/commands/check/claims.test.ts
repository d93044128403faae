import { createInterface } from 'node:readline';
import { PassThrough } from 'node:stream';
import { describe, expect, it } from 'vitest';
import { Claims } from '../../../src/commands/check/claims.js';
import { connect } from '../../../src/commands/check/processes.js';

const launch = (kernel, n) => ({ kernel, contract: { args: { n } }, place: 'a.py:1', unreal: {} });
const entry = (id, name, pattern, sizes, launches) => ({
  id,
  key: name,
  name,
  place: 'a.py:1',
  pattern,
  sizes,
  launches,
});

/** Plays the workers. One that is `undefined` has died. `answer` gets each request, with its worker's number. */
async function claimsOf(
  recordings,
  answer = (_request) => ({ outcome: 'accepted', point: { m: '1', n: '1' }, seeds: [], unrepeated: [], entries: [] }),
) {
  const [replies, requests] = [new PassThrough(), new PassThrough()];
  const asked = [];
  const reply = (at, message) => replies.write(`${at} reply ${JSON.stringify({ kernels: [], ...message })}\n`);
  createInterface({ input: requests }).on('line', (line) => {
    asked.push({ process: Number(line[0]), ...JSON.parse(line.slice(2)) });
    reply(line[0], answer(asked.at(-1)));
  });
  const ending = connect(replies, requests);
  replies.write(`ended ${JSON.stringify({ status: 0, processes: recordings.length, lost: [] })}\n`);
  recordings.forEach((recording, at) => (recording ? reply(at, recording) : replies.write(`${at} gone\n`)));
  return { claims: new Claims((await ending).processes), asked };
}

describe('claims', () => {
  it("lets the most general call stand for other workers', with their launches and sizes", async () => {
    const { claims, asked } = await claimsOf([
      {
        launches: [launch('k', 64), launch('k', 7)],
        entries: [entry(0, 'f', ['m', 'm'], [[8, 8]], [0]), entry(1, 'f', [1, 'n'], [[1, 7]], [1])],
      },
      { launches: [launch('k', 15), launch('k', 64)], entries: [entry(4, 'f', ['m', 'n'], [[3, 5]], [0, 1])] },
    ]);
    const { entries, launches } = await claims.recording(() => true);
    expect(entries).toHaveLength(1);
    expect(launches).toHaveLength(3);
    expect(new Set(entries[0].launches).size).toBe(3);
    expect((await claims.begin(entries[0].id)).seeds).toEqual([
      { m: '8', n: '8' },
      { m: '1', n: '7' },
    ]);
    await claims.explore({ entry: entries[0].id, point: {} });
    expect(asked).toMatchObject([
      { process: 1, entry: 4, kind: 'begin' },
      { process: 1, entry: 4, kind: 'explore' },
    ]);
  });

  it('keeps apart calls of which neither is a case of the other, and spreads them over the workers', async () => {
    const same = {
      launches: [launch('k', 1)],
      entries: [entry(0, 'f', ['m', 1], [[5, 1]], [0]), entry(1, 'f', ['m', 'm'], [[5, 5]], [0])],
    };
    const { entries } = await (await claimsOf([same, same])).claims.recording(() => true);
    expect(entries).toMatchObject([
      { pattern: ['m', 1], process: 0 },
      { pattern: ['m', 'm'], process: 1 },
    ]);
  });

  it('asks each worker for the calls inside one that cannot be followed, and claims those once', async () => {
    const outer = (n) => ({ launches: [launch('k', n)], entries: [entry(0, 'outer', ['n'], [[n]], [0])] });
    const { claims } = await claimsOf([outer(2), outer(3)], () => ({
      outcome: 'failed',
      reason: '',
      entries: [entry(1, 'inner', ['n'], [[2]], [0])],
    }));
    const { entries } = await claims.recording(() => true);
    const next = (await claims.begin(entries[0].id)).entries;
    expect(next).toMatchObject([
      { name: 'inner', process: 0 },
      { name: 'outer', process: 1 },
    ]);
    expect((await claims.begin(next[1].id)).entries).toEqual([]);
    expect(next[0].launches).toEqual([0, 1]);
  });

  it('makes the same shards however the tests were dealt out', async () => {
    const worker = (...names) => ({
      launches: names.map((name) => launch(name, 1)),
      entries: names.flatMap((name, at) => (name.startsWith('loose') ? [] : entry(at, name, ['n'], [[2]], [at]))),
    });
    const shard = async (index, workers) => {
      const { launches } = await (await claimsOf(workers)).claims.recording((position) => position % 2 === index);
      return launches.map(({ kernel }) => kernel).sort();
    };
    for (const workers of [
      [worker('c', 'loose2', 'a', 'b', 'loose1')],
      [worker('loose1', 'b', 'a'), worker('c', 'b', 'loose2')],
    ]) {
      expect(await shard(0, workers)).toEqual(['a', 'c', 'loose2']);
      expect(await shard(1, workers)).toEqual(['b', 'loose1']);
    }
  });

  it('counts a worker that died before its recording', async () => {
    const { claims } = await claimsOf([undefined, { launches: [launch('k', 1)], entries: [] }]);
    expect(await claims.recording(() => true)).toMatchObject({ gone: 1, total: 1 });
  });
});
