import { bodyOf, type Op, type Value } from '../input/ir/model.js';
import { operandOf } from '../input/ir/views.js';
import { isZero } from '../logic/terms/formula.js';
import { apply, choice, floorDiv, maximum } from '../logic/terms/operations.js';
import {
  atomOf,
  difference,
  fromAtom,
  number,
  plus,
  product,
  scale,
  sum,
  variable,
  ZERO,
} from '../logic/terms/polynomial.js';
import { Substitution } from '../logic/terms/substitute.js';
import { isOperation, nodesOf, variablesOf, type Bounded, type Monomial, type Term } from '../logic/terms/term.js';
import { larger, smaller } from '../support/integers.js';
import type { Lane } from './lanes.js';
import type { Meaning } from './meaning.js';

/** One number that travels with a merged value: one of its lanes, its buffer, or something booked for it. */
export interface Aspect {
  readonly name: string;
  readonly lane: Lane;
  /** The aspect of an incoming value. */
  readonly of: (incoming: Value) => Term;
  /** All that is known of it where no closed form is found. */
  readonly range: readonly [bigint, bigint];
}

/** The aspect after a number of iterations. */
type ClosedForm = (count: Term) => Term;

const PLACEHOLDER = 'carried by ';
const FAR = 2n ** 128n;

/** Whether a term has a carried value in it that is still being solved. That stands for one lane, and no other. */
export function isProvisional(term: Term): boolean {
  return variablesOf(term).some(({ name }) => name.startsWith(PLACEHOLDER));
}

/** An aspect of a value that a loop or branch passes along, for any number of iterations. */
export function mergedAspect(semantics: Meaning, value: Value, aspect: Aspect): Term {
  const { kernel, control } = semantics;
  const { owner, incoming, twin } = kernel.nesting.mergeOf(value)!;
  if (owner.name === 'scf.if') {
    return choice(semantics.truth(operandOf(owner), []), aspect.of(incoming[0]!), aspect.of(incoming[1]!));
  }
  const isResult = owner.results.includes(value);
  const count = isResult ? control.trips(owner) : control.iteration(owner);
  if (incoming.length === 1) return control.atIteration(owner, count, aspect.of(incoming[0]!));
  return closedForm(semantics, isResult ? twin! : value, aspect)(count);
}

/** Runs the body once on a placeholder. If that only adds to it, the steps can be summed. */
function closedForm(semantics: Meaning, parameter: Value, aspect: Aspect): ClosedForm {
  const { kernel, memo, control } = semantics;
  const { owner, incoming } = kernel.nesting.mergeOf(parameter)!;
  const subject = `${aspect.name} ${parameter.name}`;
  const key = `${subject} ${aspect.lane.map((index) => index.key).join()}`;
  const unknown = (count: Term, [low, high] = aspect.range): Term => {
    semantics.hide(subject, incoming);
    return apply(subject, [...control.instance(owner), count, ...aspect.lane], [number(low), number(high)]);
  };
  const placeholder = variable(`${PLACEHOLDER}${kernel.nesting.positionOf(owner)} ${key}`, 'other', -FAR, FAR);
  const solving = memo.supposed<string>(`solving ${subject}`);
  if (solving !== undefined) {
    return (count) => (solving === key && count.key === control.iteration(owner).key ? placeholder : unknown(count));
  }

  return memo.get(`closed ${key}`, (): ClosedForm => {
    const start = aspect.of(incoming[0]!);
    const next = memo.suppose(`solving ${subject}`, key, () => aspect.of(incoming[1]!));
    const outer = kernel.nesting.loopsAround(owner).map((loop) => `${PLACEHOLDER}${kernel.nesting.positionOf(loop)} `);
    const isOpen = (term: Term): boolean =>
      variablesOf(term).some(
        ({ name }) => name.startsWith(PLACEHOLDER) && !outer.some((prefix) => name.startsWith(prefix)),
      );
    const step = difference(next, placeholder);
    if (!isOpen(step)) {
      const steps = (count: Term): Term =>
        sum(scale(count, step.constant), ...step.monomials.map((part) => summed(semantics, owner, part, count)));
      // A division in the step only happens once an iteration has run.
      const mayTrap = nodesOf([step]).some(
        (node) => isOperation(node, 'truncDiv', 'truncRem') && node.args[1].low <= 0n && node.args[1].high >= 0n,
      );
      return (count) => sum(start, mayTrap ? choice(isZero(count), ZERO, steps(count)) : steps(count));
    }
    const after = (previous: Term): Term => Substitution.of(new Map([[atomOf(placeholder)!.key, previous]])).in(next);
    const iteration = control.iteration(owner);
    if (isOpen(after(ZERO))) return (count) => choice(isZero(count), start, unknown(count));

    const range = steadyRange(aspect.range, start, (bounds) => after(unknown(iteration, bounds)));
    const siblings = bodyOf(owner).parameters.map(({ name }) => `${aspect.name} ${name}`);
    const isEntangled = nodesOf([next]).some((node) => node.kind === 'apply' && siblings.includes(node.name));
    if (isEntangled) return (count) => choice(isZero(count), start, unknown(count, range));

    // A value that only depends on itself is known exactly for one iteration, from one that is only bounded.
    const last = after(choice(isZero(iteration), start, unknown(iteration, range)));
    return (count) => choice(isZero(count), start, control.atIteration(owner, maximum(plus(count, -1), ZERO), last));
  });
}

type Range = readonly [bigint, bigint];

/** A range that holds the start, and that an iteration does not leave. */
function steadyRange(widest: Range, start: Bounded, step: (range: Range) => Bounded): Range {
  const holds = ([low, high]: Range, inner: Bounded): boolean => inner.low >= low && inner.high <= high;
  const reached = step(widest);
  const [low, high] = [
    larger(smaller(start.low, reached.low), widest[0]),
    smaller(larger(start.high, reached.high), widest[1]),
  ];
  const candidates: Range[] = [
    [larger(low, smaller(start.low, 0n)), high],
    [low, high],
  ];
  return candidates.find((range) => range[0] < range[1] && holds(range, start) && holds(range, step(range))) ?? widest;
}

/** The sum of one monomial over the first `count` iterations. */
function summed(semantics: Meaning, loop: Op, part: Monomial, count: Term): Term {
  const iteration = atomOf(semantics.control.iteration(loop))!;
  const changes = (term: Term): boolean => variablesOf(term).some(({ key }) => key === iteration.key);
  const [fixed, changing] = [false, true].map((wanted) =>
    part.atoms
      .map(fromAtom)
      .filter((atom) => changes(atom) === wanted)
      .reduce(product, number(wanted ? 1n : part.coefficient)),
  ) as [Term, Term];
  if (changing.monomials.length === 0) return product(fixed, count);
  if (changing.key === fromAtom(iteration).key)
    return product(fixed, floorDiv(product(count, plus(count, -1)), number(2)));
  const others = variablesOf(changing)
    .filter(({ key }) => key !== iteration.key)
    .map(fromAtom);
  const name = `sum ${changing.key}`;
  semantics.hideTerm(name, changing);
  return product(fixed, apply(name, [count, ...others], [scale(count, changing.low), scale(count, changing.high)]));
}
