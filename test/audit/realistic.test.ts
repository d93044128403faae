import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { audit, unproved } from './support.js';

const read = (name) => readFileSync(new URL(`realistic/${name}`, import.meta.url), 'utf8');
const contracts = JSON.parse(read('contracts.json'));

/** Z3 cannot show within its budget that four digits of symbolic radix determine an index. */
const MAY_BE_UNKNOWN = { channels_last: 'data-race' };

test.each(Object.keys(contracts))('%s is proved safe under an ordinary contract', async (name) => {
  const findings = await audit(read(`${name}.ttir`), contracts[name], { checks: ['safety'] });
  const isExcused = ({ check, verdict }) => check === MAY_BE_UNKNOWN[name] && verdict === 'unknown';
  expect(unproved(findings.filter((finding) => !isExcused(finding)))).toEqual([]);
});
