import type { Op, Value } from '../../ir/model.js';
import { accessOf, type Access } from '../../ir/ops.js';
import { bitWidth } from '../../ir/types.js';
import { siteOf } from '../../prepare/site.js';
import type { Question, Reasoner } from '../../semantics/reasoner.js';
import type { Effort } from '../../smt/solver.js';
import { magnitude } from '../../support/integers.js';
import { and, conjunctsOf, differ, equal, nonNegative, not, or, positive } from '../../terms/formula.js';
import { Substitution } from '../../terms/substitute.js';
import { isOperation, nodesOf, type Formula, type Operation, type Term } from '../../terms/term.js';
import type { Counterexample } from '../../witness/counterexample.js';
import { addressValues, cellsIn, drawPicture } from '../../witness/picture.js';
import { refute } from '../../witness/refute.js';
import { replay } from '../../witness/replay.js';
import type { Witness } from '../../witness/witness.js';
import { Extreme } from '../extreme.js';
import type { Outcome } from '../finding.js';
import { findSafeWhen } from '../safe-when.js';
import { definedness, laneOf, touchOf, undecided, verbOf } from '../site.js';
import { findHiddenWrap } from './hidden.js';
import { fits, settle, wrapFree, wrapsIn, type Settled } from './settle.js';

const WORDS: Record<string, string> = {
  'arith.muli': 'product',
  'arith.addi': 'sum',
  'arith.subi': 'difference',
  'arith.shli': 'shift',
};
const MOST_SUSPECTS = 3;
const LARGEST_LANE = 2n ** 14n;

export async function checkOverflow(reasoner: Reasoner, access: Access): Promise<Outcome> {
  const settled = await settle(reasoner, access);
  const question = disagreement(reasoner, access, settled);
  const narrowed = suspects(reasoner, access, settled);
  const bothActive = and(settled.active, touchOf(reasoner.unbounded, access).active);
  let reason: string | undefined;
  for (const asked of [...narrowed, question]) {
    const result = await refute(
      reasoner,
      asked,
      [question.goal, bothActive],
      (witness) => replayOverflow(witness, access),
      asked === question ? 'full' : 'quick',
    );
    if (result.verdict === 'refuted') return describe(reasoner, access, settled, result.replayed);
    reason = result.verdict === 'unknown' ? result.reason : undefined;
  }
  if (reason !== undefined) return undecided(reason);
  const hidden = await hiddenWrap(reasoner, access);
  if (hidden !== undefined)
    return undecided(`the address depends on %${hidden}, which is only known roughly and may overflow`);
  return { verdict: 'proved', message: `no overflow changes what this ${access.kind} ${verbOf(access)}` };
}

/** One wrap at a time is an easier question. The first is the one that the smallest sizes set off. */
function suspects(reasoner: Reasoner, access: Access, { active, offset }: Settled): Question[] {
  const unwrap = withoutWraps();
  const wraps = wrapsIn(active, offset).map((wrap) => ({
    holds: unwrap.in(fits(wrap)),
    bits: bitsToOverflow(wrap, unwrap.in(wrap.args[0])),
  }));
  const ideal = touchOf(reasoner.unbounded, access);
  const inOffset = new Set(wrapsIn(offset).map((wrap) => unwrap.in(fits(wrap)).key));
  return wraps
    .filter(({ holds }) => holds.kind !== 'truth')
    .sort((a, b) => a.bits - b.bits)
    .slice(0, MOST_SUSPECTS)
    .map(({ holds }) => {
      const context =
        inOffset.has(holds.key) && wrapsIn(active).every((wrap) => unwrap.in(fits(wrap)).key !== holds.key)
          ? ideal.active
          : and(...wrapFree(active));
      return reasoner.at(
        access.op,
        and(not(holds), context, definedness(ideal.active, ideal.offset)),
        access.pointer.type.shape,
        laneOf(access),
      );
    });
}

/** About how many bits each factor needs before the term leaves the wrap's range. */
function bitsToOverflow({ args: [, width] }: Operation, { monomials }: Term): number {
  const bitsOf = (value: bigint): number => magnitude(value).toString(2).length;
  const each = monomials.map(({ coefficient, atoms }) => {
    const large = atoms.filter(({ high }) => high > LARGEST_LANE);
    const fixed = atoms.reduce(
      (bits, atom) => bits + (large.includes(atom) ? 0 : bitsOf(atom.high)),
      bitsOf(coefficient),
    );
    return (Number(width.constant) - fixed) / Math.max(large.length, 0.01);
  });
  return Math.min(...each) + (width.constant >= 64n ? 64 : 0);
}

function withoutWraps(): Substitution {
  return new Substitution((atom, inner) => (isOperation(atom, 'wrap') ? inner.in(atom.args[0]) : undefined));
}

function hiddenWrap(reasoner: Reasoner, access: Access): Promise<string | undefined> {
  return findHiddenWrap(reasoner, Object.values(touchOf(reasoner.unbounded, access)));
}

