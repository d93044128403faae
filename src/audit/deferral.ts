// A division by zero, and a read outside a buffer or of what was never written, give any value. A check of what depends on one leaves those launches to
// the check that reports them.
import { isTracked } from '../derive/facts/extract.js';
import { bodyOf, type Op, type Value } from '../input/ir/model.js';
import type { Access } from '../input/ir/ops.js';
import { asDivision, bytesBehind, resultOf, steeringOf } from '../input/ir/views.js';
import type { Kernel } from '../input/prepare/kernel.js';
import { and, atMost, equal, FALSE, isZero, nonNegative, not, or, TRUE } from '../logic/terms/formula.js';
import { number, plus, scale } from '../logic/terms/polynomial.js';
import type { Formula } from '../logic/terms/term.js';
import { describesContents } from '../semantics/contents.js';
import type { Lane } from '../semantics/lanes.js';
import { Premises, type DeferredCheck } from '../semantics/premises.js';
import { Reasoner } from '../semantics/reasoner.js';
import { Semantics } from '../semantics/semantics.js';
import { Taint } from '../semantics/taint.js';
import { waysIntoView } from '../semantics/views.js';
import { oncePer } from '../support/memo.js';
import { emptyBufferOf, initialisersOf } from './empty-buffers.js';
import { laneOf, type LaneAccess, type Site } from './site.js';
import { arbitraryValues, mayDivideByZero } from './usage.js';

/** A check's question about one op, to which others may leave launches. */
export interface Deferred {
  readonly check: DeferredCheck;
  readonly op: Op;
  /** The check's own formula for a lane that is at fault. */
  readonly isBad: (semantics: Semantics, lane: Lane) => Formula;
}

export const deferredIn = oncePer((reasoner: Reasoner): Deferred[] => {
  const { kernel, analysis, space, wrapping } = reasoner;
  const divisions = kernel.ops.filter((op) => mayDivideByZero(wrapping, op));
  // Of other buffers nothing is known anyway.
  const isDescribed = ({ name }: Value): boolean =>
    space.sizeOf(name) !== undefined && describesContents(space.buffer(name));
  const loads = kernel.accesses.filter(
    ({ op, kind, pointer }) =>
      kind !== 'store' && isTracked(resultOf(op)) && analysis.rootsOf(pointer).some(isDescribed),
  );
  const unwritten = kernel.accesses.filter((access) => {
    const buffer = access.kind === 'load' && isTracked(resultOf(access.op)) && emptyBufferOf(reasoner, access);
    return buffer && analysis.argumentOf(access.pointer) === buffer && initialisersOf(reasoner, buffer).length === 0;
  });
  return [
    ...unwritten.map(({ op, mask }): Deferred => ({
      check: 'unwritten-output',
      op,
      isBad: (semantics, lane) => (mask ? semantics.truth(mask, lane) : TRUE),
    })),
    ...divisions.map((op): Deferred => ({
      check: 'division-by-zero',
      op,
      isBad: (semantics, lane) => hasZeroDivisor(semantics, op, lane),
    })),
    ...loads.map((access): Deferred => ({
      check: 'out-of-bounds',
      op: access.op,
      isBad: (semantics, lane) => passesAnEnd(semantics, access, lane),
    })),
  ];
});

export function hasZeroDivisor(semantics: Semantics, op: Op, lane: Lane): Formula {
  return isZero(semantics.exact(asDivision(op).divisor, lane));
}

/** For each buffer with a size that a lane may point into: that it does, and that it is within either end. */
export function endsAround(
  semantics: Semantics,
  { pointer }: Access,
  lane: Lane,
  { offset, buffer: position }: Omit<LaneAccess, 'active'> = {
    offset: semantics.modular(pointer, lane),
    buffer: semantics.buffer(pointer, lane),
  },
): { buffer: Value; isHere: Formula; ends: Formula[] }[] {
  const { analysis, kernel, space } = semantics;
  return analysis.rootsOf(pointer).flatMap((buffer) => {
    const size = kernel.body.parameters.includes(buffer) && space.sizeOf(buffer.name);
    if (!size) return [];
    const end = scale(size, semantics.unitsOf(bytesBehind(buffer)));
    const ends = [atMost(plus(offset, semantics.unitsOf(bytesBehind(pointer))), end), nonNegative(offset)];
    return [{ buffer, isHere: equal(position, number(kernel.body.parameters.indexOf(buffer))), ends }];
  });
}

function passesAnEnd(semantics: Semantics, access: Access, lane: Lane): Formula {
  // Only of a row is it known exactly which offsets are its elements.
  const isElement = ({ name }: Value): Formula => {
    const { view } = semantics.space.buffer(name);
    return view?.shape.length === 1 && !semantics.countsBytes
      ? or(...waysIntoView(view, semantics.modular(access.pointer, lane)))
      : TRUE;
  };
  const outside = endsAround(semantics, access, lane).map(({ buffer, isHere, ends }) =>
    and(isHere, not(and(...ends, isElement(buffer)))),
  );
  return and(access.mask ? semantics.truth(access.mask, lane) : TRUE, or(...outside));
}

/** The values that decide whether an op runs. */
export function steeringAround({ nesting }: Kernel, op: Op): Value[] {
  // The first part of a `while` loop runs before its test.
  const isSteered = (owner: Op): boolean =>
    owner.name !== 'scf.while' || !nesting.blocksAround(op).includes(bodyOf(owner));
  return nesting.ownersAround(op).filter(isSteered).flatMap(steeringOf);
}

/**
 * That nothing which a site acts on comes from a bad lane. `used` are the values that it acts on, each with the condition
 * under which it does; the site must be a sink of them, so that the other check asks the very same.
 */
export function leaveToOthers(
  reasoner: Reasoner,
  semantics: Semantics,
  site: Op,
  used: readonly { value: Value; lane: Lane; when: Formula }[],
): Premises {
  const { kernel } = reasoner;
  const reach = semantics.control.reach(site);
  const all = [...steeringAround(kernel, site).map((value) => ({ value, lane: [], when: TRUE })), ...used];
  const parts = (['division-by-zero', 'out-of-bounds', 'unwritten-output'] as const).map((check) => {
    const taint = semantics.memo.get(`taint of ${check}`, () => {
      const sources = deferredIn(reasoner).filter((one) => one.check === check);
      const bad = new Map(sources.map(({ op, isBad }) => [resultOf(op), (lane: Lane) => isBad(semantics, lane)]));
      return new Taint(check, semantics, reasoner.flow, bad, arbitraryValues(reasoner));
    });
    const faults = all.map(({ value, lane, when }) => {
      const tainted = taint.of(value, lane);
      return tainted.key === 'false' ? FALSE : and(reach, when, tainted);
    });
    return Premises.admit({ kind: 'obligation', check }, and(...faults.map(not)), { nesting: kernel.nesting, site });
  });
  return Premises.join(...parts);
}

/** `leaveToOthers` for the address and the mask of an access. */
export function deferralsAt(reasoner: Reasoner, semantics: Semantics, site: Site, lane: Lane = laneOf(site)): Premises {
  const { op, pointer, mask } = site;
  if (deferredIn(reasoner).length === 0) return Premises.NONE;
  return leaveToOthers(reasoner, semantics, op, [
    ...(mask ? [{ value: mask, lane, when: TRUE }] : []),
    ...(pointer ? [{ value: pointer, lane, when: mask ? semantics.truth(mask, lane) : TRUE }] : []),
  ]);
}
