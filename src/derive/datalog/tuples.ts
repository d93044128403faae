import { unreachable } from '../../support/errors.js';
import type { Relation } from './program.js';

export type Datum = string | number | { readonly tag: string; readonly args: readonly Datum[] };
export type Tuple = readonly Datum[];
export type Row = readonly (string | number)[];

/** A missing input relation is empty, any other relation is ignored, and rows may repeat. */
export type Facts = ReadonlyMap<string, readonly Row[]>;

/** Every `.output` relation, its tuples sorted by `compareTuples`. */
export type Relations = ReadonlyMap<string, readonly Tuple[]>;

export function fitsNumber(value: unknown): boolean {
  return typeof value === 'number' && (value | 0) === value;
}

/** The rows of an input relation. An engine would misread one that does not match the declaration. */
export function checkedRows({ name, sorts }: Relation, facts: Facts): readonly Row[] {
  const rows = facts.get(name) ?? [];
  for (const row of rows) {
    const fits = row.every((cell, column) =>
      sorts[column] === 'number' ? fitsNumber(cell) : typeof cell === 'string',
    );
    if (!fits || row.length !== sorts.length) {
      unreachable(`${formatTuple(name, row)} does not match ${name}(${sorts.join(', ')}), where a number has 32 bits`);
    }
  }
  return rows;
}

/** Column by column: numbers by value, symbols by code unit, constructed terms by tag and then by fields. */
export function compareTuples(left: Tuple, right: Tuple): number {
  for (let column = 0; column < left.length; column++) {
    const order = compareData(left[column]!, right[column]!);
    if (order !== 0) return order;
  }
  return 0;
}

function compareData(left: Datum, right: Datum): number {
  if (left === right) return 0;
  if (typeof left !== 'object' || typeof right !== 'object') return left < right ? -1 : 1;
  return compareData(left.tag, right.tag) || compareTuples(left.args, right.args);
}

export function formatDatum(datum: Datum): string {
  return typeof datum === 'object' ? formatTuple(`$${datum.tag}`, datum.args) : JSON.stringify(datum);
}

/** The tuple as Soufflé would spell it as a fact, without the full stop. */
export function formatTuple(relation: string, tuple: Tuple): string {
  return `${relation}(${tuple.map(formatDatum).join(', ')})`;
}
