import { isTracked } from '../derive/facts/extract.js';
import { allOps, type Op } from '../input/ir/model.js';
import { DIVISIONS, isOpaqueEffect } from '../input/ir/ops.js';
import { operandOf } from '../input/ir/views.js';
import { hasHint } from '../input/prepare/simplify.js';
import { siteOf } from '../input/prepare/site.js';
import type { Reasoner } from '../semantics/reasoner.js';
import { CHECKS, type BareFinding, type Check, type Outcome } from './finding.js';
import { checkAgreement } from './lowering/agreement.js';
import { NOT_APPLICABLE, whyNotLowered } from './lowering/lowered.js';
import type { Model } from './lowering/model.js';
import { checkOneModulo } from './lowering/one-modulo.js';
import { checkBounds } from './safety/bounds.js';
import { checkDivision } from './safety/division.js';
import { checkHints } from './safety/hints.js';
import { withInitialLoads } from './safety/initial-loads.js';
import { checkOverflow } from './safety/overflow.js';
import { checkRace } from './safety/races.js';
import { undecided } from './site.js';

type Recorder = (check: Check, op: Op, outcome: Outcome) => void;

/** What is said of a kernel that gives a check nothing to look at. */
const WITHOUT_SITES: Partial<Record<Check, string>> = {
  'one-modulo-per-dimension': 'no address has a modulo that varies by lane',
  'integer-overflow': 'the kernel touches no memory',
  'out-of-bounds': 'the kernel touches no memory',
  'division-by-zero': 'the kernel uses no integer that it divides by a variable',
  'data-race': 'the kernel has no plain store',
  'false-hint': 'the kernel uses no hinted value',
};

const WORST_FIRST = ['refuted', 'unknown', 'skipped', 'proved'];

/** `model` is needed for the lowering checks. */
export async function auditKernel(
  reasoner: Reasoner,
  checks: ReadonlySet<Check>,
  model: Model | undefined,
): Promise<BareFinding[]> {
  const findings = new Map<string, BareFinding>();
  // Inlining and early returns copy an op. It gets one finding: the worst.
  const report: Recorder = (check, op, outcome) => {
    const key = `${check} ${op.place.line} ${op.place.column} ${op.name}`;
    const known = findings.get(key);
    const isWorse = !known || WORST_FIRST.indexOf(outcome.verdict) < WORST_FIRST.indexOf(known.verdict);
    if (!checks.has(check)) return;
    const worst = isWorse ? { check, ...siteOf(op), ...outcome } : known;
    findings.set(key, known ? { ...worst, safeWhen: safeForBoth(known, outcome) } : worst);
  };
  if (model) await auditLowering(reasoner, model, checks, report);
  if (CHECKS.safety.some((check) => checks.has(check)))
    await auditSafety(await withInitialLoads(reasoner), checks, report);

  const all = [...findings.values()];
  const refuted = new Set(
    all.filter(({ verdict }) => verdict === 'refuted').map(({ check, line }) => `${check} ${line}`),
  );
  for (const finding of all) if (!refuted.has(`${finding.causedBy} ${finding.line}`)) delete finding.causedBy;
  const unused = [...checks].filter((check) => !all.some((finding) => finding.check === check));
  const { line } = reasoner.kernel.func.place;
  for (const check of unused) {
    const message = WITHOUT_SITES[check];
    all.push(
      message
        ? { check, verdict: 'proved', line, message }
        : {
            check,
            verdict: 'skipped',
            line,
            message: NOT_APPLICABLE,
          },
    );
  }
  const order: readonly Check[] = [...CHECKS.lowering, ...CHECKS.safety];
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
    report('triton-shared-agrees', op, { verdict: 'skipped', message: `the model does not cover ${op.name}` });
  }
}

async function auditSafety(reasoner: Reasoner, checks: ReadonlySet<Check>, report: Recorder): Promise<void> {
  const { kernel } = reasoner;
  const run = async (check: Check, op: Op, decide: () => Promise<Outcome> | Outcome): Promise<void> => {
    if (checks.has(check)) report(check, op, await decide());
  };
  const opaque = kernel.ops.filter(isOpaqueEffect);
  const unlessOpaque = (outcome: Outcome): Outcome =>
    outcome.verdict === 'proved' && opaque[0]
      ? undecided(`${opaque[0].name} at line ${opaque[0].place.line} may touch the same memory`)
      : outcome;
  for (const access of kernel.accesses) {
    await run('integer-overflow', access.op, () => checkOverflow(reasoner, access));
    await run('out-of-bounds', access.op, () => checkBounds(reasoner, access));
    if (access.kind === 'store')
      await run('data-race', access.op, async () => unlessOpaque(await checkRace(reasoner, access)));
  }
  const described = new Set(kernel.ops);
  for (const op of allOps([kernel.body])) {
    const inFold = undecided('it is inside a reduction or a scan');
    const divisor = DIVISIONS.has(op.name) ? operandOf(op, 1).op : undefined;
    const isConstant = divisor?.name === 'arith.constant' && !(divisor.attributes.value as bigint[]).includes(0n);
    if (DIVISIONS.has(op.name) && !isConstant)
      await run('division-by-zero', op, () => (described.has(op) ? checkDivision(reasoner, op) : inFold));
    if (hasHint(op) && op.results.some(isTracked))
      await run('false-hint', op, () => (described.has(op) ? checkHints(reasoner, op) : inFold));
  }
  for (const op of kernel.lostHints) {
    const subject = op.name === 'tt.call' ? 'the result of a call' : 'a block pointer, a descriptor or what they load';
    report('false-hint', op, { verdict: 'skipped', message: `a hint on ${subject} is not checked` });
  }
  for (const op of opaque) {
    const affected: Check[] =
      op.attributes.hidesRegions || op.regions.length > 0 ? [...CHECKS.safety] : ['out-of-bounds', 'data-race'];
    if (op.operands.some(isTracked)) affected.push('integer-overflow');
    if (/div|rem/.test(op.name) && op.results.some(isTracked)) affected.push('division-by-zero');
    for (const check of affected)
      report(
        check,
        op,
        undecided(
          `${op.regions.length > 0 ? 'the body of ' : ''}${op.name} is not understood, and may touch any memory`,
        ),
      );
  }
}
