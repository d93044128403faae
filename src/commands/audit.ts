import { auditKernel } from '../audit/audit.js';
import { auditUpToOverflow } from '../audit/beyond-overflow.js';
import { withSigns } from '../audit/buffer-signs.js';
import { CHECKS, MODELS, type Check, type CheckGroup } from '../audit/finding.js';
import { meterOf } from '../audit/witness/meter.js';
import { runModel } from '../audit/lowering/model.js';
import { Planner } from '../compile/plan/plan.js';
import type { Contract } from '../input/contract/contract.js';
import { prepareKernel } from '../input/prepare/kernel.js';
import { loadPolicy } from '../report/policy.js';
import type { AccessReport, KernelReport } from '../report/report.js';
import { establish } from '../semantics/establish.js';
import type { Setting } from '../semantics/reasoner.js';
import { requireSomeLaunch } from '../semantics/vacuity.js';
import { InputError } from '../support/errors.js';
import { reportKernel } from './kernel-report.js';
import type { AuditOptions, Source } from './options.js';
import { readSubjects, reportAccess, withSetting } from './session.js';

const GROUPS = Object.keys(CHECKS) as CheckGroup[];
export const groupOf = (check: Check): CheckGroup =>
  GROUPS.find((group) => (CHECKS[group] as readonly Check[]).includes(check))!;

/** `check` budgets by the work of the solver and the interpreter. */
export type VariantReport = KernelReport & { work?: number };

export async function auditSource(source: Source, options: AuditOptions = {}): Promise<VariantReport[]> {
  const checks = expandChecks(options.checks ?? ['lowering', 'safety']);
  const { model: version = MODELS[0], engine = 'embedded' } = options;
  if (!MODELS.includes(version)) throw new InputError(`unknown model "${version}": there are ${MODELS.join(' and ')}`);
  const subjects = await readSubjects(source, options);
  const policy = await loadPolicy(options.policy);
  const reports: VariantReport[] = [];
  for (const { module, func, contract: given } of subjects) {
    const kernel = prepareKernel(module, func, {
      marksDescriptors: checks.has('launch-limit'),
      padsBlocks: !checks.has('undefined-value'),
      contract: given,
    });
    await withSetting(kernel, given, 'audit', options, async (setting) => {
      if (options.isVariant) meterOf(setting).subject = 'variant';
      const { contract, assumptions: signs } = withSigns(setting, given);
      const asksAboutGrid = checks.has('launch-limit') || checks.has('unwritten-output');
      if (!options.isVariant)
        await requireSomeLaunch(asksAboutGrid ? { ...setting, largestGrid: 'any' } : setting, contract);
      const model = [...checks].some((check) => groupOf(check) === 'lowering')
        ? await runModel(kernel, version, engine)
        : undefined;
      const { seeksBounds, isVariant: isFromWrapper } = options;
      const request = [{ ...setting, seeksBounds, isFromWrapper }, contract, checks, model] as const;
      const audit = await (options.modest ? auditUpToOverflow(...request, options.modest) : auditKernel(...request));
      const accesses = audit.canRun ? await accessesOf(setting, given, options) : [];
      const outcome = { findings: audit.findings, assumptions: [...audit.assumptions, ...signs], accesses, groupOf };
      reports.push({
        ...(await reportKernel(source.file, { module, func, contract: given }, outcome, policy)),
        ...(options.isVariant && { work: Math.round(setting.solver.work + meterOf(setting).work) }),
      });
    });
  }
  return reports;
}

/** The accesses as `compile` would emit them, which assumes less. */
async function accessesOf(setting: Setting, contract: Contract, { isVariant }: AuditOptions): Promise<AccessReport[]> {
  if (isVariant) return [];
  const effort = contract.place ? 'full' : 'quick';
  const compiling = await establish({ ...setting, purpose: 'compile' }, contract, { effort });
  return (await new Planner(compiling, effort).planAll()).map(reportAccess);
}

export function expandChecks(names: readonly string[]): Set<Check> {
  const all: readonly string[] = GROUPS.flatMap((group) => CHECKS[group]);
  const unknown = names.find((name) => !all.includes(name) && !GROUPS.includes(name as CheckGroup));
  if (unknown !== undefined)
    throw new InputError(`unknown check "${unknown}": there are ${[...GROUPS, ...all].join(', ')}`);
  return new Set((all as Check[]).filter((check) => names.includes(check) || names.includes(groupOf(check))));
}
