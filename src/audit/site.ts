import type { Value } from '../input/ir/model.js';
import type { Access } from '../input/ir/ops.js';
import { and, TRUE } from '../logic/terms/formula.js';
import { ZERO } from '../logic/terms/polynomial.js';
import type { Formula, Term } from '../logic/terms/term.js';
import { anyLane, type Lane } from '../semantics/lanes.js';
import type { Semantics } from '../semantics/semantics.js';
import type { Outcome } from './finding.js';

/** What one lane of an access does. */
export interface LaneAccess {
  /** Whether the access runs, and the lane is on. */
  readonly active: Formula;
  readonly offset: Term;
  readonly buffer: Term;
}

/** An access, or any op of which only matters whether it runs. */
export type Site = Pick<Access, 'op'> & Partial<Access>;

export function shapeOf({ pointer }: Site): readonly number[] {
  return pointer?.type.shape ?? [];
}

export function laneOf(access: Site): Lane {
  return anyLane(shapeOf(access));
}

export function laneAccessOf(semantics: Semantics, access: Site): LaneAccess {
  const lane = laneOf(access);
  return {
    active: and(semantics.control.reach(access.op), access.mask ? semantics.truth(access.mask, lane) : TRUE),
    offset: access.pointer ? semantics.modular(access.pointer, lane) : ZERO,
    buffer: access.pointer ? semantics.buffer(access.pointer, lane) : ZERO,
  };
}

export function verbOf({ kind }: Access): string {
  return kind === 'load' ? 'reads' : kind === 'store' ? 'writes' : 'updates';
}

export function namesOf(values: readonly Value[]): string {
  return values.map(({ name }) => name).join(' or ');
}

export const undecided = (reason: string): Outcome => ({
  verdict: 'unknown',
  message: `neither proved nor refuted: ${reason}`,
});
