import { spawnSync } from 'node:child_process';
import { mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, describe, expect, test } from 'vitest';
import { noMlir, noTriton, python, root } from '../../support/environment.js';

const CHECKS = ['integer-overflow', 'division-by-zero', 'out-of-bounds', 'data-race', 'false-hint'];

function judge(...flags) {
  const script = join(root, 'test/audit/oracle/run.py');
  const { stdout, stderr } = spawnSync(python, [script, '--json', '--audit-seconds', '0', ...flags], {
    encoding: 'utf8',
  });
  expect(stdout, stderr).not.toBe('');
  return JSON.parse(stdout);
}

/** The real library, but it proves what it refuted, and refutes what it proved with another finding's launch. */
const LIAR = `
import * as real from '${pathToFileURL(join(root, 'dist/index.js')).href}';
export const { InputError } = real;
export async function audit(...args) {
  const report = await real.audit(...args);
  const [{ findings }] = report.kernels;
  const counterexample = findings.find((finding) => finding.counterexample)?.counterexample;
  for (const finding of findings.filter(({ op }) => op)) {
    if (finding.verdict === 'refuted') finding.verdict = 'proved';
    else if (finding.verdict === 'proved' && counterexample) Object.assign(finding, { verdict: 'refuted', counterexample });
  }
  return report;
}
`;

describe.skipIf(noTriton() || noMlir())("verdicts against Triton's interpreter and LLVM IR", () => {
  const scratch = mkdtempSync(join(tmpdir(), 'strideproof-oracle-'));
  afterAll(() => rmSync(scratch, { recursive: true }));

  test('no verdict on generated kernels is wrong', () => {
    const out = join(root, 'build/oracle-slice');
    rmSync(out, { recursive: true, force: true });
    const { counts, disagreements } = judge('--seeds', '0:50', '--llvm-every', '3', '--out', out);
    expect(disagreements, `each seed has a folder in ${out}`).toEqual({});

    // Answering `unknown` would never be wrong, and neither would a generator that reaches no fault.
    const total = (verdict) => CHECKS.reduce((sum, check) => sum + (counts[`${check} ${verdict}`] ?? 0), 0);
    expect(Object.keys(counts)).toEqual(
      expect.arrayContaining(CHECKS.flatMap((check) => [`${check} proved`, `${check} refuted`])),
    );
    expect(total('unknown') / (total('proved') + total('refuted'))).toBeLessThan(0.15);
    expect(counts['refutations confirmed'] / total('refuted')).toBeGreaterThan(0.75);
    expect(counts['LLVM agrees']).toBeGreaterThan(0);
  });

  test('verdicts that are turned round are caught in both directions, and saved', () => {
    const [liar, out] = [join(scratch, 'liar.mjs'), join(scratch, 'out')];
    writeFileSync(liar, LIAR);
    const { disagreements } = judge('--seeds', '1:7', '--product', liar, '--out', out);
    const kinds = Object.keys(disagreements).join('\n');
    expect(kinds).toMatch(/out-of-bounds: wrong proved/);
    expect(kinds).toMatch(/out-of-bounds: wrong refuted/);
    const [[seed]] = Object.values<string[]>(disagreements);
    expect(readdirSync(join(out, seed)).sort()).toEqual(['contract.json', 'kernel.py', 'kernel.ttir', 'why.txt']);
  });
});
