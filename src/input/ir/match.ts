import type { Node } from 'ohm-js';
import grammar, { type TtirActionDict } from '../../../grammar/ttir.ohm-bundle.js';
import { fileOffset, type Piece } from './pieces.js';
import type { SourceText } from './source-text.js';
import { decodeString, type OperationSyntax, type Parameter, type RawAttribute, type Statement } from './syntax.js';
import { FLOAT_WIDTHS, formatType, intType, type FloatName, type Type } from './types.js';

type Form = Partial<OperationSyntax>;
type Entries = [string, RawAttribute][];

const read = <T>(node: Node): T => node.read() as T;
const optional = <T>(node: Node): T | undefined => (node.numChildren > 0 ? read<T>(node.child(0)) : undefined);
const each = <T>(node: Node): T[] => node.children.map((child) => read<T>(child));
const list = <T>(node: Node): T[] => each<T>(node.asIteration() as Node);
const second = (_before: Node, inner: Node, _after: Node): unknown => read(inner);
const secondList = (_before: Node, inner: Node, _after: Node): unknown => list(inner);
const last = (_before: Node, inner: Node): unknown => read(inner);
const text = (value: string): RawAttribute => ({ kind: 'text', text: value });
const unknownType = (spelling: string): Type => ({ element: { kind: 'unknown', text: spelling }, shape: [] });
const dictionaries = (...nodes: Node[]): Map<string, RawAttribute> => new Map(nodes.flatMap(each<Entries>).flat());
const unquoted = (node: Node): string =>
  node.sourceString.startsWith('"') ? decodeString(node.sourceString) : node.sourceString;

