import { contractClauses, divisibilityClauses } from '../audit/assumptions.js';
import { checkPortable, emitModule, type PlannedKernel } from '../compile/emit/emit.js';
import { Planner, type Plan } from '../compile/plan/plan.js';
import type { Module } from '../input/ir/model.js';
import { siteOf } from '../input/prepare/site.js';
import { loadPolicy, type Policy } from '../report/policy.js';
import type { AccessRefusal, AccessReport } from '../report/report.js';
import type { Reasoner } from '../semantics/reasoner.js';
import { distinct } from '../support/collections.js';
import type { Verification } from '../verify/verify.js';
import type { CompileOptions, Source } from './options.js';
import { prepare, readSubjects, reportAccess, withReasoner, type Subject } from './session.js';

export interface Compilation {
  /** Left out if any access was refused. */
  mlir?: string;
  kernels: { name: string; accesses: AccessReport[] }[];
  refusals: AccessRefusal[];
}

export async function compileSource(source: Source, options: CompileOptions = {}): Promise<Compilation> {
  const subjects = await readSubjects(source, options);
  const policy = await loadPolicy(options.policy);
  const compilation: Compilation = { kernels: [], refusals: [] };
  const modules = new Map<Module, PlannedKernel[]>(subjects.map(({ module }) => [module, []]));
  for (const subject of subjects) {
    const kernel = prepare(subject);
    checkPortable(kernel);
    await withReasoner(kernel, subject.contract, 'compile', options, async (reasoner) => {
      const planner = new Planner(reasoner, options.strict || subject.contract.place ? 'full' : 'quick');
      const plans = await planner.planAll();
      for (const plan of plans)
        compilation.refusals.push(...(await refusalsOf(plan, reasoner, planner, policy, options)));
      compilation.kernels.push({ name: kernel.func.name, accesses: plans.map(reportAccess) });
      modules.get(subject.module)!.push({ forms: planner.forms, plans, reliesOn: reliedOn(reasoner) });
    });
  }
  if (compilation.refusals.length > 0) return compilation;
  const mlir = [...modules.values()].map((kernels) => emitModule(kernels, options)).join('\n// -----\n\n');
  if (!options.verify) return { ...compilation, mlir };
  // The text is read back, so that the proof covers what is printed.
  const { verifySubjects } = await import('./verify.js');
  const verified = await verifySubjects(subjects, { text: mlir, file: '<output>' }, 'proof');
  const refusals = unprovedIn(verified);
  return refusals.length > 0 ? { ...compilation, refusals } : { ...compilation, mlir: premisesOf(verified) + mlir };
}

type Verified = readonly ({ subject: Subject } & Verification)[];

/** No report is printed, so the output itself says what its proof took for granted. */
function premisesOf(verified: Verified): string {
  const premises = distinct(verified.flatMap(({ assumptions }) => assumptions));
  return premises.map((premise) => `// The proof of this output assumes: ${premise}\n`).join('');
}

function unprovedIn(verified: Verified): AccessRefusal[] {
  return verified
    .filter(({ finding }) => finding.verdict !== 'proved')
    .map(({ subject, finding: { message, line, op = 'tt.func', source } }) => ({
      kernel: subject.func.name,
      line,
      op,
      ...(source && { source }),
      message: `--verify has no proof of the output: ${message}`,
    }));
}

async function refusalsOf(
  plan: Plan,
  reasoner: Reasoner,
  planner: Planner,
  policy: Policy,
  { strict }: CompileOptions,
): Promise<AccessRefusal[]> {
  const { op, lowering, guarded } = reportAccess(plan);
  const site = { kernel: reasoner.kernel.func.name, ...siteOf(plan.access.op) };
  const byPolicy = await policy.refusalOf({ op, lowering, guarded, kernel: site.kernel });
  const reason =
    strict && guarded ? `--strict refuses this ${lowering} access, which needs a run-time guard` : byPolicy;
  if (reason === undefined) return [];
  if (!guarded) return [{ ...site, message: reason }];
  const { explainGuard } = await import('../audit/witness/obligations.js');
  const { message, counterexample } = await explainGuard(reasoner, planner, plan.access, plan.unproved);
  return [{ ...site, message: `${reason}: ${message}`, ...(counterexample && { counterexample }) }];
}

function reliedOn({ contract, space }: Reasoner): string[] {
  return [...contractClauses(contract), ...divisibilityClauses(space)];
}
