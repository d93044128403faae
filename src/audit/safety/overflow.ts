import { isTracked } from '../../derive/facts/extract.js';
import type { Op } from '../../input/ir/model.js';
import type { Access } from '../../input/ir/ops.js';
import { bitWidth } from '../../input/ir/types.js';
import { entryOf } from '../../input/ir/views.js';
import { siteOf } from '../../input/prepare/site.js';
import type { Effort } from '../../logic/smt/solver.js';
import { and, conjunctsOf, differ, equal, not, or } from '../../logic/terms/formula.js';
import type { Formula } from '../../logic/terms/term.js';
import type { Question, Reasoner } from '../../semantics/reasoner.js';
import { oncePer } from '../../support/memo.js';
import type { Outcome } from '../finding.js';
import { findSafeWhen } from '../safe-when.js';
import { definedness, laneAccessOf, undecided, verbOf, type Site } from '../site.js';
import { refute } from '../witness/refute.js';
import { findHiddenWrap } from './hidden.js';
import { limitFor, loadedLimit, suggestions, suspects, unboundedLoads } from './overflow-limits.js';
import { replayOverflow, type Overflow } from './overflow-replay.js';
import { premisesDespiteWraps, settle, wrapsIn, type Settled } from './settle.js';

const WORDS: Record<string, string> = {
  'arith.muli': 'product',
  'arith.addi': 'sum',
  'arith.subi': 'difference',
  'arith.shli': 'shift',
};

export async function checkOverflow(reasoner: Reasoner, access: Access): Promise<Outcome> {
  const settled = await settle(reasoner, access);
  const question = disagreement(reasoner, access, settled);
  const narrowed = suspects(reasoner, access, settled);
  const bothActive = and(settled.active, laneAccessOf(reasoner.unbounded, access).active);
  let reason: string | undefined;
  for (const asked of [...narrowed, question]) {
    const result = await refute(
      reasoner,
      asked,
      [question.goal, bothActive],
      (witness) => replayOverflow(witness, access),
      asked === question ? 'full' : 'quick',
    );
    if (result.verdict === 'refuted') {
      const outcome = await describe(reasoner, access, settled, result.replayed);
      const suspect = narrowed.find((one) => one === asked);
      return { ...outcome, wraps: { ...outcome.wraps!, fitsWhile: suspect && (await limitFor(reasoner, suspect)) } };
    }
    reason = result.verdict === 'unknown' ? result.reason : undefined;
  }
  if (reason !== undefined) return undecided(reason);
  const doubt = await remainingDoubt(reasoner, access, 'full');
  if (doubt !== undefined) return undecided(doubt);
  return { verdict: 'proved', message: `no overflow changes what this ${access.kind} ${verbOf(access)}` };
}

/** An overflow that comparing one lane in one iteration cannot show. */
async function remainingDoubt(reasoner: Reasoner, access: Access, effort: Effort): Promise<string | undefined> {
  const { kernel, unbounded } = reasoner;
  const loops = kernel.nesting.loopsAround(access.op);
  const entries = loops.map((loop) => unbounded.control.reach(entryOf(loop)));
  const hidden = await findHiddenWrap(reasoner, [...Object.values(laneAccessOf(unbounded, access)), ...entries]);
  if (hidden !== undefined) return `the address depends on %${hidden}, which is only known roughly and may overflow`;
  for (const loop of new Set([...loops, ...loopsCutShort(reasoner, access.op)])) {
    if (!(await runsAlike(reasoner, loop, effort)))
      return `an overflow may change how often the loop at line ${loop.place.line} runs`;
  }
  return undefined;
}

/** Where fixed arguments wrap a loop's bound, the iteration's range is too short for the unbounded results. */
function loopsCutShort({ kernel: { ops, nesting }, wrapping, unbounded }: Reasoner, site: Op): Op[] {
  const isCutShort = (loop: Op): boolean =>
    unbounded.control.trips(loop).high > wrapping.control.iteration(loop).high &&
    wrapsIn(wrapping.control.trips(loop)).length === 0;
  return wrapping.memo
    .get('loops with results', () => ops.filter(({ name, results }) => name === 'scf.for' && results.some(isTracked)))
    .filter((loop) => nesting.positionOf(loop) < nesting.positionOf(site) && isCutShort(loop));
}

const bodySite = oncePer((loop: Op): Site => ({ op: entryOf(loop) }));

