import type { Cell } from '../../audit/witness/counterexample.js';
import { floorDivide, larger, magnitude } from '../../support/integers.js';
import { distinct, groupBy } from '../../support/collections.js';

/** The part of a buffer to draw, as a matrix. The cell in a row and column is their sum. */
export interface BufferLayout {
  rowLength: bigint;
  /** The first offset of each row. `gap` stands for rows that are left out. */
  rows: (bigint | 'gap')[];
  columns: (bigint | 'gap')[];
}

const PLAIN_ROW = 8n;
const SHORTEST_ROW = 3n;
const LONGEST_WHOLE_ROW = 16n;
const LONGEST_BRIDGE = 3n;
const MOST_CELLS = 900;

/** Lays out the offsets of some blocks, and a few landmarks. By default a row is the first stride that a block shows. */
export function layOut(
  blocks: readonly Cell[][][],
  landmarks: readonly bigint[],
  rowLength = blocks.map(strideOf).find((stride) => stride >= SHORTEST_ROW) ?? PLAIN_ROW,
): BufferLayout {
  const cells = blocks.flat(2).flatMap((cell) => (cell === null ? [] : [BigInt(cell)]));
  const offsets = [...cells, ...landmarks];
  const natural = inRowsOf(rowLength, offsets);
  return natural.rows.length * natural.columns.length <= MOST_CELLS ? natural : inRowsOf(PLAIN_ROW, offsets);
}

/** The commonest long step between neighbouring lanes is the row of the tensor that the author has in mind. */
function strideOf(block: readonly Cell[][]): bigint {
  const step = (a: Cell | undefined, b: Cell | undefined): bigint[] =>
    a == null || b == null ? [] : [magnitude(BigInt(a) - BigInt(b))];
  const commonest = (steps: bigint[]): bigint =>
    groupBy(steps, String).sort((a, b) => b.length - a.length || Number(a[0]! - b[0]!))[0]?.[0] ?? 0n;
  const down = commonest(block.flatMap((cells, row) => cells.flatMap((cell, at) => step(cell, block[row + 1]?.[at]))));
  const across = commonest(block.flatMap((cells) => cells.flatMap((cell, at) => step(cell, cells[at + 1]))));
  return larger(down, across);
}

function inRowsOf(rowLength: bigint, offsets: readonly bigint[]): BufferLayout {
  const rowOf = (offset: bigint): bigint => floorDivide(offset, rowLength);
  const columns =
    rowLength <= LONGEST_WHOLE_ROW
      ? Array.from({ length: Number(rowLength) }, (_, column) => BigInt(column))
      : bridged(offsets.map((offset) => offset - rowOf(offset) * rowLength));
  return {
    rowLength,
    rows: bridged(offsets.map(rowOf)).map((row) => (row === 'gap' ? row : row * rowLength)),
    columns,
  };
}

/** In order, with short stretches between them filled in and long ones left out. */
function bridged(indices: readonly bigint[]): (bigint | 'gap')[] {
  const sorted = distinct(indices).sort((a, b) => Number(a - b));
  return sorted.flatMap((index, at): (bigint | 'gap')[] => {
    const distance = index - (sorted[at - 1] ?? index - 1n);
    if (distance > LONGEST_BRIDGE) return ['gap', index];
    return Array.from({ length: Number(distance) }, (_, step) => index - distance + BigInt(step + 1));
  });
}
