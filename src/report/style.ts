import picocolors from 'picocolors';
import type { Severity } from './report.js';

export type Paint = (text: string) => string;

/** The terminal's colours, by what they mean. */
export type Style = Record<Severity | 'strong' | 'faint' | 'gutter' | 'good' | 'bad', Paint>;

export function styleOf(color: boolean): Style {
  const { bold, dim, red, yellow, cyan, blue, green } = picocolors.createColors(color);
  return {
    error: (text) => bold(red(text)),
    warning: (text) => bold(yellow(text)),
    note: (text) => bold(cyan(text)),
    none: bold,
    strong: bold,
    faint: dim,
    gutter: blue,
    good: green,
    bad: red,
  };
}
