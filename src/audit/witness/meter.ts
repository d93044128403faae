// What the interpreter has done for one kernel. It is counted and not timed, so it is the same on every run.
import type { Op } from '../../input/ir/model.js';
import { accessOf } from '../../input/ir/ops.js';
import { laneCount } from '../../input/ir/types.js';
import type { Solver } from '../../logic/smt/solver.js';
import type { Setting } from '../../semantics/reasoner.js';
import { oncePer } from '../../support/memo.js';

/** How many lanes of arithmetic take as long as one unit of the solver's work. */
const LANES_OF_A_UNIT = 10_000;
const [LANES_OF_AN_OP, COST_OF_ACCESS, PRODUCTS_OF_A_LANE] = [20, 8, 8];
/** `check` audits many variants of a kernel, and so gives up sooner on each. */
const MOST_WASTED = { kernel: 20_000, variant: 3000 };

export class Meter {
  /** In the units of `Solver.work`: all of it, and the part that found no fault. */
  work = 0;
  wasted = 0;
  subject: keyof typeof MOST_WASTED = 'kernel';

  count(op: Op): void {
    const { name, operands, results } = op;
    const lanes = laneCount((results[0] ?? operands[0])?.type.shape ?? []);
    const depth = name.startsWith('tt.dot') ? (operands[0]?.type.shape.at(-1) ?? 1) / PRODUCTS_OF_A_LANE : 1;
    this.work += (LANES_OF_AN_OP + lanes * (accessOf(op) ? COST_OF_ACCESS : depth)) / LANES_OF_A_UNIT;
  }

  /** Runs a search for a fault, which gives undefined if it finds none. */
  searching<T>(search: () => T | undefined): T | undefined {
    const before = this.work;
    const found = search();
    if (found === undefined) this.wasted += this.work - before;
    return found;
  }

  /** After so much was spent in vain, a suspected fault gets one replay, and none is searched for in other ways. */
  get isWeary(): boolean {
    return this.wasted > MOST_WASTED[this.subject];
  }
}

const meters = oncePer((_solver: Solver) => new Meter());
export const meterOf = ({ solver }: Setting): Meter => meters(solver);
