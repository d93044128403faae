// New memory, and what becomes of a tensor that an op computes into.
import { LIMITS } from '../../input/ir/limits.js';
import type { Op } from '../../input/lowered/model.js';
import { Loan, Temporary, type Home } from './backings.js';
import type { Cell } from './cells.js';
import type { Machine } from './machine.js';
import { forEachIndex, product, View } from './view.js';

/** Filling an array is much faster than an op. */
const ELEMENTS_IN_A_STEP = 16;

export function allocate(machine: Machine, op: Op, sizes: readonly bigint[], blank?: Cell, home: Home = {}): View {
  if (sizes.some((size) => size < 0n))
    machine.fault(op, 'negative-size', `needs memory of the sizes [${sizes.join(', ')}]`);
  const count = Number(product(sizes));
  if (count > LIMITS.lanes) machine.fault(op, 'budget', `needs more elements than the limit of ${LIMITS.lanes}`);
  machine.charge(op, Math.ceil(count / ELEMENTS_IN_A_STEP));
  return new View(new Temporary(machine, op, count, blank ?? { cause: 'uninitialised', madeBy: op }, home), 0n, sizes);
}

/** As MLIR's `memrefCopy`: by the source's sizes, in row-major order. It counts up to each size until it meets it. */
export function copyElements(machine: Machine, op: Op, source: View, target: View): void {
  const { sizes } = source;
  if (!sizes.includes(0n) && sizes.some((size) => size < 0n)) failEndless(machine, op, source);
  const visited = new View(target.backing, target.offset, sizes, driftingStrides(sizes, target));
  forEachIndex(machine, op, source.counts, (index) => visited.write(op, index, source.read(op, index)));
}

/** After a row it steps back by the target's own length. If that is not the source's, the next row starts elsewhere. */
function driftingStrides(sizes: readonly bigint[], target: View): bigint[] {
  const strides = [...target.strides];
  let drift = 0n;
  for (let dim = sizes.length - 1; dim >= 0; dim--) {
    const stride = target.strides[dim] ?? 0n;
    strides[dim] = stride + drift;
    drift = (sizes[dim] ?? 0n) * (stride + drift) - (target.sizes[dim] ?? 0n) * stride;
  }
  return strides;
}

export function failEndless(machine: Machine, op: Op, { sizes }: View): never {
  return machine.fault(op, 'negative-size', `copies a view of the sizes [${sizes.join(', ')}], and runs past its end`);
}

export function snapshot(machine: Machine, op: Op, source: View, home?: Home): View {
  const copy = allocate(machine, op, source.sizes, undefined, home);
  copyElements(machine, op, source, copy);
  return copy;
}

/** The tensor that an op turns into its result. It starts with the destination's elements only if those are needed. */
export function computeInto(machine: Machine, op: Op, destination: View, keepsElements: boolean): View {
  const { backing } = destination;
  const home = backing instanceof Loan && !backing.isWritable ? {} : (backing.home ?? {});
  if (backing instanceof Loan && backing.isWritable) {
    forEachIndex(machine, op, destination.counts, (index) =>
      backing.surrender(destination.positionOf(index), op, index),
    );
  }
  const result = keepsElements
    ? snapshot(machine, op, destination, home)
    : allocate(machine, op, destination.sizes, undefined, home);
  home.lastWrite = { op };
  return result;
}
