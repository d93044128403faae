import type { Access } from '../../input/ir/ops.js';
import type { Effort } from '../../logic/smt/solver.js';
import { and, conjunctsOf, differ, equal, FALSE, nonNegative, not, or, positive } from '../../logic/terms/formula.js';
import type { Formula } from '../../logic/terms/term.js';
import type { Question, Reasoner } from '../../semantics/reasoner.js';
import { Extreme } from '../extreme.js';
import { withBoundHints } from '../safety/settle.js';
import { definedness, laneAccessOf, laneOf } from '../site.js';
import { lower, type Lowered } from './lowered.js';
import type { Model } from './model.js';
import { sideConditionsOf, textbookOffset, WRAP_CHECKS, type SideCondition, type WrapCheck } from './wraparound.js';

export type CauseCheck = WrapCheck | 'mask-preserved';

/**
 * The ways in which triton-shared's code for one access can differ from the kernel. Each is a broken premise together
 * with a real difference, and together they cover every difference.
 */
export class Faults {
  readonly lowered: Lowered;
  readonly sideConditions = new Map<CauseCheck, SideCondition>();
  /** Whether the access runs, in a launch that does not divide by zero. */
  readonly runs: Formula;
  private readonly wrongAddress: Formula;
  private readonly premises: readonly Formula[];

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
    const reach = reasoner.unbounded.control.reach(access.op);
    this.runs = and(reach, definedness(reach, meantOffset(lane), meantOn(lane)));
    this.premises = reasoner.known.at(access.op, access.pointer.type.shape, lane);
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
    const broken = withBoundHints({ goal: and(isBroken, this.runs), premises }, and(...suggestions));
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
    const extreme = new Extreme([...conjunctsOf(this.runs), ...this.premises], true);
    const parts = this.sideConditions.get(check)!.suggestions.flatMap(conjunctsOf);
    const bounded = parts.map((part) => (part.kind === 'nonNegative' ? nonNegative(extreme.least(part.term)) : part));
    return [...bounded, ...extreme.premises, ...extreme.divisors.map(positive)];
  }
}
