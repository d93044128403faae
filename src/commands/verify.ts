import { findEntry } from '../input/lowered/convention.js';
import { parseLowered } from '../input/lowered/parse.js';
import { Solver } from '../logic/smt/solver.js';
import { loadPolicy } from '../report/policy.js';
import type { KernelReport } from '../report/report.js';
import { requireSomeLaunch } from '../semantics/vacuity.js';
import { distinct } from '../support/collections.js';
import { verifyKernel, type Depth, type Verification } from '../verify/verify.js';
import { reportKernel } from './kernel-report.js';
import type { KernelOptions, Source } from './options.js';
import { bindSubjects, prepare, withSetting, type Subject } from './session.js';

export async function verifySource(
  source: Source,
  lowered: Source,
  options: KernelOptions = {},
): Promise<KernelReport[]> {
  const subjects = await bindSubjects(source, options);
  const policy = await loadPolicy(options.policy);
  for (const subject of subjects.filter(({ contract }) => contract.place))
    await withSetting(prepare(subject), subject.contract, 'compile', options, (setting) =>
      requireSomeLaunch(setting, subject.contract),
    );
  const reports: KernelReport[] = [];
  for (const { subject, finding, assumptions } of await verifySubjects(subjects, lowered, 'report')) {
    const outcome = { findings: [finding], assumptions, groupOf: () => 'verify' as const };
    reports.push(await reportKernel(source.file, subject, outcome, policy));
  }
  return reports;
}

/** Where both files have as many modules, those go together in order. Otherwise each kernel is found by its name. */
export async function verifySubjects(
  subjects: readonly Subject[],
  { text, file }: Source,
  depth: Depth,
): Promise<({ subject: Subject } & Verification)[]> {
  const [modules, lowered] = [distinct(subjects.map(({ module }) => module)), parseLowered(text, file)];
  const pairs = subjects.map((subject) => {
    const at = modules.indexOf(subject.module);
    const own = lowered.length === modules.length ? lowered.slice(at, at + 1) : lowered;
    const isThere = own.some(({ functions }) => functions.some(({ name }) => name === subject.func.name));
    return { subject, entry: findEntry(isThere ? own : lowered, subject.func) };
  });
  const verified = [];
  for (const { subject, entry } of pairs) {
    const solver = new Solver();
    try {
      verified.push({ subject, ...(await verifyKernel({ ...subject, entry }, subject.contract, solver, depth)) });
    } finally {
      await solver.close();
    }
  }
  return verified;
}
