// The lowered code's own memory.
import type { Op, Value } from '../../input/lowered/model.js';
import type { ScalarType } from '../../input/lowered/types.js';
import { allOps, blocksOf } from '../../input/lowered/walk.js';
import { and, isZero, TRUE } from '../../logic/terms/formula.js';
import { constantOf, sum, splitMultiples, ZERO } from '../../logic/terms/polynomial.js';
import type { Term } from '../../logic/terms/term.js';
import { oncePer } from '../../support/memo.js';
import { anyIndex, dotProduct, isInside, isUnit, rowMajor, sameSizes, type Index } from '../meaning/tensors.js';
import { Unproved } from '../prover/unproved.js';
import { atPoint, elementOf, everywhere } from './layers.js';
import type { Machine } from './machine.js';
import { CONTENTS } from './uninitialised.js';
import type { Memref, Temporary, View } from './values.js';

/** Any contents. Inside a loop over lanes, they are others in each iteration. */
export function unknownContents({ given, position }: Machine, sizes: readonly Term[], type: ScalarType): Term {
  return given.symbols.value(CONTENTS, type, [...anyIndex(sizes), ...position.counters]);
}

export function allocate(
  machine: Machine,
  { sizes, type, exposes }: Pick<Temporary, 'sizes' | 'type' | 'exposes'>,
  element = unknownContents(machine, sizes, type),
): Memref {
  if (sizes.some((size) => (constantOf(size) ?? 0n) < 1n))
    throw new Unproved('a temporary whose size is not a positive constant is not known');
  const storage: Temporary = { kind: 'temporary', sizes, type, exposes, depth: machine.position.depth };
  machine.setContents(storage, { top: everywhere(element), version: {} });
  return viewOfAll(storage);
}

export function viewOfAll(storage: Temporary): Memref {
  const { sizes, type } = storage;
  const view = { storage, type, offset: ZERO, sizes, strides: rowMajor(sizes) };
  return { kind: 'memref', views: [{ when: TRUE, view }] };
}

export function forget(machine: Machine, temporary: Temporary, version: object = {}): void {
  const top = everywhere(unknownContents(machine, temporary.sizes, temporary.type));
  machine.setContents(temporary, { ...machine.state.temporaries.get(temporary), top, version });
}

/** A writable tensor may change its memory under every tensor that was there before it. */
export function endLoans(machine: Machine, temporary: Temporary): void {
  if (temporary.exposes) throw new Unproved("a write to a tensor's buffer is not known");
  const contents = machine.contentsOf(temporary);
  if (contents.isBorrowed) machine.setContents(temporary, { ...contents, version: {} });
}

export function isWhole({ storage, offset, sizes, strides }: View): boolean {
  if (storage.kind !== 'temporary' || offset.key !== ZERO.key) return false;
  return sameSizes(sizes, storage.sizes) && sameSizes(strides, rowMajor(sizes));
}

/** The temporary's own index of an element of a view. */
export async function locate(machine: Machine, view: View, temporary: Temporary, index: Index): Promise<Index> {
  if (isWhole(view)) return index;
  let rest = sum(view.offset, dotProduct(index, view.strides));
  const strides = rowMajor(temporary.sizes);
  const own = temporary.sizes.map((size, dim) => {
    if (isUnit(size) && strides[dim]?.constant !== 1n) return ZERO;
    const parts = splitMultiples(rest, strides[dim]?.constant ?? 1n);
    rest = parts.rest;
    return parts.multiple;
  });
  // A temporary with no dimension has none that takes up the rest.
  await machine.require(and(isInside(temporary.sizes, own), isZero(rest)), 'reach outside a temporary');
  return own;
}

export function readTemporary(machine: Machine, temporary: Temporary, index: Index): Term {
  return elementOf(machine.contentsOf(temporary).top, temporary.sizes, index);
}

export function writeTemporary(machine: Machine, temporary: Temporary, index: Index, value: Term): void {
  if (temporary.exposes) throw new Unproved("a write to a tensor's buffer is not known");
  machine.setContents(temporary, { top: atPoint(index, value, machine.contentsOf(temporary).top), version: {} });
}

/** An op that computes a tensor may do so in memory that `to_buffer` has exposed. */
export function forgetExposed(machine: Machine): void {
  for (const temporary of machine.state.temporaries.keys()) if (temporary.exposes) forget(machine, temporary);
}

export interface Footprint {
  /** The memrefs that it writes. */
  readonly targets: readonly Value[];
  readonly reads: boolean;
  readonly computesTensors: boolean;
}

/** Of an op and all inside it. */
export const footprintOf = oncePer((op: Op): Footprint => {
  const ops = [op, ...blocksOf(op).flatMap((block) => allOps(block))];
  const isMemref = ({ type }: Value): boolean => type.kind === 'memref';
  const outputsOf = (one: Op): Value[] => (one.kind === 'generic' ? one.outputs.map(({ value }) => value) : []);
  const lent = ops.flatMap((one) => (one.kind === 'toTensor' && one.isWritable ? [one.source] : []));
  const targets = [...ops.flatMap((one) => ('target' in one ? [one.target] : outputsOf(one))), ...lent];
  const reads = ops.some(
    (one) =>
      ['load', 'copy', 'toTensor', 'atomic'].includes(one.kind) ||
      (one.kind === 'generic' && one.inputs.some(({ value }) => isMemref(value))),
  );
  const carriesTensors = ops.some((one) => 'inits' in one && one.inits.some(({ type }) => type.kind === 'tensor'));
  return { targets: targets.filter(isMemref), reads, computesTensors: carriesTensors || !targets.every(isMemref) };
});

/** What an op may write, of the memory that there is before it. */
export function writtenBy(machine: Machine, op: Op): { temporaries: Set<Temporary>; writesMemory: boolean } {
  const inside = new Set(blocksOf(op).flatMap((block) => allOps(block)));
  const written = { temporaries: new Set<Temporary>(), writesMemory: false };
  const pending = new Set(footprintOf(op).targets);
  const carried = new Set([op, ...inside].flatMap(blocksOf).flatMap(({ parameters }) => parameters));
  for (const value of pending) {
    const definition = machine.definitions.get(value);
    if (!definition || !inside.has(definition)) {
      const held = carried.has(value) ? undefined : machine.peek(value);
      if (held?.kind !== 'memref') throw new Unproved('a memref that a loop carries is not known');
      for (const { storage } of held.views.map(({ view }) => view))
        if (storage.kind === 'temporary') written.temporaries.add(storage);
        else written.writesMemory = true;
    } else if (definition.kind === 'memoryAt') written.writesMemory = true;
    else if (definition.kind === 'if')
      for (const { yields } of blocksOf(definition)) pending.add(yields[definition.results.indexOf(value)] ?? value);
    else if (definition.kind === 'elementwise') definition.operands.slice(1).forEach((operand) => pending.add(operand));
    else if ('source' in definition && definition.kind !== 'toBuffer') pending.add(definition.source);
    else if (definition.kind !== 'alloc')
      throw new Unproved(`a write to what ${definition.origin.name} gives is not known`);
  }
  return written;
}
