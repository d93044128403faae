// What the reports of `audit` and `verify` have in common.
import { contractClauses } from '../audit/assumptions.js';
import type { BareFinding, Check } from '../audit/finding.js';
import type { FindingFacts, Policy } from '../report/policy.js';
import type { AccessReport, Finding, KernelReport } from '../report/report.js';
import type { Subject } from './session.js';

interface Outcome {
  readonly findings: readonly BareFinding[];
  /** Beyond the contract's own words. */
  readonly assumptions: readonly string[];
  readonly accesses?: AccessReport[];
  readonly groupOf: (check: Check) => FindingFacts['group'];
}

export async function reportKernel(
  file: string,
  { func, contract }: Subject,
  { findings: bare, assumptions, accesses = [], groupOf }: Outcome,
  policy: Policy,
): Promise<KernelReport> {
  const findings: Finding[] = [];
  for (const { check, verdict, ...rest } of bare) {
    const about = { check, verdict, hasContract: contract.place !== undefined, kernel: func.name, op: rest.op };
    findings.push({ check, verdict, severity: await policy.severityOf({ ...about, group: groupOf(check) }), ...rest });
  }
  const report: KernelReport = {
    file,
    name: func.name,
    ...(contract.place && { contract: contract.place.file }),
    assumptions: [...assumptions, ...contractClauses(contract)],
    accesses,
    findings,
  };
  // What is undefined is left out, so that a report is the same after a trip through JSON.
  return JSON.parse(JSON.stringify(report)) as KernelReport;
}
