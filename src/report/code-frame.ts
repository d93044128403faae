import { formatPlace } from '../support/errors.js';
import { plainLine } from './sanitize.js';
import type { Excerpt } from './sources.js';
import type { Paint, Style } from './style.js';

const WIDEST = 140;

/** An arrow to the place, its line of code, and carets under the span. */
export function codeFrame({ place, code, fallback }: Excerpt, style: Style, accent: Paint): string[] {
  const where = formatPlace(place) + (fallback ? ` (${formatPlace(fallback)})` : '');
  const arrow = `  ${style.gutter('-->')} ${plainLine(where)}`;
  if (!code) return [arrow];
  const [start, end] = code.span;
  // Generated code has lines of thousands of characters.
  const from = start > WIDEST - 20 ? start - 40 : 0;
  const to = from + WIDEST;
  const shown = (low: number, high: number): string => plainLine(code.text.slice(low, high).replaceAll('\t', '    '));
  const before = (from > 0 ? '...' : '') + shown(from, start);
  const marked = shown(start, Math.min(end, to));
  const after = shown(Math.min(end, to), to) + (code.text.length > to ? '...' : '');
  const number = String(code.line).padStart(2);
  const carets = ' '.repeat(before.length) + accent('^'.repeat(Math.max(1, marked.length)));
  return [
    arrow,
    `${style.gutter(`${number} |`)} ${before}${marked}${after}`.trimEnd(),
    `${style.gutter(`${' '.repeat(number.length)} |`)} ${carets}`,
  ];
}
