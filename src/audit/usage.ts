// Whether a lane matters: asked of the terms, and then shown by changing it in a replay.
import { isDeepStrictEqual } from 'node:util';
import type { Sink } from '../derive/analysis/flow.js';
import type { Element, Pointer } from '../execute/interpreter/elements.js';
import { coerce } from '../execute/interpreter/encoding.js';
import type { Op, Value } from '../input/ir/model.js';
import { accessOf, DIVISIONS } from '../input/ir/ops.js';
import { isBoolean } from '../input/ir/types.js';
import { asDivision, resultOf } from '../input/ir/views.js';
import { and, equal, isZero, TRUE } from '../logic/terms/formula.js';
import { atomOf, variable } from '../logic/terms/polynomial.js';
import { Substitution } from '../logic/terms/substitute.js';
import { variablesOf, type Formula, type Term, type Variable } from '../logic/terms/term.js';
import { anyLane, type Lane } from '../semantics/lanes.js';
import { askWhether, type Question } from '../semantics/question.js';
import { Reasoner } from '../semantics/reasoner.js';
import { Semantics } from '../semantics/semantics.js';
import { Taint } from '../semantics/taint.js';
import { signedRange } from '../support/integers.js';
import { oncePer } from '../support/memo.js';
import type { Counterexample, Instance } from './witness/counterexample.js';
import { refute, type Refutation } from './witness/refute.js';
import { replay, type ReplayOptions } from './witness/replay.js';
import { Witness } from './witness/witness.js';
import { withoutWrapping } from './wraps.js';

/** That a sink acts on one lane of a value, in one iteration of the loops around it. */
export interface Use {
  readonly sink: Sink;
  readonly formula: Formula;
  /** Renames the sink's own iterations, which need not be the value's. */
  readonly later: Substitution;
}

/** The values that depend on a division by zero. Their terms take the divisor for 1, though any result is possible. */
export const arbitraryValues = oncePer(({ kernel, flow, wrapping }: Reasoner) =>
  flow.downstreamOf(kernel.ops.filter((op) => mayDivideByZero(wrapping, op)).map(resultOf)),
);

export function mayDivideByZero(semantics: Semantics, op: Op): boolean {
  if (!DIVISIONS.has(op.name)) return false;
  const { divisor } = asDivision(op);
  return isZero(semantics.exact(divisor, anyLane(divisor.type.shape))).key !== 'false';
}

export const sinkLane = ({ used }: Sink): Lane => anyLane(used.type.shape, 'used');

/** When a sink acts on a lane of its operand. */
export function actsOn(semantics: Semantics, { op, role }: Sink, lane: Lane): Formula {
  const mask = role === 'mask' ? undefined : accessOf(op)?.mask;
  return and(semantics.control.reach(op), mask ? semantics.truth(mask, lane) : TRUE);
}

/** Each way in which a lane can be used. If none can be true, the lane does not matter. */
export function* usesOf(reasoner: Reasoner, value: Value, lane: Lane): Generator<Use> {
  const { kernel, wrapping, flow } = reasoner;
  const iterations = kernel.nesting.loopsAround(value).map((loop) => wrapping.control.iteration(loop));
  const renamed = (tag: string): Term[] => iterations.map((one) => renamedVariable(one, tag));
  const [held, others] = [renamed(' held'), renamed(' of use')];
  const pairs = (from: Term[], to: Term[]): [string, Term][] => from.map((one, at) => [atomOf(one)!.key, to[at]!]);
  const isThisOne = (at: Lane): Formula =>
    and(
      ...at.map((index, dim) => equal(index, lane[dim]!)),
      ...iterations.map((one, level) => equal(one, held[level]!)),
    );
  const taint = new Taint('used', wrapping, flow, new Map([[value, isThisOne]]), arbitraryValues(reasoner));
  const later = Substitution.of(new Map(pairs(iterations, others)));
  const naming = Substitution.of(new Map([...pairs(iterations, others), ...pairs(held, iterations)]));
  for (const sink of flow.sinksOf(taint.reached)) {
    const tainted = taint.of(sink.used, sinkLane(sink));
    if (tainted.key !== 'false')
      yield { sink, later, formula: naming.in(and(actsOn(wrapping, sink, sinkLane(sink)), tainted)) };
  }
}

function renamedVariable(term: Term, tag: string): Term {
  const [{ name, role, low, high }] = variablesOf(term) as [Variable];
  return variable(name + tag, role, low, high);
}

/** Whether one execution of a sink does something else once the lane holds another value. */
function changesSink(
  witness: Witness,
  sink: Sink,
  target: Instance,
  source: { value: Value; instance: Instance },
): boolean {
  const mask = sink.role === 'mask' ? undefined : accessOf(sink.op)?.mask;
  const seen = (change?: ReplayOptions['change']): unknown => {
    const { reached, breaksStatement } =
      replay(witness, sink.op, mask ? [sink.used, mask] : [sink.used], target, { change }) ?? {};
    return (
      breaksStatement ?? reached?.lanes.get(sink.used)?.filter((_, at) => !mask || reached.lanes.get(mask)?.[at] === 1n)
    );
  };
  const usual = seen();
  return (
    Array.isArray(usual) &&
    anyOther(source.value).some((to) => {
      const changed = seen({ ...source, to });
      return changed !== undefined && !isDeepStrictEqual(changed, usual);
    })
  );
}

