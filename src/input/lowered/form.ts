// The parts from which a custom form is restated as the generic one.
import type { Node } from 'ohm-js';
import { DYNAMIC, type Attribute, type OperationSyntax } from './syntax.js';
import { INDEX, type Type } from './types.js';

export type Form = Partial<OperationSyntax>;
export type Operand = readonly [slot: number, type: Type];
export type Attributes = Record<string, Attribute | undefined>;

/** Numbers, and the slots of values. */
export type MixedSyntax = readonly (bigint | number)[];

export function form(name: Node, operands: readonly Operand[], resultTypes: Type[], attributes: Attributes = {}): Form {
  return {
    name: name.sourceString,
    operands: operands.map(([slot]) => slot),
    types: operands.map(([, type]) => type),
    resultTypes,
    attributes: new Map(Object.entries(attributes).flatMap(([key, value]) => (value ? [[key, value]] : []))),
  };
}

export function indices(slots: readonly number[]): Operand[] {
  return slots.map((slot) => [slot, INDEX]);
}

export function numbers(values: readonly (bigint | number)[]): Attribute {
  return { kind: 'literals', texts: values.map(String), isList: true };
}

export function word(text: string): Attribute {
  return { kind: 'text', text };
}

/** Keywords such as `restrict`, as the unit attributes that they stand for. */
export function units(keywords: Node): Attributes {
  const unit: Attribute = { kind: 'literals', texts: ['true'], isList: false };
  return Object.fromEntries(keywords.children.map(({ sourceString }) => [sourceString, unit]));
}

/** An op with lists of numbers and values: the values follow its other operands, and each list becomes an attribute. */
export function withLists(name: Node, first: Operand[], lists: Record<string, MixedSyntax>, result: Type): Form {
  const values = Object.values(lists).flatMap((parts) => parts.filter((part) => typeof part === 'number'));
  const statics = Object.entries(lists).map(([key, parts]) => [
    key,
    numbers(parts.map((part) => (typeof part === 'number' ? DYNAMIC : part))),
  ]);
  return form(name, [...first, ...indices(values)], [result], Object.fromEntries(statics) as Attributes);
}
