import { expect } from 'vitest';
import { formatType } from '../../../src/input/lowered/types.js';
import { blocksOf, operandsOf, resultsOf } from '../../../src/input/lowered/walk.js';

/** A function as plain data, without names and places. Values are numbered as they first appear. */
export function structureOf({ body }) {
  const numbers = new Map();
  const plain = (key, item) => {
    if (key === 'origin') return undefined;
    if (typeof item === 'bigint' || (typeof item === 'number' && key !== 'position')) return String(item);
    if (item?.constructor !== Object) return item;
    if (item.type === undefined) return Object.fromEntries(Object.entries(item).sort(([a], [b]) => (a < b ? -1 : 1)));
    if (!numbers.has(item)) numbers.set(item, numbers.size);
    return `%${numbers.get(item)}: ${formatType(item.type)}`;
  };
  return JSON.parse(JSON.stringify(body, plain));
}

/** What the model promises: each value is defined once and before its uses, and only unknown ops touch opaque ones. */
export function expectWellFormed({ body }) {
  const [defined, problems] = [new Set(), []];
  const visit = (block, outer, extra = [], after = []) => {
    const visible = new Set(outer);
    const define = (value) => {
      if (defined.has(value)) problems.push(`%${value.name} is defined twice`);
      defined.add(value);
      visible.add(value);
    };
    const use = (value) => visible.has(value) || problems.push(`%${value.name} is used where it is not visible`);
    [...extra, ...block.parameters].forEach(define);
    for (const op of block.ops) {
      const late = op.kind === 'while' ? [op.condition] : [];
      const [operands, results] = [operandsOf(op), resultsOf(op)];
      operands.filter((value) => !late.includes(value)).forEach(use);
      const counters = op.kind === 'for' ? [op.counter] : (op.loops?.map(({ index }) => index) ?? []);
      blocksOf(op).forEach((inner, at) => visit(inner, visible, counters, at === 0 ? late : []));
      results.forEach(define);
      if (op.kind !== 'unknown' && [...operands, ...results].some(({ type }) => type.kind === 'opaque')) {
        problems.push(`${op.origin.name} touches an opaque value`);
      }
    }
    [...block.yields, ...after].forEach(use);
  };
  visit(body, []);
  expect(problems).toEqual([]);
}
