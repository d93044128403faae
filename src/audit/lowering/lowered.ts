import type { Constructed } from '../../derive/analysis/tables.js';
import type { Tuple } from '../../derive/datalog/engine.js';
import { constantLanes, type Value } from '../../input/ir/model.js';
import type { Access } from '../../input/ir/ops.js';
import { bytesBehind, operandOf } from '../../input/ir/views.js';
import { and, below, FALSE, nonNegative, not, or, positive, TRUE } from '../../logic/terms/formula.js';
import { floorDiv } from '../../logic/terms/operations.js';
import { number, product, sum } from '../../logic/terms/polynomial.js';
import type { Formula, Term } from '../../logic/terms/term.js';
import { firstLane, type Lane } from '../../semantics/lanes.js';
import type { Reasoner } from '../../semantics/reasoner.js';
import { steeringAround } from '../deferral.js';
import type { ModelVersion } from '../finding.js';
import { addressValues } from '../witness/picture.js';
import { PeerState, type Model } from './model.js';
import { piecesOf, type WrappedBlock } from './wraparound.js';

/** What triton-shared's code does for an access, beside what the kernel means. */
export interface Lowered {
  readonly block?: WrappedBlock;
  readonly isOn: (lane: Lane) => Formula;
  readonly offsetAt: (lane: Lane) => Term;
  /** A piece or a masked extent has a negative size, or a formula divides by zero. */
  readonly piecesCrash: Formula;
  readonly maskCrashes: Formula;
  readonly meantOn: (lane: Lane) => Formula;
  readonly meantOffset: (lane: Lane) => Term;
}

export const NOT_APPLICABLE = 'does not apply: there is no such block for triton-shared to lower here';

/** Why triton-shared's structured lowering is not used for an access, if it is not. */
export function whyNotLowered(reasoner: Reasoner, model: Model, access: Access): string | undefined {
  const own = whyNotCovered(reasoner, model, access);
  const feeding = own
    ? undefined
    : unmodelledLoads(reasoner, model).find(({ reached }) =>
        [...addressValues(access), ...steeringAround(reasoner.kernel, access.op)].some((value) => reached.has(value)),
      );
  return feeding
    ? notModelled(`an address that depends on the ${feeding.access.kind} at line ${feeding.access.op.place.line}`)
    : own;
}

export const notModelled = (what: string): string => `not modelled: what triton-shared does with ${what}`;

/** The loads and atomics that may give triton-shared's code other values than the kernel, for all that the model knows. */
function unmodelledLoads(reasoner: Reasoner, model: Model): { access: Access; reached: ReadonlySet<Value> }[] {
  const isPlainScalar = ({ kind, pointer, mask }: Access): boolean =>
    kind === 'load' && !mask && pointer.type.shape.length === 0 && reasoner.analysis.argumentOf(pointer) !== undefined;
  return reasoner.wrapping.memo.get(`unmodelled ${model.version}`, () =>
    reasoner.kernel.accesses
      .filter((access) => access.kind !== 'store' && !isPlainScalar(access) && whyNotCovered(reasoner, model, access))
      .map((access) => ({ access, reached: reasoner.flow.downstreamOf(access.op.results) })),
  );
}

/** Only of a modulo does the model say what triton-shared does instead, because only that was seen in its output. */
function whyNotCovered(
  { analysis }: Reasoner,
  { version, tables }: Model,
  { op, kind, pointer, mask, other }: Access,
): string | undefined {
  const reasonsIn = (relation: string, value: Value | undefined): string[] =>
    value ? tables.rows(relation, value).map(([, reason]) => reason as string) : [];
  if (kind === 'atomic') return notModelled('atomics');
  if (pointer.type.shape.length === 0) return mask ? notModelled('a masked scalar') : NOT_APPLICABLE;
  if (op.attributes.fromBlockPointer) return notModelled('block pointers and descriptors');
  if (!analysis.argumentOf(pointer)) return notModelled('pointers that are cast or chosen between buffers');
  const refused = reasonsIn('refused', pointer);
  const named = refused.find((reason) => !reason.startsWith('an op'));
  const instead = version === '2025-10' ? `falls back to a ${kind === 'load' ? 'gather' : 'scatter'}` : 'aborts';
  if (named && /modul|%/.test(named)) return `triton-shared ${version} ${instead} at ${named}`;
  const beyond =
    named ??
    reasonsIn('uncovered', pointer)[0] ??
    refused[0] ??
    (tables.has('loopResult', pointer) ? 'an access straight from the result of a loop' : undefined) ??
    (tables.has('unmapped', pointer) ? 'a pointer that is only a splat or a broadcast' : undefined) ??
    reasonsIn('maskUncovered', mask)[0] ??
    (mask && tables.has('maskRefused', mask) ? 'a mask that its analysis does not follow' : undefined) ??
    (other && !isOneScalar(other, version) ? 'an "other" value that is not a splat' : undefined) ??
    [...reasonsIn('stranded', pointer), ...reasonsIn('stranded', mask)][0];
  if (beyond) return notModelled(beyond);
  if (!tables.has('modulo', pointer)) return undefined;
  if (pointer.type.shape.length === 1)
    return `triton-shared ${version} refuses the kernel: it aborts on a modulo at rank 1`;
  return kind === 'store'
    ? `triton-shared ${version} refuses the kernel: it cannot store through a wrapping block`
    : undefined;
}

