import { formatPlace } from '../../support/errors.js';
import type { Op } from '../ir/model.js';

/** An op as reports name it. */
export function siteOf(op: Op): { line: number; op: string; source?: string } {
  const source = op.source();
  return { line: op.place.line, op: op.name, ...(source && { source: formatPlace(source) }) };
}
