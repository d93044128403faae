// The overflows that keep a loop from ending when it should, whether or not it touches memory.
import { jsonNumber } from '../../input/contract/contract.js';
import { bodyOf, terminatorOf, type Op } from '../../input/ir/model.js';
import { bitWidth } from '../../input/ir/types.js';
import { asCountedLoop, entryOf, steeringOf, testOf } from '../../input/ir/views.js';
import { placeOf, siteOf } from '../../input/prepare/site.js';
import { and, below, nonNegative, not, or, positive, TRUE } from '../../logic/terms/formula.js';
import { MEANINGS } from '../../logic/terms/operations.js';
import { ordinaryTwin } from '../../semantics/establish.js';
import { Reasoner } from '../../semantics/reasoner.js';
import { ceilDivide } from '../../support/integers.js';
import { orByRunning, paired } from '../concrete/by-running.js';
import type { Outcome } from '../finding.js';
import { findSafeWhen, ordinaryLimits } from '../safe-when.js';
import { undecided } from '../site.js';
import type { Counterexample } from '../witness/counterexample.js';
import { refute, type Refutation } from '../witness/refute.js';
import { replay } from '../witness/replay.js';
import { Witness } from '../witness/witness.js';
import { withoutWrapping } from '../wraps.js';
import { findHiddenWrap } from './hidden.js';
import { mayStall } from './iterations.js';

/** Undefined if it is proved that the loop has none. */
export async function checkLoop(reasoner: Reasoner, loop: Op): Promise<Outcome | undefined> {
  if (loop.name === 'scf.while') return checkWhile(reasoner, loop);
  if (!reasoner.suppositions.runaways.has(loop)) return undefined;
  const ordinary = await ordinaryTwin(reasoner);
  let result = await refuteWrap(ordinary, loop);
  if (result.verdict === 'proved') result = await refuteWrap(reasoner, loop);
  if (result.verdict === 'unknown') return undecided(result.reason);
  if (result.verdict === 'proved')
    return (await mayStall(reasoner, loop, 'full'))
      ? undecided('an overflow may make the step 0, so that the loop never ends')
      : undefined;

  const { counter } = asCountedLoop(loop);
  const { expected, actual } = result.replayed;
  const [width, { line, op, source }] = [bitWidth(counter.type.element), siteOf(loop)];
  const safeWhen = await findSafeWhen(ordinary, ordinaryLimits(ordinary, loop), {
    isProved: (stronger) => Promise.resolve(!stronger.suppositions.runaways.has(loop)),
    matters: (stronger) => stronger.wrapping.control.reach(entryOf(loop)),
    minimises: false,
  });
  const isDownward = result.witness.of(ordinary.wrapping.control.boundsOf(loop).step) < 0n;
  return {
    verdict: 'refuted',
    message: `the loop's counter wraps at ${width} bits: it becomes ${actual} in place of ${expected}${isDownward ? ', because the step is negative' : ', and the loop goes on'}`,
    counterexample: result.replayed,
    safeWhen,
    advice: isDownward
      ? 'a step that is only known at run time must be positive'
      : width < 64
        ? `call .to(tl.int64) on the loop's bound at ${placeOf(loop)}`
        : undefined,
    wraps: { op, value: `%${counter.name}`, width, line, source },
  };
}

function refuteWrap(reasoner: Reasoner, loop: Op): Promise<Refutation<Counterexample>> {
  const { control } = reasoner.wrapping;
  const { lower, upper, step } = control.boundsOf(loop);
  const wraps = and(below(lower, upper), or(not(nonNegative(step)), and(positive(step), control.overshoots(loop))));
  const question = reasoner.at(loop, and(wraps, control.reach(loop)));
  return refute(reasoner, question, [positive(step), withoutWrapping(question.goal)], (witness) =>
    replayWrap(witness, loop),
  );
}

/** The interpreter gives the bounds. The counter's way from there is a division, and may be 2^31 steps long. */
function replayWrap(witness: Witness, loop: Op): Counterexample | undefined {
  const [lowest, highest] = witness.reasoner.wrapping.control.counterRange(loop);
  const inRange = (value: bigint): bigint => lowest + MEANINGS.floorMod(value - lowest, highest - lowest + 1n);
  const instance = witness.instance(loop, []);
  const lanes = replay(witness, loop, steeringOf(loop), instance)?.reached?.lanes;
  if (!lanes) return undefined;
  const [lower = 0n, upper = 0n, step = 0n] = steeringOf(loop).map((bound) => inRange(lanes.get(bound)?.[0] as bigint));
  if (lower >= upper || step === 0n) return undefined;
  const meant = lower + step * (step > 0n ? ceilDivide(upper - lower, step) : (lower - lowest) / -step + 1n);
  if (meant === inRange(meant)) return undefined;
  return { ...witness.describe(), ...instance, expected: jsonNumber(meant), actual: jsonNumber(inRange(meant)) };
}

async function checkWhile(reasoner: Reasoner, loop: Op): Promise<Outcome | undefined> {
  const goesOn = reasoner.unbounded.control.reach(entryOf(loop));
  if ((await findHiddenWrap(reasoner, entryOf(loop), [], 'full')) === undefined) return undefined;
  const reason = `an overflow may change how often the loop at line ${loop.place.line} runs, and whether it ends`;
  const [site, test] = [terminatorOf(bodyOf(loop)), testOf(loop)];
  const request = { site, watched: [test] };
  const result = orByRunning<Counterexample>(
    reasoner,
    { verdict: 'unknown', reason },
    {
      about: [goesOn],
      site: loop,
      when: TRUE,
      inspect(witness, run) {
        for (const { real, ideal, programId, iterations } of paired(
          run(request),
          run({ ...request, arithmetic: 'unbounded' }),
        )) {
          const [actual, expected] = [real, ideal].map((execution) => Number(execution?.lanes.get(test)?.[0]));
          if (!real || !ideal) return 'doubt';
          if (actual !== expected)
            return {
              ...witness.describe(),
              programId,
              iterations: [...iterations],
              lane: [],
              expected: expected!,
              actual: actual!,
            };
        }
        return undefined;
      },
    },
  );
  if (result.verdict !== 'refuted') return result.verdict === 'unknown' ? undecided(reason) : undefined;
  const { iterations, actual } = result.replayed;
  const effect = actual === 1 ? 'goes on where it should end' : 'ends where it should go on';
  return {
    verdict: 'refuted',
    message: `a value wraps, so after ${iterations.at(-1)} iterations the loop ${effect}`,
    counterexample: result.replayed,
    advice: 'keep what the loop tests in 64 bits, with .to(tl.int64)',
  };
}
