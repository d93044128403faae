import { isTracked } from '../derive/facts/extract.js';
import type { Contract } from '../input/contract/contract.js';
import type { Op } from '../input/ir/model.js';
import { accessOf, isOpaqueEffect } from '../input/ir/ops.js';
import { siteOf } from '../input/prepare/site.js';
import { establish, ordinaryTwin } from '../semantics/establish.js';
import type { DeferredCheck } from '../semantics/premises.js';
import { Reasoner, type Setting } from '../semantics/reasoner.js';
import { mayHaveLaunch } from '../semantics/vacuity.js';
import { groupBy } from '../support/collections.js';
import { CUDA_GRID } from '../support/integers.js';
import { limitsBeyondContract } from './assumptions.js';
import { deferredIn } from './deferral.js';
import { CHECKS, type BareFinding, type Check, type Outcome } from './finding.js';
import { withFollowOns, type Answered } from './follow-ons.js';
import { auditGpuLaunch, auditGpuOps } from './gpu/gpu.js';
import { checkAgreement } from './lowering/agreement.js';
import { notModelled, whyNotLowered } from './lowering/lowered.js';
import type { Model } from './lowering/model.js';
import { checkOneModulo } from './lowering/one-modulo.js';
import { describeExcluded, OpenQuestions, type OpenQuestion } from './rests-on.js';
import { staysInBounds } from './safety/bounds.js';
import { dividesByZero } from './safety/division.js';
import { withKnownLoads } from './safety/known-loads.js';
import { assumedOfLocks } from './safety/locks.js';
import { assumedOfSchedules } from './safety/schedules.js';
import { auditSafety, type Recorder } from './safety/safety.js';
import { rulesOutUse } from './usage.js';
import { withoutSites } from './without-sites.js';

const WORST_FIRST = ['refuted', 'unknown', 'skipped', 'proved'];

export interface Audit {
  findings: BareFinding[];
  /** What the findings take for granted beyond the contract. */
  assumptions: string[];
  /** False if every grid of the contract is empty or too long, so that no op ever runs. */
  canRun: boolean;
}

/** `model` is needed for the lowering checks. */
export async function auditKernel(
  setting: Setting,
  contract: Contract,
  checks: ReadonlySet<Check>,
  model: Model | undefined,
): Promise<Audit> {
  // A launch that CUDA refuses is left to `launch-limit`, where that is asked.
  const launching = checks.has('launch-limit') && contract.grid ? { ...setting, largestGrid: CUDA_GRID } : setting;
  const plain = (await mayHaveLaunch(launching, contract)) ? await establish(launching, contract) : undefined;
  const anyGrid = (): Reasoner => new Reasoner({ ...setting, largestGrid: 'any' }, contract, { runaways: new Set() });
  const whole = CHECKS.gpu.some((check) => checks.has(check)) ? await auditGpuLaunch(plain, anyGrid(), checks) : [];
  if (!plain) return { findings: whole, assumptions: limitsBeyondContract(anyGrid()), canRun: false };
  const { findings, assumptions } = await auditOps(plain, checks, model, whole);
  return { findings: completed(findings, checks, plain), assumptions, canRun: true };
}

const claimsCoverage = ({ check, verdict, safeWhen }: BareFinding): boolean =>
  check === 'unwritten-output' && (verdict === 'proved' || safeWhen !== undefined);

/** That an output is covered is shown in unbounded arithmetic, with each table as its contract describes it. */
function restingOnOthers(finding: BareFinding, open: readonly OpenQuestion[]): BareFinding {
  const needed = open.filter(
    ({ check, op }) => check !== 'integer-overflow' || op.name !== 'tt.load' || op.results.some(isTracked),
  );
  if (!claimsCoverage(finding) || needed.length === 0) return finding;
  return {
    ...finding,
    message: finding.message + (finding.verdict === 'proved' ? ', unless the kernel has one of its other faults' : ''),
    restsOn: placesOf(needed),
  };
}

function placesOf(questions: readonly OpenQuestion[]): NonNullable<Outcome['restsOn']> {
  const places = questions.map(({ check, op }) => ({ check, line: op.place.line }));
  return [...new Map(places.map((place) => [`${place.check} ${place.line}`, place])).values()];
}

