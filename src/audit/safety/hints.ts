import { isTracked } from '../../derive/facts/extract.js';
import type { Element as Interpreted, Pointer } from '../../execute/interpreter/interpreter.js';
import { jsonNumber } from '../../input/contract/contract.js';
import { numbersAttribute, type Op, type Value } from '../../input/ir/model.js';
import { accessOf } from '../../input/ir/ops.js';
import { bitWidth, byteSize, formatElement, pointeeOf } from '../../input/ir/types.js';
import { bytesBehind, definingOp } from '../../input/ir/views.js';
import { and, equal, isZero, not, or, TRUE } from '../../logic/terms/formula.js';
import { floorMod, maximum, minimum } from '../../logic/terms/operations.js';
import { difference, number, plus, scale, sum, ZERO } from '../../logic/terms/polynomial.js';
import { variablesOf, type Formula, type Term } from '../../logic/terms/term.js';
import { asUnsigned } from '../../semantics/integer-ops.js';
import { anyLane, type Lane } from '../../semantics/lanes.js';
import { Premises } from '../../semantics/premises.js';
import { askWhether, type Question } from '../../semantics/question.js';
import type { Reasoner } from '../../semantics/reasoner.js';
import { larger } from '../../support/integers.js';
import { leaveToOthers } from '../deferral.js';
import type { Outcome } from '../finding.js';
import { findSafeWhen } from '../safe-when.js';
import { undecided } from '../site.js';
import { refuteUse, rulesOutUse, type BadLane } from '../usage.js';
import type { Counterexample } from '../witness/counterexample.js';
import { flatLane } from '../witness/picture.js';
import { replay } from '../witness/replay.js';
import type { Witness } from '../witness/witness.js';

const FUNCTIONS = {
  'tt.divisibility': 'tl.multiple_of',
  'tt.contiguity': 'tl.max_contiguous',
  'tt.constancy': 'tl.max_constancy',
} as const;

/**
 * Along `dim`, in aligned groups of `count` lanes, the value counts up (contiguity) or stays the same (constancy).
 * Divisibility is about the first lane of each contiguous group: of the hinted ones, or else of the actual ones.
 */
interface Hint {
  readonly name: keyof typeof FUNCTIONS;
  readonly dim: number;
  readonly count: bigint;
}

function hintsOn(value: Value): Hint[] {
  const op = definingOp(value);
  const rank = Math.max(1, value.type.shape.length);
  return (Object.keys(FUNCTIONS) as Hint['name'][]).flatMap((name) =>
    Array.from({ length: rank }, (_, dim) => ({ name, dim, count: countOf(op, name, dim) })).filter(
      ({ count }) => count > 1n,
    ),
  );
}

function statedCount(op: Op, name: string, dim: number): bigint | undefined {
  const counts = numbersAttribute(op, name);
  const count = counts[counts.length === 1 ? 0 : dim];
  return Number.isSafeInteger(count) ? BigInt(count!) : undefined;
}

const countOf = (op: Op, name: string, dim: number): bigint => statedCount(op, name, dim) ?? 1n;

/** Without `tl.max_contiguous`, divisibility is about the runs that the value really has. With a count of 1, each lane is one. */
function followsActualRuns(op: Op, dim: number): boolean {
  return statedCount(op, 'tt.contiguity', dim) === undefined && countOf(op, 'tt.divisibility', dim) > 1n;
}

/** Triton records a hint on the op, so of several results it does not say which one the author meant. */
export async function checkHints(reasoner: Reasoner, op: Op): Promise<Outcome> {
  const outcomes: Outcome[] = [];
  for (const value of op.results) outcomes.push(await checkValue(reasoner, value));
  if (outcomes.length === 0) return { verdict: 'skipped', message: `not modelled: a hint on ${op.name}` };
  if (outcomes.length === 1) return outcomes[0]!;
  if (outcomes.every(({ verdict }) => verdict === outcomes[0]!.verdict))
    return { ...outcomes[0]!, safeWhen: undefined };
  return { verdict: 'skipped', message: `the hint does not say which result of ${op.name} it is about` };
}

