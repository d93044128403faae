// What a value is in any iteration of the loop that carries it. That is guessed, and kept if the body confirms it.
import type { Value } from '../../input/ir/model.js';
import { bitWidth } from '../../input/ir/types.js';
import { bytesBehind } from '../../input/ir/views.js';
import { apply, fitsWidth, indicator } from '../../logic/terms/operations.js';
import {
  contentOf,
  difference,
  fromAtom,
  monomial,
  number,
  ONE,
  plus,
  polynomial,
  product,
  scale,
  splitMultiples,
  sum,
  ZERO,
} from '../../logic/terms/polynomial.js';
import type { Atom, Bounded, Term } from '../../logic/terms/term.js';
import { groupBy } from '../../support/collections.js';
import { gcd, larger, smaller } from '../../support/integers.js';
import { rangeOf } from '../meaning/floats.js';
import { I64 } from '../meaning/integers.js';
import { opened, residue } from '../meaning/modular.js';
import { normal } from '../meaning/scalars.js';
import { anyIndex, dotProduct, mentions, nth, scalar, type Index } from '../meaning/tensors.js';
import type { Carried } from './trace.js';
import { shapeOf, typeOf, type Tracer } from './tracer.js';

/**
 * From the most to the least that can be known. An `affine` value is `start + iteration * step`, plus some amount of
 * each direction. The lanes of a pointer that is `apart` each have their own distance from their start.
 */
type Guess =
  | { readonly kind: 'affine'; readonly step: Term; readonly directions: readonly Term[] }
  | { readonly kind: 'apart' | 'any' };

/** An amount that is the same in all lanes, of a direction that is the same in all iterations. */
interface Part {
  readonly direction: Term;
  readonly amount: Term;
}

export class Guessed {
  private guess: Guess;
  private isFirstTry = true;
  private amounts: Term[] = [];
  /** Bounds on what one iteration adds to each amount, or to a scalar, once they are guessed. */
  private strides: readonly Bounded[] | undefined;
  private now: Term = ZERO;
  private readonly index: Index;
  private readonly isPointer: boolean;
  /** An integer scalar wraps at once, and is its own amount. */
  private readonly isScalar: boolean;
  private readonly unit: bigint;

  constructor(
    private readonly tracer: Tracer,
    private readonly value: Value,
    private readonly start: Term,
    private readonly iteration: Term,
    private readonly mostTrips: bigint,
    private readonly entry: number,
  ) {
    this.index = anyIndex(shapeOf(value));
    this.isPointer = value.type.element.kind === 'pointer';
    this.isScalar = !this.isPointer && this.index.length === 0;
    this.unit = this.isPointer ? BigInt(bytesBehind(value)) : 1n;
    this.guess = this.isCounted && !this.isScalar ? { kind: 'affine', step: ZERO, directions: [ONE] } : { kind: 'any' };
  }

  private get isCounted(): boolean {
    const type = typeOf(this.value);
    return type.kind === 'int' && type.width > 1;
  }

  private readonly changes = (node: Term | Atom): boolean => this.tracer.symbols.usedSince(this.entry, [node]);

  private fromStart(moved: Term): Term {
    const exact = sum(this.start, scale(moved, this.unit));
    return this.isScalar ? normal(exact, typeOf(this.value)) : exact;
  }

  /** Where so many strides lead from a start, if that is within the type. */
  private reach(start: Bounded, stride: Bounded | undefined, width: number): [Term, Term] | undefined {
    if (!stride) return undefined;
    const low = start.low + smaller(stride.low, 0n) * this.mostTrips;
    const high = start.high + larger(stride.high, 0n) * this.mostTrips;
    return fitsWidth({ low, high }, width) ? [number(low), number(high)] : undefined;
  }

  /** Whether the bounds on the strides need no other try. They are guessed once, and given up if they fail. */
  private keepsStrides(start: Bounded, strides: readonly Bounded[], width: number): boolean {
    const guessed = this.strides;
    if (!guessed) {
      this.strides = strides;
      return strides.every((stride) => !this.reach(start, stride, width));
    }
    const holds = guessed.every(
      (stride, at) =>
        !this.reach(start, stride, width) ||
        (nth(strides, at).low >= stride.low && nth(strides, at).high <= stride.high),
    );
    if (!holds) this.strides = [];
    return holds;
  }

  suppose(): Term {
    const { guess, index } = this;
    const { symbols } = this.tracer;
    if (guess.kind === 'any') {
      const [type, reach] = [
        typeOf(this.value),
        this.reach(this.start, this.strides?.[0], bitWidth(typeOf(this.value))),
      ];
      return (this.now = reach ? apply(symbols.name('carried'), index, reach) : symbols.value('carried', type, index));
    }
    if (guess.kind !== 'affine') {
      this.amounts = [symbols.value('moved', I64, index)];
      return (this.now = this.fromStart(nth(this.amounts, 0)));
    }
    this.amounts = guess.directions.map((_, at) =>
      apply(symbols.name('moved'), [], this.reach(ZERO, this.strides?.[at], 64) ?? rangeOf(I64)),
    );
    const moved = sum(product(this.iteration, guess.step), dotProduct(guess.directions, this.amounts));
    return (this.now = this.fromStart(moved));
  }

