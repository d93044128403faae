import { formatPlace } from '../../support/errors.js';
import type { Op } from '../ir/model.js';

/** An op as reports name it. */
export function siteOf(op: Op): { line: number; op: string; source?: string } {
  const source = op.source();
  return { line: op.place.line, op: op.name, ...(source && { source: formatPlace(source) }) };
}

/** As a message names it: the author's file and line without folders, or else the TTIR's line. */
export function placeOf(op: Op): string {
  const source = op.source();
  return source
    ? formatPlace({ ...source, file: source.file.split(/[\\/]/).at(-1) ?? source.file })
    : `line ${op.place.line}`;
}