/** Whether a lane is seen to matter to one of the first sinks that it may reach, in their next execution. */
export function isSeenUsed(witness: Witness, value: Value, instance: Instance): boolean {
  const {
    flow,
    kernel: { nesting },
  } = witness.reasoner;
  return flow
    .sinksOf(flow.downstreamOf([value]))
    .slice(0, MOST_DOUBTFUL_USES)
    .some((sink) => {
      const iterations = nesting
        .loopsAround(sink.op)
        .map((loop, level) => (nesting.loopsAround(value)[level] === loop ? instance.iterations[level]! : 0));
      return changesSink(witness, sink, { ...instance, iterations }, { value, instance });
    });
}

/** Other values that a lane could hold, if nothing says what it does hold. */
function anyOther({ type: { element } }: Value): ((held: Element) => Element)[] {
  if (element.kind === 'float') return [NaN, 1, -30000].map((value) => () => coerce(element, value));
  if (element.kind === 'pointer') return [(held) => ({ ...(held as Pointer), bytes: (held as Pointer).bytes + 8n })];
  if (element.kind !== 'int') return [];
  const [lowest, highest] = signedRange(element.width);
  return [
    (held) => coerce(element, (held as bigint) + 1n),
    ...[0n, -1n, highest, lowest, 1n << 10n].map((value) => () => coerce(element, value)),
  ];
}

export interface BadLane {
  readonly value: Value;
  readonly lane: Lane;
  /** Whether the lane can be bad, where its op runs. */
  readonly question: Question;
}

export interface UsedLane {
  readonly counterexample: Counterexample;
  readonly use?: Use;
}

const MOST_DOUBTFUL_USES = 4;

/** A scalar counts as used wherever it is computed, unless `isScalarUsed` is false. */
function* questionsAbout(
  reasoner: Reasoner,
  { value, lane, question }: BadLane,
  isScalarUsed: boolean,
): Generator<{ question: Question; use?: Use }> {
  if (lane.length === 0 && isScalarUsed) return yield { question };
  for (const use of usesOf(reasoner, value, lane))
    yield { question: askWhether(and(question.goal, use.formula), question.premises), use };
}

/** Decides whether a bad lane can be used. `replay` confirms in the interpreter that the lane is bad. */
export async function refuteUse(
  reasoner: Reasoner,
  bad: BadLane & { replay: (witness: Witness, instance: Instance) => Counterexample | undefined },
  isScalarUsed = true,
): Promise<Refutation<UsedLane>> {
  const { value, lane } = bad;
  let result: Refutation<UsedLane> = { verdict: 'proved' };
  if (await reasoner.rulesOut(bad.question, 'step')) return result;
  let doubts = 0;
  for (const { question, use } of questionsAbout(reasoner, bad, isScalarUsed)) {
    const wishes = [...(use ? [getsToSink(reasoner, use)] : []), withoutWrapping(question.goal)];
    const found = await refute(reasoner, question, wishes, (witness) => {
      const instance = witness.instance(value, lane);
      const counterexample = bad.replay(witness, instance);
      return counterexample &&
        (!use || changesSink(witness, use.sink, witness.instance(use.sink.op, [], use.later), { value, instance }))
        ? { counterexample, use }
        : undefined;
    });
    if (found.verdict === 'refuted') return found;
    if (found.verdict === 'unknown') result = found;
    if (found.verdict === 'unknown' && ++doubts >= MOST_DOUBTFUL_USES) break;
  }
  return result;
}

/** A replay shows a use only if the program passes the assertions on its way there. In a mask, one that is on shows best. */
function getsToSink({ path, wrapping }: Reasoner, { sink, later }: Use): Formula {
  const [{ shape }, lane] = [sink.used.type, sinkLane(sink)];
  const stated = path.statementsBefore(sink.op).length > 0 ? path.to(sink.op, { shape, lane }).formulas : [];
  const isTest = isBoolean(sink.used.type) && (sink.role === 'mask' || sink.op.name === 'tt.assert');
  return later.in(and(...stated, isTest ? wrapping.truth(sink.used, lane) : TRUE));
}

export async function rulesOutUse(reasoner: Reasoner, bad: BadLane, isScalarUsed = true): Promise<boolean> {
  if (await reasoner.rulesOut(bad.question, 'quick')) return true;
  for (const { question } of questionsAbout(reasoner, bad, isScalarUsed))
    if (!(await reasoner.rulesOut(question, 'quick'))) return false;
  return true;
}

/** That the op runs, and that the first sink which its lane can reach acts on it. */
export function mayBeUsed(reasoner: Reasoner, value: Value, lane: Lane): Formula {
  const [first] = lane.length > 0 ? usesOf(reasoner, value, lane) : [];
  return and(reasoner.wrapping.control.reach(value), first?.formula ?? TRUE);
}