async function checkValue(reasoner: Reasoner, value: Value): Promise<Outcome> {
  const op = definingOp(value);
  if (!isTracked(value))
    return { verdict: 'skipped', message: `not modelled: a hint on ${formatElement(value.type.element)}` };
  const isPointer = value.type.element.kind === 'pointer';
  const argument = isPointer ? reasoner.analysis.argumentOf(value) : undefined;
  if (accessOf(op) || (isPointer && !argument)) {
    return {
      verdict: 'skipped',
      message: 'the hint is a promise about what memory holds, which no contract can state',
    };
  }
  let reason: string | undefined;
  for (const hint of hintsOn(value)) {
    const bad = isFalse(reasoner, value, hint);
    const result = await refuteUse(reasoner, { ...bad, replay: (witness) => replayHint(witness, value, hint) });
    if (result.verdict === 'unknown') reason = result.reason;
    if (result.verdict !== 'refuted') continue;
    const { expected, actual, lane } = result.replayed.counterexample;
    const subject = `${lane.length > 0 ? `lane ${lane.join(', ')} of ` : ''}%${value.name} is ${isPointer ? `${actual} bytes into ${argument!.name}` : actual}`;
    return {
      verdict: 'refuted',
      message: `${FUNCTIONS[hint.name]}(..., ${hint.count}) is false: ${subject}${expected === null ? '' : `, not ${expected}`}`,
      counterexample: result.replayed.counterexample,
      safeWhen: await remedyFor(reasoner, value, hint, bad.question),
      advice: 'the compiler vectorizes on this promise: drop it, or state what makes it true with tl.assume',
    };
  }
  if (reason !== undefined) return undecided(reason);
  if (unstatedAlignment(reasoner, value)) {
    return {
      verdict: 'skipped',
      message: `the hint is true only if ${argument!.name} itself is aligned, which the kernel does not state`,
    };
  }
  return { verdict: 'proved', message: `the hints on %${value.name} are true` };
}

/** An integer's value, or a pointer's offset in bytes, and how much of that makes one step. */
function measure({ wrapping, flow }: Reasoner, value: Value, lane: Lane): { amount: Term; step: bigint } {
  const pointee = pointeeOf(value.type);
  if (!pointee) {
    const bits = wrapping.exact(value, lane);
    return { amount: flow.isUnsigned(value) ? asUnsigned(bits, bitWidth(value.type.element)) : bits, step: 1n };
  }
  const step = BigInt(byteSize(pointee));
  return { amount: scale(wrapping.modular(value, lane), step / wrapping.unitsOf(byteSize(pointee))), step };
}

/** The lane before, along one dimension. Lane 0 always starts a group, so what stands in for its neighbour is free. */
function before(lane: Lane, dim: number): Lane {
  return lane.with(dim, maximum(plus(lane[dim]!, -1), number(0)));
}

function after({ type }: Value, lane: Lane, dim: number): Lane {
  return lane.with(dim, minimum(plus(lane[dim]!, 1), number(type.shape[dim]! - 1)));
}

/** A lane that the compiler may get wrong, if the hint is false at `broken`: any lane of a misaligned run. */
function inRunFrom(reasoner: Reasoner, value: Value, broken: Lane): { lane: Lane; isAffected: Formula } {
  const [op, { shape }] = [definingOp(value), value.type];
  const hinted = shape.map((size, dim) => Math.min(size, Number(larger(countOf(op, 'tt.contiguity', dim), 1n))));
  const isActual = (dim: number): boolean => followsActualRuns(op, dim);
  const runs = shape.map((size, dim) => (isActual(dim) ? size : hinted[dim]!));
  const lane = anyLane(runs, 'within').map((index, dim) => minimum(sum(broken[dim]!, index), number(shape[dim]! - 1)));
  const reached = lane.map((index, dim) => (isActual(dim) ? index : broken[dim]!));
  const { amount, step } = measure(reasoner, value, broken);
  const distance = difference(sum(...reached), sum(...broken));
  return { lane, isAffected: equal(measure(reasoner, value, reached).amount, sum(amount, scale(distance, step))) };
}

/** The lane itself, or one of its group that is not what the group's first lane promises. */
function inGroupOf(
  reasoner: Reasoner,
  value: Value,
  { name, dim, count }: Hint,
  broken: Lane,
): { lane: Lane; isAffected: Formula } {
  const [size, index] = [value.type.shape[dim], broken[dim]];
  if (!size || !index) return { lane: broken, isAffected: TRUE };
  const start = difference(index, floorMod(index, number(count)));
  const used = minimum(sum(start, ...anyLane([Math.min(size, Number(count))], 'within')), number(size - 1));
  const lane = broken.with(dim, used);
  const { amount, step } = measure(reasoner, value, broken.with(dim, start));
  const promised = sum(amount, scale(difference(used, start), name === 'tt.contiguity' ? step : 0n));
  return { lane, isAffected: or(equal(used, index), not(equal(measure(reasoner, value, lane).amount, promised))) };
}

