import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { evaluateCondition } from '../../src/input/contract/evaluate.js';
import { parseCondition } from '../../src/input/contract/parse-expression.js';
import { root } from '../support/environment.js';
import { audit, readCase, report, verdictOf } from './support.js';
import { writeKernel } from './write-kernel.js';

it.each(readdirSync(join(root, 'test/cases/verdicts')))('gives the right verdict on %s', async (name) => {
  const [text, contract, expected] = ['kernel.ttir', 'contract.json', 'expected.json'].map((file) =>
    readCase(`verdicts/${name}/${file}`),
  );
  const { check, right, safeWhenMustExclude: excluded } = JSON.parse(expected);
  for (const checks of [['safety'], [check]]) {
    const findings = await audit(text, JSON.parse(contract), { checks });
    expect(right === 'not proved' ? ['refuted', 'unknown', 'skipped'] : [right]).toContain(verdictOf(findings, check));
    const holds = (condition) =>
      evaluateCondition(parseCondition(condition, { file: '' }).tree, (arg) => BigInt(excluded[arg]));
    if (excluded) expect(findings.filter(({ safeWhen }) => safeWhen?.every(holds))).toEqual([]);
  }
});

const shifted = writeKernel('*x n m', (k, { x, n }) => k.load(k.at(x, n)));
const sized = { buffers: { x: { size: 8 } } };

it.each([
  ['-4 <= n', true],
  ['n > -2', true],
  ['n + 4 >= 0', true],
  ['n >= -m', true],
  ['not n < -4', true],
  ['n == -1 or n >= 0', true],
  ['-4 <= m <= n', true],
  ['n > -1', false],
  ['n >= m', false],
  ['n + m >= 0', false],
])('under "%s", lets n be negative: %s', async (bound, isNegative) => {
  const { findings, assumptions } = await report(shifted, { ...sized, assume: [bound, 'n <= 7'] });
  expect(verdictOf(findings, 'out-of-bounds')).toBe(isNegative ? 'refuted' : 'proved');
  if (isNegative) expect(assumptions).not.toContain('n >= 0');
});

it('prints what a type and a divisor take away from the contract', async () => {
  const aligned = shifted.replace('%m: i32', '%m: i32 {tt.divisibility = 16 : i32}');
  const { assumptions } = await report(aligned, { assume: ['n <= 2**33', '65 <= m <= 128'] });
  expect(assumptions).toEqual([
    'n >= 0',
    'n <= 2147483647 (i32)',
    'm % 16 == 0 (tt.divisibility)',
    'n <= 2**33',
    '65 <= m <= 128',
  ]);
});

it('says which launches a proof leaves to another check', async () => {
  const text = writeKernel('*x n', (k, { x, n }) => k.load(k.at(x, k.rem(k.programId(), n))));
  const contract = { grid: [4], buffers: { x: { size: 'n' } } };
  const { findings } = await report(text, contract);
  const [bounds, division] = ['out-of-bounds', 'division-by-zero'].map((check) =>
    findings.find((one) => one.check === check),
  );
  expect(bounds).toMatchObject({ verdict: 'proved', restsOn: [{ check: 'division-by-zero', line: division.line }] });
  expect(bounds.message).toContain('unless the kernel divides by zero');
  expect((await report(text, contract, ['out-of-bounds'])).assumptions).toContain(
    `no launch divides by zero at line ${division.line} (not checked)`,
  );
  expect((await report(text, { ...contract, assume: ['n >= 1'] })).findings.filter(({ restsOn }) => restsOn)).toEqual(
    [],
  );
});

it('does not let a later assumption about an argument excuse a fault', async () => {
  const text = writeKernel('*x n', (k, { x, n }) => {
    k.load(k.at(x, n));
    k.assume(k.is(n, 'slt', 8));
  });
  expect(verdictOf(await audit(text, sized), 'out-of-bounds')).toBe('refuted');
});

it.each([
  [undefined, 'proved'],
  [0, 'proved'],
  [1, 'refuted'],
  [4, 'proved'],
])('finds a race through an alias at offset %s: %s', async (offset, verdict) => {
  const text = writeKernel('*x *y', (k, { x, y }) => k.store(k.at(y, k.programId()), k.load(k.at(x, k.programId()))));
  const buffers = { x: { size: 8 }, y: { size: 4, alias: offset === undefined ? undefined : { buffer: 'x', offset } } };
  expect(verdictOf(await audit(text, { grid: [4], buffers }), 'data-race')).toBe(verdict);
});

it('replays a fault in a block of 1024 by 1024', async () => {
  const contract = { args: { s: 3 }, grid: [1], buffers: { y: { size: 100 } } };
  expect(
    verdictOf(await audit(readCase('limits/tile1024.ttir'), contract, { checks: ['out-of-bounds'] }), 'out-of-bounds'),
  ).toBe('refuted');
});
