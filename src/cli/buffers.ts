import type { Listing } from '../execute/interpreter/memory.js';
import { jsonNumber, type Scalar } from '../input/contract/contract.js';
import { plain } from '../report/sanitize.js';

/** JSON with one buffer a line, in pieces. */
export function* formatBuffers(listings: readonly Listing[]): Generator<string, undefined> {
  yield '{"buffers": {\n';
  for (const [at, listing] of listings.entries()) {
    yield `${at > 0 ? ',\n' : ''}  ${plain(JSON.stringify(listing.name))}: [`;
    let separator = '';
    for (const piece of listing.pieces()) {
      yield separator + piece.map(spell).join(', ');
      separator = ', ';
    }
    yield ']';
  }
  yield '\n}}\n';
}

/** JavaScript would drop the sign of a zero. */
function spell(element: Scalar): number | string {
  const value = jsonNumber(element);
  if (typeof value === 'string') return `"${value}"`;
  return Object.is(value, -0) ? '-0.0' : value;
}