/** triton-shared fills the masked lanes with one scalar, which it finds through two kinds of cast. */
function isOneScalar({ op }: Value, version: ModelVersion): boolean {
  const isFolded = version === '2025-10' && (op?.name === 'tt.broadcast' || op?.name === 'tt.expand_dims');
  if (isFolded || op?.name === 'arith.sitofp' || op?.name === 'arith.truncf')
    return isOneScalar(operandOf(op), version);
  return op?.name === 'tt.splat' || (op?.name === 'arith.constant' && constantLanes(op).length === 1);
}

export function lower({ unbounded }: Reasoner, { version, tables }: Model, { pointer, mask }: Access): Lowered {
  const booked = new PeerState(tables, unbounded);
  const { shape } = pointer.type;
  const bookedStrides = (): Term[] => shape.map((_, along) => booked.stride(pointer, along));
  const [, dim, taken] = tables.rows('modulo', pointer)[0] ?? [];
  const [dividend, modulus] = taken === undefined ? [] : tables.valueNamed(taken).op!.operands;
  const block: WrappedBlock | undefined = dividend && {
    version,
    shape,
    offset: booked.offset(pointer),
    strides: bookedStrides(),
    dim: dim as number,
    booked: booked.modulus(pointer),
    start: booked.offset(dividend),
    step: booked.stride(dividend, tables.rows('takenModulo', tables.valueNamed(taken))[0]![1] as number),
    modulus: booked.offset(modulus!),
    moved: booked.move(pointer),
    isRelocated: tables.has('relocated', pointer),
  };
  const pieces = block && piecesOf(block);

  const honoured = (relation: string): Tuple[] =>
    (mask ? tables.rows(relation, mask) : []).filter(([, along]) => version === '2024-01' || along !== block?.dim);
  const extents = honoured('extent').map(([, along, lanes]) => ({
    along: along as number,
    lanes: booked.evaluate(lanes as Constructed),
  }));
  const gates = honoured('scalarGate')
    .map(([, , test]) => tables.valueNamed(test))
    .map((test) => unbounded.truth(test, firstLane(test)));
  const copiesAny = and(
    ...gates,
    ...extents.filter(({ along }) => along !== block?.dim).map(({ lanes }) => positive(lanes)),
  );
  const overruns = pieces && version === '2024-01' && !mask ? below(number(shape[block.dim]!), pieces.first) : FALSE;
  const units = number(unbounded.unitsOf(bytesBehind(pointer)));
  const meantOffset = (lane: Lane): Term => floorDiv(unbounded.modular(pointer, lane), units);
  const stridedOffset = (lane: Lane): Term =>
    sum(booked.offset(pointer), ...bookedStrides().map((stride, along) => product(stride, lane[along]!)));
  return {
    block,
    isOn: (lane) => and(...gates, ...extents.map(({ along, lanes }) => below(lane[along]!, lanes))),
    offsetAt: pieces?.offsetAt ?? (tables.has('inexact', pointer) ? stridedOffset : meantOffset),
    piecesCrash: pieces
      ? or(pieces.dividesByZero, and(copiesAny, or(not(nonNegative(pieces.first)), overruns)))
      : FALSE,
    maskCrashes: version === '2024-01' ? or(...extents.map(({ lanes }) => not(nonNegative(lanes)))) : FALSE,
    meantOn: (lane) => (mask ? unbounded.truth(mask, lane) : TRUE),
    meantOffset,
  };
}
