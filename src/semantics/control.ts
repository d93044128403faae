import { bodyOf, type Block, type Op, type Value } from '../input/ir/model.js';
import { bitWidth } from '../input/ir/types.js';
import { asCountedLoop, steeringOf, testOf } from '../input/ir/views.js';
import { isLoop, Nesting } from '../input/prepare/nesting.js';
import { and, atMost, below, FALSE, implies, nonNegative, not, or, positive, TRUE } from '../logic/terms/formula.js';
import { apply, ceilDiv, choice, maximum } from '../logic/terms/operations.js';
import { atomOf, difference, number, ONE, plus, product, sum, variable, ZERO } from '../logic/terms/polynomial.js';
import { Substitution } from '../logic/terms/substitute.js';
import { variablesOf, type Formula, type Term } from '../logic/terms/term.js';
import { larger, signedRange, smaller } from '../support/integers.js';
import type { LaneValues } from './lane-values.js';

const MOST_ITERATIONS = 2n ** 64n;

/**
 * Which iterations of a kernel's loops run, and which arms of its branches.
 *
 * An `scf.for` adds its step to its counter for as long as that is below the bound. In an *ordinary* loop the step is
 * positive and the counter never wraps. Any other may *run away*: it goes on past its bound, perhaps for ever.
 */
export class Control {
  private readonly nesting: Nesting;

  /** Loops outside `runaways` are taken to be ordinary. Under unbounded arithmetic, `machine` is the wrapping twin. */
  constructor(
    private readonly semantics: LaneValues,
    readonly runaways: ReadonlySet<Op>,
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

  /** Whether some terms, such as a gathered lane, have the iteration of a loop in them. */
  changesWith(owner: Op, terms: readonly Term[]): boolean {
    const counters = variablesOf(...terms).filter(({ role }) => role === 'iteration');
    return (
      counters.length > 0 && isLoop(owner) && counters.some(({ key }) => key === atomOf(this.iteration(owner))?.key)
    );
  }

  /** What tells one execution of an op from another. */
  instance(item: Op | Value): Term[] {
    return [...this.semantics.space.programId, ...this.nesting.loopsAround(item).map((loop) => this.iteration(loop))];
  }

  /** How often the body has run once the loop ends. Of a `while` loop, `hasEnded` says all that is known. */
  trips(loop: Op): Term {
    if (loop.name === 'scf.while') return this.someTrips(loop);
    const planned = this.plannedTrips(loop);
    return this.runaways.has(loop) ? choice(this.runsAway(loop), this.someTrips(loop), planned) : planned;
  }

  /** The length of `range(lower, upper, step)`, for a positive step. */
  plannedTrips(loop: Op): Term {
    const { lower, upper, step } = this.boundsOf(loop);
    return maximum(ceilDiv(difference(upper, lower), maximum(step, ONE)), ZERO);
  }

  /** Right modulo 2^width. */
  counter(loop: Op, count = this.iteration(loop)): Term {
    const { lower, step } = this.boundsOf(loop);
    return sum(lower, product(step, count));
  }

  runsAway(loop: Op): Formula {
    const { lower, upper, step } = this.boundsOf(loop);
    return and(below(lower, upper), or(not(positive(step)), this.machine ? FALSE : this.overshoots(loop)));
  }

  /** With a positive step: whether the step after the last iteration leaves the counter's type. */
  overshoots(loop: Op): Formula {
    const { upper, step } = this.boundsOf(loop);
    const largest = number(this.counterRange(loop)[1]);
    // The first part follows from the second, and is often false by its bounds alone.
    return and(below(largest, plus(sum(upper, step), -1)), below(largest, this.counter(loop, this.plannedTrips(loop))));
  }

  counterRange(loop: Op): [low: bigint, high: bigint] {
    const { counter, isUnsigned } = asCountedLoop(loop);
    const [low, high] = signedRange(bitWidth(counter.type.element));
    return isUnsigned ? [0n, high - low] : [low, high];
  }

  /** What being ordinary says about a loop's step. */
  knownOfStep(loop: Op): Formula {
    const { lower, upper, step } = this.boundsOf(loop);
    return this.runaways.has(loop) ? TRUE : or(positive(step), atMost(upper, lower));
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

  boundsOf(loop: Op): { lower: Term; upper: Term; step: Term } {
    const { lower, upper, step } = asCountedLoop(loop);
    const read = (bound: Value): Term => this.asCompared(loop, this.semantics.signed(bound, []));
    return { lower: read(lower), upper: read(upper), step: read(step) };
  }

  private asCompared(loop: Op, signed: Term): Term {
    if (!asCountedLoop(loop).isUnsigned) return signed;
    return choice(nonNegative(signed), signed, plus(signed, this.counterRange(loop)[1] + 1n));
  }

  private someTrips(loop: Op): Term {
    const name = `trips ${this.nesting.positionOf(loop)}`;
    this.semantics.hide(name, steeringOf(loop));
    return apply(name, this.instance(loop), [ZERO, number(MOST_ITERATIONS)]);
  }

  private entersBlock(block: Block): Formula {
    const owner = this.nesting.ownerOf(block);
    if (owner?.name === 'scf.for') return this.entersIteration(owner);
    if (owner?.name === 'scf.while')
      return block === bodyOf(owner) ? TRUE : this.continues(owner, this.iteration(owner));
    if (owner?.name !== 'scf.if') return TRUE;
    const test = this.semantics.truth(testOf(owner), []);
    return block === bodyOf(owner) ? test : not(test);
  }

  private entersIteration(loop: Op): Formula {
    const { lower, upper, step } = this.boundsOf(loop);
    const isBelow = and(below(this.counter(loop), upper), step.low > 0n ? TRUE : below(lower, upper));
    if (this.machine || !this.runaways.has(loop)) return isBelow;
    const wrapped = this.asCompared(loop, this.semantics.signed(asCountedLoop(loop).counter, []));
    return and(below(wrapped, upper), or(isBelow, this.runsAway(loop)));
  }
}
