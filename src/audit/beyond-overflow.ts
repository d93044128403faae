// Once a kernel overflows, nearly every other check fails at those sizes too, and slowly. So they get smaller ones.
import type { Contract } from '../input/contract/contract.js';
import { parseCondition } from '../input/contract/parse-expression.js';
import type { Setting } from '../semantics/reasoner.js';
import { auditKernel, type Audit } from './audit.js';
import { MEASURES_OF_SIZE, type Check } from './finding.js';
import type { Model } from './lowering/model.js';

const OF_HUGE_SIZES: readonly Check[] = ['integer-overflow', 'launch-limit'];

export const NARROWED = `where it may overflow, other faults once a ${MEASURES_OF_SIZE} is over 2^30`;

/** Audits all launches for overflow. Unless there is none, the other checks cover only the launches that meet `modest`. */
export async function auditUpToOverflow(
  setting: Setting,
  contract: Contract,
  checks: ReadonlySet<Check>,
  model: Model | undefined,
  modest: readonly string[],
): Promise<Audit> {
  const first = new Set(OF_HUGE_SIZES.filter((check) => checks.has(check)));
  const whole =
    first.has('integer-overflow') && first.size < checks.size
      ? await auditKernel(setting, contract, first, undefined)
      : undefined;
  if (!whole?.findings.some(({ check, verdict }) => check === 'integer-overflow' && verdict !== 'proved'))
    return auditKernel(setting, contract, checks, model);
  const assume = [...contract.assume, ...modest.map((text) => parseCondition(text, { file: 'a modest size' }))];
  const narrow = await auditKernel(setting, { ...contract, assume }, checks, model);
  const others = narrow.findings
    .filter(({ check }) => !first.has(check))
    .map((finding) =>
      finding.safeWhen ? { ...finding, safeWhen: [...finding.safeWhen, ...modest], modestSizes: [...modest] } : finding,
    );
  return {
    ...narrow,
    canRun: true,
    findings: [...whole.findings, ...others],
    assumptions: [...narrow.assumptions, NARROWED],
  };
}
