// The counter of an `scf.for`, which wraps, as a function of how many iterations came before.
import { and, atMost, below, between, implies, positive } from '../../logic/terms/formula.js';
import { apply, ceilDiv, maximum } from '../../logic/terms/operations.js';
import { difference, number, plus, product, sum, ZERO } from '../../logic/terms/polynomial.js';
import type { Formula, Term } from '../../logic/terms/term.js';
import { larger, signedRange } from '../../support/integers.js';
import { signed, unsigned } from './integers.js';

export interface Bounds {
  readonly lower: Term;
  readonly upper: Term;
  readonly step: Term;
  readonly width: number;
  readonly isUnsigned: boolean;
}

export class Counting {
  readonly lower: Term;
  readonly upper: Term;
  readonly step: Term;
  /** No increment wraps. */
  readonly isOrdinary: Formula;
  /** How often the body runs, if the loop ends. */
  readonly trips: Term;

  constructor(readonly bounds: Bounds) {
    const { width, isUnsigned } = bounds;
    [this.lower, this.upper, this.step] = [this.read(bounds.lower), this.read(bounds.upper), this.read(bounds.step)];
    const all = 1n << BigInt(width);
    const highest = isUnsigned ? all - 1n : signedRange(width)[1];
    this.isOrdinary = and(positive(this.step), atMost(plus(sum(this.upper, this.step), -1), number(highest)));
    this.trips =
      this.isOrdinary.key === 'true'
        ? maximum(ceilDiv(difference(this.upper, this.lower), this.step), ZERO)
        : apply(`trips i${width} ${isUnsigned}`, [this.lower, this.upper, this.step], [ZERO, number(all)]);
  }

  /** The most iterations that can come before one. */
  get lastIteration(): bigint {
    return larger(this.trips.high - 1n, 0n);
  }

  /** The counter in an iteration that runs, and what is known there. */
  at(iteration: Term): { counter: Term; known: Formula } {
    const exact = sum(this.lower, product(iteration, this.step));
    const isInRange = between(this.lower, exact, plus(this.upper, -1));
    if (this.isOrdinary.key === 'true') return { counter: exact, known: isInRange };
    const counter = signed(exact, this.bounds.width);
    const runs = and(below(this.read(counter), this.upper), below(this.lower, this.upper));
    return { counter, known: and(runs, implies(this.isOrdinary, isInRange)) };
  }

  private read(term: Term): Term {
    return (this.bounds.isUnsigned ? unsigned : signed)(term, this.bounds.width);
  }
}