function disagreement(reasoner: Reasoner, access: Access, real: Settled): Question {
  const ideal = touchOf(reasoner.unbounded, access);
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
  // The settled facts hold where the machine's lane is on, and the kernel's own facts everywhere.
  const facts =
    rest(real.active).key === 'true' && rest(ideal.active).key === 'true'
      ? real.facts
      : reasoner.known.at(access.op, access.pointer.type.shape, laneOf(access));
  return { goal, facts: [...facts, ...conjunctsOf(definedness(real.active))] };
}

interface Overflow {
  readonly counterexample: Counterexample;
  readonly culprit: Op;
}

function replayOverflow(witness: Witness, access: Access): Overflow | undefined {
  const { kernel } = witness.reasoner;
  const instance = witness.instance(access.op, laneOf(access));
  const overflowed = new Set<Value>();
  const noteOverflow = ({ results: [result] }: Op, read: (value: Value) => readonly unknown[]): void => {
    const width = result?.type.element.kind === 'int' ? result.type.element.width : 1;
    if (
      width > 1 &&
      !overflowed.has(result!) &&
      read(result!).some((lane) => BigInt.asIntN(width, lane as bigint) !== lane)
    )
      overflowed.add(result!);
  };
  const real = replay(witness, access.op, addressValues(access), instance);
  const ideal =
    real &&
    replay(witness, access.op, addressValues(access), instance, { arithmetic: 'unbounded', after: noteOverflow });
  if (!real || !ideal) return undefined;
  const [expected, actual] = [ideal, real].map(({ reached }) => cellsIn(kernel, reached, access));
  if (expected!(instance.lane) === actual!(instance.lane)) return undefined;

  const isMoved = expected!(instance.lane) !== null && actual!(instance.lane) !== null;
  const causes = sourcesOf(
    witness.reasoner,
    isMoved
      ? [access.pointer]
      : [...addressValues(access).slice(1), ...kernel.nesting.ownersAround(access.op).flatMap(steeringOf)],
  );
  const candidates = [...overflowed].filter((value) => value.op && kernel.values.get(value.name) === value);
  const culprit = (candidates.find((value) => causes.has(value)) ?? candidates[0] ?? access.pointer).op ?? access.op;
  const labels = { expected: `without wrapping it ${verbOf(access)}`, actual: `it ${verbOf(access)}` };
  const picture = drawPicture(access.pointer.type.shape, instance.lane, labels, [
    { iterations: instance.iterations, expected, actual: actual! },
  ]);
  const buffer = witness.reasoner.analysis.argumentOf(access.pointer)?.name;
  return {
    culprit,
    counterexample: {
      ...witness.describe(),
      ...instance,
      expected: expected!(instance.lane),
      actual: actual!(instance.lane),
      buffer,
      picture,
    },
  };
}

const steeringOf = (owner: Op): Value[] =>
  owner.name === 'scf.while' ? owner.regions[0]![0]!.ops.at(-1)!.operands.slice(0, 1) : owner.operands.slice(0, 3);

function sourcesOf({ kernel }: Reasoner, values: readonly Value[]): Set<Value> {
  const sources = new Set(values);
  for (const value of sources) {
    const operands = value.op && !accessOf(value.op) ? value.op.operands : [];
    for (const source of kernel.nesting.mergeOf(value)?.incoming ?? operands) sources.add(source);
  }
  return sources;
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
      matters: (stronger) => touchOf(stronger.unbounded, access).active,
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
    unbounded.length > 0 && !safeWhen ? `give the "values" of ${unbounded.join(' and ')} in a contract` : undefined;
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
  return (await reasoner.rulesOut(question, effort)) && (await hiddenWrap(reasoner, access)) === undefined;
}

/** That each wrap still fits at the extremes of the launch, the likeliest to bite first; then that no divisor is 0. */
function suggestions({ active, offset, facts }: Settled): Formula[][] {
  const unwrap = withoutWraps();
  const bits = (wrap: Operation): number => bitsToOverflow(wrap, unwrap.in(wrap.args[0]));
  const divisors: Formula[] = [];
  const limits = wrapsIn(active, offset)
    .sort((a, b) => bits(a) - bits(b))
    .flatMap((wrap) => {
      const independent = conjunctsOf(active).filter((part) => !wrapsIn(part).some(({ key }) => key === wrap.key));
      const extreme = new Extreme([...independent, ...facts].map((fact) => unwrap.in(fact)));
      const sides = conjunctsOf(unwrap.in(fits(wrap))).flatMap((side) =>
        side.kind === 'nonNegative' ? [nonNegative(extreme.least(side.term))] : [],
      );
      divisors.push(...extreme.divisors.map(positive));
      return sides;
    });
  return divisors.some(({ kind }) => kind !== 'truth') ? [limits, [...limits, ...divisors]] : [limits];
}

function unboundedLoads({ contract }: Reasoner, open: readonly Operation[]): string[] {
  const buffers = nodesOf(open).flatMap((node) =>
    node.kind === 'apply' && node.buffer !== undefined ? [node.buffer] : [],
  );
  return [...new Set(buffers)].filter((buffer) => !contract.buffers.get(buffer)?.values);
}
