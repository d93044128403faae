// The syntax that the rules of mlir.ohm stand for, in either language.
import type { Node } from 'ohm-js';
import type { MlirActionDict } from '../../../grammar/mlir.ohm-bundle.js';
import { decodeString, type OperationSyntax, type Parameter, type RawAttribute } from './syntax.js';
import type { Type } from './types.js';

type Form = Partial<OperationSyntax>;
type Entries = [string, RawAttribute][];

export const read = <T>(node: Node): T => node.read() as T;
export const optional = <T>(node: Node): T | undefined => (node.numChildren > 0 ? read<T>(node.child(0)) : undefined);
export const each = <T>(node: Node): T[] => node.children.map((child) => read<T>(child));
export const list = <T>(node: Node): T[] => each<T>(node.asIteration() as Node);
export const second = (_before: Node, inner: Node, _after: Node): unknown => read(inner);
export const secondList = (_before: Node, inner: Node, _after: Node): unknown => list(inner);
export const last = (_before: Node, inner: Node): unknown => read(inner);
export const text = (value: string): RawAttribute => ({ kind: 'text', text: value });
export const dictionaries = (...nodes: Node[]): Map<string, RawAttribute> =>
  new Map(nodes.flatMap(each<Entries>).flat());
export const unquoted = (node: Node): string =>
  node.sourceString.startsWith('"') ? decodeString(node.sourceString) : node.sourceString;

export function blankOperation<T, A>(): OperationSyntax<T, A> {
  return {
    kind: 'operation',
    offset: 0,
    name: '',
    isGeneric: false,
    results: [],
    operands: [],
    words: [],
    operandsBeforeWords: [],
    strings: [],
    attributes: new Map(),
    types: [],
    regions: [],
    successors: [],
  };
}

const statementActions: MlirActionDict<unknown> = {
  Piece: each,
  Alias: (name, _equals, value) => ({
    kind: 'alias',
    offset: name.source.startIdx,
    name: name.sourceString,
    value: read(value),
  }),
  Label: (name, parameters, _colon) => ({
    kind: 'label',
    offset: name.source.startIdx,
    name: name.sourceString,
    parameters: optional(parameters) ?? [],
  }),
  Operation(results, form, location): OperationSyntax {
    return {
      ...blankOperation(),
      offset: this.source.startIdx,
      results: optional(results) ?? [],
      location: optional(location),
      ...read<Form>(form),
    };
  },
  Results: (results, _equals) => list(results),
  Result: (value, _colon, count) => ({ value: read(value), count: optional(count) ?? 1 }),
  Parameters: secondList,
  Parameter: (value, _colon, type, attributes, _location): Parameter => ({
    value: read(value),
    type: read(type),
    attributes: dictionaries(attributes),
  }),
  Region_lifted: (_open, count, _close) => ({ lifted: read(count) }),
  Region_empty: (_open, _close) => ({ lifted: undefined }),
  Values: list,
  Group: secondList,
  GroupMember: (type, _attributes) => read(type),
  ResultGroup_single: (type) => [read(type)],
  value: (_sign, digits) => Number(digits.sourceString),
  location: second,
  count: (digits) => Number(digits.sourceString),
  symbol: (_at, name) => unquoted(name),
};