/**
 * What is known of an iteration supposes that the machine gets there, by a positive step. So the comparison misses an
 * access that is off in the iteration where the two kinds of arithmetic part.
 */
async function runsAlike(reasoner: Reasoner, loop: Op, effort: Effort): Promise<boolean> {
  const [real, ideal] = [reasoner.wrapping.control, reasoner.unbounded.control];
  if (loop.name === 'scf.for') {
    const stalls = and(not(real.hasPositiveStep(loop)), ideal.hasPositiveStep(loop));
    if (!(await reasoner.rulesOut(reasoner.at(loop, and(stalls, real.reach(loop))), effort))) return false;
    const coversBoth = ideal.trips(loop).high <= real.iteration(loop).high;
    if (coversBoth && !reasoner.known.invariants.has(loop)) return true;
  }
  const entry = bodySite(loop);
  if (real.reach(entry.op).key === ideal.reach(entry.op).key) return true;
  return reasoner.rulesOut(disagreement(reasoner, entry, await settle(reasoner, entry, effort)), effort);
}

function disagreement(reasoner: Reasoner, access: Site, real: Settled): Question {
  const ideal = laneAccessOf(reasoner.unbounded, access);
  const elsewhere = not(and(equal(real.offset, ideal.offset), equal(real.buffer, ideal.buffer)));
  const shared = conjunctsOf(real.active).filter(({ key }) =>
    conjunctsOf(ideal.active).some((part) => part.key === key),
  );
  const rest = (active: Formula): Formula =>
    and(...conjunctsOf(active).filter(({ key }) => !shared.some((part) => part.key === key)));
  const goal = and(
    ...shared,
    or(differ(rest(real.active), rest(ideal.active)), and(rest(real.active), elsewhere, definedness(real.offset))),
  );
  // The settled premises hold where the machine's lane is on, and the kernel's own premises everywhere.
  const premises =
    rest(real.active).key === 'true' && rest(ideal.active).key === 'true'
      ? real.premises
      : premisesDespiteWraps(reasoner, access);
  return { goal, premises: [...premises, ...conjunctsOf(definedness(real.active))] };
}

async function describe(
  reasoner: Reasoner,
  access: Access,
  settled: Settled,
  { counterexample, culprit }: Overflow,
): Promise<Outcome> {
  const result = culprit.results[0] ?? access.pointer;
  const width = bitWidth(result.type.element);
  const { line, op, source } = siteOf(culprit);
  const { expected, actual, buffer } = counterexample;
  const where = buffer ? ` of ${buffer}` : '';
  const effect =
    expected === null
      ? `${verbOf(access)} element ${actual}${where}, in a lane that should be off`
      : actual === null
        ? `skips element ${expected}${where}`
        : `${verbOf(access)} element ${actual}${where} in place of ${expected}`;
  let safeWhen: string[] | undefined;
  for (const suggested of suggestions(settled)) {
    safeWhen ??= await findSafeWhen(reasoner, suggested, {
      isProved: (stronger) => isProved(stronger, access, 'quick'),
      matters: (stronger) => laneAccessOf(stronger.unbounded, access).active,
      minimises: false,
    });
  }
  const unbounded = unboundedLoads(reasoner, settled.open);
  const widen =
    op === 'arith.trunci'
      ? `keep the value in 64 bits at ${source ?? `line ${line}`}`
      : width < 64
        ? `call .to(tl.int64) on an operand of the ${WORDS[op] ?? op} at ${source ?? `line ${line}`}, before it wraps`
        : undefined;
  const bound =
    unbounded.length > 0 && !safeWhen
      ? `give the "values" of ${unbounded.join(' and ')} in a contract${loadedLimit(settled.open)}`
      : undefined;
  return {
    verdict: 'refuted',
    message: `${op} wraps at ${width} bits, so the ${access.kind} ${effect}`,
    safeWhen,
    counterexample,
    advice: [widen, bound].filter((part) => part !== undefined).join(', or ') || undefined,
    wraps: { op, value: `%${result.name}`, width, line, source },
  };
}

async function isProved(reasoner: Reasoner, access: Access, effort: Effort): Promise<boolean> {
  const question = disagreement(reasoner, access, await settle(reasoner, access, effort));
  return (await reasoner.rulesOut(question, effort)) && (await remainingDoubt(reasoner, access, effort)) === undefined;
}
