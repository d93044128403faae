import type { Pointer } from '../../execute/interpreter/elements.js';
import { jsonNumber } from '../../input/contract/contract.js';
import type { Value } from '../../input/ir/model.js';
import type { Access } from '../../input/ir/ops.js';
import { bytesBehind } from '../../input/ir/views.js';
import type { Effort } from '../../logic/smt/solver.js';
import { and, conjunctsOf, FALSE, nonNegative, not, or, positive } from '../../logic/terms/formula.js';
import { floorDiv } from '../../logic/terms/operations.js';
import { number, plus } from '../../logic/terms/polynomial.js';
import { nodesOf, variablesOf, type Formula } from '../../logic/terms/term.js';
import { describesContents } from '../../semantics/contents.js';
import { askWhether, partial, type Question } from '../../semantics/question.js';
import type { Reasoner } from '../../semantics/reasoner.js';
import { confirmFirst, faultyInstance, orByRunning, watching } from '../concrete/by-running.js';
import { endsAround } from '../deferral.js';
import { Extreme } from '../extreme.js';
import type { Outcome } from '../finding.js';
import { findSafeWhen } from '../safe-when.js';
import { laneAccessOf, laneOf, namesOf, undecided, verbOf } from '../site.js';
import type { Counterexample, Instance } from '../witness/counterexample.js';
import { addressValues, cellsIn, drawPicture, pointerIn } from '../witness/picture.js';
import { refuteUnwrapped, search, type Refutation, type Refuted } from '../witness/refute.js';
import { replay } from '../witness/replay.js';
import type { Witness } from '../witness/witness.js';
import { withoutWrapping } from '../wraps.js';
import { adviseRange } from './range-advice.js';
import { settle, withBoundHints } from './settle.js';
import { isInView, waysIntoView } from '../../semantics/views.js';

/** A long condition on the sizes would only hide that the kernel needs a mask. */
const isShort = (condition: Formula): boolean => nodesOf([condition]).length <= 12 + 2 * variablesOf(condition).length;

export async function checkBounds(reasoner: Reasoner, access: Access): Promise<Outcome> {
  const { analysis, kernel, space } = reasoner;
  const roots = analysis.rootsOf(access.pointer);
  const buffers = roots.filter((root) => kernel.body.parameters.includes(root));
  let result: Refutation<Counterexample> = { verdict: 'proved' };
  const confirm = (witness: Witness): Counterexample | undefined =>
    replayEscape(witness, access, witness.instance(access.op, laneOf(access)));
  for (const { question, inside, beyondView } of await escapes(reasoner, access, 'full')) {
    let found = await refuteUnwrapped(reasoner, question, confirm);
    // An index outside a view's shape may still land on another of its elements.
    if (found.verdict === 'unknown' && beyondView)
      found =
        (await search(reasoner, partial(question, and(beyondView, withoutWrapping(question.goal))), [], confirm)) ??
        found;
    if (found.verdict === 'unknown') result = found;
    if (found.verdict !== 'refuted') continue;
    const outcome = describe(access, found.replayed);
    if (found.isOverflow) return { ...outcome, advice: undefined, causedBy: 'integer-overflow' };
    const { safeWhen, advice } = await remedyFor(reasoner, access, question, inside);
    return { ...outcome, safeWhen, advice: outcome.advice ?? forMarker(reasoner, found) ?? advice };
  }
  result = orByRunning(reasoner, result, {
    ...watching(reasoner, access),
    inspect: (witness, run) =>
      confirmFirst(
        run({ site: access.op, watched: addressValues(access) }).executions,
        (execution) =>
          faultyInstance(
            execution,
            access.pointer,
            (lane) => isOutside(witness, access, pointerIn(execution, access, lane)) !== false,
          ),
        (instance) => replayEscape(witness, access, instance),
      ),
  });
  if (result.verdict === 'refuted') return describe(access, result.replayed);
  if (result.verdict === 'unknown') return undecided(result.reason);
  const unsized = buffers.filter(({ name }) => !space.sizeOf(name));
  if (unsized.length > 0) {
    return {
      verdict: 'skipped',
      message: `needs the size of ${namesOf(unsized)}`,
      needs: unsized.map(({ name }) => `--size ${name}=EXPR`),
    };
  }
  if (buffers.length < roots.length)
    return {
      verdict: 'skipped',
      message: 'the pointer is loaded or made from an integer, so no contract gives its size',
    };
  return { verdict: 'proved', message: `the ${access.kind} stays inside ${namesOf(buffers)}` };
}

/** A quick proof, with no example if it fails. */
export async function staysInBounds(reasoner: Reasoner, access: Access): Promise<boolean> {
  for (const { question } of await escapes(reasoner, access, 'quick'))
    if (!(await reasoner.rulesOut(question, 'quick'))) return false;
  return reasoner.analysis.rootsOf(access.pointer).every(({ name }) => reasoner.space.sizeOf(name));
}