const formActions: MlirActionDict<unknown> = {
  Generic: (name, _open, operands, _close, targets, properties, regions, attributes, _colon, types, _to, results) => ({
    name: unquoted(name),
    isGeneric: true,
    operands: read(operands),
    successors: optional(targets) ?? [],
    attributes: dictionaries(properties, attributes),
    regions: optional(regions) ?? [],
    types: read(types),
    resultTypes: read(results),
  }),
  Successors: (_open, names, _close) =>
    (names.asIteration() as Node).children.map((name) => ({ name: name.sourceString, operands: [] })),
  Properties: second,
  Regions: secondList,
  Module: (_keyword, _name, extras, region): Form => ({
    name: 'builtin.module',
    attributes: dictionaries(extras),
    regions: [read(region)],
  }),
  Function: (_keyword, visibility, name, parameters, returns, _extras, region): Form => ({
    name: 'func.func',
    words: [visibility.sourceString],
    symbol: read(name),
    resultTypes: optional(returns) ?? [],
    regions: each<{ lifted: number }>(region).map((body) => ({ ...body, parameters: read(parameters) })),
  }),
  Returns: last,
  Extras: last,
  Typed: last,
  For(_for, unsigned, counter, _equals, lower, _to, upper, _step, step, carried, type, region, attributes): Form {
    const [bindings, resultTypes] = optional<[[number, number][], Type[]]>(carried) ?? [[], []];
    const parameters = [read<number>(counter), ...bindings.map(([inner]) => inner)].map((value) => ({ value }));
    return {
      name: 'scf.for',
      words: [unsigned.sourceString],
      operands: [...[lower, upper, step].map(read<number>), ...bindings.map(([, outer]) => outer)],
      types: each(type),
      resultTypes,
      attributes: dictionaries(attributes),
      regions: [{ ...read<{ lifted: number }>(region), parameters }],
    };
  },
  Carried: (_keyword, bindings, returns) => [read(bindings), read(returns)],
  While(_while, bound, _colon, types, returns, before, _do, after, extras): Form {
    const bindings = optional<[number, number][]>(bound) ?? [];
    return {
      name: 'scf.while',
      operands: bindings.map(([, outer]) => outer),
      types: read(types),
      resultTypes: read(returns),
      attributes: dictionaries(extras),
      regions: [
        { ...read<{ lifted: number }>(before), parameters: bindings.map(([value]) => ({ value })) },
        read(after),
      ],
    };
  },
  If: (_if, condition, returns, whenTrue, _else, whenFalse, attributes): Form => ({
    name: 'scf.if',
    operands: [read(condition)],
    resultTypes: optional(returns) ?? [],
    attributes: dictionaries(attributes),
    regions: [read(whenTrue), optional(whenFalse) ?? { lifted: undefined }],
  }),
  Bindings: secondList,
  Binding: (inner, _equals, outer) => [read(inner), read(outer)],
  Branch: (name, condition, _comma, targets): Form => ({
    name: name.sourceString,
    operands: each(condition),
    successors: list(targets),
    resultTypes: [],
  }),
  Target: (name, _open, operands, _colon, _types, _close) => ({
    name: name.sourceString,
    operands: optional(operands) ?? [],
  }),
  Constant: (name, attributes, value): Form => ({
    name: name.sourceString,
    attributes: dictionaries(attributes).set('value', read(value)),
  }),
};

const attributeActions: MlirActionDict<unknown> = {
  Dictionary: secondList,
  Entry: (name, _equals, value) => [
    unquoted(name),
    optional(value) ?? { kind: 'literals', texts: ['true'], isList: false },
  ],
  Attribute: (value) =>
    value.ctorName === 'Dictionary' ? { kind: 'dictionary', entries: new Map(read<Entries>(value)) } : read(value),
  Attribute_dense: (_dense, _open, lanes, _close, _colon, type): RawAttribute => ({
    kind: 'literals',
    texts: optional(lanes) ?? [],
    type: read(type),
    isList: true,
  }),
  Attribute_array: (_array, _open, type, _colon, literals, _close): RawAttribute => ({
    kind: 'literals',
    texts: literals.children.flatMap(list<string>),
    type: read(type),
    isList: true,
  }),
  Attribute_list: (_open, items, _close): RawAttribute => ({ kind: 'list', items: list(items) }),
  Attribute_literal: (literal, type): RawAttribute => ({
    kind: 'literals',
    texts: [read(literal)],
    type: optional(type),
    isList: false,
  }),
  Attribute_functionType: (inputs, _arrow, results): RawAttribute => ({
    kind: 'functionType',
    inputs: read(inputs),
    results: read(results),
  }),
  Attribute_type: (type) => text(type.sourceString),
  Attribute_symbol: (symbol) => text(read(symbol)),
  Attribute_other: (_hash, name, angled) => text(name.sourceString + angled.sourceString),
  Lanes_nested: (_open, lanes, _close) => list<string[]>(lanes).flat(),
  Lanes_one: (literal) => [read(literal)],
  literal: (literal) => literal.sourceString,
};

export const MLIR_ACTIONS: MlirActionDict<unknown> = { ...statementActions, ...formActions, ...attributeActions };
