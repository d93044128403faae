import {
  and,
  atMost,
  below,
  equal,
  FALSE,
  isZero,
  nonNegative,
  not,
  or,
  positive,
  TRUE,
} from '../../logic/terms/formula.js';
import { choice, floorMod, minimum, truncDiv, truncRem } from '../../logic/terms/operations.js';
import {
  difference,
  monomial,
  number,
  ONE,
  plus,
  polynomial,
  product,
  scale,
  sum,
  ZERO,
} from '../../logic/terms/polynomial.js';
import { isLaunchLevel, type Formula, type Term } from '../../logic/terms/term.js';
import type { Lane } from '../../semantics/lanes.js';
import type { ModelVersion } from '../finding.js';

/** A block of rank 2 that triton-shared believes to wrap along `dim`. */
export interface WrappedBlock {
  readonly version: ModelVersion;
  readonly dim: number;
  readonly shape: readonly number[];
  /** The collapsed offset, taken before the modulo. */
  readonly offset: Term;
  readonly strides: readonly Term[];
  /** The modulus as it is booked, which 2025-10 has scaled by the stride. */
  readonly booked: Term;
  /** What the kernel itself wrote: `(start + step * i) % modulus`. */
  readonly start: Term;
  readonly step: Term;
  readonly modulus: Term;
  /** What scalars and loops have added after the modulo. */
  readonly moved: Term;
  /** Whether an added splat has moved the modulus to the other dimension. */
  readonly isRelocated: boolean;
}

export const WRAP_CHECKS = [
  'supported-layout',
  'moves-along-free-dimension',
  'no-column-overflow',
  'single-wrap',
] as const;
export type WrapCheck = (typeof WRAP_CHECKS)[number];

/** One thing that the formulas take for granted: when it is broken, and conditions that rule that out. */
export interface SideCondition {
  readonly isBroken: Formula;
  readonly suggestions: readonly Formula[];
}

export interface Pieces {
  /** The length of the first piece. */
  readonly first: Term;
  readonly dividesByZero: Formula;
  readonly offsetAt: (lane: Lane) => Term;
}

/** triton-shared's two pieces, by its own formulas. */
export function piecesOf({ version, dim, shape, offset, strides, booked }: WrappedBlock): Pieces {
  const size = number(shape[dim]!);
  const [along, across] = [strides[dim]!, strides[1 - dim]!];
  const divisor = dim === 0 ? along : booked;
  const remainder = truncRem(offset, divisor);
  let [first, restart] = [difference(minimum(sum(remainder, size), booked), remainder), difference(offset, remainder)];
  if (dim === 0) {
    const unclamped = truncDiv(
      difference(sum(version === '2025-10' ? booked : product(booked, along), remainder), offset),
      along,
    );
    [first, restart] = [version === '2025-10' ? minimum(unclamped, size) : unclamped, remainder];
  }
  const offsetAt = (lane: Lane): Term => {
    const [index, other] = [lane[dim]!, lane[1 - dim]!];
    const wrapped = sum(restart, product(difference(index, first), along));
    return sum(choice(below(index, first), sum(offset, product(index, along)), wrapped), product(other, across));
  };
  return { first, dividesByZero: isZero(divisor), offsetAt };
}

/** The part of the collapsed offset that does not come from inside the modulo. */
function restOf({ offset, start, strides, dim }: WrappedBlock): Term {
  return difference(offset, product(start, strides[dim]!));
}

/** The address for which `proofs/stacked-agrees.smt2` and `proofs/side-by-side-agrees.smt2` are stated. */
export function textbookOffset(block: WrappedBlock, lane: Lane): Term | undefined {
  const { version, dim, strides, start, modulus, booked, isRelocated } = block;
  if (isRelocated || booked.key !== (version === '2025-10' ? product(modulus, strides[dim]!) : modulus).key)
    return undefined;
  return sum(
    restOf(block),
    product(strides[dim]!, truncRem(sum(start, lane[dim]!), modulus)),
    product(strides[1 - dim]!, lane[1 - dim]!),
  );
}

