// Restates each custom form as the generic one, so that an op is read in one way.
import type { Node } from 'ohm-js';
import type { LoweredActionDict } from '../../../grammar/lowered.ohm-bundle.js';
import { each, last, list, optional, read, second, secondList, unquoted } from '../ir/actions.js';
import type { RegionSyntax } from '../ir/syntax.js';
import { form, indices, numbers, units, withLists, word, type Form, type MixedSyntax, type Operand } from './form.js';
import { PAYLOAD, TRAITS, type Attribute } from './syntax.js';
import { BOOLEAN, elementOf, INDEX, isShaped, tensorType, UNSTATED, withElement, type Type } from './types.js';

type Entries = [string, Attribute][];
type Lists = Record<string, MixedSyntax>;

/** The two lists may differ in length, which is reported with the op's place. */
interface Passed {
  readonly operands: number[];
  readonly types: Type[];
}

const NOTHING: Passed = { operands: [], types: [] };
const typed = (value: Node, type: Node): Operand => [read(value), read(type)];
const elementAt = (value: Node, type: Node): Operand => [read(value), elementOf(read(type))];
const quoted = (string: Node): Attribute => ({ kind: 'literals', texts: [string.sourceString], isList: false });

function signed(name: Node, operands: number[], types: Node, returns: Node): Form {
  return { name: name.sourceString, operands, types: read(types), resultTypes: read(returns) };
}

/** The types of an op of arith or math that follow from those after its colon. */
function elementwiseTypes(
  name: string,
  count: number,
  [first = UNSTATED, second]: Type[],
): [Type[], Type[]] | undefined {
  const same = Array<Type>(count).fill(first);
  if (name === 'arith.select') return second ? [[first, second, second], [second]] : [[BOOLEAN, first, first], [first]];
  if (name === 'math.fpowi') return second && [[first, second], [first]];
  if (name === 'arith.addui_extended') return second && [same, [first, second]];
  if (second) return undefined;
  if (/^arith\.cmp|^math\.is/.test(name)) return [same, [withElement(first, BOOLEAN)]];
  return [same, /_extended$|sincos$/.test(name) ? [first, first] : [first]];
}

const controlActions: LoweredActionDict<unknown> = {
  Declaration: (name, visibility, symbol, _inputs, _returns, _extras): Form => ({
    name: name.sourceString,
    symbol: read(symbol),
    words: [visibility.sourceString],
  }),
  Passing: (name, _attributes, passed): Form => ({ name: name.sourceString, ...optional<Passed>(passed) }),
  Passed: (operands, _attributes, _colon, types): Passed => ({ operands: read(operands), types: read(types) }),
  Condition(name, _open, condition, _close, _attributes, passed): Form {
    const { operands, types } = optional<Passed>(passed) ?? NOTHING;
    return { name: name.sourceString, operands: [read(condition), ...operands], types: [BOOLEAN, ...types] };
  },
  Call: (name, callee, _open, operands, _close, _attributes, _colon, types, returns): Form => ({
    ...signed(name, read(operands), types, returns),
    attributes: new Map([['callee', word(read(callee))]]),
  }),
  Assert: (name, condition, _comma, message, _attributes) =>
    form(name, [[read(condition), BOOLEAN]], [], { msg: quoted(message) }),
};

const elementwiseActions: LoweredActionDict<unknown> = {
  Elementwise(
    { sourceString: name },
    predicate,
    values,
    bounds,
    flags,
    attributes,
    _colon,
    written,
    _to,
    target,
  ): Form {
    const operands = [...read<number[]>(values), ...(optional<number[]>(bounds) ?? [])];
    const [types, resultTypes] = elementwiseTypes(name, operands.length, read(written)) ?? [read<Type[]>(written), []];
    const entries = [...each<Entries>(attributes).flat(), ...each<Entries>(predicate).flat()];
    return {
      name,
      operands,
      types,
      resultTypes: target.numChildren > 0 ? each(target) : resultTypes,
      words: each<string[]>(flags).flat(),
      attributes: new Map(entries),
    };
  },
  Predicate: (predicate, _comma): Entries => [['predicate', word(unquoted(predicate))]],
  Bounds: last,
  Flag: (keyword, _open, flags, _close) =>
    (flags.numChildren > 0 ? (flags.child(0).asIteration() as Node).children : [keyword]).map(unquoted),
};

