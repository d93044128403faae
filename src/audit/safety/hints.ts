import { isTracked } from '../../derive/facts/extract.js';
import type { Element as Interpreted, Pointer } from '../../execute/interpreter/interpreter.js';
import { jsonNumber } from '../../input/contract/contract.js';
import { numbersAttribute, type Op, type Value } from '../../input/ir/model.js';
import { accessOf } from '../../input/ir/ops.js';
import { byteSize, pointeeOf } from '../../input/ir/types.js';
import { bytesBehind, definingOp } from '../../input/ir/views.js';
import { and, equal, isZero, not, or, TRUE } from '../../logic/terms/formula.js';
import { floorMod, maximum, minimum } from '../../logic/terms/operations.js';
import { difference, number, plus, scale, sum } from '../../logic/terms/polynomial.js';
import { variablesOf, type Formula, type Term } from '../../logic/terms/term.js';
import { anyLane, type Lane } from '../../semantics/lanes.js';
import type { Question, Reasoner } from '../../semantics/reasoner.js';
import { larger } from '../../support/integers.js';
import type { Outcome } from '../finding.js';
import { findSafeWhen } from '../safe-when.js';
import { definedness, undecided } from '../site.js';
import type { Counterexample } from '../witness/counterexample.js';
import { flatLane } from '../witness/picture.js';
import { isApproximate, refute } from '../witness/refute.js';
import { replay } from '../witness/replay.js';
import type { Witness } from '../witness/witness.js';
import { demandOn } from './demand.js';
import { fits, wrapsIn } from './settle.js';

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

function countOf(op: Op, name: string, dim: number): bigint {
  const counts = numbersAttribute(op, name);
  const count = counts[counts.length === 1 ? 0 : dim];
  return Number.isSafeInteger(count) ? BigInt(count!) : 1n;
}

/** Triton records a hint on the op, so of several results it does not say which one the author meant. */
export async function checkHints(reasoner: Reasoner, op: Op): Promise<Outcome> {
  const outcomes: Outcome[] = [];
  for (const value of op.results.filter(isTracked)) outcomes.push(await checkValue(reasoner, value));
  if (outcomes.length === 1) return outcomes[0]!;
  if (outcomes.every(({ verdict }) => verdict === outcomes[0]!.verdict))
    return { ...outcomes[0]!, safeWhen: undefined };
  return { verdict: 'skipped', message: `the hint does not say which result of ${op.name} it is about` };
}

