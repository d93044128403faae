import { contractClauses } from '../audit/assumptions.js';
import { auditKernel } from '../audit/audit.js';
import { CHECKS, MODELS, type Check, type CheckGroup } from '../audit/finding.js';
import { runModel } from '../audit/lowering/model.js';
import { Planner } from '../compile/plan/plan.js';
import { loadPolicy } from '../report/policy.js';
import type { Finding, KernelReport } from '../report/report.js';
import { establish } from '../semantics/establish.js';
import { InputError } from '../support/errors.js';
import type { AuditOptions, Source } from './options.js';
import { prepare, readSubjects, reportAccess, withReasoner } from './session.js';

const GROUPS = Object.keys(CHECKS) as CheckGroup[];
const groupOf = (check: Check): CheckGroup =>
  GROUPS.find((group) => (CHECKS[group] as readonly Check[]).includes(check))!;

export async function auditSource(source: Source, options: AuditOptions = {}): Promise<KernelReport[]> {
  const checks = expandChecks(options.checks ?? GROUPS);
  const { model: version = MODELS[0], engine = 'embedded' } = options;
  if (!MODELS.includes(version)) throw new InputError(`unknown model "${version}": there are ${MODELS.join(' and ')}`);
  const subjects = await readSubjects(source, options);
  const policy = await loadPolicy(options.policy);
  const reports: KernelReport[] = [];
  for (const subject of subjects) {
    const [kernel, { contract }] = [prepare(subject), subject];
    await withReasoner(kernel, contract, 'audit', options, async (reasoner) => {
      const model = [...checks].some((check) => groupOf(check) === 'lowering')
        ? await runModel(kernel, version, engine)
        : undefined;
      const audit = await auditKernel(reasoner, checks, model);
      const findings: Finding[] = [];
      for (const { check, verdict, ...rest } of audit.findings) {
        const about = {
          check,
          group: groupOf(check),
          verdict,
          hasContract: contract.place !== undefined,
          kernel: kernel.func.name,
          op: rest.op,
        };
        findings.push({ check, verdict, severity: await policy.severityOf(about), ...rest });
      }
      const effort = contract.place ? 'full' : 'quick';
      // The accesses are those that `compile` would emit, which assumes less.
      const compiling = await establish({ ...reasoner.setting, purpose: 'compile' }, contract, { effort });
      const accesses = (await new Planner(compiling, effort).planAll()).map(reportAccess);
      const named = contract.place && { contract: contract.place.file };
      reports.push({
        file: source.file,
        name: kernel.func.name,
        ...named,
        assumptions: [...audit.assumptions, ...contractClauses(contract)],
        accesses,
        findings,
      });
    });
  }
  // What is undefined is left out, so that a report is the same after a trip through JSON.
  return JSON.parse(JSON.stringify(reports)) as KernelReport[];
}

function expandChecks(names: readonly string[]): Set<Check> {
  const all: readonly string[] = GROUPS.flatMap((group) => CHECKS[group]);
  const unknown = names.find((name) => !all.includes(name) && !GROUPS.includes(name as CheckGroup));
  if (unknown !== undefined)
    throw new InputError(`unknown check "${unknown}": there are ${[...GROUPS, ...all].join(', ')}`);
  return new Set((all as Check[]).filter((check) => names.includes(check) || names.includes(groupOf(check))));
}
