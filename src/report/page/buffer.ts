import type { Cell, Counterexample } from '../../audit/witness/counterexample.js';
import type { Frame } from '../lanes.js';
import { isOutside } from '../phrases.js';
import type { BufferLayout } from './buffer-layout.js';
import { markup, type Markup } from './markup.js';

const LEGEND = {
  touched: 'touched',
  stray: 'touched by mistake',
  missed: 'meant, but missed',
  shared: 'touched by both programs',
  other: 'touched by the other program',
  outside: 'outside the buffer',
};
type Mark = keyof typeof LEGEND;

const LONGEST_LABEL = 5;

/** One frame on the buffer: the cells that are meant, against the cells that are touched. */
export function bufferPicture(example: Counterexample, frame: Frame, layout: BufferLayout): Markup {
  const marks = marksOf(example, frame);
  const used = new Set<Mark>();
  const isLabelled = layout.rows.every((row) => row === 'gap' || `${row + layout.rowLength}`.length <= LONGEST_LABEL);
  const cell = (row: bigint, column: bigint | 'gap'): Markup => {
    if (column === 'gap') return markup`<td class="gap">⋯</td>`;
    const offset = String(row + column);
    const own = [...(marks.get(offset) ?? [])];
    if (offset.startsWith('-') || isOutside(offset, example.bufferSize)) own.push('outside');
    own.forEach((mark) => used.add(mark));
    const title = [offset, ...own.map((mark) => LEGEND[mark])].join(', ');
    return markup`<td class="${own.join(' ')}" title="${title}">${isLabelled && offset}</td>`;
  };
  const rows = layout.rows.map((row) =>
    row === 'gap'
      ? markup`<tr><th></th><td class="gap" colspan="${layout.columns.length}">⋮</td></tr>`
      : markup`<tr><th>${!isLabelled && String(row)}</th>${layout.columns.map((column) => cell(row, column))}</tr>`,
  );
  const heads = layout.columns.map((column) => markup`<th>${column !== 'gap' && `+${column}`}</th>`);
  const size = example.bufferSize === undefined ? '' : ` of size ${example.bufferSize}`;
  const legend = (Object.keys(LEGEND) as Mark[])
    .filter((mark) => used.has(mark))
    .map((mark) => markup`<li><i class="${mark}"></i>${LEGEND[mark]}</li>`);
  return markup`<figure class="buffer">
<figcaption>${example.buffer ?? 'the buffer'}${size}, in rows of ${String(layout.rowLength)}</figcaption>
<table class="cells">${!isLabelled && markup`<tr><th></th>${heads}</tr>`}${rows}</table>
<ul class="legend">${legend}</ul></figure>`;
}

function marksOf(example: Counterexample, { expected, actual }: Frame): Map<string, Set<Mark>> {
  const marks = new Map<string, Set<Mark>>();
  const put = (cell: Cell, mark: Mark): void => {
    if (cell !== null) marks.set(String(cell), (marks.get(String(cell)) ?? new Set<Mark>()).add(mark));
  };
  const [touched, meant] = [actual.flat(), expected?.flat()];
  if (example.other) {
    const theirs = new Set([example.actual, ...(meant ?? [])].map(String));
    for (const cell of touched) put(cell, theirs.has(String(cell)) ? 'shared' : 'touched');
    for (const cell of meant ?? []) if (!marks.has(String(cell))) put(cell, 'other');
    return marks;
  }
  touched.forEach((cell, lane) => {
    const differs = meant !== undefined && String(meant[lane]) !== String(cell);
    put(cell, differs || isOutside(cell, example.bufferSize) ? 'stray' : 'touched');
    if (differs) put(meant[lane] ?? null, 'missed');
  });
  return marks;
}
