import type { Cell, Counterexample, Picture } from '../audit/witness/counterexample.js';
import { isOutside } from './phrases.js';

export type Frame = Picture['frames'][number];

export function isBlank(cells: readonly Cell[][]): boolean {
  return cells.flat().every((cell) => cell === null);
}

/** The picture without its last rows and columns of masked lanes. One of each stays, to show where the mask ends. */
export function cropped({ picture, other }: Counterexample): Picture | undefined {
  if (!picture) return undefined;
  const crop = (cells: Cell[][], alike: readonly Cell[][][]): Cell[][] => {
    const lastRow = Math.max(...alike.map((block) => block.findLastIndex((row) => !isBlank([row]))));
    const lastColumn = Math.max(...alike.flat().map((row) => row.findLastIndex((cell) => cell !== null)));
    return cells.slice(0, lastRow + 2).map((row) => row.slice(0, lastColumn + 2));
  };
  const frames = picture.frames.map(({ iterations, expected, actual }) => {
    // The two blocks of a race are not compared lane by lane, and need not have one shape.
    const fit = (cells: Cell[][]): Cell[][] => crop(cells, expected && !other ? [expected, actual] : [cells]);
    return { iterations, expected: expected && fit(expected), actual: fit(actual) };
  });
  return { ...picture, frames };
}

/** Tells whether to mark a lane of one of a frame's two blocks. */
export function faultyLanes(
  example: Counterexample,
  { expected, actual }: Frame,
): (block: Cell[][], row: number, column: number) => boolean {
  const holds = (block: Cell[][] | undefined, cell: Cell): boolean => (block ?? []).flat().includes(cell);
  return (block, row, column) => {
    const cell = block[row]?.[column] ?? null;
    if (expected && !example.other) return expected[row]?.[column] !== actual[row]?.[column];
    if (cell === null) return false;
    if (example.other) return cell === example.actual || (holds(expected, cell) && holds(actual, cell));
    return example.bufferSize === undefined ? cell === example.actual : isOutside(cell, example.bufferSize);
  };
}
