import { jsonNumber } from '../../input/contract/contract.js';
import type { Access } from '../../input/ir/ops.js';
import { Evaluation } from '../../logic/terms/evaluate.js';
import { and, atMost, below, isZero, not, or } from '../../logic/terms/formula.js';
import { atomOf, number, product } from '../../logic/terms/polynomial.js';
import { nodesOf, type Formula } from '../../logic/terms/term.js';
import { hasRoughValue } from '../../semantics/question.js';
import type { Reasoner } from '../../semantics/reasoner.js';
import type { Check, Outcome } from '../finding.js';
import { findSafeWhen } from '../safe-when.js';
import { laneAccessOf, laneOf, undecided, verbOf } from '../site.js';
import type { Cell, Counterexample } from '../witness/counterexample.js';
import { addressValues, cellsIn, drawPicture, type Snapshot } from '../witness/picture.js';
import { refute } from '../witness/refute.js';
import { replay } from '../witness/replay.js';
import type { Witness } from '../witness/witness.js';
import { withoutWrapping } from '../wraps.js';
import { Faults, type CauseCheck } from './faults.js';
import type { Lowered } from './lowered.js';
import { explainFault, PROVED } from './messages.js';
import type { Model } from './model.js';

/** `triton-shared-agrees` for one access that triton-shared lowers, and the checks that name the cause. */
export async function checkAgreement(
  reasoner: Reasoner,
  model: Model,
  access: Access,
  wanted: ReadonlySet<Check>,
): Promise<Map<Check, Outcome>> {
  const faults = new Faults(reasoner, model, access);
  const outcomes = new Map<CauseCheck, Outcome>();
  const alone: CauseCheck[] = [];
  const remedy = (checks: CauseCheck[], suggested: CauseCheck[]): Promise<string[] | undefined> =>
    findSafeWhen(
      reasoner,
      suggested.flatMap((check) => faults.suggestionsFor(check)),
      {
        async isProved(stronger) {
          const under = new Faults(stronger, model, access);
          for (const check of checks) if (!(await under.isProved(check))) return false;
          return true;
        },
        matters: (stronger) => laneAccessOf(stronger.unbounded, access).active,
        minimises: true,
        ignoresOverflow: true,
      },
    );

  const wantsOverall = wanted.has('triton-shared-agrees');
  for (const check of [...faults.sideConditions.keys()].filter((cause) => wantsOverall || wanted.has(cause))) {
    const question = await faults.question(check, 'full');
    const others = [...faults.sideConditions]
      .filter(([other]) => other !== check)
      .map(([, { isBroken }]) => not(isBroken));
    const wishes = question
      ? [withoutWrapping(question.goal), and(...others), ...others, ...ordinaryLayout(reasoner, faults.lowered)]
      : [];
    const result =
      question &&
      (await refute(reasoner, question, wishes, (witness) => replayDifference(witness, access, faults.lowered)));
    if (!result || result.verdict === 'proved') outcomes.set(check, { verdict: 'proved', message: PROVED[check] });
    else if (result.verdict === 'unknown') outcomes.set(check, undecided(result.reason));
    else {
      // A row stride of 0 is a fault, but not one to tell of beside another.
      const isOrdinary = !faults.lowered.block || result.witness.of(faults.lowered.block.strides[0]!) > 0n;
      if (isOrdinary && result.witness.evaluation.holds(and(...others))) alone.push(check);
      const explained = explainFault(check, access, faults.lowered, result.witness);
      outcomes.set(check, {
        verdict: 'refuted',
        ...explained,
        counterexample: result.replayed,
        safeWhen: wanted.has(check) ? await remedy([check], [check]) : undefined,
      });
    }
  }

  const refuted = [...outcomes].filter(([, { verdict }]) => verdict === 'refuted').map(([check]) => check);
  // A wrong element is a better example than a crash.
  const main = alone.find((check) => outcomes.get(check)!.counterexample!.actual !== null) ?? alone[0] ?? refuted[0];
  for (const check of refuted) if (check !== main && !alone.includes(check)) outcomes.get(check)!.causedBy = main;
  if (!wantsOverall) return outcomes;
  const unknown = [...outcomes.values()].find(({ verdict }) => verdict === 'unknown');
  const overall: Outcome = main
    ? {
        ...outcomes.get(main)!,
        causedBy: main,
        safeWhen:
          outcomes.size === 1 && wanted.has(main)
            ? outcomes.get(main)!.safeWhen
            : await remedy([...outcomes.keys()], refuted),
      }
    : (unknown ?? {
        verdict: 'proved',
        message: `triton-shared ${model.version} ${verbOf(access)} exactly the elements that the kernel means`,
      });
  return new Map<Check, Outcome>([['triton-shared-agrees', overall], ...outcomes]);
}

