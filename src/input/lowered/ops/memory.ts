// The ops that make, read and write memory, and those between memrefs and tensors.
import { LIMITS } from '../../ir/limits.js';
import { byteSize } from '../../ir/types.js';
import type { Value } from '../model.js';
import { readersOf, SORTS, type OpReader, type Reader } from '../op-reader.js';
import { elementCount, isStatic, layoutOf, mayAgree, sameType, tensorType } from '../types.js';
import type { IntType, MemrefType, ScalarType, ShapedType } from '../types.js';
import { typesFit } from './elementwise.js';

type Indices = readonly Value<IntType>[];

/** In the order of the numbers that the generic form of MLIR 22 prints. */
const ATOMIC_KINDS =
  'addf addi andi assign maximumf maxnumf maxs maxu minimumf minnumf mins minu mulf muli ori xori'.split(' ');

export function requireElement(op: OpReader, { type }: Value, { type: { element } }: Value<ShapedType>): void {
  op.require(sameType(type, element), 'the elements differ');
}

/** What an access may tell LLVM about memory. Compiled code relies on it, and the model does not hold it. */
const PROMISES = 'invariant invariantGroup invariant_group dereferenceable alias_scopes noalias_scopes tbaa'.split(' ');

export function requireNoPromise(op: OpReader, element: ScalarType): void {
  const promise = PROMISES.find((name) => op.isSet(name));
  if (promise) op.notModelled(`that is marked ${promise}`);
  if (op.attribute('alignment') && op.integer('alignment') > byteSize(element))
    op.notModelled("with an alignment above its element's");
}

export function writeLoad(op: OpReader, source: Value<ShapedType>, indices: Indices): Value[] {
  const result = op.result(SORTS.scalar);
  requireElement(op, result, source);
  requireNoPromise(op, result.type);
  op.out.emit({ kind: 'load', source, indices, result });
  return [result];
}

export function writeStore(
  op: OpReader,
  value: Value<ScalarType>,
  target: Value<MemrefType>,
  indices: Indices,
): Value[] {
  requireElement(op, value, target);
  requireNoPromise(op, value.type);
  op.out.emit({ kind: 'store', value, target, indices });
  return [];
}

const readLoad: Reader = (op) => {
  const source = op.take<ShapedType>(op.name === 'memref.load' ? SORTS.memref : SORTS.tensor);
  return writeLoad(op, source, op.takeIndices(source));
};

const readStore: Reader = (op) => {
  const [value, target] = [op.take(SORTS.scalar), op.take(SORTS.memref)];
  return writeStore(op, value, target, op.takeIndices(target));
};

const readAtomic: Reader = (op) => {
  const [value, target, result] = [op.take(SORTS.scalar), op.take(SORTS.memref), op.result(SORTS.scalar)];
  const kind = op.choice('kind', ATOMIC_KINDS);
  const combine = kind === 'assign' ? undefined : `arith.${kind}${/^m(?:ax|in)[su]$/.test(kind) ? 'i' : ''}`;
  for (const scalar of [value, result]) requireElement(op, scalar, target);
  op.require(!combine || typesFit(combine, [value.type, value.type], [value.type]), `${kind} is not defined for them`);
  op.out.emit({ kind: 'atomic', combine, expected: undefined, value, target, indices: op.takeIndices(target), result });
  return [result];
};

const readAlloc: Reader = (op) => {
  const result = op.result<ShapedType>(op.name.startsWith('memref.') ? SORTS.memref : SORTS.tensor);
  const { type } = result;
  if (type.kind === 'memref' && type.layout) op.notModelled('with a layout');
  // `alloc_tensor() copy(%t)` is `%t`, whose elements are read at that point.
  if (op.name === 'bufferization.alloc_tensor' && op.syntax.types[0]?.kind === 'tensor') {
    const source = op.take(SORTS.tensor);
    op.require(sameType(source.type, type), 'the copy has another type');
    const sizes = op.out.sizesOf(source);
    const ranges = sizes.map((size) => ({ offset: 0n, size, stride: 1n, isDropped: false }));
    const target = op.out.alloc(source.type, sizes);
    op.out.emit({ kind: 'insertSlice', source, target, ranges, result: op.result(SORTS.tensor) });
    return [result];
  }
  const count = elementCount(type.shape);
  if (count !== '?' && count > LIMITS.lanes) op.fail(`has more elements than the limit of ${LIMITS.lanes}`);
  op.out.emit({ kind: 'alloc', sizes: op.takeSizes(type), result });
  return [result];
};

