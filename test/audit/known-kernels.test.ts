import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { corpusFiles, noShared, shared } from '../support/environment.js';
import { audit, readCase, unproved, verdictOf, withVerdict } from './support.js';

test('the padded-B fault of an ordinary matmul is found unaided, and its own safeWhen proves agreement', async () => {
  const text = readCase('run/matmul.ttir');
  const findings = await audit(text, undefined, { checks: ['lowering'] });
  expect(withVerdict(findings, 'unknown')).toEqual([]);

  const padded = findings.find(
    ({ check, counterexample }) => check === 'supported-layout' && counterexample?.buffer === 'b_ptr',
  );
  expect(padded.message).toContain('padded');
  const { ldb, N } = padded.counterexample.launch.args as Record<string, number>;
  expect(ldb).toBeGreaterThan(N);

  const assume = findings.flatMap(({ check, safeWhen = [] }) => (check === 'triton-shared-agrees' ? safeWhen : []));
  const checks = ['triton-shared-agrees'] as const;
  expect(unproved(await audit(text, undefined, { checks, flags: { assume } }))).toEqual([]);
  // The conditions leave room for a usual launch.
  const usual = { args: { M: 256, N: 256, K: 128, lda: 128, ldb: 256, ldc: 256 }, grid: [4] };
  expect(unproved(await audit(text, usual, { checks, flags: { assume } }))).toEqual([]);
});

test.skipIf(noShared())('the faults of an inductor kernel are shown on launches that pass its assertions', async () => {
  const file = corpusFiles().find((path) => path.endsWith('red_to_copy_add_arange_bitwise_and_constant.ttir'));
  const findings = await audit(readFileSync(file, 'utf8'), undefined, { checks: ['safety'] });
  expect(withVerdict(findings, 'unknown')).toEqual([]);
  expect(verdictOf(findings, 'division-by-zero')).toBe('refuted');
});

describe.skipIf(noShared())("triton-shared's own stacked wraparound test", () => {
  const text = () => readFileSync(join(shared, 'corpus/lit-2024-01/wraparound_stacked.mlir'), 'utf8');
  const checks = ['one-modulo-per-dimension', 'no-column-overflow'] as const;

  test('has one modulo per dimension, but can overflow the columns', async () => {
    const findings = await audit(text(), undefined, { checks });
    expect(checks.map((check) => verdictOf(findings, check))).toEqual(['proved', 'refuted']);
    const { launch, iterations, lane, expected, actual } = findings.find(
      ({ verdict }) => verdict === 'refuted',
    ).counterexample;
    const { arg2: modulus, arg4: rowStride, arg5: columnStride } = launch.args as Record<string, number>;
    expect(expected).toBe(((2 + lane[0]) % modulus) * rowStride + (3 + lane[1] + 4 * iterations[0]) * columnStride);
    expect(actual).not.toBe(expected);
    expect(Math.max(modulus, rowStride, columnStride)).toBeLessThanOrEqual(16);
  });

  test('meets both once a contract keeps the block inside the row', async () => {
    expect(
      unproved(await audit(text(), { assume: ['arg2 >= 2', 'arg4 >= 11 * arg5', 'arg5 >= 1'] }, { checks })),
    ).toEqual([]);
  });
});
