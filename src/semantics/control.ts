import { bodyOf, type Block, type Op, type Value } from '../input/ir/model.js';
import { bitWidth } from '../input/ir/types.js';
import { asCountedLoop, testOf } from '../input/ir/views.js';
import type { Nesting } from '../input/prepare/nesting.js';
import { and, below, implies, nonNegative, not, positive, TRUE } from '../logic/terms/formula.js';
import { apply, ceilDiv, choice, maximum } from '../logic/terms/operations.js';
import { atomOf, difference, number, ONE, plus, product, sum, variable, ZERO } from '../logic/terms/polynomial.js';
import { Substitution } from '../logic/terms/substitute.js';
import type { Formula, Term } from '../logic/terms/term.js';
import { larger, smaller } from '../support/integers.js';
import type { LaneValues } from './lane-values.js';

const MOST_ITERATIONS = 2n ** 64n;

/** Which iterations of a kernel's loops run, and which arms of its branches. */
export class Control {
  private readonly nesting: Nesting;

  /** Under unbounded arithmetic, `machine` is the control flow under wrapping. */
  constructor(
    private readonly semantics: LaneValues,
    private readonly machine?: Control,
  ) {
    this.nesting = semantics.kernel.nesting;
  }

  /** Counts from 0. Both kinds of arithmetic share the variable, and its range covers every real iteration. */
  iteration(loop: Op): Term {
    if (this.machine) return this.machine.iteration(loop);
    const name = `iteration(${this.nesting.positionOf(loop)})`;
    return this.semantics.memo.get(name, () => {
      const most = loop.name === 'scf.for' ? smaller(this.trips(loop).high, MOST_ITERATIONS) : MOST_ITERATIONS;
      // One more iteration shows where unbounded arithmetic would go on.
      return variable(name, 'iteration', 0n, larger(most, 1n));
    });
  }

  /** What tells one execution of an op from another. */
  instance(item: Op | Value): Term[] {
    return [...this.semantics.space.programId, ...this.nesting.loopsAround(item).map((loop) => this.iteration(loop))];
  }

  /** How often the body runs. Of a `while` loop, `hasEnded` says all that is known. */
  trips(loop: Op): Term {
    if (loop.name === 'scf.while') {
      const name = `trips ${this.nesting.positionOf(loop)}`;
      this.semantics.hide(name, [testOf(loop)]);
      return apply(name, this.instance(loop), [ZERO, number(MOST_ITERATIONS)]);
    }
    const [lower, upper, step] = this.boundsOf(loop);
    return maximum(ceilDiv(difference(upper, lower), maximum(step, ONE)), ZERO);
  }

  counter(loop: Op): Term {
    const [lower, , step] = this.boundsOf(loop);
    return sum(lower, product(step, this.iteration(loop)));
  }

  /** The condition under which an op runs, in the iterations that the variables name. */
  reach(item: Op | Value): Formula {
    return and(...this.nesting.blocksAround(item).map((block) => this.entersBlock(block)));
  }

  /** Whether a `while` loop goes on after `count` iterations. */
  continues(loop: Op, count: Term): Formula {
    return this.atIteration(loop, count, this.semantics.truth(testOf(loop), []));
  }

  atIteration<T extends Term | Formula>(loop: Op, count: Term, node: T): T {
    const iteration = this.iteration(loop);
    return count === iteration ? node : Substitution.of(new Map([[atomOf(iteration)!.key, count]])).in(node);
  }

  /** What follows from a `while` loop having made `count` iterations. */
  hasProgressed(loop: Op, count: Term): Formula {
    return implies(positive(count), and(this.continues(loop, ZERO), this.continues(loop, plus(count, -1))));
  }

  hasEnded(loop: Op): Formula {
    const trips = this.trips(loop);
    return and(this.hasProgressed(loop, trips), not(this.continues(loop, trips)));
  }

  /** A step that is not positive is undefined. */
  hasPositiveStep(loop: Op): Formula {
    return positive(this.boundsOf(loop)[2]);
  }

  private entersBlock(block: Block): Formula {
    const owner = this.nesting.ownerOf(block);
    if (owner?.name === 'scf.for') return below(this.counter(owner), this.boundsOf(owner)[1]);
    if (owner?.name === 'scf.while')
      return block === bodyOf(owner) ? TRUE : this.continues(owner, this.iteration(owner));
    if (owner?.name !== 'scf.if') return TRUE;
    const test = this.semantics.truth(testOf(owner), []);
    return block === bodyOf(owner) ? test : not(test);
  }

  private boundsOf(loop: Op): [lower: Term, upper: Term, step: Term] {
    const { lower, upper, step, isUnsigned } = asCountedLoop(loop);
    const read = (bound: Value): Term => {
      const value = this.semantics.signed(bound, []);
      const period = 1n << BigInt(bitWidth(bound.type.element));
      return isUnsigned ? choice(nonNegative(value), value, plus(value, period)) : value;
    };
    return [read(lower), read(upper), read(step)];
  }
}
