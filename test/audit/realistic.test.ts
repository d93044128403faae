import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { audit, unproved } from './support.js';

const read = (name) => readFileSync(new URL(`realistic/${name}`, import.meta.url), 'utf8');
const contracts = JSON.parse(read('contracts.json'));

test.each(Object.keys(contracts))('%s is proved safe under an ordinary contract', async (name) => {
  expect(unproved(await audit(read(`${name}.ttir`), contracts[name], { checks: ['safety'] }))).toEqual([]);
});
