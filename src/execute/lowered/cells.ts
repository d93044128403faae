import type { Scalar } from '../../input/contract/contract.js';
import type { Op } from '../../input/lowered/model.js';

/** Stands for a scalar that could be anything. Whatever is computed from it is undefined too. */
export interface Undefined {
  /** `bufferization`: memory that an op on tensors may or may not have overwritten. */
  readonly cause: 'uninitialised' | 'poison' | 'bufferization';
  readonly madeBy: Op;
}

/** One scalar. Integers are signed bigints, but an i1 is 0n or 1n. */
export type Cell = Scalar | Undefined;

/** A place in a view: one number for each dimension. */
export type Index = readonly (number | bigint)[];

/** Counted in elements. It is a number wherever that is exact. */
export type Position = number | bigint;

const CAUSES = {
  uninitialised: 'uninitialised memory from',
  poison: 'poison from',
  bufferization: 'memory that may have been overwritten by',
};

export function describeUndefined({ cause, madeBy: { origin } }: Undefined): string {
  return `${CAUSES[cause]} the ${origin.name} of line ${origin.place.line}`;
}
