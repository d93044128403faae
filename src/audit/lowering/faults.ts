import type { Access } from '../../input/ir/ops.js';
import type { Effort } from '../../logic/smt/solver.js';
import { and, conjunctsOf, differ, equal, FALSE, nonNegative, not, or, positive } from '../../logic/terms/formula.js';
import { ZERO } from '../../logic/terms/polynomial.js';
import type { Formula } from '../../logic/terms/term.js';
import { Premises } from '../../semantics/premises.js';
import { askWhether, type Question } from '../../semantics/question.js';
import type { Reasoner } from '../../semantics/reasoner.js';
import { deferralsAt } from '../deferral.js';
import { Extreme } from '../extreme.js';
import { withBoundHints } from '../safety/settle.js';
import { laneAccessOf, laneOf, shapeOf } from '../site.js';
import { lower, type Lowered } from './lowered.js';
import type { Model } from './model.js';
import { sideConditionsOf, textbookOffset, WRAP_CHECKS, type SideCondition, type WrapCheck } from './wraparound.js';

/** The lowering checks ask about the launches that neither overflow nor divide by zero on the way to the address. */
export function idealPremises(reasoner: Reasoner, access: Access): Premises {
  const passed = reasoner.path.to(access.op, { shape: shapeOf(access), lane: laneOf(access) });
  // A crash is of the whole block, and can be shown at a masked-off lane, of which nothing is known.
  const atFirstLane = deferralsAt(
    reasoner,
    reasoner.unbounded,
    access,
    shapeOf(access).map(() => ZERO),
  );
  return Premises.join(passed, deferralsAt(reasoner, reasoner.unbounded, access), atFirstLane);
}

export type CauseCheck = WrapCheck | 'mask-preserved';

/**
 * The ways in which triton-shared's code for one access can differ from the kernel. Each is a broken premise together
 * with a real difference, and together they cover every difference.
 */
export class Faults {
  readonly lowered: Lowered;
  readonly sideConditions = new Map<CauseCheck, SideCondition>();

  readonly runs: Formula;
  private readonly wrongAddress: Formula;
  private readonly premises: Premises;

  constructor(
    private readonly reasoner: Reasoner,
    model: Model,
    private readonly access: Access,
  ) {
    const lane = laneOf(access);
    const { block, isOn, meantOn, offsetAt, meantOffset, piecesCrash, maskCrashes } = (this.lowered = lower(
      reasoner,
      model,
      access,
    ));
    this.runs = reasoner.unbounded.control.reach(access.op);
    this.premises = idealPremises(reasoner, access);
    this.wrongAddress = or(piecesCrash, and(isOn(lane), meantOn(lane), not(equal(offsetAt(lane), meantOffset(lane)))));

    const premises = block && sideConditionsOf(block, access.mask !== undefined);
    for (const check of premises ? WRAP_CHECKS : []) this.sideConditions.set(check, premises![check]);
    // Where no lemma covers the address, a difference that no premise explains is one of layout.
    if (
      !block?.isRelocated &&
      (block ? textbookOffset(block, lane)?.key !== meantOffset(lane).key : this.wrongAddress.key !== FALSE.key)
    ) {
      const others = [...this.sideConditions]
        .filter(([check]) => check !== 'supported-layout')
        .map(([, { isBroken }]) => isBroken);
      const { isBroken = FALSE, suggestions = [] } = this.sideConditions.get('supported-layout') ?? {};
      this.sideConditions.set('supported-layout', { isBroken: or(isBroken, not(or(...others))), suggestions });
    }
    if (access.mask) {
      const ignored = conjunctsOf(meantOn(lane)).filter(
        ({ key }) => !conjunctsOf(isOn(lane)).some((kept) => kept.key === key),
      );
      this.sideConditions.set('mask-preserved', {
        isBroken: or(maskCrashes, differ(isOn(lane), meantOn(lane))),
        suggestions: [...ignored, not(maskCrashes)],
      });
    }
  }

  /** Whether the fault can happen on a launch without overflow. Undefined if it is proved that it cannot. */
  async question(check: CauseCheck, effort: Effort): Promise<Question | undefined> {
    const { reasoner, access, premises } = this;
    const { isBroken, suggestions } = this.sideConditions.get(check)!;
    const broken = withBoundHints(askWhether(and(isBroken, this.runs), premises), and(...suggestions));
    if (await reasoner.rulesOut(broken, 'quick')) return undefined;
    const goal = check === 'mask-preserved' ? broken.goal : and(broken.goal, this.wrongAddress);
    if (await reasoner.rulesOut({ ...broken, goal }, effort)) return undefined;
    const [real, ideal] = [laneAccessOf(reasoner.wrapping, access), laneAccessOf(reasoner.unbounded, access)];
    return {
      ...broken,
      goal: and(goal, not(differ(real.active, ideal.active)), or(not(ideal.active), equal(real.offset, ideal.offset))),
    };
  }

  async isProved(check: CauseCheck): Promise<boolean> {
    const question = this.sideConditions.has(check) ? await this.question(check, 'quick') : undefined;
    return !question || this.reasoner.rulesOut(question, 'quick');
  }

  /** Conditions on the launch under which a premise holds in every program, iteration and lane. */
  suggestionsFor(check: CauseCheck): Formula[] {
    const extreme = new Extreme([...conjunctsOf(this.runs), ...this.premises.formulas], true);
    const parts = this.sideConditions.get(check)!.suggestions.flatMap(conjunctsOf);
    const bounded = parts.map((part) => (part.kind === 'nonNegative' ? nonNegative(extreme.least(part.term)) : part));
    return [...bounded, ...extreme.premises, ...extreme.divisors.map(positive)];
  }
}