const shapedActions: LoweredActionDict<unknown> = {
  Conversion(name, source, keywords, _attributes, _colon, written, _to, target, _more) {
    const [type, other] = [read<Type>(written), optional<Type>(target)];
    // Before MLIR 20, `to_tensor` and `to_memref` state only the memref.
    const tensor = isShaped(type) ? tensorType(type.element, type.shape) : UNSTATED;
    const [from, to] = other ? [type, other] : name.sourceString.endsWith('tensor') ? [type, tensor] : [tensor, type];
    return form(name, [[read(source), from]], [to], units(keywords));
  },
  Reinterpret: (name, source, _to, layout, _attributes, _colon, type, _into, result) =>
    withLists(name, [typed(source, type)], read(layout), read(result)),
  Layout: (_offset, _colon, offset, _comma, _sizes, _colon2, sizes, _comma2, _strides, _colon3, strides): Lists => ({
    static_offsets: read(offset),
    static_sizes: read(sizes),
    static_strides: read(strides),
  }),
  Window: (offsets, sizes, strides): Lists => ({
    static_offsets: read(offsets),
    static_sizes: read(sizes),
    static_strides: read(strides),
  }),
  Mixed: secondList,
  Slice: (name, source, window, _attributes, _colon, type, _to, result) =>
    withLists(name, [typed(source, type)], read(window), read(result)),
  InsertSlice: (name, source, _into, target, window, _attributes, _colon, type, _to, result) =>
    withLists(name, [typed(source, type), typed(target, result)], read(window), read(result)),
  Allocation(name, _open, sizes, _close, copied, _attributes, _colon, type) {
    const copies = each<number>(copied).map((slot): Operand => [slot, read(type)]);
    return form(name, [...indices(read(sizes)), ...copies], [read(type)]);
  },
  Copied: (_keyword, _open, value, _close) => read(value),
  Load: (name, source, at, _attributes, _colon, type) =>
    form(name, [typed(source, type), ...indices(read(at))], [elementOf(read(type))]),
  Store: (name, value, _comma, target, at, _attributes, _colon, type) =>
    form(name, [elementAt(value, type), typed(target, type), ...indices(read(at))], []),
  Insert: (name, value, _into, target, at, _attributes, _colon, type) =>
    form(name, [elementAt(value, type), typed(target, type), ...indices(read(at))], [read(type)]),
  Atomic: (name, kind, value, _comma, target, at, _attributes, _colon, types, returns): Form => ({
    ...signed(name, [read(value), read(target), ...read<number[]>(at)], types, returns),
    types: [...read<Type[]>(types), ...read<number[]>(at).map(() => INDEX)],
    attributes: new Map([['kind', word(unquoted(kind))]]),
  }),
  Dim: (name, _attributes, source, _comma, dim, _colon, type) =>
    form(name, [typed(source, type), [read(dim), INDEX]], [INDEX]),
  Copy: (name, source, _comma, target, _attributes, _colon, from, _to, to) =>
    form(name, [typed(source, from), typed(target, to)], []),
  Materialize: (name, source, _in, keywords, target, _attributes, _colon, types, returns): Form => ({
    ...form(name, [], [], units(keywords)),
    ...signed(name, [read(source), read(target)], types, returns),
  }),
  Dealloc: (name, target, _attributes, _colon, type) => form(name, [typed(target, type)], []),
  Reassociate(name, source, groups, _keyword, sizes, _attributes, _colon, type, _into, result) {
    const lists: Lists = sizes.numChildren > 0 ? { static_output_shape: read(sizes.child(0)) } : {};
    const restated = withLists(name, [typed(source, type)], lists, read(result));
    restated.attributes?.set('reassociation', read(groups));
    return restated;
  },
  Reshape: (name, source, _open, shape, _close, _attributes, _colon, types, returns) =>
    signed(name, [read(source), read(shape)], types, returns),
  Splat: (name, value, sizes, _attributes, _colon, type) =>
    form(name, [elementAt(value, type), ...indices(optional(sizes) ?? [])], [read(type)]),
  FromElements(name, values, _attributes, _colon, type) {
    const element = elementOf(read(type));
    const operands = read<number[]>(values).map((slot): Operand => [slot, element]);
    return form(name, operands, [read(type)]);
  },
  Concat: (name, _dim, _open, dim, _close, operands, _attributes, _colon, types, returns): Form => ({
    ...signed(name, read(operands), types, returns),
    attributes: new Map([['dim', numbers([read(dim)])]]),
  }),
  Generate: (name, sizes, region, _attributes, _colon, type): Form => ({
    ...form(name, indices(read(sizes)), [read(type)]),
    regions: [read(region)],
  }),
  Pad: (name, source, _nofold, _low, low, _high, high, region, _attributes, _colon, type, _to, result): Form => ({
    ...withLists(name, [typed(source, type)], { static_low: read(low), static_high: read(high) }, read(result)),
    regions: [read(region)],
  }),
};

