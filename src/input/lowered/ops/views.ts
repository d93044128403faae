// The ops that give another view of a memref's or a tensor's elements.
import type { Mixed, Range, Value } from '../model.js';
import { SORTS, type OpReader, type Reader, type Sort } from '../op-reader.js';
import {
  elementCount,
  extentProduct,
  extentSum,
  formatLayout,
  INDEX,
  isStatic,
  layoutOf,
  mayAgree,
  sameType,
} from '../types.js';
import type { Extent, Layout, ShapedType, UnrankedType } from '../types.js';

export const extentOf = (mixed: Mixed): Extent => (typeof mixed === 'bigint' ? mixed : '?');

/** An op of `memref` or of `tensor` takes and gives its dialect's own kind. */
const sortOf = ({ name }: OpReader): Sort<ShapedType> => (name.startsWith('memref.') ? SORTS.memref : SORTS.tensor);

/** A type may say less than is known, but no more: the compiled code would believe it. */
const follows = (claimed: Extent | undefined, known: Extent | undefined): boolean =>
  claimed === '?' || claimed === known;
const allFollow = (claimed: readonly Extent[], known: readonly Extent[]): boolean =>
  claimed.length === known.length && claimed.every((extent, at) => follows(extent, known[at]));
const flatten = ({ offset, strides }: Layout): Extent[] => [offset, ...strides];

function requireSameElement(
  op: OpReader,
  a: Value<ShapedType | UnrankedType>,
  b: Value<ShapedType | UnrankedType>,
): void {
  op.require(sameType(a.type.element, b.type.element), 'the elements differ');
}

function takeSizeList(op: OpReader, name: string): Mixed[] {
  const sizes = op.takeMixed(name);
  if (sizes.some((size) => typeof size === 'bigint' && size < 0n)) op.fail('has a negative size');
  return sizes;
}

const readReinterpret: Reader = (op: OpReader) => {
  const [source, result] = [op.take(SORTS.memory), op.result(SORTS.memref)];
  const [offset, another] = op.takeMixed('static_offsets');
  const [sizes, strides] = [takeSizeList(op, 'static_sizes'), op.takeMixed('static_strides')];
  if (offset === undefined || another !== undefined) op.fail('needs one offset');
  requireSameElement(op, source, result);
  op.require(allFollow(result.type.shape, sizes.map(extentOf)), 'its sizes are not those of its type');
  const layout = { offset: extentOf(offset), strides: strides.map(extentOf) };
  op.require(allFollow(flatten(layoutOf(result.type)), flatten(layout)), `its layout is ${formatLayout(layout)}`);
  op.out.emit({ kind: 'reinterpret', source, offset, sizes, strides, result });
  return [result];
};

/** Takes the three lists, and finds which dimensions of size 1 the part's type leaves out. */
export function takeRanges(op: OpReader, whole: Value<ShapedType>, part: Value<ShapedType>): Range[] {
  const [offsets, sizes] = [op.takeMixed('static_offsets'), takeSizeList(op, 'static_sizes')];
  const strides = op.takeMixed('static_strides');
  const isRanked = [offsets, sizes, strides].every(({ length }) => length === whole.type.shape.length);
  op.require(isRanked, 'it needs an offset, a size and a stride for each dimension');
  requireSameElement(op, whole, part);
  const [outer, inner] = [whole, part].map(({ type }) => (type.kind === 'memref' ? layoutOf(type) : undefined));
  let [kept, start] = [0, outer?.offset ?? 0n];
  const ranges = sizes.map((size, dim): Range => {
    const [offset = 0n, stride = 1n, step = 1n] = [offsets[dim], strides[dim], outer?.strides[dim]];
    const hasStride = !inner || follows(inner.strides[kept], extentProduct(step, extentOf(stride)));
    const isDropped = part.type.shape[kept] !== extentOf(size) || !hasStride;
    op.require(
      !isDropped || size === 1n,
      `dimension ${dim} of the slice has another size or stride than its type says`,
    );
    if (!isDropped) kept++;
    start = extentSum(start, extentProduct(step, extentOf(offset)));
    return { offset, size, stride, isDropped };
  });
  op.require(kept === part.type.shape.length, 'the slice has other sizes or strides than its type says');
  op.require(!inner || follows(inner.offset, start), `the offset of the slice is ${start}`);
  return ranges;
}

const readSlice: Reader = (op) => {
  const [source, result] = [op.take(sortOf(op)), op.result(sortOf(op))];
  op.out.emit({ kind: 'slice', source, ranges: takeRanges(op, source, result), result });
  return [result];
};

