import { and, below, nonNegative } from '../../logic/terms/formula.js';
import { floorDiv, floorMod } from '../../logic/terms/operations.js';
import { atomOf, constantOf, number, product, sum, variable, ZERO } from '../../logic/terms/polynomial.js';
import { Substitution } from '../../logic/terms/substitute.js';
import { nodesOf, type Formula, type Node, type Term } from '../../logic/terms/term.js';
import { unreachable } from '../../support/errors.js';
import { larger } from '../../support/integers.js';

/** One term for each dimension. */
export type Index = readonly Term[];

/** Every element at once: `element` is a term over `anyIndex(sizes)`. A scalar has no sizes. */
export interface Tensor {
  readonly sizes: readonly Term[];
  readonly element: Term;
}

export const scalar = (element: Term): Tensor => ({ sizes: [], element });
export const sizesOf = (shape: readonly (number | bigint)[]): Term[] => shape.map(number);

export function anyIndex(sizes: readonly Term[], letter = 'i'): Index {
  return sizes.map((size, dim) => variable(`${letter}${dim}`, 'lane', 0n, larger(size.high - 1n, 0n)));
}

export function tensorOf(sizes: readonly Term[], elementAt: (index: Index) => Term): Tensor {
  return { sizes, element: elementAt(anyIndex(sizes)) };
}

/** The entry at a position that the reader of the IR has checked. */
export function nth<T>(list: readonly T[], position: number): T {
  return list[position] ?? unreachable(`a list has no entry ${position}`);
}

export type Rename = <T extends Term | Formula>(node: T) => T;

/** Replaces variables, all at once. One with a single value is a constant, and is passed over. */
export function renaming(from: Index, to: Index): Rename {
  const pairs = from.flatMap((term, at) => {
    const atom = atomOf(term);
    return atom && term.key !== nth(to, at).key ? [[atom.key, nth(to, at)] as const] : [];
  });
  if (pairs.length === 0) return (node) => node;
  const substitution = Substitution.of(new Map(pairs));
  return (node) => substitution.in(node);
}

/** It means something only where the index is inside the tensor. */
export function elementAt({ sizes, element }: Tensor, index: Index): Term {
  return renaming(anyIndex(sizes), index)(element);
}

export function isInside(sizes: readonly Term[], index: Index): Formula {
  return and(...index.flatMap((term, dim) => [nonNegative(term), below(term, nth(sizes, dim))]));
}

export const isUnit = (size: Term): boolean => constantOf(size) === 1n;
export const countOf = (sizes: readonly Term[]): Term => sizes.reduce(product, number(1));

export function sameSizes(a: readonly Term[], b: readonly Term[]): boolean {
  return a.length === b.length && a.every((size, dim) => size.key === b[dim]?.key);
}

export function rowMajor(sizes: readonly Term[]): Term[] {
  return sizes.map((_, dim) => countOf(sizes.slice(dim + 1)));
}

export function dotProduct(a: Index, b: Index): Term {
  return sum(...a.map((term, at) => product(term, nth(b, at))));
}

/** Spreads an index over the dimensions that are longer than 1. */
export function spread(sizes: readonly Term[], index: Index): Index {
  let next = 0;
  return sizes.map((size) => (isUnit(size) ? ZERO : nth(index, next++)));
}

export function squeezed<T>(sizes: readonly Term[], list: readonly T[]): T[] {
  return list.filter((_, dim) => !isUnit(nth(sizes, dim)));
}

/** The index in another shape with the same position in row-major order. */
export function reshapedIndex(from: readonly Term[], index: Index, to: readonly Term[]): Index {
  if (sameSizes(squeezed(from, from), squeezed(to, to))) return spread(to, squeezed(from, index));
  const position = dotProduct(index, rowMajor(from));
  return rowMajor(to).map((stride, dim) => floorMod(floorDiv(position, stride), nth(to, dim)));
}

export function reshaped(tensor: Tensor, sizes: readonly Term[]): Tensor {
  return tensorOf(sizes, (index) => elementAt(tensor, reshapedIndex(sizes, index, tensor.sizes)));
}

export function mentions(node: Node, variables: Index): boolean {
  const keys = new Set(variables.flatMap((term) => atomOf(term)?.key ?? []));
  return keys.size > 0 && nodesOf([node]).some(({ key }) => keys.has(key));
}
