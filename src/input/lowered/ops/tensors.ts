// The ops that build a tensor from parts.
import type { Block, Mixed, Value } from '../model.js';
import { SORTS, type OpReader, type Reader } from '../op-reader.js';
import { elementCount, INDEX, isStatic, mayAgree, sameType, type IntType, type TensorType } from '../types.js';
import { identity } from './named-linalg.js';
import { requireElement } from './memory.js';
import { extentOf, takeRanges } from './views.js';

type Tensor = Value<TensorType>;

/** A new tensor, whose element at each index is what a block without parameters yields. */
function writeFilled(
  op: OpReader,
  sizes: readonly Mixed[],
  result: Tensor,
  indices: readonly Value<IntType>[],
  body: Block,
): Tensor {
  const { out } = op;
  op.require(mayAgree(result.type.shape, sizes.map(extentOf)), 'its sizes are not those of its type');
  out.emit({
    kind: 'generic',
    loops: indices.map((index, dim) => ({ iterator: 'parallel', size: sizes[dim] ?? 0n, index })),
    inputs: [],
    outputs: [{ value: out.alloc(result.type, sizes), map: identity(sizes.length) }],
    body: { ...body, parameters: [out.fresh(result.type.element)] },
    results: [result],
  });
  return result;
}

/** The op's region takes the indices. */
function writeGenerated(op: OpReader, sizes: readonly Mixed[], result: Tensor): Tensor {
  const body = op.region({
    parameters: [sizes.map(() => INDEX)],
    terminator: 'tensor.yield',
    yields: [result.type.element],
  });
  return writeFilled(op, sizes, result, body.parameters as Value<IntType>[], body);
}

function writeAt(op: OpReader, source: Tensor, target: Tensor, offsets: readonly Mixed[], result: Tensor): Tensor {
  const fits =
    sameType(source.type.element, result.type.element) && source.type.shape.length === result.type.shape.length;
  op.require(fits, 'the elements or the ranks differ');
  const ranges = op.out
    .sizesOf(source)
    .map((size, dim) => ({ offset: offsets[dim] ?? 0n, size, stride: 1n, isDropped: false }));
  op.out.emit({ kind: 'insertSlice', source, target, ranges, result });
  return result;
}

const readInsert: Reader = (op) => {
  const [value, target, result] = [op.take(SORTS.scalar), op.take(SORTS.tensor), op.result(SORTS.tensor)];
  requireElement(op, value, target);
  op.require(sameType(target.type, result.type), 'the tensors differ');
  op.out.emit({ kind: 'insert', value, target, indices: op.takeIndices(target), result });
  return [result];
};

const readInsertSlice: Reader = (op) => {
  const [source, target, result] = [op.take(SORTS.tensor), op.take(SORTS.tensor), op.result(SORTS.tensor)];
  op.require(sameType(target.type, result.type), 'the tensors differ');
  op.out.emit({ kind: 'insertSlice', source, target, ranges: takeRanges(op, target, source), result });
  return [result];
};

const readSplat: Reader = (op) => {
  const [value, result] = [op.take(SORTS.scalar), op.result(SORTS.tensor)];
  requireElement(op, value, result);
  const sizes = op.takeSizes(result.type);
  const indices = sizes.map(() => op.out.fresh(INDEX));
  return [writeFilled(op, sizes, result, indices, { parameters: [], ops: [], yields: [value] })];
};

const readGenerate: Reader = (op) => {
  const result = op.result(SORTS.tensor);
  return [writeGenerated(op, op.takeSizes(result.type), result)];
};

const readFromElements: Reader = (op: OpReader) => {
  const [values, { type }, { out }] = [op.takeMany(SORTS.scalar), op.result(SORTS.tensor), op];
  const { shape } = type;
  if (!isStatic(shape) || elementCount(shape) !== BigInt(values.length)) op.fail('needs an operand for each element');
  let target = out.alloc(type, shape);
  for (const [at, value] of values.entries()) {
    requireElement(op, value, target);
    const indices = shape.map((size, dim) => (BigInt(at) / shape.slice(dim + 1).reduce((a, b) => a * b, 1n)) % size);
    const result = out.fresh(type);
    out.emit({ kind: 'insert', value, target, indices: indices.map((index) => out.index(index)), result });
    target = result;
  }
  return [target];
};

const readConcat: Reader = (op: OpReader) => {
  const [first, ...others] = [op.take(SORTS.tensor), ...op.takeMany(SORTS.tensor)];
  const [{ type }, axis, { out }] = [op.result(SORTS.tensor), Number(op.integer('dim')), op];
  const across = ({ shape }: TensorType): TensorType['shape'] => shape.map((size, dim) => (dim === axis ? '?' : size));
  const fits = axis in type.shape && [first, ...others].every((part) => mayAgree(across(part.type), type.shape));
  op.require(fits, 'the shapes differ in another dimension');
  let end: Mixed = 0n;
  const placed = [first, ...others].map((part) => {
    const start = end;
    end = out.add(start, out.sizeOf(part, axis));
    return { part, offsets: type.shape.map((_, dim) => (dim === axis ? start : 0n)) };
  });
  const sizes = type.shape.map((_, dim) => (dim === axis ? end : out.sizeOf(first, dim)));
  op.require(mayAgree(type.shape, sizes.map(extentOf)), 'the sizes do not add up');
  return [
    placed.reduce(
      (target, { part, offsets }) => writeAt(op, part, target, offsets, out.fresh(type)),
      out.alloc(type, sizes),
    ),
  ];
};

const readPad: Reader = (op) => {
  const [source, result, { out }] = [op.take(SORTS.tensor), op.result(SORTS.tensor), op];
  const [low, high] = [op.takeMixed('static_low'), op.takeMixed('static_high')];
  const isRanked = [low, high].every(({ length }) => length === source.type.shape.length);
  op.require(isRanked, 'it needs two amounts for each dimension');
  const sizes = out.sizesOf(source).map((size, dim) => out.add(out.add(low[dim] ?? 0n, size), high[dim] ?? 0n));
  return [writeAt(op, source, writeGenerated(op, sizes, out.fresh(result.type)), low, result)];
};

export const TENSOR_READERS: [string, Reader][] = [
  ['tensor.insert', readInsert],
  ['tensor.insert_slice', readInsertSlice],
  ['tensor.splat', readSplat],
  ['tensor.generate', readGenerate],
  ['tensor.from_elements', readFromElements],
  ['tensor.concat', readConcat],
  ['tensor.pad', readPad],
];