/** For each buffer with a size, and each end of it, whether an active lane can pass that end. */
async function escapes(
  reasoner: Reasoner,
  access: Access,
  effort: Effort,
): Promise<{ question: Question; inside: Formula; beyondView?: Formula }[]> {
  const { analysis, kernel, space, wrapping } = reasoner;
  const sized = analysis
    .rootsOf(access.pointer)
    .filter((root) => kernel.body.parameters.includes(root) && space.sizeOf(root.name));
  if (sized.length === 0) return [];
  const settled = await settle(reasoner, access, effort);
  // In a view, any way in will do, and implies both ends of its extent.
  const insideOf = (buffer: Value, ends: Formula[]): Formula[] => {
    const { view } = space.buffer(buffer.name);
    const units = number(wrapping.unitsOf(bytesBehind(buffer)));
    if (!view) return ends;
    const last = floorDiv(plus(settled.offset, wrapping.unitsOf(bytesBehind(access.pointer)) - 1n), units);
    const isWhole = bytesBehind(access.pointer) <= bytesBehind(buffer);
    const elements = [floorDiv(settled.offset, units), last].map((element) => or(...waysIntoView(view, element)));
    const hasOwnSize = reasoner.contract.buffers.get(buffer.name)?.size !== undefined || space.buffer(buffer.name).data;
    return [isWhole ? and(...elements) : FALSE, ...(hasOwnSize ? ends : [])];
  };
  return endsAround(wrapping, access, laneOf(access), settled).flatMap(({ buffer, isHere, ends }) =>
    insideOf(buffer, ends).map((inside) => ({
      question: withBoundHints(askWhether(and(not(inside), settled.active, isHere), settled.premises), inside),
      beyondView: space.buffer(buffer.name).view && not(and(...ends)),
      inside,
    })),
  );
}

function describe(access: Access, counterexample: Counterexample): Outcome {
  const { actual, buffer = '', bufferSize, launch } = counterexample;
  const { shape, strides } = launch.buffers?.[buffer] ?? {};
  if (shape && strides) {
    const layout = `shape [${shape.join(', ')}] and strides [${strides.join(', ')}]`;
    return {
      verdict: 'refuted',
      message: `the ${access.kind} ${verbOf(access)} offset ${actual} of ${buffer}, which is not contiguous: with ${layout} it has no element there`,
      counterexample,
      advice: `call .contiguous() on the tensor that is passed as ${buffer}, or index it by its own strides`,
    };
  }
  return {
    verdict: 'refuted',
    message: `the ${access.kind} ${verbOf(access)} element ${actual} of ${buffer}, whose size is ${bufferSize}`,
    counterexample,
  };
}

/** A negative index that the contract allows is mostly padding. */
function forMarker({ space }: Reasoner, { witness, replayed }: Refuted<Counterexample>): string | undefined {
  const read = witness.evaluation
    .applications()
    .find(
      ({ application: { buffer }, value }) =>
        value < 0n && buffer && replayed.reads?.includes(buffer) && describesContents(space.buffer(buffer)),
    );
  return read && BigInt(replayed.actual ?? 0) < 0n
    ? `${read.application.buffer} may hold ${read.value}: mask or skip the access where it is negative`
    : undefined;
}

/** Undefined if that cannot be told. */
function isOutside({ launch, reasoner }: Witness, access: Access, pointer: Pointer | undefined): boolean | undefined {
  const [buffer, size] = pointer
    ? [reasoner.kernel.values.get(pointer.buffer), launch.buffers.get(pointer.buffer)?.size]
    : [];
  if (!pointer || !buffer || size === undefined) return false;
  const { view } = launch.buffers.get(pointer.buffer) ?? {};
  const [width, unit] = [BigInt(bytesBehind(access.pointer)), BigInt(bytesBehind(buffer))];
  if (pointer.bytes < 0n || pointer.bytes + width > size * unit) return true;
  const elements = new Set(Array.from({ length: Number(width) }, (_, byte) => (pointer.bytes + BigInt(byte)) / unit));
  const answers = view ? [...elements].map((element) => isInView(view, element)) : [];
  return answers.includes(false) || (answers.includes(undefined) ? undefined : false);
}

function replayEscape(witness: Witness, access: Access, instance: Instance): Counterexample | undefined {
  const { kernel } = witness.reasoner;
  const { frames = [], reached } = replay(witness, access.op, addressValues(access), instance) ?? {};
  const pointer = pointerIn(reached, access, instance.lane);
  if (!pointer || !isOutside(witness, access, pointer)) return undefined;
  const size = witness.launch.buffers.get(pointer.buffer)?.size ?? 0n;
  const drawn = frames.map((frame) => ({ iterations: frame.iterations, actual: cellsIn(kernel, frame, access) }));
  return {
    ...witness.describe(),
    ...instance,
    expected: null,
    actual: cellsIn(kernel, reached, access)(instance.lane),
    buffer: pointer.buffer,
    bufferSize: jsonNumber(size),
    picture: drawPicture(access.pointer.type.shape, instance.lane, { actual: `the kernel ${verbOf(access)}` }, drawn),
  };
}

async function remedyFor(
  reasoner: Reasoner,
  access: Access,
  { goal, premises }: Question,
  inside: Formula,
): Promise<Pick<Outcome, 'safeWhen' | 'advice'>> {
  const extreme = new Extreme([
    ...conjunctsOf(goal).filter(({ key }) => key !== not(inside).key),
    ...premises.formulas,
  ]);
  const suggestion = inside.kind === 'nonNegative' ? [nonNegative(extreme.least(inside.term))] : [];
  const safeWhen = await findSafeWhen(reasoner, [...suggestion, ...extreme.divisors.map(positive)].filter(isShort), {
    isProved: (stronger) => staysInBounds(stronger, access),
    matters: (stronger) => laneAccessOf(stronger.wrapping, access).active,
    minimises: true,
    site: access.op,
  });
  const loaded = nodesOf([inside]).flatMap((node) =>
    node.kind === 'apply' && node.buffer && !reasoner.space.valuesOf(node.buffer) ? [node.buffer] : [],
  );
  const mask = access.mask ? 'tighten its mask' : 'give it a mask';
  return {
    safeWhen,
    advice:
      loaded.length > 0
        ? `${adviseRange(reasoner, loaded.slice(0, 1))}, or ${mask}`
        : `${mask}, so that this lane is off`,
  };
}
