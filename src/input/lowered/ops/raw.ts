// Ops on types that the model does not have, in the few patterns that stand for something that it does: an access
// through an address, a memref that is made of one, a compare-and-swap, and a printed unsigned integer.
import { bitWidth } from '../../ir/types.js';
import type { Value } from '../model.js';
import { readersOf, SORTS, type Composition, type OpReader, type Reader } from '../op-reader.js';
import {
  BOOLEAN,
  formatType,
  isScalar,
  isStatic,
  sameType,
  UNSTATED,
  type IntType,
  type MemrefType,
  type ScalarType,
} from '../types.js';
import { requireNoPromise } from './memory.js';

const DESCRIPTOR = '!llvm.struct<(ptr, ptr, i64)>';
const WIDTHS_IN_MEMORY = [1, 8, 16, 32, 64];

/** The op is unknown, unless all its users understand what its result is made of. */
function compose(op: OpReader, operands: readonly Value[], composition: Composition): Value[] {
  const result = op.result(SORTS.any);
  const detail = `with the type ${formatType(result.type)}`;
  op.around.compositions.set(result, composition);
  op.around.provisional.add(op.out.emit({ kind: 'unknown', detail, operands, results: [result] }));
  return [result];
}

function addressIn(op: OpReader, pointer: Value | undefined): Value<IntType> {
  const composition = pointer && op.around.compositions.get(pointer);
  return composition?.kind === 'pointer'
    ? composition.address
    : op.notModelled('of a pointer that is not made of an i64');
}

function fieldsOf(op: OpReader, struct: Value): ReadonlyMap<bigint, Value> {
  const composition = op.around.compositions.get(struct);
  return composition?.kind === 'struct'
    ? composition.fields
    : op.notModelled(`with the type ${formatType(struct.type)}`);
}

function memoryAt(op: OpReader, pointer: Value | undefined, element: ScalarType): Value<MemrefType> {
  if (!WIDTHS_IN_MEMORY.includes(bitWidth(element))) op.notModelled(`with the type ${formatType(element)}`);
  requireNoPromise(op, element);
  const result = op.out.fresh<MemrefType>({ kind: 'memref', element, shape: [], layout: undefined });
  op.out.emit({ kind: 'memoryAt', address: addressIn(op, pointer), result });
  return result;
}

function scalar(op: OpReader, value: Value): Value<ScalarType> {
  if (!isScalar(value.type)) op.notModelled(`with the type ${formatType(value.type)}`);
  return op.narrow(value, SORTS.scalar, '');
}

function positionOf(op: OpReader): bigint {
  const [position, deeper] = op.integers('position');
  return position !== undefined && deeper === undefined ? position : op.notModelled('of a nested field');
}

const readPointer: Reader = (op) => {
  const address = scalar(op, op.take(SORTS.any));
  const signature = [address, op.result(SORTS.any)].map(({ type }) => formatType(type)).join(' to ');
  if (signature !== 'i64 to !llvm.ptr') op.notModelled(`from ${signature}`);
  return compose(op, [address], { kind: 'pointer', address: op.narrow(address, SORTS.integer, '') });
};

const readPoison: Reader = (op) => {
  const { type } = op.result(SORTS.any);
  if (formatType(type).startsWith('!llvm.struct')) return compose(op, [], { kind: 'struct', fields: new Map() });
  if (!isScalar(type) && !(type.kind === 'tensor' && isStatic(type.shape)))
    op.notModelled(`with the type ${formatType(type)}`);
  op.out.emit({ kind: 'poison', result: op.result(SORTS.data) });
  return op.results;
};

const readInsertField: Reader = (op) => {
  const [struct, value] = [op.take(SORTS.any), op.take(SORTS.any)];
  op.require(sameType(struct.type, op.result(SORTS.any).type), 'the structs differ');
  const fields = new Map(fieldsOf(op, struct)).set(positionOf(op), value);
  return compose(op, [struct, value], { kind: 'struct', fields });
};

