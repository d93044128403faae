import type { Cell, Counterexample, Picture } from '../audit/witness/counterexample.js';
import { cropped, faultyLanes, isBlank } from './lanes.js';
import { lanePhrase, launchPhrase, windowPhrase } from './phrases.js';
import { plainLine } from './sanitize.js';
import type { Style } from './style.js';

const WIDEST = 100;
const LONGEST_LAUNCH = 2000;

/** The arguments that break the kernel, and the block that they give. */
export function exampleLines(example: Counterexample, style: Style): string[] {
  const picture = cropped(example);
  const sentences = [launchPhrase(example), picture && !example.other ? undefined : lanePhrase(example)];
  return [
    ...sentences.flatMap((sentence) => (sentence ? [`  ${plainLine(sentence)}`] : [])),
    ...(picture ? pictureLines(picture, example, style).map((line) => `      ${line}`.trimEnd()) : []),
  ];
}

export function launchLine({ launch }: Counterexample, style: Style): string {
  const json = JSON.stringify(launch);
  return style.faint(`  launch: ${json.length > LONGEST_LAUNCH ? 'too long, see --format json' : plainLine(json)}`);
}

/** Rows of equal visible width, with the label on top. */
interface Panel {
  width: number;
  lines: string[];
}

function pictureLines(picture: Picture, example: Counterexample, style: Style): string[] {
  const frame = picture.frames.at(-1)!;
  const { expected, actual } = frame;
  const isFaulty = faultyLanes(example, frame);
  const spell = (cell: Cell): string => plainLine(String(cell ?? '.'));
  const cellWidth = Math.max(2, ...[...(expected ?? []), ...actual].flat().map((cell) => spell(cell).length));
  const block = (label: string, cells: Cell[][], paint: Style['good']): Panel => {
    const rowWidth = (cells[0]?.length ?? 0) * (cellWidth + 1);
    const width = Math.max(plainLine(label).length, rowWidth);
    const paintCell = (cell: Cell, row: number, column: number): string =>
      ` ${(isFaulty(cells, row, column) ? paint : String)(spell(cell).padStart(cellWidth))}`;
    const rows = cells.map((line, row) => line.map((cell, column) => paintCell(cell, row, column)).join(''));
    return { width, lines: [plainLine(label).padEnd(width), ...rows.map((row) => row + ' '.repeat(width - rowWidth))] };
  };

  const remark = example.other
    ? 'shared'
    : expected
      ? 'differs'
      : example.bufferSize === undefined
        ? 'here'
        : 'outside';
  const marked = block(picture.labels.actual, isBlank(actual) ? [] : actual, style.bad);
  marked.lines = marked.lines.map((line, at) =>
    actual[at - 1]?.some((_, column) => isFaulty(actual, at - 1, column))
      ? `${line.trimEnd()}  ${style.bad(`<- ${remark}`)}`
      : line,
  );
  const window = windowPhrase(picture, actual, example.other !== undefined);
  const caption = window ? [style.faint(`(${window})`)] : [];
  if (!expected) return [...marked.lines, ...caption];
  const meant = block(picture.labels.expected ?? 'expected', expected, example.other ? style.bad : style.good);
  return [...beside(meant, marked), ...caption];
}

function beside(left: Panel, right: Panel): string[] {
  if (left.width + right.width > WIDEST) return [...left.lines, ...right.lines];
  return Array.from(
    { length: Math.max(left.lines.length, right.lines.length) },
    (_, at) => `${left.lines[at] ?? ' '.repeat(left.width)}    ${right.lines[at] ?? ''}`,
  );
}
