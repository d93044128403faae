import type { Counterexample, Picture } from '../witness/counterexample.js';
import { isOutside } from './phrases.js';

/** Tells which lanes of a frame to mark, by their row and column in the window. */
export function faultyLanes(
  example: Counterexample,
  picture: Picture,
  frame: Picture['frames'][number],
): (row: number, column: number) => boolean {
  return (row, column) => {
    const cell = frame.actual[row]?.[column] ?? null;
    if (frame.expected && !example.other) return String(frame.expected[row]?.[column]) !== String(cell);
    const isWitness = frame === picture.frames.at(-1) && row === picture.fault[0] && column === picture.fault[1];
    return isWitness || isOutside(cell, example.bufferSize);
  };
}
