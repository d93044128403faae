import { floatFromBits } from './floats.js';
import type { Attribute, Attributes } from './model.js';
import { decodeString, type OperationSyntax, type RawAttribute, type RawAttributes } from './syntax.js';
import { byteSize, formatElement, laneCount, type ElementType, type Type } from './types.js';

type Fail = (reason: string) => never;

const words = (list: string): string[] => list.split(' ');

/** The words of each enumeration, at the number that the generic form prints. */
export const ENUMERATIONS = {
  cmpi: words('eq ne slt sle sgt sge ult ule ugt uge'),
  cmpf: words('false oeq ogt oge olt ole one ord ueq ugt uge ult ule une uno true'),
  atomic: words('- and or xor add fadd max min umax umin exch'),
  ordering: words('- relaxed acquire release acq_rel'),
  scope: words('- gpu cta sys'),
  descriptorReduce: words('- add min max - - and or xor'),
  axis: words('x y z'),
  padding: words('- zero nan'),
  rounding: words('rtz rtne'),
  scaled: words('e4m3 e5m2 e2m3 e3m2 e2m1 bf16 fp16'),
};

const OTHER_ROUNDINGS = words('downward upward toward_zero to_nearest_away');

export function readAttributes(raw: RawAttributes | undefined): Record<string, Attribute | undefined> {
  return Object.fromEntries([...(raw ?? [])].map(([name, value]) => [name, readAttribute(value)]));
}

function readAttribute(raw: RawAttribute): Attribute {
  switch (raw.kind) {
    case 'literals':
      return raw.isList ? raw.texts.map(readLiteral) : readLiteral(raw.texts[0]!);
    case 'list':
      return raw.items.map(readAttribute);
    case 'dictionary':
      return readAttributes(raw.entries);
    case 'functionType':
      return '';
    case 'text':
      return raw.text;
  }
}

export function readLiteral(text: string): bigint | number | string | boolean {
  if (text.startsWith('"')) return decodeString(text);
  if (text === 'true' || text === 'false') return text === 'true';
  if (!/^-?(?:0x[\da-f]+|\d+)$/i.test(text)) return Number(text);
  return text.startsWith('-') ? -BigInt(text.slice(1)) : BigInt(text);
}

/** The attributes that `Op` documents, whichever syntax spelled them. */
export function canonicalAttributes(name: string, syntax: OperationSyntax, types: Type[], fail: Fail): Attributes {
  const given = readAttributes(syntax.attributes);
  const choose = (what: string, options: string[], spelled: Attribute | undefined): string => {
    const word = typeof spelled === 'bigint' ? options[Number(spelled)] : spelled;
    if (typeof word === 'string' && word !== '-' && options.includes(word)) return word;
    return fail(`${name} needs ${what}: one of ${options.filter((option) => option !== '-').join(', ')}`);
  };
  const word = syntax.words[0] ?? syntax.strings[0];
  if (given.padding !== undefined) given.padding = choose('a padding', ENUMERATIONS.padding, given.padding);
  switch (name) {
    case 'arith.constant':
      return { ...given, value: constantValue(syntax.attributes.get('value'), types[0], fail) };
    case 'arith.cmpi':
      return { ...given, predicate: choose('a predicate', ENUMERATIONS.cmpi, given.predicate ?? word) };
    case 'arith.cmpf':
      return { ...given, predicate: choose('a predicate', ENUMERATIONS.cmpf, given.predicate ?? word) };
    case 'tt.atomic_rmw':
      return {
        ...given,
        ...orderOf(given, syntax),
        kind: choose('an operation', ENUMERATIONS.atomic, given.atomic_rmw_op ?? word),
      };
    case 'tt.atomic_cas':
    case 'tt.atomic_load':
    case 'tt.atomic_store':
    case 'tt.atomic_poll':
      return { ...given, ...orderOf(given, syntax) };
    case 'tt.descriptor_reduce':
      return {
        kind: atomicKind(choose('an operation', ENUMERATIONS.descriptorReduce, given.kind ?? word), syntax.types[0]),
      };
    case 'tt.get_program_id':
    case 'tt.get_num_programs':
      return { ...given, axis: ENUMERATIONS.axis.indexOf(choose('an axis', ENUMERATIONS.axis, given.axis ?? word)) };
    case 'tt.trans':
      return { ...given, order: given.order ?? [1n, 0n] };
    case 'tt.make_tensor_descriptor':
      return { ...given, padding: given.padding ?? 'zero' };
    case 'tt.call':
      return { ...given, callee: syntax.symbol ?? given.callee };
    case 'tt.assert':
      return { message: syntax.strings[0] ?? given.message };
    case 'tt.print':
      return { ...given, prefix: syntax.strings[0] ?? given.prefix };
    case 'tt.fp_to_fp':
      return { rounding: choose('a rounding', ENUMERATIONS.rounding, given.rounding ?? 'rtne') };
    case 'arith.truncf':
      if (given.roundingmode || syntax.words.some((spelled) => OTHER_ROUNDINGS.includes(spelled)))
        fail('arith.truncf can only round to the nearest even. Triton writes other roundings as tt.fp_to_fp');
      return given;
    case 'tt.extern_elementwise':
      return syntax.name === 'tt.impure_extern_elementwise' ? { ...given, pure: false } : given;
    case 'tt.elementwise_inline_asm':
      return { ...given, asm_string: given.asm_string ?? syntax.strings[0] };
    case 'tt.clampf':
      return { propagateNan: given.propagateNan && given.propagateNan !== 'none' ? 'all' : 'none' };
    case 'scf.for':
      return { ...given, unsigned: word === 'unsigned' || given.unsignedCmp === true };
    case 'tt.dot_scaled': {
      const segments = Array.isArray(given.operandSegmentSizes) ? given.operandSegmentSizes : undefined;
      return {
        ...given,
        lhs: choose('a format', ENUMERATIONS.scaled, given.lhs ?? given.a_elem_type),
        rhs: choose('a format', ENUMERATIONS.scaled, given.rhs ?? given.b_elem_type),
        hasLhsScale: segments ? segments[3] === 1n : scaledOperands(syntax).includes(0),
        hasRhsScale: segments ? segments[4] === 1n : scaledOperands(syntax).includes(1),
      };
    }
    default:
      return given;
  }
}

