import type { Op, Value } from '../input/ir/model.js';
import { isBoolean } from '../input/ir/types.js';
import { testOf } from '../input/ir/views.js';
import type { Kernel } from '../input/prepare/kernel.js';
import { implies, isZero, not } from '../logic/terms/formula.js';
import { ZERO } from '../logic/terms/polynomial.js';
import type { Formula } from '../logic/terms/term.js';
import { oncePer } from '../support/memo.js';
import type { Lane } from './lanes.js';
import type { Meaning } from './meaning.js';
import { Premises, type Origin } from './premises.js';

const STATEMENTS = new Set(['llvm.intr.assume', 'tt.assert', 'scf.while']);
export const statementsIn = oncePer((kernel: Kernel) => kernel.ops.filter(({ name }) => STATEMENTS.has(name)));

/** A lane of a site, and what must hold for an earlier op to count. */
export interface PathOptions {
  readonly shape?: readonly number[];
  readonly lane?: Lane;
  /** For a question about whether the site runs at all. */
  readonly provided?: (op: Op) => Formula;
}

/** The premises that hold when a program gets to an op: the contract, and what the program has passed on its way. */
export class Path {
  /** What is proved of a loop at the start of each iteration, and so also after the last. */
  readonly invariants = new Map<Op, Formula>();
  readonly launch: Premises;
  private readonly statements: Op[];

  /** `presumed` are loops that are taken to be ordinary without a proof, which leaves launches out. */
  constructor(
    private readonly machine: Meaning,
    private readonly presumed: ReadonlySet<Op>,
  ) {
    const { kernel, space } = machine;
    this.statements = statementsIn(kernel).filter(({ name }) => name !== 'tt.assert' || space.purpose === 'audit');
    this.launch = Premises.join(
      Premises.admit({ kind: 'limit' }, space.limits, kernel),
      Premises.admit({ kind: 'contract' }, space.stated, kernel),
    );
  }

  /** The assumptions, assertions and `while` loops that every program passes on its way to the item. */
  statementsBefore(item: Op | Value): Op[] {
    return this.statements.filter((op) => this.machine.kernel.nesting.dominates(op, item));
  }

  /** The statements inside a loop or a branch. What is proved of its results, and its invariant, may rest on any. */
  statementsWithin(owner: Op): Op[] {
    return this.statements.filter((op) => this.machine.kernel.nesting.ownersAround(op).includes(owner));
  }

  /** All that the premises at an op rest on: the statements before it, and those from which an invariant was proved. */
  statementsBehind(site: Op): Op[] {
    const { nesting } = this.machine.kernel;
    const loops = [...this.invariants.keys()].filter(
      (loop) => nesting.loopsAround(site).includes(loop) || nesting.dominates(loop, site),
    );
    return [...this.statementsBefore(site), ...loops.flatMap((loop) => this.statementsWithin(loop))];
  }

  to(site: Op | Value, { shape = [], lane = [], provided }: PathOptions = {}): Premises {
    const { control, kernel } = this.machine;
    const standpoint = { nesting: kernel.nesting, site, isPartial: this.presumed.size > 0 };
    const admit = (kind: Extract<Origin, { op: Op }>['kind'], op: Op, formula: Formula): Premises =>
      Premises.admit(
        { kind, op },
        provided && formula.key !== 'true' ? implies(provided(op), formula) : formula,
        standpoint,
      );
    const stated = this.statementsBefore(site).map((op) =>
      op.name === 'scf.while'
        ? admit('loop', op, control.hasEnded(op))
        : admit('statement', op, this.statedBy(op, shape, lane)),
    );
    const around = kernel.nesting.loopsAround(site);
    const looping = around.map((loop) =>
      loop.name === 'scf.while'
        ? admit('loop', loop, control.hasProgressed(loop, control.iteration(loop)))
        : admit(this.presumed.has(loop) ? 'ordinary-loop' : 'loop', loop, control.knownOfStep(loop)),
    );
    const invariants = [...this.invariants].flatMap(([loop, invariant]) => {
      if (around.includes(loop)) return [admit('invariant', loop, invariant)];
      if (!kernel.nesting.dominates(loop, site)) return [];
      return [admit('invariant', loop, control.atIteration(loop, control.trips(loop), invariant))];
    });
    return Premises.join(this.launch, ...stated, ...looping, ...invariants);
  }

  /** Of a statement about a tensor, only the lane that matches the given one is used. */
  private statedBy(statement: Op, shape: readonly number[], lane: Lane): Formula {
    const test = testOf(statement);
    const matching = test.type.shape.map((size, dim) => {
      const same = shape.length === test.type.shape.length && shape[dim] === size ? dim : shape.indexOf(size);
      return lane[same] ?? ZERO;
    });
    return isBoolean(test.type) ? this.machine.truth(test, matching) : not(isZero(this.machine.exact(test, matching)));
  }
}
