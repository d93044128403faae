import type { Launch } from '../../input/contract/launch.js';
import type { Func, Op } from '../../input/ir/model.js';
import { laneCount } from '../../input/ir/types.js';
import type { Place } from '../../support/errors.js';
import { KernelFault } from './fault.js';

// A step is about the time that one lane of a simple op takes.
const STEPS_TO_START_AN_OP = 5;
const STEPS_TO_PRINT = 200;
const PRODUCTS_IN_A_STEP = 16;

const FOLDS = new Set(['tt.reduce', 'tt.scan', 'tt.map_elementwise']);
const DOTS = new Set(['tt.dot', 'tt.dot_scaled']);

/** Counts the work of a launch, in a unit that depends on no machine, and ends it at a limit. */
export class WorkMeter {
  private readonly costs = new Map<Op, number>();
  spent = 0;

  constructor(readonly limit: number) {}

  /** Every program runs the ops of the first block, so a grid that is too large need not be started. */
  requireFeasible(kernel: Func, [width, height, depth]: Launch['grid']): void {
    const programs = BigInt(width) * BigInt(height) * BigInt(depth);
    const least = programs * BigInt(stepsOfAll(kernel.blocks[0]?.ops ?? []));
    if (least <= this.limit) return;
    throw this.refusal(
      `the launch has ${programs} program${programs === 1n ? '' : 's'} and takes at least ${least} steps, more than`,
      kernel.place,
    );
  }

  charge(op: Op): void {
    let cost = this.costs.get(op);
    if (cost === undefined) this.costs.set(op, (cost = stepsOf(op)));
    this.spent += cost;
    if (this.spent > this.limit) throw this.exceeded(op.place);
  }

  exceeded(place: Place | undefined): KernelFault {
    return this.refusal('the launch has not ended within', place);
  }

  private refusal(what: string, place: Place | undefined): KernelFault {
    const advice = 'Raise it with --max-steps (`maxSteps` in the library), or run natively.';
    return new KernelFault('budget', `${what} the limit of ${this.limit} steps\n${advice}`, place);
  }
}

const stepsOfAll = (ops: readonly Op[]): number => ops.reduce((sum, op) => sum + stepsOf(op), 0);

/** The ops inside a loop, a branch or a callee are charged as they run. Those of a fold are charged with it. */
function stepsOf(op: Op): number {
  const lanesOf = (values: Op['operands']): number =>
    values.reduce((most, { type }) => Math.max(most, laneCount(type.shape)), 1);
  if (FOLDS.has(op.name)) return lanesOf(op.operands) * stepsOfAll(op.regions[0]?.[0]?.ops ?? []);
  if (op.name === 'tt.print') return STEPS_TO_PRINT + lanesOf(op.operands);
  const steps = STEPS_TO_START_AN_OP + Math.max(lanesOf(op.operands), lanesOf(op.results));
  if (!DOTS.has(op.name)) return steps;
  const depth = op.operands[0]?.type.shape.at(-1) ?? 1;
  return steps + Math.ceil((lanesOf(op.results) * depth) / PRODUCTS_IN_A_STEP);
}
