import { textAttribute, type Op } from '../../input/ir/model.js';
import { byteSize, type Type } from '../../input/ir/types.js';
import type { Elements, Pointer, Window } from './elements.js';
import { integersOf, wrapsIn } from './integers.js';
import type { RunningProgram } from './program.js';

export interface Footprint {
  readonly pointers: readonly Pointer[];
  readonly active: readonly boolean[];
}

export function scalarsOf(operands: readonly Elements[]): bigint[] {
  return operands.map((lanes) => lanes[0] as bigint);
}

/** `extents` holds the shape, the strides and, for a block pointer, the offsets. */
export function makeWindow(base: Pointer, rank: number, extents: readonly bigint[], padding?: string): Window {
  const shape = extents.slice(0, rank);
  const offsets = shape.map((_, dim) => extents[2 * rank + dim] ?? 0n);
  return { base, shape, strides: extents.slice(rank, 2 * rank), offsets, padding };
}

/** Triton widens a block pointer's offsets to 64 bits before it adds to them, so they do not wrap at 32. */
export function advance(window: Window, steps: readonly bigint[]): Window {
  return { ...window, offsets: window.offsets.map((offset, dim) => offset + steps[dim]!) };
}

/** The op's result, if it makes or moves a block pointer or a descriptor. */
export function evaluateWindowOp(op: Op, [first, ...rest]: readonly Elements[]): Elements[] | undefined {
  switch (op.name) {
    case 'tt.make_tensor_ptr':
      return [[makeWindow(first![0] as Pointer, rest.length / 3, scalarsOf(rest))]];
    case 'tt.make_tensor_descriptor':
      return [[makeWindow(first![0] as Pointer, rest.length / 2, scalarsOf(rest), textAttribute(op, 'padding'))]];
    case 'tt.advance':
      return [[advance(first![0] as Window, scalarsOf(rest))]];
    default:
      return undefined;
  }
}

/** The address of each lane of the block. A lane is active unless it leaves the shape in a `checked` dimension. */
export function footprintOf(
  op: Op,
  window: Window,
  block: Type,
  checked: readonly number[],
  program: RunningProgram,
): Footprint {
  const { fit } = integersOf(64, wrapsIn(op, program.options.arithmetic));
  const step = BigInt(byteSize(block.element));
  let addresses = [window.base.bytes];
  let active = [true];
  block.shape.forEach((size, dim) => {
    const indices = Array.from({ length: size }, (_, at) => window.offsets[dim]! + BigInt(at));
    const distances = indices.map((index) => index * window.strides[dim]! * step);
    const inside = indices.map((index) => !checked.includes(dim) || (index >= 0n && index < window.shape[dim]!));
    addresses = addresses.flatMap((outer) => distances.map((distance) => outer + distance));
    active = active.flatMap((outer) => inside.map((inner) => outer && inner));
  });
  return { pointers: addresses.map((bytes) => ({ buffer: window.base.buffer, bytes: fit(bytes) })), active };
}
