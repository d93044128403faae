import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { evaluateCondition } from '../../src/input/contract/evaluate.js';
import { parseCondition } from '../../src/input/contract/parse-expression.js';
import { root } from '../support/environment.js';
import { audit, readCase, verdictOf } from './support.js';

it.each(readdirSync(join(root, 'test/cases/verdicts')))('gives the right verdict on %s', async (name) => {
  const [text, contract, expected] = ['kernel.ttir', 'contract.json', 'expected.json'].map((file) => readCase(`verdicts/${name}/${file}`));
  const { check, right, safeWhenMustExclude: excluded } = JSON.parse(expected);
  for (const checks of [['safety'], [check]]) {
    const findings = await audit(text, JSON.parse(contract), { checks });
    expect(right === 'not proved' ? ['refuted', 'unknown', 'skipped'] : [right]).toContain(verdictOf(findings, check));
    const holds = (condition) => evaluateCondition(parseCondition(condition, { file: '' }).tree, (arg) => BigInt(excluded[arg]));
    if (excluded) expect(findings.filter(({ safeWhen }) => safeWhen?.every(holds))).toEqual([]);
  }
});
