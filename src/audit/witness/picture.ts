import type { Element } from '../../execute/interpreter/elements.js';
import type { Pointer } from '../../execute/interpreter/interpreter.js';
import { jsonNumber } from '../../input/contract/contract.js';
import type { Value } from '../../input/ir/model.js';
import type { Access } from '../../input/ir/ops.js';
import { laneCount } from '../../input/ir/types.js';
import { bytesBehind } from '../../input/ir/views.js';
import type { Kernel } from '../../input/prepare/kernel.js';
import { floorDivide } from '../../support/integers.js';
import type { Cell, Picture } from './counterexample.js';

const WINDOW = 8;

/** The lanes of the watched values, at one execution of the site. */
export interface Snapshot {
  readonly iterations: readonly number[];
  readonly lanes: ReadonlyMap<Value, readonly Element[]>;
}

export type CellAt = (lane: readonly number[]) => Cell;

export function flatLane(shape: readonly number[], lane: readonly number[]): number {
  return lane.reduce((flat, index, dim) => flat + index * laneCount(shape.slice(dim + 1)), 0);
}

export function addressValues({ pointer, mask }: Access): Value[] {
  return mask ? [pointer, mask] : [pointer];
}

/** Where a lane of an access points, or undefined if it is masked off or the access did not run. */
export function pointerIn(
  frame: Snapshot | undefined,
  { pointer, mask }: Access,
  lane: readonly number[],
): Pointer | undefined {
  const at = flatLane(pointer.type.shape, lane);
  const isActive = frame && (!mask || frame.lanes.get(mask)![at] === 1n);
  return isActive ? (frame.lanes.get(pointer)![at] as Pointer) : undefined;
}

export function elementIndex(kernel: Kernel, { buffer, bytes }: Pointer): bigint {
  const argument = kernel.values.get(buffer);
  return floorDivide(bytes, BigInt(argument ? bytesBehind(argument) : 1));
}

export function cellsIn(kernel: Kernel, frame: Snapshot | undefined, access: Access): CellAt {
  return (lane) => {
    const pointer = pointerIn(frame, access, lane);
    return pointer ? jsonNumber(elementIndex(kernel, pointer)) : null;
  };
}

export function drawPicture(
  shape: readonly number[],
  fault: readonly number[],
  labels: Picture['labels'],
  frames: readonly { iterations: readonly number[]; expected?: CellAt; actual: CellAt }[],
): Picture {
  const long = [...shape.keys()].filter((dim) => shape[dim]! > 1);
  const dims = [long.at(-2), long.at(-1)];
  const pair = (of: (dim: number) => number, otherwise: number): [number, number] =>
    dims.map((dim) => (dim === undefined ? otherwise : of(dim))) as [number, number];
  const [block, at] = [pair((dim) => shape[dim]!, 1), pair((dim) => fault[dim]!, 0)];
  const origin = pair((dim) => Math.max(0, Math.min(fault[dim]! - WINDOW / 2, shape[dim]! - WINDOW)), 0);
  const indices = (axis: 0 | 1): number[] =>
    Array.from({ length: Math.min(WINDOW, block[axis]) }, (_, step) => origin[axis] + step);
  const cells = (cellAt: CellAt): Cell[][] =>
    indices(0).map((row) =>
      indices(1).map((column) =>
        cellAt(fault.map((index, dim) => (dim === dims[0] ? row : dim === dims[1] ? column : index))),
      ),
    );
  return {
    labels,
    block,
    origin,
    fault: [at[0] - origin[0], at[1] - origin[1]],
    frames: frames.map(({ iterations, expected, actual }) => ({
      iterations: [...iterations],
      ...(expected && { expected: cells(expected) }),
      actual: cells(actual),
    })),
  };
}
