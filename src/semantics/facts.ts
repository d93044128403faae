import type { Op, Value } from '../ir/model.js';
import { isBoolean } from '../ir/types.js';
import type { Kernel } from '../prepare/kernel.js';
import { oncePer } from '../support/memo.js';
import { conjunctsOf, implies, isZero, not } from '../terms/formula.js';
import { ZERO } from '../terms/polynomial.js';
import { nodesOf, type Formula } from '../terms/term.js';
import type { Lane } from './lanes.js';
import type { Semantics } from './semantics.js';

type Told = [source: Op, fact: Formula];

const STATEMENTS = new Set(['llvm.intr.assume', 'tt.assert', 'scf.while']);

export const statementsIn = oncePer((kernel: Kernel) => kernel.ops.filter(({ name }) => STATEMENTS.has(name)));

/** What is known to be true, beyond the contract, when a kernel gets to an op. */
export class KnownFacts {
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
      if (op.name === 'scf.while') return [op, control.exitFacts(op)];
      const test = op.operands[0]!;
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
        loop.name === 'scf.for' ? control.stepFacts(loop) : control.progressFacts(loop, control.iteration(loop)),
      ]);
    const told = [...stated, ...looping, ...this.invariantsAt(item)].map(([op, fact]) =>
      premiseOf && fact.key !== 'true' ? implies(premiseOf(op), fact) : fact,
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

  /** The facts that share an unknown with the question, or with another such fact. */
  relevant(question: Formula, facts: readonly Formula[]): Formula[] {
    const reached = new Set(this.unknownsOf(question));
    const kept = new Set<Formula>();
    for (let size = -1; size !== kept.size;) {
      size = kept.size;
      for (const fact of facts) {
        const unknowns = this.unknownsOf(fact);
        if (kept.has(fact) || (unknowns.length > 0 && !unknowns.some((key) => reached.has(key)))) continue;
        kept.add(fact);
        for (const key of unknowns) reached.add(key);
      }
    }
    return facts.filter((fact) => kept.has(fact));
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
