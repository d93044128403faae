import type { Node } from 'ohm-js';
import grammar, { type LoweredActionDict } from '../../../grammar/lowered.ohm-bundle.js';
import { blankOperation, each, list, MLIR_ACTIONS, optional, read, unquoted } from '../ir/actions.js';
import { pieceMatcher } from '../ir/matcher.js';
import { TTIR_STARTS, type Starts } from '../ir/pieces.js';
import { FLOAT_WIDTHS, type FloatName } from '../ir/types.js';
import { AFFINE_ACTIONS } from './affine-actions.js';
import { FORM_ACTIONS } from './form-actions.js';
import { word, type Form } from './form.js';
import { currentName, isKnown } from './ops/known.js';
import type { Attribute, OperationSyntax, Statement } from './syntax.js';
import { BOOLEAN, INDEX, isScalar, UNSTATED, type Extent, type Layout, type Type } from './types.js';

/** A lone name in braces is an op if it has a line to itself or ends a block. `{ arith.addf {...} }` is no region. */
export const LOWERED_STARTS: Starts = {
  statement: new RegExp(String.raw`${TTIR_STARTS.statement.source}|[ \t]*call\b`, 'y'),
  dictionary:
    /\s*(?:\}|(?:[\w.$-]+|"[^"\n]*")\s*[=,])|[ \t]*(?!(?:\w+\.)?(?:yield|return)\b)(?:(?:[\w.$-]+|"[^"\n]*")\s*\}|(?:arith|math)\.\w+ *\{[^{}]*\}\s*\})/y,
};

/** Far above the guards that `compile` computes. */
const WIDEST_INTEGER = 4096;

const opaque = ({ sourceString }: Node): Type => ({
  kind: 'opaque',
  text: sourceString.replace(/\s+/g, '').replaceAll(',', ', '),
});

const typeActions: LoweredActionDict<unknown> = {
  Type_shaped({ sourceString: kind }, _open, extents, inner, _commas, extras, _close): Type {
    const [written, element] = [each<Extent | '*'>(extents), read<Type>(inner)];
    const shape = written.filter((extent) => extent !== '*');
    const layouts = extras.children.filter(({ ctorName }) => kind === 'memref' && ctorName === 'Strided');
    if (!isScalar(element) || extras.numChildren > Math.min(layouts.length, 1)) return opaque(this);
    if (shape.length < written.length) {
      return kind === 'memref' && written.length + layouts.length === 1 ? { kind: 'unranked', element } : opaque(this);
    }
    return kind === 'tensor' ? { kind, element, shape } : { kind: 'memref', element, shape, layout: optional(extras) };
  },
  extent: ({ sourceString: size }, _x) => (size === '?' || size === '*' ? size : BigInt(size)),
  Strided: (_keyword, _open, _left, strides, _right, _comma, _offset, _colon, offset, _close): Layout => ({
    offset: optional(offset) ?? 0n,
    strides: list(strides),
  }),
  layoutPart: (part) => (part.sourceString === '?' ? '?' : read(part)),
  Type_scalar(node): Type {
    const name = node.sourceString;
    if (name === 'index') return INDEX;
    if (name in FLOAT_WIDTHS) return { kind: 'float', name: name as FloatName };
    const width = Number(/^i(\d+)$/.exec(name)?.[1]);
    return width >= 1 && width <= WIDEST_INTEGER ? { kind: 'int', width } : opaque(node);
  },
  Type_opaque: opaque,
  integer: (minus, { sourceString }) => (minus.numChildren > 0 ? -BigInt(sourceString) : BigInt(sourceString)),
  Resource: ({ sourceString }, _handle, _type) => word(sourceString),
  Attribute_other(hash, { sourceString: name }, { sourceString: angled }): Attribute {
    const isAlias = hash.numChildren > 0 && angled === '' && !name.includes('.');
    return isAlias ? { kind: 'alias', name: `#${name}` } : word(name + angled);
  },
};

/** The types that the forms of mlir.ohm leave out. */
function impliedTypes({ name = '', types = [], resultTypes = [], attributes, operands = [] }: Form): Form {
  const [counter = INDEX] = types;
  if (name === 'scf.for') return { types: [counter, counter, counter, ...resultTypes] };
  if (name === 'scf.if' || name.startsWith('cf.')) return { types: operands.map(() => BOOLEAN) };
  const value = name === 'arith.constant' ? attributes?.get('value') : undefined;
  if (value?.kind !== 'literals') return value ? { resultTypes: [UNSTATED] } : {};
  const untyped: Type = /^(?:true|false)$/.test(value.texts.join()) ? BOOLEAN : { kind: 'int', width: 64 };
  return { resultTypes: [value.type ?? untyped] };
}

/** Any attribute of an op may stand in its dictionary, even one that its custom form has a word for. */
function withDictionaries(node: Node): Form {
  const written = read<Form>(node);
  const entries = node.children
    .flatMap((child) => (child.isIteration() ? child.children : [child]))
    .filter(({ ctorName }) => ctorName === 'Dictionary')
    .flatMap(read<[string, Attribute][]>);
  return entries.length > 0
    ? { ...written, attributes: new Map([...entries, ...(written.attributes ?? [])]) }
    : written;
}

const statementActions: LoweredActionDict<unknown> = {
  Form(node): Form {
    const written = withDictionaries(node);
    const restated = { ...written, name: currentName(written.name ?? '') };
    return written.isGeneric ? restated : { ...restated, ...impliedTypes(restated) };
  },
  Foreign: (results, name, _text, location): OperationSyntax[] => [
    { ...blankOperation(), name: unquoted(name), results: optional(results) ?? [], location: optional(location) },
  ],
};

const semantics = grammar
  .createSemantics()
  .addOperation('read', { ...MLIR_ACTIONS, ...typeActions, ...FORM_ACTIONS, ...AFFINE_ACTIONS, ...statementActions });

const OP_NAME = /^(?:%[%\d:,\s]*=\s*)?"?([a-zA-Z_]\w*(?:\.\w+)+)/;

export const matchPiece = pieceMatcher<Statement>(grammar, semantics, (text) => {
  const name = OP_NAME.exec(text)?.[1];
  return name === undefined || isKnown(currentName(name)) ? 'Piece' : 'Foreign';
});