/** A first program on a row-major matrix, whose fault is a wrong element and not a crash. */
function ordinaryLayout({ space }: Reasoner, { block, piecesCrash, maskCrashes }: Lowered): Formula[] {
  const wishes = [not(or(piecesCrash, maskCrashes)), and(...space.programId.map(isZero))];
  if (!block) return wishes;
  const [rowStride, columnStride] = block.strides;
  const width = block.dim === 0 ? number(Math.min(block.shape[1]!, 8)) : block.modulus;
  return [
    ...wishes,
    atMost(columnStride!, number(1)),
    below(number(0), columnStride!),
    atMost(product(width, columnStride!), rowStride!),
    below(number(1), block.modulus),
  ];
}

/** The kernel's side comes from the interpreter, and triton-shared's from the model's formulas. */
function replayDifference(witness: Witness, access: Access, lowered: Lowered): Counterexample | undefined {
  const { kernel, wrapping, analysis } = witness.reasoner;
  const lane = laneOf(access);
  const instance = witness.instance(access.op, lane);
  const [isOn, offset, crashes] = [
    lowered.isOn(lane),
    lowered.offsetAt(lane),
    or(lowered.piecesCrash, lowered.maskCrashes),
  ];
  const { frames = [], reached } = replay(witness, access.op, addressValues(access), instance) ?? {};
  if (!reached || hasRoughValue(isOn, offset, crashes)) return undefined;

  const counters = kernel.nesting.loopsAround(access.op).map((loop) => wrapping.control.iteration(loop));
  const modelled =
    ({ iterations }: Snapshot) =>
    (at: readonly number[]): Cell => {
      const chosen = [...iterations, ...at].flatMap((value, position) => {
        const atom = atomOf([...counters, ...lane][position]!);
        return atom ? [[atom.key, BigInt(value)] as const] : [];
      });
      const evaluation = new Evaluation(new Map([...witness.solution, ...chosen]));
      return evaluation.holds(and(isOn, not(crashes))) ? jsonNumber(evaluation.of(offset)) : null;
    };
  const [expected, actual] = [cellsIn(kernel, reached, access)(instance.lane), modelled(reached)(instance.lane)];
  const meant = witness.evaluation.holds(lowered.meantOn(lane))
    ? jsonNumber(witness.of(lowered.meantOffset(lane)))
    : null;
  const isCrash = witness.evaluation.holds(crashes);
  if (expected !== meant || (expected === actual && !isCrash)) return undefined;

  // The witness fixes loaded values for its own iteration only.
  const shown = nodesOf([isOn, offset]).some(({ kind }) => kind === 'apply') ? [reached] : frames;
  const labels = {
    expected: `the kernel ${verbOf(access)}`,
    actual: isCrash ? 'triton-shared crashes' : `triton-shared ${verbOf(access)}`,
  };
  const drawn = shown.map((frame) => ({
    iterations: frame.iterations,
    expected: cellsIn(kernel, frame, access),
    actual: modelled(frame),
  }));
  const picture = drawPicture(access.pointer.type.shape, instance.lane, labels, drawn);
  return {
    ...witness.describe(),
    ...instance,
    expected,
    actual,
    buffer: analysis.argumentOf(access.pointer)!.name,
    picture,
  };
}
