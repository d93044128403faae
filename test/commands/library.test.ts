import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import * as library from '../../src/index.js';
import { root } from '../support/environment.js';

const read = (path) => readFileSync(join(root, path), 'utf8');
const [ring, matmul] = [read('examples/ring.ttir'), read('examples/matmul.ttir')];

it('exports what it has promised, and no more', () => {
  expect(Object.keys(library).sort()).toEqual([
    'AccessesRefused',
    'InputError',
    'Refusal',
    'audit',
    'compile',
    'facts',
    'prove',
    'run',
    'verify',
  ]);
});

it('audits, runs the counterexample, and proves under safeWhen', async () => {
  const checks = ['single-wrap'];
  const { version, kernels } = await library.audit(ring, { file: 'ring.ttir', checks });
  const [finding] = kernels[0].findings;
  expect([version, kernels[0].file, finding.verdict, finding.severity]).toEqual([1, 'ring.ttir', 'refuted', 'warning']);

  const { launch, lane, expected } = finding.counterexample;
  const { buffers } = await library.run(ring, launch);
  expect(buffers.out_ptr[4 * lane[0] + lane[1]]).toBe(expected);

  const again = await library.audit(ring, { checks, contract: { assume: finding.safeWhen } });
  expect(again.kernels[0].findings.map(({ verdict }) => verdict)).toEqual(['proved']);
});

it('compiles strictly under a contract, and refuses without one', async () => {
  const contract = JSON.parse(read('examples/matmul.contract.json'));
  const { mlir, kernels } = await library.compile(matmul, { contract, strict: true });
  expect(mlir).toContain('linalg.matmul');
  expect(kernels[0].accesses.map(({ guarded }) => guarded)).toEqual([false, false, false]);

  const refused = await library.compile(matmul, { strict: true }).catch((error) => error);
  expect(refused).toBeInstanceOf(library.AccessesRefused);
  expect(refused.accesses.map(({ counterexample }) => counterexample !== undefined)).toEqual([true, true, true]);
});

it('names the place and the cause of bad input', async () => {
  await expect(library.audit(ring, { contract: { assume: ['Q > 1'] } })).rejects.toThrow(
    /<contract>:3:3: unknown name "Q"/,
  );
  await expect(library.audit(ring, { contract: { assume: ['M > 4', 'stride > 0', 'M < 2'] } })).rejects.toThrow(
    /contradictory: no launch of @\w+ meets "M > 4" and "M < 2"$/,
  );
  await expect(library.audit(ring, { checks: ['typo'] })).rejects.toBeInstanceOf(library.InputError);
});

it('gives the same answers to calls that overlap', async () => {
  const one = await library.audit(ring);
  expect(await Promise.all([library.audit(ring), library.compile(matmul), library.audit(ring)])).toMatchObject([
    one,
    {},
    one,
  ]);
});
