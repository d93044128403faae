import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { auditSource } from '../../src/commands/audit.js';
import type { AuditOptions } from '../../src/commands/options.js';
import type { ContractJson } from '../../src/input/contract/contract.js';
import type { Finding } from '../../src/report/report.js';
import { root } from '../support/environment.js';

export const asSource = (json: ContractJson) => ({ text: JSON.stringify(json), file: 'contract.json' });
export const readCase = (path: string) => readFileSync(join(root, 'test/cases', path), 'utf8');

/** The findings of a file's only kernel. */
export async function audit(text: string, contract?: ContractJson, options: AuditOptions = {}): Promise<Finding[]> {
  const [report] = await auditSource(
    { text, file: 'kernel.ttir' },
    { contract: contract && asSource(contract), ...options },
  );
  return report.findings;
}

export const describeFinding = ({ line, check, verdict, message }: Finding) =>
  `line ${line}: ${check} is ${verdict}: ${message}`;

/** As text, so that a failing test shows them. */
export const withVerdict = (findings: Finding[], ...verdicts: string[]) =>
  findings.filter(({ verdict }) => verdicts.includes(verdict)).map(describeFinding);

export const unproved = (findings: Finding[]) => withVerdict(findings, 'refuted', 'unknown', 'skipped');

/** The worst verdict of one check. */
export function verdictOf(findings: Finding[], check: string) {
  const verdicts = findings.filter((finding) => finding.check === check).map(({ verdict }) => verdict as string);
  return ['refuted', 'unknown', 'skipped', 'proved'].find((verdict) => verdicts.includes(verdict));
}

/** The same finding, once its own `safeWhen` is assumed. */
export async function underSafeWhen(
  text: string,
  contract: ContractJson | undefined,
  finding: Finding,
  options: AuditOptions = {},
) {
  const again = await audit(text, contract, {
    ...options,
    checks: [finding.check],
    flags: { assume: finding.safeWhen },
  });
  return again.filter(({ line }) => line === finding.line);
}

/** Multiplies the number of random cases, for a longer run. */
export const effort = Number(process.env.STRIDEPROOF_AUDIT_EFFORT ?? 1);
export const seed = Number(process.env.STRIDEPROOF_AUDIT_SEED ?? 80);

/** The whole report of a file's only kernel. */
export async function report(text: string, contract: ContractJson, checks: AuditOptions['checks'] = ['safety']) {
  return (await auditSource({ text, file: 'kernel.ttir' }, { contract: asSource(contract), checks }))[0];
}