function isFalse(reasoner: Reasoner, value: Value, hint: Hint): BadLane {
  const { name, dim, count } = hint;
  const op = definingOp(value);
  const { shape } = value.type;
  const lane = anyLane(shape);
  const { amount, step } = measure(reasoner, value, lane);
  const startsGroup = (along: number, size: bigint): Formula => isZero(floorMod(lane[along] ?? ZERO, number(size)));
  const follows = (along: number, by: bigint): Formula =>
    along in shape ? equal(amount, plus(measure(reasoner, value, before(lane, along)).amount, by)) : TRUE;
  const startsRun = (along: number): Formula => {
    const group = countOf(op, 'tt.contiguity', along);
    if (group > 1n) return startsGroup(along, group);
    return along in shape && followsActualRuns(op, along) ? not(follows(along, step)) : TRUE;
  };
  // A run along the dimension must be aligned in every row. A lane that stands alone along it may continue a run along
  // another: `[16, 16]` is the usual way to say that the rows of a tile are aligned. But a lane that only repeats itself
  // along the dimension leads a run as soon as `tl.arange` is added to it.
  const leadsRun = (): Formula => {
    if (countOf(op, 'tt.contiguity', dim) > 1n || shape.length < 2) return TRUE;
    const next = measure(reasoner, value, after(value, lane, dim)).amount;
    return or(equal(next, plus(amount, step)), and(equal(next, amount), follows(dim, 0n)));
  };
  const broken =
    name === 'tt.divisibility'
      ? and(
          not(isZero(floorMod(amount, number(count)))),
          startsRun(dim),
          or(leadsRun(), and(...[...shape.keys()].map(startsRun))),
        )
      : and(not(startsGroup(dim, count)), not(follows(dim, name === 'tt.contiguity' ? step : 0n)));
  if (broken.key === 'false') return { value, lane, question: reasoner.at(op, broken) };
  const affected =
    name === 'tt.divisibility' ? inRunFrom(reasoner, value, lane) : inGroupOf(reasoner, value, hint, lane);
  const { goal, premises } = reasoner.at(
    op,
    and(broken, reasoner.wrapping.control.reach(op), affected.isAffected),
    shape,
    lane,
  );
  // A scalar division is at fault wherever it runs, and a lane wherever the affected lane is used.
  const earlier = leaveToOthers(reasoner, reasoner.wrapping, op, [{ value, lane: affected.lane, when: TRUE }]);
  return { value, lane: affected.lane, question: askWhether(goal, Premises.join(premises, earlier)) };
}

function replayHint(witness: Witness, value: Value, hint: Hint): Counterexample | undefined {
  const { name, dim } = hint;
  const { reasoner } = witness;
  const op = definingOp(value);
  const lane = anyLane(value.type.shape);
  const instance = witness.instance(op, lane);
  const lanes = replay(witness, op, [value], instance)?.reached?.lanes.get(value);
  if (!lanes) return undefined;
  const seen = (at: Lane): bigint => {
    const one: Interpreted =
      lanes[
        flatLane(
          value.type.shape,
          at.map((index) => Number(witness.of(index))),
        )
      ]!;
    if (typeof one !== 'bigint') return (one as Pointer).bytes;
    return reasoner.flow.isUnsigned(value) ? BigInt.asUintN(bitWidth(value.type.element), one) : one;
  };
  // The terms break the hint, so the interpreter does if it agrees with them on the lane and its neighbours.
  const compared = [lane, ...lane.flatMap((_, along) => [before(lane, along), after(value, lane, along)])];
  if (compared.some((at) => seen(at) !== witness.of(measure(reasoner, value, at).amount))) return undefined;
  const step = name === 'tt.contiguity' ? measure(reasoner, value, lane).step : 0n;
  const expected = name === 'tt.divisibility' ? null : jsonNumber(seen(before(lane, dim)) + step);
  return { ...witness.describe(), ...instance, expected, actual: jsonNumber(seen(lane)) };
}

function remedyFor(
  reasoner: Reasoner,
  value: Value,
  { count }: Hint,
  { goal }: Question,
): Promise<string[] | undefined> {
  const used = new Set(variablesOf(goal).map(({ key }) => key));
  const involved = [...reasoner.space.args.values()].filter((term) =>
    variablesOf(term).some(({ key }) => used.has(key)),
  );
  return findSafeWhen(
    reasoner,
    involved.map((term) => isZero(floorMod(term, number(count)))),
    {
      async isProved(stronger) {
        for (const hint of hintsOn(value))
          if (!(await rulesOutUse(stronger, isFalse(stronger, value, hint)))) return false;
        return unstatedAlignment(stronger, value) === undefined;
      },
      matters: (stronger) => stronger.wrapping.control.reach(value),
      minimises: true,
      site: definingOp(value),
    },
  );
}

/** The argument whose alignment a hint on a pointer takes for granted. */
function unstatedAlignment({ analysis, space }: Reasoner, value: Value): Value | undefined {
  const argument = pointeeOf(value.type) && analysis.argumentOf(value);
  if (!argument) return undefined;
  const alignment = larger(space.divisorOf(argument.name), BigInt(bytesBehind(argument)));
  return hintsOn(value).some(({ name, count }) => name === 'tt.divisibility' && alignment % count !== 0n)
    ? argument
    : undefined;
}