async function checkValue(reasoner: Reasoner, value: Value): Promise<Outcome> {
  const op = definingOp(value);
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
    const question = isFalse(reasoner, value, hint);
    const noWrap = and(...wrapsIn(question.goal).map(fits));
    const result = await refute(reasoner, question, [noWrap], (witness) => replayHint(witness, value, hint));
    if (result.verdict === 'unknown') reason = result.reason;
    if (result.verdict !== 'refuted') continue;
    const { expected, actual, lane } = result.replayed;
    const subject = `${lane.length > 0 ? `lane ${lane.join(', ')} of ` : ''}%${value.name} is ${isPointer ? `${actual} bytes into ${argument!.name}` : actual}`;
    return {
      verdict: 'refuted',
      message: `${FUNCTIONS[hint.name]}(..., ${hint.count}) is false: ${subject}${expected === null ? '' : `, not ${expected}`}`,
      counterexample: result.replayed,
      safeWhen: await remedyFor(reasoner, value, hint, question),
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
function measure({ wrapping }: Reasoner, value: Value, lane: Lane): { amount: Term; step: bigint } {
  const pointee = pointeeOf(value.type);
  if (!pointee) return { amount: wrapping.exact(value, lane), step: 1n };
  const step = BigInt(byteSize(pointee));
  return { amount: scale(wrapping.modular(value, lane), step / wrapping.unitsOf(byteSize(pointee))), step };
}

/** The lane before, along one dimension. Lane 0 always starts a group, so what stands in for its neighbour is free. */
function before(lane: Lane, dim: number): Lane {
  return lane.with(dim, maximum(plus(lane[dim]!, -1), number(0)));
}

/** When the hint on a lane is relied on. The alignment of a run's first lane matters to every lane of the run. */
function demandOnHint(reasoner: Reasoner, value: Value, hint: Hint, first: Lane): Formula {
  const [{ name }, { shape }] = [hint, value.type];
  const own = demandOn(reasoner, value, first);
  if (own.key === TRUE.key) return own;
  if (name !== 'tt.divisibility') return or(own, usesStrayLane(reasoner, value, hint, first));
  const hinted = shape.map((size, dim) =>
    Math.min(size, Number(larger(countOf(definingOp(value), 'tt.contiguity', dim), 1n))),
  );
  const isActual = (dim: number): boolean => hinted[dim] === 1 && countOf(definingOp(value), name, dim) > 1n;
  const runs = shape.map((size, dim) => (isActual(dim) ? size : hinted[dim]!));
  const served = anyLane(runs, 'within').map((index, dim) => minimum(sum(first[dim]!, index), number(shape[dim]! - 1)));
  const reached = served.map((index, dim) => (isActual(dim) ? index : first[dim]!));
  const { amount, step } = measure(reasoner, value, first);
  const distance = difference(sum(...reached), sum(...first));
  const isInRun = equal(measure(reasoner, value, reached).amount, sum(amount, scale(distance, step)));
  return and(isInRun, demandOn(reasoner, value, served));
}

/** A run that breaks in a masked-off lane can leave a later lane of its group wrong, which then follows its neighbour. */
function usesStrayLane(reasoner: Reasoner, value: Value, { name, dim, count }: Hint, lane: Lane): Formula {
  const size = value.type.shape[dim]!;
  const start = difference(lane[dim]!, floorMod(lane[dim]!, number(count)));
  const [within] = anyLane([Math.min(size, Number(count))], 'within');
  const used = lane.with(dim, minimum(sum(start, within!), number(size - 1)));
  const { amount, step } = measure(reasoner, value, lane.with(dim, start));
  const promised = sum(amount, scale(difference(used[dim]!, start), name === 'tt.contiguity' ? step : 0n));
  return and(not(equal(measure(reasoner, value, used).amount, promised)), demandOn(reasoner, value, used));
}

function isFalse(reasoner: Reasoner, value: Value, hint: Hint): Question {
  const { name, dim, count } = hint;
  const op = definingOp(value);
  const { shape } = value.type;
  const lane = anyLane(shape);
  const { amount, step } = measure(reasoner, value, lane);
  const startsGroup = (along: number, size: bigint): Formula =>
    isZero(floorMod(lane[along] ?? number(0), number(size)));
  const follows = (along: number, by: bigint): Formula =>
    along in shape ? equal(amount, plus(measure(reasoner, value, before(lane, along)).amount, by)) : TRUE;
  // In a tile, a lane that continues a run along any hinted dimension is not the start that the hint speaks of.
  const startsRun = (along: number): Formula => {
    const group = countOf(op, 'tt.contiguity', along);
    if (group > 1n) return startsGroup(along, group);
    return countOf(op, 'tt.divisibility', along) > 1n ? not(follows(along, step)) : TRUE;
  };
  const broken =
    name === 'tt.divisibility'
      ? and(not(isZero(floorMod(amount, number(count)))), ...[...shape.keys()].map(startsRun))
      : and(not(startsGroup(dim, count)), not(follows(dim, name === 'tt.contiguity' ? step : 0n)));
  const matters =
    broken.key === 'false'
      ? broken
      : and(reasoner.wrapping.control.reach(op), demandOnHint(reasoner, value, hint, lane));
  return reasoner.at(op, and(broken, matters, definedness(amount)), shape, lane);
}

function replayHint(witness: Witness, value: Value, hint: Hint): Counterexample | undefined {
  const { name, dim } = hint;
  const { reasoner } = witness;
  const op = definingOp(value);
  const lane = anyLane(value.type.shape);
  const instance = witness.instance(op, lane);
  const lanes = replay(witness, op, [value], instance)?.reached?.lanes.get(value);
  if (!lanes || isApproximate(demandOnHint(reasoner, value, hint, lane))) return undefined;
  const seen = (at: Lane): bigint => {
    const one: Interpreted =
      lanes[
        flatLane(
          value.type.shape,
          at.map((index) => Number(witness.of(index))),
        )
      ]!;
    return typeof one === 'bigint' ? one : (one as Pointer).bytes;
  };
  // The terms break the hint, so the interpreter does if it agrees with them on the lane and its neighbours.
  const compared = [lane, ...lane.map((_, along) => before(lane, along))];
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
          if (!(await stronger.rulesOut(isFalse(stronger, value, hint), 'quick'))) return false;
        return unstatedAlignment(stronger, value) === undefined;
      },
      matters: (stronger) => stronger.wrapping.control.reach(value),
      minimises: true,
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