const statementActions: TtirActionDict<unknown> = {
  Piece: each,
  Alias: (name, _equals, _value) => ({ kind: 'alias', offset: name.source.startIdx }),
  Label: (name, parameters, _colon) => ({
    kind: 'label',
    offset: name.source.startIdx,
    name: name.sourceString,
    parameters: optional(parameters) ?? [],
  }),
  Operation(results, form, location): OperationSyntax {
    return {
      kind: 'operation',
      offset: this.source.startIdx,
      name: '',
      isGeneric: false,
      results: optional(results) ?? [],
      operands: [],
      words: [],
      operandsBeforeWords: [],
      strings: [],
      attributes: new Map(),
      types: [],
      regions: [],
      successors: [],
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
  value: (_sign, digits) => Number(digits.sourceString),
  location: second,
  count: (digits) => Number(digits.sourceString),
  symbol: (_at, name) => unquoted(name),
};

const formActions: TtirActionDict<unknown> = {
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
    name: 'tt.func',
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
  Custom(name, items, signature): Form {
    const parts = each<Form>(items);
    let operandsSoFar = 0;
    return {
      name: name.sourceString,
      operands: parts.flatMap((part) => part.operands ?? []),
      words: parts.flatMap((part) => part.words ?? []),
      operandsBeforeWords: parts.flatMap(({ operands = [], words }) => {
        operandsSoFar += operands.length;
        return words ? [operandsSoFar] : [];
      }),
      strings: parts.flatMap((part) => part.strings ?? []),
      symbol: parts.find((part) => part.symbol !== undefined)?.symbol,
      attributes: new Map(parts.flatMap((part) => [...(part.attributes ?? [])])),
      ...optional<Form>(signature),
    };
  },
  Item_value: (value) => ({ operands: [read(value)] }),
  Item_list: (_open, values, _close) => ({ operands: read(values) }),
  Item_arguments: (_open, values, _close) => ({ operands: read(values) }),
  Item_attributes: (entries) => ({ attributes: read(entries) }),
  Item_setting: (name, _equals, value) => ({ attributes: [[name.sourceString, text(value.sourceString)]] }),
  Item_word: (word, _flags) => ({ words: [word.sourceString] }),
  Item_string: (string) => ({ strings: [unquoted(string)] }),
  Item_symbol: (symbol) => ({ symbol: read(symbol) }),
  Item_number: (_number) => ({}),
  Item_comma: (_comma) => ({}),
  Item_colon: (_colon, _value) => ({}),
  Signature_full: (_colon, types, _arrow, results) => ({ types: read(types), resultTypes: optional(results) }),
  Signature_results: (_arrow, results) => ({ resultTypes: read(results) }),
};

const typeActions: TtirActionDict<unknown> = {
  Types_bare: list,
  Group: secondList,
  GroupMember: (type, _attributes) => read(type),
  ResultGroup_single: (type) => [read(type)],
  Shaped(dimensions, inner): Type {
    const type = read<Type>(inner);
    if (dimensions.numChildren === 0) return type;
    return {
      element: type.shape.length > 0 ? unknownType(formatType(type)).element : type.element,
      shape: each(dimensions),
    };
  },
  dimension: (count, _x) => read(count),
  Type_tensor: (_tensor, _open, shaped, _comma, _encoding, _close) => read(shaped),
  Type_pointer(_pointer, _open, shaped, _comma, _space, _close): Type {
    const block = read<Type>(shaped);
    const isBlock = block.shape.length > 0;
    return {
      element: isBlock ? { kind: 'blockPointer', block } : { kind: 'pointer', pointee: block.element },
      shape: [],
    };
  },
  Type_descriptor: (_descriptor, _open, shaped, _comma, _layout, _close): Type => ({
    element: { kind: 'descriptor', block: read(shaped), ...(/ui\d/.test(shaped.sourceString) && { isUnsigned: true }) },
    shape: [],
  }),
  Type_other: (type) => unknownType(type.sourceString),
  Type_scalar({ sourceString: name }): Type {
    if (name === 'index') return intType(64);
    if (name in FLOAT_WIDTHS) return { element: { kind: 'float', name: name as FloatName }, shape: [] };
    const width = /^[su]?i(\d+)$/.exec(name)?.[1];
    return width ? intType(Number(width)) : unknownType(name);
  },
};

const attributeActions: TtirActionDict<unknown> = {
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
  Attribute_functionType: (_inputs, _arrow, results): RawAttribute => ({
    kind: 'functionType',
    results: read(results),
  }),
  Attribute_type: (type) => text(type.sourceString),
  Attribute_symbol: (symbol) => text(read(symbol)),
  Attribute_other: (_hash, name, angled) => text(name.sourceString + angled.sourceString),
  Lanes_nested: (_open, lanes, _close) => list<string[]>(lanes).flat(),
  Lanes_one: (literal) => [read(literal)],
  literal: (literal) => literal.sourceString,
};

const semantics = grammar
  .createSemantics()
  .addOperation('read', { ...statementActions, ...formActions, ...typeActions, ...attributeActions });

const REMEMBERED_PIECES = 20_000;
const remembered = new Map<string, readonly Statement[]>();

export function matchPiece(piece: Piece, source: SourceText): readonly Statement[] {
  let statements = remembered.get(piece.text);
  if (!statements) {
    statements = matchAfresh(piece, source);
    if (remembered.size >= REMEMBERED_PIECES) remembered.clear();
    remembered.set(piece.text, statements);
  }
  return statements;
}

function matchAfresh(piece: Piece, source: SourceText): Statement[] {
  try {
    const match = grammar.match(piece.text, 'Piece');
    if (!match.failed()) return semantics(match).read() as Statement[];
    const offset = fileOffset(piece, match.getInterval().startIdx);
    const found = /^[^\s]{1,20}/.exec(source.text.slice(offset, offset + 20))?.[0];
    const expected = match.shortMessage.replace(/^.*?expected /, '');
    const isShort = expected.length < 70;
    return source.fail(
      offset,
      `syntax error: ${isShort ? `expected ${expected}, found` : 'did not expect'} ${found ? `"${found}"` : 'the end of the statement'}`,
    );
  } catch (error) {
    if (error instanceof RangeError) source.fail(fileOffset(piece, 0), 'a type or an attribute is nested too deeply');
    throw error;
  }
}