const readExtractField: Reader = (op) => [
  fieldsOf(op, op.take(SORTS.any)).get(positionOf(op)) ?? op.notModelled('of a field that was not set'),
];

const readUnrealized: Reader = (op: OpReader) => {
  if (op.remaining !== 1 || op.results.length !== 1) op.notModelled('of several values');
  const [source, { type }] = [op.take(SORTS.any), op.result(SORTS.any)];
  const [from, to] = [formatType(source.type), formatType(type)];
  if (from === to && type !== UNSTATED) return [source];
  if (source.type.kind === 'int' && (to === `u${from}` || to === `s${from}`)) {
    return compose(op, [source], { kind: 'signedness', value: op.narrow(source, SORTS.integer, '') });
  }
  if (from === DESCRIPTOR && type.kind === 'memref' && type.shape.length === 0 && !type.layout) {
    const fields = fieldsOf(op, source);
    const offset = fields.get(2n);
    if (offset && op.around.constants.get(offset) === 0n) return [memoryAt(op, fields.get(1n), type.element)];
  }
  return op.notModelled(`from ${from} to ${to}`);
};

const readLoad: Reader = (op) => {
  const result = scalar(op, op.result(SORTS.any));
  op.out.emit({ kind: 'load', source: memoryAt(op, op.take(SORTS.any), result.type), indices: [], result });
  return [result];
};

const readStore: Reader = (op) => {
  const value = scalar(op, op.take(SORTS.any));
  op.out.emit({ kind: 'store', value, target: memoryAt(op, op.take(SORTS.any), value.type), indices: [] });
  return [];
};

const readExchange: Reader = (op) => {
  if (op.isSet('weak')) op.notModelled('that is weak');
  const [pointer, { out }] = [op.take(SORTS.any), op];
  const takeInteger = (): Value<IntType> => op.narrow(scalar(op, op.take(SORTS.any)), SORTS.integer, 'to compare');
  const [expected, value] = [takeInteger(), takeInteger()];
  op.require(sameType(expected.type, value.type), 'the two values differ');
  const [target, old] = [memoryAt(op, pointer, value.type), out.fresh(value.type)];
  out.emit({ kind: 'atomic', combine: undefined, expected, value, target, indices: [], result: old });
  const succeeded = out.apply('arith.cmpi', [old, expected], BOOLEAN, { predicate: 'eq' });
  return compose(op, [], { kind: 'struct', fields: new Map<bigint, Value>().set(0n, old).set(1n, succeeded) });
};

const PUNCTUATION = new Map(
  Object.entries({ no_punctuation: '', newline: '\n', comma: ', ', open: '( ', close: ' )' }),
);

const readPrint: Reader = (op) => {
  const [written] = op.takeMany(SORTS.any, Math.min(op.remaining, 1));
  const composition = written && op.around.compositions.get(written);
  const value = composition?.kind === 'signedness' ? composition.value : written && scalar(op, written);
  const [punctuation = 'newline'] = op.words('punctuation');
  const text = op.text('stringLiteral') ?? PUNCTUATION.get(punctuation) ?? op.fail(`has no punctuation ${punctuation}`);
  const isUnsigned = written !== undefined && /^(?:ui|index)/.test(formatType(written.type));
  op.out.emit({ kind: 'print', value, isUnsigned, text });
  return [];
};

export const RAW_READERS: [string, Reader][] = [
  ['ub.poison', readPoison],
  ...readersOf('llvm.mlir', 'poison undef', readPoison),
  ['llvm.inttoptr', readPointer],
  ['llvm.insertvalue', readInsertField],
  ['llvm.extractvalue', readExtractField],
  ['llvm.load', readLoad],
  ['llvm.store', readStore],
  ['llvm.cmpxchg', readExchange],
  ['builtin.unrealized_conversion_cast', readUnrealized],
  ['vector.print', readPrint],
];