  /** Undefined if the guess has changed, and the body must be evaluated again. */
  confirm(next: Term): Carried | undefined {
    const { guess, isFirstTry } = this;
    const [type, sizes] = [typeOf(this.value), shapeOf(this.value)];
    const tensor = (element: Term): Carried['now'] => ({ sizes, element });
    const carried = { type, start: tensor(this.start), now: tensor(this.now), next: tensor(next), isStepping: false };
    const retry = (better: Guess): undefined => void ([this.guess, this.strides] = [better, undefined]);
    const inUnits = (bytes: Term): Term | undefined => {
      const { multiple, rest } = splitMultiples(bytes, this.unit);
      return rest.key === ZERO.key ? multiple : undefined;
    };
    this.isFirstTry = false;
    if (!this.isCounted) return { ...carried, moved: [] };
    const added = difference(next, this.now);
    const change = inUnits(this.isScalar ? opened(added, bitWidth(type), this.changes) : added);
    if (isFirstTry && change && !this.changes(change)) return retry({ kind: 'affine', step: change, directions: [] });
    if (guess.kind === 'any')
      return !this.isScalar || !change || this.keepsStrides(this.start, [change], bitWidth(type))
        ? { ...carried, moved: [] }
        : undefined;
    if (!change) return retry({ kind: 'any' });
    if (guess.kind !== 'affine') {
      const now = nth(this.amounts, 0);
      return { ...carried, moved: [{ now: tensor(now), next: tensor(sum(now, change)) }] };
    }
    if (guess.directions.length === 0) {
      const gap = difference(next, this.fromStart(product(plus(this.iteration, 1), guess.step)));
      if (residue(gap, bitWidth(type)).key === ZERO.key) return { ...carried, isStepping: true, moved: [] };
    }
    const parts = this.partsOf(difference(change, guess.step));
    const amountOf = (direction: Term): Term =>
      parts?.find((part) => part.direction.key === direction.key)?.amount ?? ZERO;
    if (parts?.every(({ direction }) => guess.directions.some(({ key }) => key === direction.key))) {
      const moved = this.amounts.map((now, at) => ({
        now: scalar(now),
        next: scalar(sum(now, amountOf(nth(guess.directions, at)))),
      }));
      return this.keepsStrides(ZERO, guess.directions.map(amountOf), 64) ? { ...carried, moved } : undefined;
    }
    if (!parts || !isFirstTry) return retry({ kind: this.isPointer ? 'apart' : 'any' });
    const steady = parts.filter(({ amount }) => !this.changes(amount));
    const step = sum(...steady.map(({ direction, amount }) => product(direction, amount)));
    return retry({
      kind: 'affine',
      step,
      directions: parts.filter((part) => !steady.includes(part)).map(({ direction }) => direction),
    });
  }

  /** A change as a sum of parts, of which the first is what all lanes share. */
  private partsOf(change: Term): Part[] | undefined {
    const variesByLane = (atom: Atom): boolean => mentions(atom, this.index);
    const { constant, monomials } = this.distributed(change);
    const [shared, own] = [false, true].map((varies) =>
      monomials.filter(({ atoms }) => atoms.some(variesByLane) === varies),
    );
    if (own?.some(({ atoms }) => atoms.some((atom) => variesByLane(atom) && this.changes(atom)))) return undefined;
    const split = (own ?? []).map(({ coefficient, atoms }) => ({
      direction: polynomial(0n, [
        monomial(
          1n,
          atoms.filter((atom) => !this.changes(atom)),
        ),
      ]),
      amount: polynomial(0n, [monomial(coefficient, atoms.filter(this.changes))]),
    }));
    const byDirection = groupBy(split, ({ direction }) => direction.key).map((group) => {
      const amount = sum(...group.map((part) => part.amount));
      const factor = gcd(contentOf(amount), amount.constant) * (amount.high > 0n ? 1n : -1n);
      return { direction: scale(nth(group, 0).direction, factor), amount: splitMultiples(amount, factor).multiple };
    });
    const byAmount = groupBy(byDirection, ({ amount }) => amount.key).map((group) => ({
      direction: sum(...group.map(({ direction }) => direction)),
      amount: nth(group, 0).amount,
    }));
    const together = polynomial(constant, shared ?? []);
    return [...(together.key === ZERO.key ? [] : [{ direction: ONE, amount: together }]), ...byAmount];
  }

  /** A choice that is the same for all lanes becomes a factor of 0 or 1. */
  private distributed({ constant, monomials }: Term): Term {
    const factorOf = (atom: Atom): Term => {
      if (
        atom.kind !== 'choice' ||
        !mentions(atom, this.index) ||
        mentions(atom.test, this.index) ||
        !this.changes(atom)
      )
        return fromAtom(atom);
      const [yes, no] = [this.distributed(atom.args[0]), this.distributed(atom.args[1])];
      return sum(no, product(indicator(atom.test), difference(yes, no)));
    };
    const parts = monomials.map(({ coefficient, atoms }) => atoms.map(factorOf).reduce(product, number(coefficient)));
    return sum(number(constant), ...parts);
  }
}
