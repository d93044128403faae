import type { Plan } from '../compile/plan/plan.js';
import { analyze } from '../derive/analysis/analysis.js';
import { traceFlow } from '../derive/analysis/flow.js';
import { startEmbedded } from '../derive/datalog/engine.js';
import { bindContract } from '../input/contract/bind.js';
import { mergeContracts, NO_CONTRACT, type Contract } from '../input/contract/contract.js';
import type { Func, Module } from '../input/ir/model.js';
import { kernelsOf, parseModules } from '../input/ir/parse.js';
import { prepareKernel, type Kernel } from '../input/prepare/kernel.js';
import { siteOf } from '../input/prepare/site.js';
import { Solver } from '../logic/smt/solver.js';
import type { AccessReport } from '../report/report.js';
import { establish } from '../semantics/establish.js';
import { declaredSigns } from '../semantics/loads.js';
import { Reasoner, type Setting } from '../semantics/reasoner.js';
import type { Purpose } from '../semantics/space.js';
import { requireSomeLaunch } from '../semantics/vacuity.js';
import type { KernelOptions, Source } from './options.js';

export interface Subject {
  readonly module: Module;
  readonly func: Func;
  readonly contract: Contract;
}

/** The kernels of a file, each with the contract as it applies to it. */
export function readSubjects(source: Source, options: KernelOptions): Promise<Subject[]> {
  // The engine compiles on other threads while this one parses. Whoever needs it awaits it, and gets its error.
  if (options.engine !== 'souffle') startEmbedded().catch(() => undefined);
  return bindSubjects(source, options);
}

/** The same, for work that may need no rules. */
export async function bindSubjects({ text, file }: Source, options: KernelOptions): Promise<Subject[]> {
  const contract = await readContractOptions(options);
  const kernels = parseModules(text, file).flatMap((module) => kernelsOf(module).map((func) => ({ module, func })));
  const all = kernels.map(({ func }) => func);
  return kernels.map(({ module, func }) => ({ module, func, contract: bindContract(contract, func, all) }));
}

async function readContractOptions({ contract, flags = {} }: KernelOptions): Promise<Contract> {
  if (
    !contract &&
    Object.values(flags)
      .flat()
      .every((flag) => flag === undefined)
  )
    return NO_CONTRACT;
  const { contractFromFlags, readContract } = await import('../input/contract/read.js');
  return mergeContracts([
    contract ? await readContract(contract.text, contract.file) : NO_CONTRACT,
    contractFromFlags(flags),
  ]);
}

/** Analyses a kernel, and keeps a solver open for the work on it. */
export async function withSetting<T>(
  kernel: Kernel,
  contract: Contract,
  purpose: Purpose,
  { engine = 'embedded' }: KernelOptions,
  work: (setting: Setting) => Promise<T>,
): Promise<T> {
  const solver = new Solver();
  try {
    const analysis = await analyze(kernel, engine);
    const flow = purpose === 'audit' ? await traceFlow(kernel, declaredSigns(analysis, contract), engine) : undefined;
    return await work({ analysis, purpose, solver, engine, flow });
  } finally {
    await solver.close();
  }
}

export function withReasoner<T>(
  kernel: Kernel,
  contract: Contract,
  purpose: Purpose,
  options: KernelOptions,
  work: (reasoner: Reasoner) => Promise<T>,
): Promise<T> {
  return withSetting(kernel, contract, purpose, options, async (setting) => {
    await requireSomeLaunch(setting, contract);
    return work(await establish(setting, contract, { effort: contract.place ? 'full' : 'quick' }));
  });
}

export function prepare({ module, func, contract }: Subject): Kernel {
  return prepareKernel(module, func, { contract });
}

export function reportAccess({ access, lowering, unproved }: Plan): AccessReport {
  const { source, ...site } = siteOf(access.op);
  return { ...site, lowering, guarded: unproved.length > 0, ...(source && { source }) };
}
