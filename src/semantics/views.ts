// An element between those of a view is out of bounds.
import type { Described } from '../input/contract/contract.js';
import { and, below, isZero, nonNegative } from '../logic/terms/formula.js';
import { floorDiv } from '../logic/terms/operations.js';
import {
  constantOf,
  contentOf,
  degreeOf,
  difference,
  divideExactly,
  polynomial,
  product,
  splitMultiples,
  sum,
  ZERO,
} from '../logic/terms/polynomial.js';
import type { Formula, Term } from '../logic/terms/term.js';
import { ceilDivide, larger } from '../support/integers.js';

export type View = NonNullable<Described<Term>['view']>;

/** Whether some index within the shape gives this offset. Undefined if there are too many to try. */
export function isInView(
  { shape, strides }: NonNullable<Described<bigint>['view']>,
  offset: bigint,
): boolean | undefined {
  const dims = shape
    .map((size, dim) => ({ size, stride: strides[dim] ?? 0n }))
    .sort((a, b) => Number(b.stride - a.stride));
  let tries = 0;
  const reaches = (rest: bigint, from: number): boolean => {
    const dim = dims[from];
    if (!dim || dim.stride === 0n) return rest === 0n;
    const room = dims.slice(from + 1).reduce((total, { size, stride }) => total + (size - 1n) * stride, 0n);
    for (
      let index = larger(ceilDivide(rest - room, dim.stride), 0n);
      index < dim.size && index * dim.stride <= rest;
      index++
    )
      if (++tries > MOST_TRIES || reaches(rest - index * dim.stride, from + 1)) return true;
    return false;
  };
  const isReached = shape.every((size) => size > 0n) && reaches(offset, 0);
  return tries > MOST_TRIES ? undefined : isReached;
}

const MOST_TRIES = 100_000;

/** Conditions of which each puts an offset inside a view: its own factors of the strides, or its digits, are an index. */
export function waysIntoView(view: View, offset: Term, { byDigits = true } = {}): Formula[] {
  const dims = view.shape.map((size, dim) => ({ size, stride: view.strides[dim] ?? ZERO }));
  const merged = mergedWhereEven(dims);
  return (merged.length < dims.length ? [dims, merged] : [dims]).flatMap((all) => waysInto(all, offset, byDigits));
}

interface Dimension {
  readonly size: Term;
  readonly stride: Term;
}

/** Two dimensions whose elements lie evenly apart are one, as in a batch of rows that a kernel counts through. */
function mergedWhereEven(dims: readonly Dimension[]): Dimension[] {
  return dims.reduceRight<Dimension[]>((inner, { size, stride }) => {
    const [next, ...rest] = inner;
    return next && stride.key === product(next.size, next.stride).key
      ? [{ size: product(size, next.size), stride: next.stride }, ...rest]
      : [{ size, stride }, ...inner];
  }, []);
}

function waysInto(dims: readonly Dimension[], offset: Term, byDigits: boolean): Formula[] {
  const weight = ({ stride }: Dimension): bigint =>
    BigInt(degreeOf(stride)) * 2n ** 64n + (constantOf(stride) ?? contentOf(stride));
  const widestFirst = dims.toSorted((a, b) => Number(weight(b) - weight(a)));
  const indexing = (split: (rest: Term, stride: Term) => Term): Formula => {
    let rest = offset;
    const isInside = widestFirst.map(({ size, stride }) => {
      const index = constantOf(stride) === 0n ? ZERO : split(rest, stride);
      rest = difference(rest, product(index, stride));
      return and(nonNegative(index), below(index, size));
    });
    return and(...isInside, isZero(rest));
  };
  const factorOf = (rest: Term, stride: Term): Term => {
    const fixed = constantOf(stride);
    if (fixed !== undefined) return splitMultiples(rest, fixed).multiple;
    const [lead] = stride.monomials;
    const leading = polynomial(0n, lead ? [lead] : []);
    return sum(...rest.monomials.map((part) => divideExactly(polynomial(0n, [part]), leading) ?? ZERO));
  };
  return [indexing(factorOf), ...(byDigits ? [indexing(floorDiv)] : [])];
}