const linalgActions: LoweredActionDict<unknown> = {
  Structured({ sourceString: name }, payload, traits, ins, outs, moreTraits, body, attributes, returns): Form {
    const [inputs, outputs] = [optional<Passed>(ins) ?? NOTHING, optional<Passed>(outs) ?? NOTHING];
    const entries = [payload, traits, moreTraits, attributes].flatMap(each<Entries>).flat();
    const impliesResults = /\.(?:reduce|map|transpose|broadcast)$/.test(name);
    const isTensor = (type: Type): boolean => (type.kind === 'opaque' ? type.text : type.kind).startsWith('tensor');
    return {
      name,
      operands: [...inputs.operands, ...outputs.operands],
      types: [...inputs.types, ...outputs.types],
      resultTypes: optional(returns) ?? (impliesResults ? outputs.types.filter(isTensor) : []),
      attributes: new Map(entries).set('operandSegmentSizes', numbers([inputs.types.length, outputs.operands.length])),
      regions: each(body),
    };
  },
  Payload: (_open, name, attributes, _close): Entries => [
    [PAYLOAD, word(name.sourceString)],
    ...each<Entries>(attributes).flat(),
  ],
  Trait_dictionary: (_attrs, _equals, entries) => read(entries),
  Trait_setting: (name, _equals, value): Entries => [[name.sourceString, read(value)]],
  Trait_alias: (name): Entries => [[TRAITS, { kind: 'alias', name: name.sourceString }]],
  Inputs: (_keyword, _open, passed, _close) => optional(passed),
  Outputs: (_keyword, _open, passed, _close) => optional(passed),
  Body: (parameters, region) => ({ ...read<RegionSyntax<Type>>(region), parameters: optional(parameters) }),
  LoopIndex: (name, dim, _attributes, _colon, type) => form(name, [], [read(type)], { dim: numbers([read(dim)]) }),
};

const otherActions: LoweredActionDict<unknown> = {
  Unrealized: (name, passed, _to, results, _attributes): Form => ({
    name: name.sourceString,
    ...optional<Passed>(passed),
    resultTypes: read(results),
  }),
  Poison: (name, _attributes, _value, _colon, type) => form(name, [], [read(type)]),
  Assume: (name, condition, type, _attributes) => form(name, [[read(condition), optional(type) ?? BOOLEAN]], []),
  Print: (name, passed, _str, string, _keyword, punctuation, _attributes): Form => ({
    ...form(name, [], [], {
      stringLiteral: string.children.map(quoted)[0],
      punctuation: punctuation.children.map(({ sourceString }) => word(sourceString))[0],
    }),
    ...optional<Passed>(passed),
  }),
  RawLoad: (name, _volatile, pointer, keywords, _attributes, _colon, type, _arrow, result) =>
    form(name, [typed(pointer, type)], [read(result)], units(keywords)),
  RawStore: (name, _volatile, value, _comma, pointer, keywords, _attributes, _colon, stored, _comma2, type) =>
    form(name, [typed(value, stored), typed(pointer, type)], [], units(keywords)),
  Exchange: (name, keywords, operands, _orderings, _attributes, _colon, pointer, _comma, type): Form => ({
    ...form(name, [], [{ kind: 'opaque', text: `!llvm.struct<(${type.sourceString}, i1)>` }], units(keywords)),
    operands: read(operands),
    types: [pointer, type, type].map(read<Type>),
  }),
  InsertField: (name, value, _comma, struct, position, _attributes, _colon, type) =>
    form(name, [typed(struct, type), [read(value), UNSTATED]], [read(type)], { position: read(position) }),
  ExtractField: (name, struct, position, _attributes, _colon, type) =>
    form(name, [typed(struct, type)], [UNSTATED], { position: read(position) }),
};

export const FORM_ACTIONS: LoweredActionDict<unknown> = {
  Operands: list,
  Types: list,
  Indices: second,
  ...controlActions,
  ...elementwiseActions,
  ...shapedActions,
  ...linalgActions,
  ...otherActions,
};