/** Where an old release prints neither, they are Triton's defaults. */
function orderOf({ sem, scope }: ReturnType<typeof readAttributes>, syntax: OperationSyntax): Attributes {
  const find = (options: string[], spelled: Attribute | undefined): string | undefined =>
    typeof spelled === 'bigint'
      ? options[Number(spelled)]
      : options.find((option) => option === spelled || syntax.words.includes(option));
  return { sem: find(ENUMERATIONS.ordering, sem) ?? 'acq_rel', scope: find(ENUMERATIONS.scope, scope) ?? 'gpu' };
}

/** A reduction through a descriptor leaves it to the descriptor's type which atomic operation it means. */
function atomicKind(kind: string, descriptor: Type | undefined): string {
  if (descriptor?.element.kind !== 'descriptor') return kind;
  const { block, isUnsigned } = descriptor.element;
  if (kind === 'add') return block.element.kind === 'float' ? 'fadd' : kind;
  return isUnsigned && (kind === 'min' || kind === 'max') ? `u${kind}` : kind;
}

/** Which of `tt.dot_scaled`'s two factors (0, 1) are followed by the word `scale`. */
export function scaledOperands({ operandsBeforeWords, words: spelled }: OperationSyntax): number[] {
  return operandsBeforeWords.filter((_, at) => spelled[at] === 'scale').map((count) => (count === 1 ? 0 : 1));
}

function constantValue(raw: RawAttribute | undefined, type: Type | undefined, fail: Fail): (bigint | number)[] {
  if (raw?.kind !== 'literals' || !type) return fail('arith.constant needs a number and its type');
  return readConstant(raw.texts, type, fail);
}

/** The lanes in row-major order, or one entry for all. */
export function readConstant(written: readonly string[], type: Type, fail: Fail): (bigint | number)[] {
  const texts = written[0]?.startsWith('"0x') ? unpackHex(written[0], type.element) : written;
  if (texts.length !== 1 && texts.length !== laneCount(type.shape)) {
    fail(`the constant lists ${texts.length} values for ${laneCount(type.shape)} lanes`);
  }
  const lanes = texts.map((text) => constantLane(text, type.element, fail));
  return lanes.every((lane) => Object.is(lane, lanes[0])) ? lanes.slice(0, 1) : lanes;
}

/** MLIR prints a long constant as the hexadecimal digits of its little-endian bytes. */
function unpackHex(text: string, element: ElementType): string[] {
  const lanes = text.slice(3, -1).match(new RegExp(`.{${2 * byteSize(element)}}`, 'g')) ?? [];
  return lanes.map((digits) => `0x${digits.match(/../g)!.reverse().join('')}`);
}

function constantLane(text: string, element: ElementType, fail: Fail): bigint | number {
  const literal = readLiteral(text);
  if (element.kind === 'float' && typeof literal === 'number' && !Number.isNaN(literal)) return literal;
  if (element.kind === 'float' && typeof literal === 'bigint') {
    return text.includes('0x') ? floatFromBits(element.name, literal) : Number(text);
  }
  if (element.kind === 'int' && (typeof literal === 'bigint' || typeof literal === 'boolean')) {
    const [value, width] = [BigInt(literal), element.width];
    const fits = value === BigInt.asIntN(width, value) || value === BigInt.asUintN(width, value);
    if (fits) return width === 1 ? value & 1n : BigInt.asIntN(width, value);
  }
  return fail(`${text} is no value of type ${formatElement(element)}`);
}
