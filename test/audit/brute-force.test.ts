import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CHECKS } from '../../src/audit/finding.js';
import { judge } from './small/judge.js';
import { problems } from './small/problems.js';
import { effort, seed } from './support.js';

test('on small kernels, every verdict, counterexample and safeWhen agrees with brute force', async () => {
  const findings = [];
  const agrees = fc.asyncProperty(problems, async (problem) => {
    const judged = await judge(problem);
    expect(judged.errors, `${problem.text}${JSON.stringify(problem.contract)}`).toEqual([]);
    findings.push(...judged.findings.filter(({ op }) => op));
  });
  await fc.assert(agrees, { seed, numRuns: 60 * effort, endOnFailure: true });

  // Answering `unknown` would never be wrong, and neither would a generator that reaches no fault.
  const seen = findings.map(({ check, verdict }) => `${check} ${verdict}`);
  expect(seen).toEqual(
    expect.arrayContaining(CHECKS.safety.flatMap((check) => [`${check} proved`, `${check} refuted`])),
  );
  expect(findings.filter(({ safeWhen }) => safeWhen).length).toBeGreaterThan(0);
  expect(findings.filter(({ verdict }) => verdict === 'unknown').length / findings.length).toBeLessThan(0.1);
}, 0);
