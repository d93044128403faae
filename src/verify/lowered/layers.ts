// The contents of a temporary: each write lies over those before it.
import { and, between, conjunctsOf, equal, TRUE } from '../../logic/terms/formula.js';
import { choice } from '../../logic/terms/operations.js';
import { atomOf, constantOf, number, scale, splitFactor } from '../../logic/terms/polynomial.js';
import type { Formula, Term } from '../../logic/terms/term.js';
import { anyIndex, mentions, nth, renaming, type Index, type Rename } from '../meaning/tensors.js';

/** Where `guard` holds, the element is `value`. Both are over `anyIndex`, unless the layer is one `point`. */
export interface Layer {
  readonly guard: Formula;
  readonly value: Term;
  readonly point?: Index;
  /** For each dimension, the only index that the layer touches, if that is a constant. */
  readonly pins: readonly (bigint | undefined)[];
  readonly below?: Layer;
}

export const everywhere = (value: Term): Layer => ({ guard: TRUE, value, pins: [] });

export function atPoint(point: Index, value: Term, below: Layer, guard = TRUE): Layer {
  return { guard, value, point, pins: point.map(constantOf), below };
}

const isAt = (index: Index, point: Index): Formula => and(...point.map((term, dim) => equal(nth(index, dim), term)));

export function elementOf(top: Layer, sizes: readonly Term[], index: Index): Term {
  const [rename, constants] = [renaming(anyIndex(sizes), index), index.map(constantOf)];
  const isElsewhere = (pin: bigint | undefined, dim: number): boolean =>
    pin !== undefined && (constants[dim] ?? pin) !== pin;
  const seen: { guard: Formula; value: Term }[] = [];
  for (let layer: Layer | undefined = top; layer; layer = layer.below) {
    if (layer.pins.some(isElsewhere)) continue;
    const guard = layer.point ? and(layer.guard, isAt(index, layer.point)) : rename(layer.guard);
    if (guard.key === 'false') continue;
    seen.push({ guard, value: layer.point ? layer.value : rename(layer.value) });
    if (guard.key === TRUE.key) break;
  }
  return seen.reduceRight((under, { guard, value }) => choice(guard, value, under), nth(seen, seen.length - 1).value);
}

/** The layers above `base`, the lowest first. If the contents were replaced whole, it is all of them. */
export function layersSince(top: Layer, base: Layer | undefined): Layer[] {
  const layers: Layer[] = [];
  for (let layer: Layer | undefined = top; layer && layer !== base; layer = layer.below) layers.push(layer);
  return layers.reverse();
}

export function stacked(base: Layer, layers: readonly Layer[], when = TRUE): Layer {
  return layers.reduce((below, layer) => ({ ...layer, guard: and(when, layer.guard), below }), base);
}

export function overAnyIndex(layer: Layer, sizes: readonly Term[]): Layer {
  const { point, ...rest } = layer;
  return point ? { ...rest, guard: and(layer.guard, isAt(anyIndex(sizes), point)) } : layer;
}

export function inOwnRange(variable: Term, value: Term): Formula {
  return between(number(variable.low), value, number(variable.high));
}

/** What a variable must be for a term to be 0, if it is only added or subtracted. */
export function solved(zero: Term, variable: Term): Term | undefined {
  const atom = atomOf(variable);
  if (!atom) return undefined;
  const { cofactor, rest } = splitFactor(zero, atom);
  const slope = constantOf(cofactor);
  return (slope === 1n || slope === -1n) && !mentions(rest, [variable]) ? scale(rest, -slope) : undefined;
}

/**
 * The layers that a loop leaves, from those of one iteration. Each element must tell the one iteration that may write
 * it, so that the order of the iterations does not matter.
 */
export function overAllIterations(
  layers: readonly Layer[],
  sizes: readonly Term[],
  counter: Term,
  runs: Formula,
): Layer[] | undefined {
  const closed: Layer[] = [];
  let first: { iteration: Term; rename: Rename } | undefined;
  for (const layer of layers.map((one) => overAnyIndex(one, sizes))) {
    if (and(layer.guard, runs).key === 'false') continue;
    const solutions = atomOf(counter)
      ? conjunctsOf(layer.guard).flatMap((part) => (part.kind === 'zero' ? (solved(part.term, counter) ?? []) : []))
      : [counter];
    const iteration = solutions.find(({ key }) => !first || key === first.iteration.key);
    if (!iteration) return undefined;
    const { rename } = (first ??= { iteration, rename: renaming([counter], [iteration]) });
    const guard = and(rename(and(layer.guard, runs)), inOwnRange(counter, iteration));
    closed.push({ guard, value: rename(layer.value), pins: layer.pins });
  }
  return closed;
}
