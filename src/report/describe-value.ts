import type { ValueFacts } from './report.js';

type Row = [label: string, text: string];

/** A value's facts as labelled rows, for the terminal and the page. */
export function describeValue({ kind, base, offset, conditions, dimensions, assumes }: ValueFacts): Row[] {
  const rows: Row[] = [];
  if (kind === 'irregular') rows.push(['form', 'irregular: no offset and strides describe its lanes']);
  if (base !== undefined) rows.push(['base', base]);
  if (offset !== undefined) rows.push(['offset', offset]);
  if (conditions?.length) rows.push(['when', conditions.join(' and ')]);
  dimensions.forEach((dimension, axis) => rows.push([`dim ${axis}`, describeDimension(dimension, kind)]));
  if (assumes.length > 0) rows.push(['assumes', assumes.join('; ')]);
  return rows;
}

function describeDimension(dimension: ValueFacts['dimensions'][number], kind: ValueFacts['kind']): string {
  const { size, stride, terms = [], bounds = [], opaque } = dimension;
  const parts = terms.map((term) =>
    term.modulus === undefined
      ? `stride ${term.stride} over ${term.function}`
      : `stride ${term.stride}, modulo ${term.modulus}, over ${term.function}`,
  );
  if (stride !== undefined && (stride !== '0' || parts.length === 0)) parts.unshift(`stride ${stride}`);
  const limits = [...bounds, ...(opaque ? ['an opaque condition'] : [])].join(' and ');
  const rest = kind === 'mask' ? limits || 'every lane' : parts.join(', plus ');
  return rest ? `size ${size}, ${rest}` : `size ${size}`;
}