/** As `--finalize-memref-to-llvm` decides it, by the type alone. */
function isContiguous(type: MemrefType): boolean {
  const { shape, layout } = type;
  if (!layout) return true;
  if (!isStatic(shape) || shape.includes(0n)) return false;
  const plain = layoutOf({ ...type, layout: undefined }).strides;
  const first = shape.findIndex((size) => size !== 1n);
  return first < 0 || layout.strides.every((stride, dim) => dim < first || stride === plain[dim]);
}

function writeCopy(op: OpReader, source: Value<ShapedType>, target: Value<MemrefType>): Value[] {
  const [from, to] = [source.type, target.type];
  op.require(sameType(from.element, to.element) && mayAgree(from.shape, to.shape), 'its two sides differ');
  op.out.emit({
    kind: 'copy',
    source,
    target,
    isFlat: from.kind === 'memref' && isContiguous(from) && isContiguous(to),
  });
  return [];
}

const readCopy: Reader = (op) => {
  if (op.syntax.types.some(({ kind }) => kind === 'unranked')) op.notModelled('of an unranked memref');
  return writeCopy(op, op.take(SORTS.memref), op.take(SORTS.memref));
};

const readMaterialize: Reader = (op) => {
  if (op.results.length > 0) op.notModelled('into a tensor');
  if (!op.isSet('writable')) op.fail('needs the word `writable` for a memref');
  return writeCopy(op, op.take(SORTS.tensor), op.take(SORTS.memref));
};

function requireSameShape(op: OpReader, tensor: Value, { type: { element, shape } }: Value<MemrefType>): void {
  op.require(sameType(tensor.type, tensorType(element, shape)), 'the tensor and the memref differ');
}

const readToTensor: Reader = (op) => {
  const [source, result] = [op.take(SORTS.memref), op.result(SORTS.tensor)];
  requireSameShape(op, result, source);
  op.out.emit({ kind: 'toTensor', source, isWritable: op.isSet('writable'), result });
  return [result];
};

const readToBuffer: Reader = (op) => {
  const [source, result] = [op.take(SORTS.tensor), op.result(SORTS.memref)];
  requireSameShape(op, source, result);
  op.out.emit({ kind: 'toBuffer', source, isReadOnly: op.isSet('read_only'), result });
  return [result];
};

const readAddress: Reader = (op) => {
  const result = op.result(SORTS.index);
  op.out.emit({ kind: 'address', source: op.take(SORTS.memory), result });
  return [result];
};

const readDealloc: Reader = (op) => {
  if (op.syntax.types[0]?.kind === 'unranked') op.notModelled('of an unranked memref');
  op.out.emit({ kind: 'dealloc', target: op.take(SORTS.memref) });
  return [];
};

export const MEMORY_READERS: [string, Reader][] = [
  ...readersOf('memref', 'alloc alloca', readAlloc),
  ['tensor.empty', readAlloc],
  ['bufferization.alloc_tensor', readAlloc],
  ['memref.dealloc', readDealloc],
  ['memref.load', readLoad],
  ['tensor.extract', readLoad],
  ['memref.store', readStore],
  ['memref.atomic_rmw', readAtomic],
  ['memref.copy', readCopy],
  ['memref.extract_aligned_pointer_as_index', readAddress],
  ['bufferization.materialize_in_destination', readMaterialize],
  ['bufferization.to_tensor', readToTensor],
  ['bufferization.to_buffer', readToBuffer],
];
