import { describe, expect, test } from 'vitest';
import { confirm } from './confirm.js';
import { audit, readCase, underSafeWhen, unproved } from './support.js';

const options = { checks: ['safety'] } as const;

describe.each(['safety', 'reported'])('test/cases/%s', (folder) => {
  describe.each(Object.entries(JSON.parse(readCase(`${folder}/expected.json`))))('%s', (name, check) => {
    const contract = JSON.parse(readCase(`${folder}/${name}.contract.json`));

    test(`faulty: ${check} is refuted`, async () => {
      const text = readCase(`${folder}/${name}.faulty.ttir`);
      const refuted = (await audit(text, contract, options)).filter(({ verdict }) => verdict === 'refuted');
      expect(refuted.map((finding) => finding.check)).toContain(check);
      for (const finding of refuted) await confirm(text, contract, finding);
      const remedied = refuted.find((finding) => finding.check === check && finding.safeWhen);
      if (remedied) expect(unproved(await underSafeWhen(text, contract, remedied))).toEqual([]);
    });

    test('fixed: every safety check is proved', async () => {
      expect(unproved(await audit(readCase(`${folder}/${name}.fixed.ttir`), contract, options))).toEqual([]);
    });
  });
});

test('an overflow names the op that wraps, the largest safe size, and where to widen', async () => {
  const contract = JSON.parse(readCase('safety/row_offset.contract.json'));
  const [finding] = await audit(readCase('safety/row_offset.faulty.ttir'), contract, { checks: ['integer-overflow'] });
  expect(finding).toMatchObject({
    verdict: 'refuted',
    safeWhen: ['rows <= 8388608'],
    wraps: { op: 'arith.muli', width: 32 },
  });
  expect(finding.advice).toContain(finding.wraps.source);
});