/** `whole` are the findings on the launch as a whole. */
async function auditOps(
  plain: Reasoner,
  checks: ReadonlySet<Check>,
  model: Model | undefined,
  whole: readonly BareFinding[],
): Promise<Omit<Audit, 'canRun'>> {
  const outcomes: Answered[] = [];
  const assumed = new Set<string>();
  const record: Recorder = (check, op, { assumes = [], ...outcome }) => {
    if (!checks.has(check)) return;
    outcomes.push({ check, op, outcome });
    for (const text of assumes) assumed.add(text);
  };
  if (model) await auditLowering(await ordinaryTwin(plain), model, checks, record);
  const reasoner = [...CHECKS.safety, ...CHECKS.gpu].some((check) => checks.has(check))
    ? await withKnownLoads(plain)
    : plain;
  await auditSafety(reasoner, checks, record);
  await auditGpuOps(reasoner, checks, record);

  const open = new OpenQuestions(reasoner);
  const isOpen = new Set(
    outcomes.filter(({ outcome }) => outcome.verdict !== 'proved').map(({ check, op }) => keyOfSite(check, op)),
  );
  for (const { check, op } of deferredIn(reasoner))
    if (checks.has(check) ? isOpen.has(keyOfSite(check, op)) : !(await isQuicklyProved(reasoner, check, op)))
      open.add({ check, op });
  for (const { check, op } of outcomes)
    if (check === 'integer-overflow' && isOpen.has(keyOfSite(check, op))) open.add({ check, op });

  const unreported = new Set(whole.some(claimsCoverage) ? open.all.filter(({ check }) => !checks.has(check)) : []);
  const sites = groupBy(withFollowOns(outcomes, reasoner.kernel, open), ({ check, op }) => keyOfSite(check, op));
  const findings = sites.map((copies): BareFinding => {
    const [{ check, op }] = copies as [Answered];
    const outcome = copies.map((copy) => copy.outcome).reduce(worstOf);
    const isClaim = outcome.verdict === 'proved' || outcome.safeWhen;
    const excluded = isClaim ? [...new Set(copies.flatMap((copy) => open.affecting(check, copy.op)))] : [];
    for (const question of excluded) if (!checks.has(question.check)) unreported.add(question);
    return {
      check,
      ...siteOf(copies.find((copy) => copy.outcome.verdict === outcome.verdict)?.op ?? op),
      ...qualified(outcome, excluded),
    };
  });
  const assumptions = [
    ...limitsBeyondContract(reasoner),
    ...assumed,
    ...(checks.has('integer-overflow') || checks.has('out-of-bounds') ? await assumedOfSchedules(reasoner) : []),
    ...(checks.has('data-race') || checks.has('missing-barrier') ? await assumedOfLocks(reasoner) : []),
    ...(unreported.size > 0 ? [`no launch ${describeExcluded([...unreported])} (not checked)`] : []),
    ...((model ?? checks.has('unwritten-output')) && !checks.has('integer-overflow')
      ? ['no overflow changes an address (not checked)']
      : []),
  ];
  return { findings: [...whole.map((finding) => restingOnOthers(finding, open.all)), ...findings], assumptions };
}

/** Inlining and early returns copy an op. It gets one finding: the worst. */
const keyOfSite = (check: Check, { place, name }: Op): string => `${check} ${place.line} ${place.column} ${name}`;

function worstOf(known: Outcome, other: Outcome): Outcome {
  const worst = WORST_FIRST.indexOf(other.verdict) < WORST_FIRST.indexOf(known.verdict) ? other : known;
  return { ...worst, safeWhen: safeForBoth(known, other) };
}

function qualified(outcome: Outcome, excluded: readonly OpenQuestion[]): Outcome {
  if (excluded.length === 0) return outcome;
  const message =
    outcome.verdict === 'proved'
      ? `${outcome.message}, unless the kernel ${describeExcluded(excluded)}`
      : outcome.message;
  return { ...outcome, message, restsOn: placesOf(excluded) };
}

function isQuicklyProved(reasoner: Reasoner, check: DeferredCheck, op: Op): Promise<boolean> {
  const access = accessOf(op);
  if (check === 'unwritten-output') return Promise.resolve(false);
  return access && check === 'out-of-bounds'
    ? staysInBounds(reasoner, access)
    : rulesOutUse(reasoner, dividesByZero(reasoner, op));
}

/** With a finding on the whole kernel for each check that had nothing to look at, in the order of the lines. */
function completed(all: BareFinding[], checks: ReadonlySet<Check>, reasoner: Reasoner): BareFinding[] {
  const refuted = new Set(
    all.filter(({ verdict }) => verdict === 'refuted').map(({ check, line }) => `${check} ${line}`),
  );
  for (const finding of all) if (!refuted.has(`${finding.causedBy} ${finding.line}`)) delete finding.causedBy;
  const unused = [...checks].filter((check) => !all.some((finding) => finding.check === check));
  const { line } = reasoner.kernel.func.place;
  for (const check of unused) all.push({ check, line, ...withoutSites(reasoner, check) });
  const order: readonly Check[] = Object.values(CHECKS).flat();
  return all.sort((a, b) => a.line - b.line || order.indexOf(a.check) - order.indexOf(b.check));
}

/** What makes one copy of an op safe need not do so for another. */
function safeForBoth(...copies: [Outcome, Outcome]): string[] | undefined {
  const open = copies.filter(({ verdict }) => verdict !== 'proved').map(({ safeWhen }) => safeWhen);
  return open.find((one) => one && open.every((other) => other?.every((condition) => one.includes(condition))));
}

async function auditLowering(
  reasoner: Reasoner,
  model: Model,
  checks: ReadonlySet<Check>,
  report: Recorder,
): Promise<void> {
  const wantsModel = CHECKS.lowering.some((check) => check !== 'one-modulo-per-dimension' && checks.has(check));
  for (const access of reasoner.kernel.accesses) {
    const oneModulo = checks.has('one-modulo-per-dimension')
      ? await checkOneModulo(reasoner, model, access)
      : undefined;
    if (oneModulo) report('one-modulo-per-dimension', access.op, oneModulo);
    const message = whyNotLowered(reasoner, model, access);
    if (message) report('triton-shared-agrees', access.op, { verdict: 'skipped', message });
    else if (wantsModel)
      for (const [check, outcome] of await checkAgreement(reasoner, model, access, checks))
        report(check, access.op, outcome);
  }
  for (const op of reasoner.kernel.ops.filter(isOpaqueEffect)) {
    report('triton-shared-agrees', op, { verdict: 'skipped', message: notModelled(op.name) });
  }
}