const readCast: Reader = (op) => {
  const sort: Sort<ShapedType | UnrankedType> = op.name === 'memref.cast' ? SORTS.memory : SORTS.tensor;
  const [source, result] = [op.take(sort), op.result(sort)];
  const [from, to] = [source.type, result.type];
  requireSameElement(op, source, result);
  if (from.kind !== 'unranked' && to.kind !== 'unranked')
    op.require(mayAgree(from.shape, to.shape), 'the shapes differ');
  if (from.kind === 'memref' && to.kind === 'memref') {
    // The stride of a dimension of size 1 does not matter.
    const relevant = (layout: Layout): Extent[] =>
      flatten(layout).filter((_, at) => from.shape[at - 1] !== 1n || to.shape[at - 1] !== 1n);
    op.require(mayAgree(relevant(layoutOf(from)), relevant(layoutOf(to))), 'the layouts differ');
  }
  op.out.emit({ kind: 'cast', source, result });
  return [result];
};

const readDim: Reader = (op: OpReader) => {
  if (op.syntax.types[0]?.kind === 'unranked') op.notModelled('of an unranked memref');
  const [source, result] = [op.take(sortOf(op)), op.result(SORTS.index)];
  const dim = op.around.constants.get(op.take(SORTS.index)) ?? op.notModelled('of a dimension that is no constant');
  if (dim < 0n || dim >= source.type.shape.length) op.notModelled(`of dimension ${dim}, which does not exist`);
  op.out.emit({ kind: 'dim', source, dim: Number(dim), result });
  return [result];
};

/** For each dimension of the type of lower rank, those of the other that it stands for. */
function readGroups(op: OpReader, { shape: few }: ShapedType, { shape: many }: ShapedType): number[][] {
  const items = op.items('reassociation') ?? op.fail('needs a reassociation');
  const groups = items.map((item) => op.integers('reassociation', item).map(Number));
  const inOrder = groups.flat().join() === [...many.keys()].join() && groups.every(({ length }) => length > 0);
  const sizes = groups.map((group) => elementCount(group.map((dim) => many[dim] ?? '?')));
  const fits = few.length === 0 && groups.length === 0 ? elementCount(many) === 1n : inOrder && mayAgree(sizes, few);
  op.require(fits, 'its groups do not lead from one shape to the other');
  return groups;
}

function writeReshape(op: OpReader, source: Value<ShapedType>, sizes: Mixed[], result: Value<ShapedType>): Value[] {
  requireSameElement(op, source, result);
  op.require(mayAgree(result.type.shape, sizes.map(extentOf)), 'its sizes are not those of its type');
  op.require(mayAgree([elementCount(source.type.shape)], [elementCount(result.type.shape)]), 'the sizes differ');
  op.out.emit({ kind: 'reshape', source, sizes, result });
  return [result];
}

const readExpand: Reader = (op) => {
  const [source, result] = [op.take(sortOf(op)), op.result(sortOf(op))];
  readGroups(op, source.type, result.type);
  if (op.attribute('static_output_shape'))
    return writeReshape(op, source, takeSizeList(op, 'static_output_shape'), result);
  // Before MLIR 19 the op has no such list.
  const { shape } = result.type;
  return writeReshape(op, source, isStatic(shape) ? [...shape] : op.notModelled('without an output_shape'), result);
};

const readCollapse: Reader = (op) => {
  const [source, result, { out }] = [op.take(sortOf(op)), op.result(sortOf(op)), op];
  const sizes = readGroups(op, result.type, source.type).map((group) =>
    group
      .map((dim) => out.sizeOf(source, dim))
      .reduce((a, b) =>
        typeof a === 'bigint' && typeof b === 'bigint'
          ? a * b
          : out.apply('arith.muli', [out.index(a), out.index(b)], INDEX),
      ),
  );
  return writeReshape(op, source, sizes, result);
};

const readReshape: Reader = (op) => {
  const [source, shape, result, { out }] = [op.take(SORTS.tensor), op.take(SORTS.tensor), op.result(SORTS.tensor), op];
  const { element } = shape.type;
  const isList = shape.type.shape.join() === `${result.type.shape.length}` && element.kind === 'int';
  op.require(isList, 'it needs an integer for each dimension');
  const sizes = result.type.shape.map((size, dim): Mixed => {
    if (size !== '?') return size;
    const loaded = out.fresh(element);
    out.emit({ kind: 'load', source: shape, indices: [out.index(BigInt(dim))], result: loaded });
    return sameType(element, INDEX)
      ? op.narrow(loaded, SORTS.index, '')
      : out.apply('arith.index_cast', [loaded], INDEX);
  });
  return writeReshape(op, source, sizes, result);
};

const inBoth = (name: string, reader: Reader): [string, Reader][] => [
  [`memref.${name}`, reader],
  [`tensor.${name}`, reader],
];

export const VIEW_READERS: [string, Reader][] = [
  ['memref.reinterpret_cast', readReinterpret],
  ['memref.subview', readSlice],
  ['tensor.extract_slice', readSlice],
  ['tensor.reshape', readReshape],
  ...inBoth('cast', readCast),
  ...inBoth('dim', readDim),
  ...inBoth('expand_shape', readExpand),
  ...inBoth('collapse_shape', readCollapse),
];
