import type { Op } from '../../input/ir/model.js';
import { asDivision, resultOf } from '../../input/ir/views.js';
import { and, conjunctsOf, isZero, positive } from '../../logic/terms/formula.js';
import { fromAtom, plus } from '../../logic/terms/polynomial.js';
import { printTerm } from '../../logic/terms/print.js';
import { isLaunchLevel, nodesOf, variablesOf, type Formula } from '../../logic/terms/term.js';
import { anyLane } from '../../semantics/lanes.js';
import type { Question, Reasoner } from '../../semantics/reasoner.js';
import { Extreme } from '../extreme.js';
import type { Outcome } from '../finding.js';
import { findSafeWhen } from '../safe-when.js';
import { definedness, undecided } from '../site.js';
import type { Counterexample } from '../witness/counterexample.js';
import { flatLane } from '../witness/picture.js';
import { isApproximate, refute } from '../witness/refute.js';
import { replay } from '../witness/replay.js';
import { demandOn } from './demand.js';
import { fits, wrapsIn } from './settle.js';

export async function checkDivision(reasoner: Reasoner, op: Op): Promise<Outcome> {
  const { divisor } = asDivision(op);
  const lane = anyLane(divisor.type.shape);
  const { question, matters } = dividesByZero(reasoner, op);
  const noWrap = and(...wrapsIn(question.goal).map(fits));
  const result = await refute(reasoner, question, [noWrap], (witness): Counterexample | undefined => {
    const instance = witness.instance(op, lane);
    const seen = replay(witness, op, [divisor], instance)?.reached?.lanes.get(divisor)![
      flatLane(divisor.type.shape, instance.lane)
    ];
    return seen === 0n && !isApproximate(demandOn(reasoner, resultOf(op), lane))
      ? { ...witness.describe(), ...instance, expected: null, actual: 0 }
      : undefined;
  });
  if (result.verdict === 'proved')
    return { verdict: 'proved', message: 'the divisor is never 0 in a lane that is used' };
  if (result.verdict === 'unknown') return undecided(result.reason);

  const extreme = new Extreme([...conjunctsOf(matters), ...question.premises]);
  const ideal = reasoner.unbounded.exact(divisor, lane);
  const factors = variablesOf(ideal)
    .filter(({ role }) => role === 'argument')
    .map((factor) => positive(fromAtom(factor)));
  const staysWhole = wrapsIn(question.goal)
    .flatMap((wrap) => conjunctsOf(fits(wrap)))
    .flatMap((side) => (side.kind === 'nonNegative' ? [positive(plus(extreme.least(side.term), 1))] : []));
  const safeWhen = await findSafeWhen(
    reasoner,
    [...factors, positive(extreme.least(ideal)), ...extreme.divisors.map(positive), ...staysWhole],
    {
      isProved: (stronger) => stronger.rulesOut(dividesByZero(stronger, op).question, 'quick'),
      matters: (stronger) => dividesByZero(stronger, op).matters,
      minimises: true,
    },
  );
  const text = isLaunchLevel(ideal) && ideal.monomials.length > 0 ? printTerm(ideal) : '';
  const spelled = text !== '' && text.length <= 40 ? text : `%${divisor.name}`;
  const loaded = nodesOf([ideal]).find((node) => node.kind === 'apply' && node.buffer !== undefined);
  const isBeyondGrid = !reasoner.contract.grid && result.replayed.programId.some((id) => id > 0);
  const advice =
    loaded?.kind === 'apply'
      ? `give the "values" of ${loaded.buffer} in the contract, or keep the divisor above 0 with tl.maximum`
      : isBeyondGrid
        ? 'this may be a program that no real launch has: give the grid with --grid'
        : undefined;
  return {
    verdict: 'refuted',
    message: `the kernel divides by ${spelled}, which can be 0`,
    safeWhen,
    counterexample: result.replayed,
    advice,
  };
}

/** A divisor that is 0 only after an earlier division by zero is that one's fault. */
function dividesByZero(reasoner: Reasoner, op: Op): { question: Question; matters: Formula } {
  const { wrapping } = reasoner;
  const { shape } = asDivision(op).divisor.type;
  const lane = anyLane(shape);
  const divisor = wrapping.exact(asDivision(op).divisor, lane);
  const zero = isZero(divisor);
  const matters =
    zero.key === 'false'
      ? wrapping.control.reach(op)
      : and(wrapping.control.reach(op), demandOn(reasoner, resultOf(op), lane));
  return { question: reasoner.at(op, and(zero, matters, definedness(divisor)), shape, lane), matters };
}
