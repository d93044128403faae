import type { Value } from '../../input/ir/model.js';
import type { Access } from '../../input/ir/ops.js';
import { bitWidth } from '../../input/ir/types.js';
import { asCountedLoop } from '../../input/ir/views.js';
import { placeOf, siteOf } from '../../input/prepare/site.js';
import type { Effort } from '../../logic/smt/solver.js';
import { and, atMost } from '../../logic/terms/formula.js';
import { degreeOf, number } from '../../logic/terms/polynomial.js';
import type { Formula } from '../../logic/terms/term.js';
import { anyLane } from '../../semantics/lanes.js';
import type { Reasoner } from '../../semantics/reasoner.js';
import { signedRange } from '../../support/integers.js';
import { orByRunning } from '../concrete/by-running.js';
import { steeringAround } from '../deferral.js';
import type { Outcome } from '../finding.js';
import { findSafeWhen } from '../safe-when.js';
import { laneAccessOf, undecided, verbOf } from '../site.js';
import { addressValues } from '../witness/picture.js';
import { refute, search } from '../witness/refute.js';
import { Witness } from '../witness/witness.js';
import { findHiddenWrap } from './hidden.js';
import { disagreement } from './iterations.js';
import { limitFor, loadedLimit, suggestions, suspects, unboundedLoads } from './overflow-limits.js';
import { overflowMonitor, replayOverflow, type Overflow } from './overflow-replay.js';
import { adviseRange } from './range-advice.js';
import { settle, type Settled } from './settle.js';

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
  const wishes = [question.goal, bothActive];
  const replayed = (witness: Witness): Overflow | undefined => replayOverflow(witness, access);
  for (const suspect of narrowed) {
    const found = await search(reasoner, suspect, wishes, replayed);
    if (!found) continue;
    const outcome = await describe(reasoner, access, settled, found.replayed);
    return { ...outcome, wraps: { ...outcome.wraps!, fitsWhile: await limitFor(reasoner, suspect) } };
  }
  let result = await refute(reasoner, question, wishes, replayed);
  const doubt = result.verdict === 'proved' ? await remainingDoubt(reasoner, access, 'full') : undefined;
  result = orByRunning(
    reasoner,
    doubt === undefined ? result : { verdict: 'unknown', reason: doubt },
    overflowMonitor(reasoner, access),
  );
  if (result.verdict === 'refuted') return describe(reasoner, access, settled, result.replayed);
  if (result.verdict === 'unknown') return undecided(result.reason);
  const ambiguous = signInDoubt(reasoner, access);
  if (ambiguous)
    return undecided(`nothing says whether %${ambiguous.name} is signed: give "values" or "unsigned" for its buffer`);
  return { verdict: 'proved', message: `no overflow changes what this ${access.kind} ${verbOf(access)}` };
}

/** An overflow that comparing one lane in one iteration cannot show. */
function remainingDoubt(reasoner: Reasoner, access: Access, effort: Effort): Promise<string | undefined> {
  return findHiddenWrap(reasoner, access.op, addressValues(access), effort);
}

/** Narrow bits that go into the address, and that would be other numbers under the other sign. */
function signInDoubt(reasoner: Reasoner, access: Access): Value | undefined {
  const { kernel, flow, wrapping } = reasoner;
  const doubtful = wrapping.memo.get('signs in doubt', () =>
    [...kernel.values.values()]
      .filter((value) => flow.isSignInDoubt(value) && wrapping.exact(value, anyLane(value.type.shape)).low < 0n)
      .map((value) => ({ value, reached: flow.downstreamOf([value]) })),
  );
  const inputs = [...addressValues(access), ...steeringAround(kernel, access.op)];
  return doubtful.find(({ reached }) => inputs.some((input) => reached.has(input)))?.value;
}

async function describe(
  reasoner: Reasoner,
  access: Access,
  settled: Settled,
  { counterexample, culprit }: Overflow,
): Promise<Outcome> {
  const result = culprit.name === 'scf.for' ? asCountedLoop(culprit).counter : (culprit.results[0] ?? access.pointer);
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
  for (const suggested of plainestFirst(suggestions(settled), sizeLimits(reasoner, access, width))) {
    safeWhen ??= await findSafeWhen(reasoner, suggested, {
      isProved: (stronger) => isProved(stronger, access, 'quick'),
      matters: (stronger) => laneAccessOf(stronger.unbounded, access).active,
      minimises: false,
      site: access.op,
    });
  }
  const unbounded = unboundedLoads(reasoner, settled.open);
  const widen =
    op === 'arith.trunci'
      ? `keep the value in 64 bits at ${placeOf(culprit)}`
      : width < 64
        ? `call .to(tl.int64) on ${op === 'scf.for' ? "the loop's bound" : `an operand of the ${WORDS[op] ?? op}`} at ${placeOf(culprit)}, before it wraps`
        : undefined;
  const bound =
    unbounded.length > 0 && !safeWhen ? adviseRange(reasoner, unbounded) + loadedLimit(settled.open) : undefined;
  return {
    verdict: 'refuted',
    message: `${op === 'scf.for' ? "the loop's counter" : op} wraps at ${width} bits, so the ${access.kind} ${effect}`,
    safeWhen,
    counterexample,
    advice: [widen, bound].filter((part) => part !== undefined).join(', or ') || undefined,
    wraps: { op, value: `%${result.name}`, width, line, source },
  };
}

/** That the buffer has no more elements than the type can count. */
function sizeLimits({ analysis, space }: Reasoner, { pointer }: Access, width: number): Formula[] {
  const sizes = analysis.rootsOf(pointer).flatMap(({ name }) => space.sizeOf(name) ?? []);
  return sizes.filter((size) => degreeOf(size) > 1).map((size) => atMost(size, number(signedRange(width)[1] + 1n)));
}

/** A looser bound that is easy to read is worth more than a tight one with many terms. */
function plainestFirst(tight: Formula[][], plain: Formula[]): Formula[][] {
  const isLong = (limit: Formula): boolean => limit.kind === 'nonNegative' && limit.term.monomials.length > 2;
  return plain.length > 0 && tight[0]?.some(isLong) ? [plain, ...tight] : tight;
}

async function isProved(reasoner: Reasoner, access: Access, effort: Effort): Promise<boolean> {
  const question = disagreement(reasoner, access, await settle(reasoner, access, effort));
  return (
    (await reasoner.rulesOut(question, effort)) &&
    !signInDoubt(reasoner, access) &&
    (await remainingDoubt(reasoner, access, effort)) === undefined
  );
}