/** If none is broken, the two lemmas show that the pieces are right. */
export function sideConditionsOf(block: WrappedBlock, isMasked: boolean): Record<WrapCheck, SideCondition> {
  const holds: SideCondition = { isBroken: FALSE, suggestions: [] };
  if (block.isRelocated) {
    return {
      'supported-layout': holds,
      'moves-along-free-dimension': { isBroken: TRUE, suggestions: [] },
      'no-column-overflow': holds,
      'single-wrap': holds,
    };
  }
  const premises = block.dim === 0 ? stackedPremises(block, isMasked) : sideBySidePremises(block);
  // The other premises mean nothing unless the index counts one by one.
  const counts = equal(block.step, ONE);
  for (const check of WRAP_CHECKS) {
    const { isBroken, suggestions } = premises[check];
    premises[check] =
      check === 'supported-layout'
        ? { isBroken: or(isBroken, not(counts)), suggestions: [...suggestions, counts] }
        : { isBroken: and(isBroken, counts), suggestions };
  }
  return premises;
}

function stackedPremises(block: WrappedBlock, isMasked: boolean): Record<WrapCheck, SideCondition> {
  const { start, modulus, moved, version } = block;
  const [[rowStride, columnStride], rows, rest] = [block.strides as [Term, Term], block.shape[0]!, restOf(block)];
  const inRow = (term: Term): Formula => and(nonNegative(term), below(term, rowStride));
  const wrapsTwice = below(
    scale(modulus, 2n),
    plus(choice(atMost(start, modulus), start, floorMod(start, modulus)), rows),
  );
  // 2024-01 does not clamp the first piece, so it overruns a block that does not wrap at all.
  const mustWrap = version === '2024-01' && !isMasked ? atMost(modulus, plus(start, rows)) : TRUE;
  // A modulus of 1 has no wrap point to miss: every row wraps, which is single-wrap's fault.
  const startsPast = or(not(nonNegative(start)), and(below(modulus, start), not(and(equal(modulus, ONE), wrapsTwice))));
  return {
    'supported-layout': {
      isBroken: or(not(positive(rowStride)), not(positive(modulus)), below(rowStride, columnStride)),
      suggestions: [positive(rowStride), positive(modulus), atMost(columnStride, rowStride)],
    },
    'moves-along-free-dimension': {
      isBroken: and(positive(rowStride), not(inRow(moved)), not(inRow(rest))),
      suggestions: [inRow(moved)],
    },
    'no-column-overflow': {
      isBroken: and(positive(rowStride), or(not(inRow(rest)), startsPast)),
      suggestions: [inRow(rest), nonNegative(start), atMost(start, modulus)],
    },
    'single-wrap': { isBroken: or(wrapsTwice, not(mustWrap)), suggestions: [atMost(number(rows), modulus), mustWrap] },
  };
}

function sideBySidePremises(block: WrappedBlock): Record<WrapCheck, SideCondition> {
  const { start, modulus, moved } = block;
  const [[rowStride, columnStride], columns, rest] = [block.strides as [Term, Term], block.shape[1]!, restOf(block)];
  const divides = (divisor: Term, term: Term): Formula => isZero(floorMod(term, divisor));
  const movesSideways = and(not(divides(modulus, rest)), not(divides(rowStride, moved)), not(divides(modulus, moved)));
  const multiples = (term: Term): Formula[] =>
    launchFactorsOf(term, rowStride).map((factor) => divides(modulus, factor));
  return {
    'supported-layout': {
      isBroken: or(
        not(equal(columnStride, ONE)),
        not(positive(modulus)),
        and(not(divides(modulus, rest)), not(movesSideways)),
      ),
      suggestions: [equal(columnStride, ONE), positive(modulus), ...multiples(rest)],
    },
    'moves-along-free-dimension': { isBroken: movesSideways, suggestions: multiples(moved) },
    'no-column-overflow': {
      isBroken: not(and(nonNegative(start), below(start, modulus), nonNegative(rest))),
      suggestions: [nonNegative(start), below(start, modulus), nonNegative(rest)],
    },
    'single-wrap': {
      isBroken: below(scale(modulus, 2n), plus(floorMod(start, modulus), columns)),
      suggestions: [atMost(number(columns), modulus)],
    },
  };
}

/** What a launch fixes of each monomial, with the row stride alone where that is a factor. */
function launchFactorsOf(term: Term, rowStride: Term): Term[] {
  return term.monomials.map((part) => {
    const whole = polynomial(0n, [part]);
    const isRows = rowStride.monomials.length > 0 && floorMod(whole, rowStride).key === ZERO.key;
    return isRows ? rowStride : polynomial(0n, [monomial(part.coefficient, part.atoms.filter(isLaunchLevel))]);
  });
}
