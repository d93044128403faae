import type { Op, Value } from '../input/ir/model.js';
import { isBoolean } from '../input/ir/types.js';
import { operandOf } from '../input/ir/views.js';
import type { Kernel } from '../input/prepare/kernel.js';
import { conjunctsOf, implies, isZero, not } from '../logic/terms/formula.js';
import { ZERO } from '../logic/terms/polynomial.js';
import { nodesOf, type Formula } from '../logic/terms/term.js';
import { oncePer } from '../support/memo.js';
import type { Lane } from './lanes.js';
import type { Semantics } from './semantics.js';

type Told = [source: Op, premise: Formula];

const STATEMENTS = new Set(['llvm.intr.assume', 'tt.assert', 'scf.while']);

export const statementsIn = oncePer((kernel: Kernel) => kernel.ops.filter(({ name }) => STATEMENTS.has(name)));

/** What is known to be true, beyond the contract, when a kernel gets to an op. */
export class Premises {
  private readonly statements: Op[];
  private readonly unknowns = new WeakMap<Formula, string[]>();

  /** What is proved of a loop at the start of each iteration, and so also after the last. */
  readonly invariants = new Map<Op, Formula>();

  constructor(private readonly semantics: Semantics) {
    const trusts = ({ name }: Op): boolean => name !== 'tt.assert' || semantics.space.purpose === 'audit';
    this.statements = statementsIn(semantics.kernel).filter(trusts);
  }

  /** The assumptions, assertions and `while` loops that every program passes on its way to the item. */
  statementsBefore(item: Op | Value): Op[] {
    return this.statements.filter((op) => this.precedes(op, item));
  }

  private precedes(op: Op, item: Op | Value): boolean {
    const { nesting } = this.semantics.kernel;
    const level = nesting.blocksAround(item).indexOf(nesting.blockOf(op));
    const end = [...nesting.ownersAround(item), 'type' in item ? item.op : item][level];
    return end !== undefined && nesting.positionOf(op) < nesting.positionOf(end);
  }

  /**
   * What is true if the item runs. Of an assertion about a tensor, only the lane that matches the given one is used.
   * A question about whether it runs needs `premiseOf`: the condition to put on what an op tells.
   */
  at(item: Op | Value, shape: readonly number[] = [], lane: Lane = [], premiseOf?: (op: Op) => Formula): Formula[] {
    const { semantics } = this;
    const { control, kernel, space } = semantics;
    const stated = this.statementsBefore(item).map((op): Told => {
      if (op.name === 'scf.while') return [op, control.hasEnded(op)];
      const test = operandOf(op);
      const matching = test.type.shape.map((size, dim) => {
        const same = shape.length === test.type.shape.length && shape[dim] === size ? dim : shape.indexOf(size);
        return lane[same] ?? ZERO;
      });
      return [
        op,
        isBoolean(test.type) ? semantics.truth(test, matching) : not(isZero(semantics.exact(test, matching))),
      ];
    });
    const looping = kernel.nesting
      .loopsAround(item)
      .map((loop): Told => [
        loop,
        loop.name === 'scf.for' ? control.hasPositiveStep(loop) : control.hasProgressed(loop, control.iteration(loop)),
      ]);
    const told = [...stated, ...looping, ...this.invariantsAt(item)].map(([op, premise]) =>
      premiseOf && premise.key !== 'true' ? implies(premiseOf(op), premise) : premise,
    );
    return [space.hypothesis, ...told].flatMap(conjunctsOf);
  }

  private invariantsAt(item: Op | Value): Told[] {
    const { control, kernel } = this.semantics;
    const around = kernel.nesting.loopsAround(item);
    return [...this.invariants].flatMap(([loop, invariant]): Told[] => {
      if (around.includes(loop)) return [[loop, invariant]];
      return this.precedes(loop, item) ? [[loop, control.atIteration(loop, control.trips(loop), invariant)]] : [];
    });
  }

  /** The premises that share an unknown with the question, or with another such premise. */
  relevant(question: Formula, premises: readonly Formula[]): Formula[] {
    const reached = new Set(this.unknownsOf(question));
    const kept = new Set<Formula>();
    for (let size = -1; size !== kept.size;) {
      size = kept.size;
      for (const premise of premises) {
        const unknowns = this.unknownsOf(premise);
        if (kept.has(premise) || (unknowns.length > 0 && !unknowns.some((key) => reached.has(key)))) continue;
        kept.add(premise);
        for (const key of unknowns) reached.add(key);
      }
    }
    return premises.filter((premise) => kept.has(premise));
  }

  private unknownsOf(formula: Formula): string[] {
    let keys = this.unknowns.get(formula);
    if (!keys) {
      keys = nodesOf([formula]).flatMap((node) =>
        node.kind === 'variable' ? [node.key] : node.kind === 'apply' ? [node.name] : [],
      );
      this.unknowns.set(formula, keys);
    }
    return keys;
  }
}
