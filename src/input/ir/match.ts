import grammar, { type TtirActionDict } from '../../../grammar/ttir.ohm-bundle.js';
import { each, list, MLIR_ACTIONS, optional, read, text, unquoted } from './actions.js';
import { pieceMatcher } from './matcher.js';
import type { OperationSyntax, Statement } from './syntax.js';
import { FLOAT_WIDTHS, formatType, intType, type FloatName, type Type } from './types.js';

type Form = Partial<OperationSyntax>;

const unknownType = (spelling: string): Type => ({ element: { kind: 'unknown', text: spelling }, shape: [] });

const formActions: TtirActionDict<unknown> = {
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

const semantics = grammar.createSemantics().addOperation('read', { ...MLIR_ACTIONS, ...formActions, ...typeActions });

export const matchPiece = pieceMatcher<Statement>(grammar, semantics);
