import type { Check } from '../../audit/finding.js';
import type { Cell, Counterexample, Picture } from '../../audit/witness/counterexample.js';
import { cropped, faultyLanes, type Frame } from '../lanes.js';
import { lanePhrase, launchPhrase, tuple, windowPhrase } from '../phrases.js';
import { layOut, type BufferLayout } from './buffer-layout.js';
import { bufferPicture } from './buffer.js';
import { markup, type Content, type Markup } from './markup.js';

const MOST_COMMON_ROWS = 14;

/** A counterexample: its arguments, and its frames behind a stepper. `id` is unique on the page. */
export function exampleSection(check: Check, example: Counterexample, id: string): Markup {
  const sentence = [launchPhrase(example), lanePhrase(example)].filter(Boolean).join('; ');
  const showsValues =
    ['false-hint', 'division-by-zero'].includes(check) || (check === 'output-agrees' && !example.buffer);
  const showsAddresses = !showsValues;
  const picture = cropped(example);
  const frames = picture?.frames ?? (showsAddresses ? [loneLane(check, example)] : []);
  const layoutOf = (some: readonly Frame[], rowLength?: bigint): BufferLayout =>
    layOut(
      some.toReversed().flatMap(({ expected, actual }) => (expected ? [expected, actual] : [actual])),
      check === 'out-of-bounds' ? nearestEnd(example) : [],
      rowLength,
    );
  // With one layout for all frames, the block is seen to move over a buffer that stands still.
  const common = showsAddresses && layoutOf(frames);
  const views = frames.map(
    (frame) => markup`<div class="frame">
${common && bufferPicture(example, frame, common.rows.length <= MOST_COMMON_ROWS ? common : layoutOf([frame], common.rowLength))}
${picture && lanePictures(example, picture, frame)}</div>`,
  );
  return markup`${sentence && markup`<p class="with">${sentence}</p>`}${stepper(frames, views, id)}`;
}

function loneLane(check: Check, { iterations, expected, actual }: Counterexample): Frame {
  const compares = check !== 'out-of-bounds' && check !== 'data-race';
  return { iterations, expected: compares ? [[expected]] : undefined, actual: [[actual]] };
}

/** The element at the end of the buffer that the lane has run past. */
function nearestEnd({ actual, bufferSize }: Counterexample): bigint[] {
  if (actual === null || bufferSize === undefined) return [];
  return [BigInt(actual) < 0n || BigInt(bufferSize) === 0n ? 0n : BigInt(bufferSize) - 1n];
}

/** Radio buttons step through the frames by mouse or arrow keys, so the page needs no script. */
function stepper(frames: readonly Frame[], views: readonly Markup[], id: string): Content {
  if (frames.length < 2) return views;
  const steps = frames.map(({ iterations }, at) => {
    const isLast = at === frames.length - 1;
    return markup`<input type="radio" name="${id}" id="${id}-${at}"${isLast && markup` checked`}>
<label for="${id}-${at}">${tuple(iterations)}${isLast && ' · fails'}</label>${views[at]}`;
  });
  return markup`<div class="stepper" role="radiogroup" aria-label="iteration"><span>iteration</span>${steps}</div>`;
}

function lanePictures(example: Counterexample, picture: Picture, frame: Frame): Markup {
  const isFaulty = faultyLanes(example, frame);
  const block = (label: string, cells: Cell[][], mark: string): Markup => {
    const lane = (cell: Cell, row: number, column: number): Markup =>
      markup`<td class="${isFaulty(cells, row, column) && mark}">${cell ?? '·'}</td>`;
    const rows = cells.map((line, row) => markup`<tr>${line.map((cell, column) => lane(cell, row, column))}</tr>`);
    return markup`<figure class="lanes"><figcaption>${label}</figcaption><table class="cells">${rows}</table></figure>`;
  };
  const [left, right] = example.other ? ['shared', 'shared'] : ['missed', 'stray'];
  const window = windowPhrase(picture, frame.actual, example.other !== undefined);
  return markup`<div class="blocks">
${frame.expected && block(picture.labels.expected ?? 'expected', frame.expected, left)}
${block(picture.labels.actual, frame.actual, right)}${window && markup`<p class="faint">${window}</p>`}</div>`;
}
