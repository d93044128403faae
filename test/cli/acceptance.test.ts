import { existsSync } from 'node:fs';
import { expect, it } from 'vitest';
import { fromRoot, kernelsIn, RING, sandbox } from './command.js';

const SOURCE = fromRoot('examples/ring.py');
const AUDIT = 'audit ring.ttir --checks integer-overflow,division-by-zero --grid 1 --format json';
const open = (result) => kernelsIn(result)[0].findings.filter(({ severity }) => severity !== 'none');
const commented = (comment) => SOURCE.replace(/tile = tl\.load.*/, `$&  # strideproof: accept ${comment}`);

it('accepts the one check that a comment names, if it gives a reason, and keeps the verdict', async () => {
  const { run, write } = sandbox({ 'ring.ttir': RING, 'ring.py': commented('integer-overflow: rings are small') });
  const accepted = kernelsIn(await run(AUDIT))[0].findings.filter((finding) => finding.accepted);
  expect(accepted).toMatchObject([
    { check: 'integer-overflow', verdict: 'refuted', severity: 'none', accepted: 'rings are small' },
  ]);
  expect((await run(`${AUDIT} --format text`)).stdout).toContain('1 finding accepted');

  write('ring.py', commented('data-race: another check'));
  expect(open(await run(AUDIT)).map(({ check }) => check)).toContain('integer-overflow');
  write('ring.py', commented('integer-overflow'));
  const bare = await run(AUDIT);
  expect(open(bare).map(({ check }) => check)).toContain('integer-overflow');
  expect(bare.stderr).toContain('ring.py:12: this comment accepts nothing');
});

it('fails only on what a baseline lacks, wherever the lines have moved', async () => {
  const { run, write, path } = sandbox({ 'ring.ttir': RING, 'ring.py': SOURCE, 'bad.ttir': 'nonsense' });
  expect((await run(`${AUDIT} bad.ttir --write-baseline known.json`)).status).toBe(2);
  expect(existsSync(path('known.json'))).toBe(false);
  expect((await run(`${AUDIT} --write-baseline known.json`)).status).toBe(0);

  write('ring.py', `\n\n${SOURCE}`);
  write(
    'ring.ttir',
    RING.replace(/(ring\.py":)(\d+)/g, (_, file, line) => file + (Number(line) + 2)),
  );
  expect((await run(`${AUDIT} --baseline known.json`)).status).toBe(0);
  const wider = await run(`${AUDIT} --baseline known.json --checks out-of-bounds --size out_ptr=3`);
  expect([wider.status, open(wider).map(({ check }) => check)]).toEqual([1, ['out-of-bounds']]);

  write('known.json', '{"version": 2, "findings": []}');
  expect(await run(`${AUDIT} --baseline known.json`)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('known.json:1'),
  });
});

it('gives SARIF the fingerprints of the baseline, and the files that failed', async () => {
  const { run, read } = sandbox({ 'ring.ttir': RING, 'ring.py': SOURCE, 'bad.ttir': 'nonsense' });
  await run(`${AUDIT} --write-baseline known.json`);
  const [{ results, invocations }] = JSON.parse((await run(`${AUDIT} bad.ttir --format sarif`)).stdout).runs;
  expect(results.map(({ partialFingerprints }) => partialFingerprints['strideproof/v1']).sort()).toEqual(
    JSON.parse(read('known.json')).findings.map(({ fingerprint }) => fingerprint),
  );
  expect(results).toHaveLength(2);
  expect(invocations[0].toolExecutionNotifications).toMatchObject([
    { locations: [{ physicalLocation: { artifactLocation: { uri: 'bad.ttir' } } }] },
  ]);
});
