import { numbersAttribute, textAttribute, type Op, type Value } from '../ir/model.js';
import { DESCRIPTOR_MADE } from '../ir/ops.js';
import { bitWidth, intType, sameShape, withShape, type Type } from '../ir/types.js';
import type { OpWriter } from './op-writer.js';

/**
 * A block pointer is taken apart into its base, sizes, strides and offsets. A descriptor has its padding in place of
 * the offsets. An access through either becomes a plain masked one.
 */
export function partTypes(type: Type): Type[] {
  const { element } = type;
  if (element.kind !== 'blockPointer' && element.kind !== 'descriptor') return [type];
  const { block } = element;
  const numbers = block.shape.map(() => intType(64));
  const last = element.kind === 'descriptor' ? [withShape(block, [])] : numbers;
  return [{ element: { kind: 'pointer', pointee: block.element }, shape: [] }, ...numbers, ...numbers, ...last];
}

export function descriptorParts(out: OpWriter, block: Type, parts: Value[], padsWithNan: boolean): Value[] {
  const [base, ...numbers] = parts;
  return [base!, ...numbers.map((number) => widen(out, number)), padding(out, block, padsWithNan)];
}

/** The parts of each result, or undefined for an op that has nothing to do with block pointers. */
export function expandBlockOp(out: OpWriter, op: Op, operands: Value[][]): Value[][] | undefined {
  const { element } = (op.name.startsWith('tt.make_tensor_') ? op.results[0] : op.operands[0])?.type ?? {};
  if (element?.kind !== 'blockPointer' && element?.kind !== 'descriptor') return undefined;
  const { block } = element;
  const rank = block.shape.length;
  const [parts = [], ...others] = operands;
  const [layout, last, rest] = [parts.slice(0, 1 + 2 * rank), parts.slice(1 + 2 * rank), others.flat()];
  const padsWithNan = op.attributes.padding === 'nan';
  const checked = element.kind === 'descriptor' ? [...block.shape.keys()] : numbersAttribute(op, 'boundaryCheck');
  const load = (offsets: Value[], pad: Value, lanes = block): Value[][] => {
    const [pointer, mask] = addressBlock(out, lanes, layout, offsets, checked);
    const masked = mask ? [mask, out.value('tt.splat', [pad], lanes)] : [];
    const isUnpadded = op.name === 'tt.load' && !['zero', 'nan'].includes(textAttribute(op, 'padding'));
    const { isVolatile } = op.attributes;
    const loaded = out.value('tt.load', [pointer, ...masked], lanes, {
      fromBlockPointer: true,
      isVolatile,
      isUnpadded,
      isAsynchronous: element.kind === 'descriptor',
    });
    return [[reshape(out, loaded, op.results[0]!.type)]];
  };
  const store = (offsets: Value[], value: Value, lanes = block): Value[][] => {
    const [pointer, mask] = addressBlock(out, lanes, layout, offsets, checked);
    const written = [pointer, reshape(out, value, lanes), ...(mask ? [mask] : [])];
    const isAsynchronous = element.kind === 'descriptor';
    if (op.name === 'tt.descriptor_reduce')
      out.value('tt.atomic_rmw', written, lanes, { ...op.attributes, isAsynchronous });
    else out.op('tt.store', written, [], { fromBlockPointer: true, isAsynchronous });
    return [];
  };
  switch (op.name) {
    case 'tt.make_tensor_ptr':
      return [[...parts, ...rest.map((number) => widen(out, number))]];
    case 'tt.make_tensor_descriptor':
      out.op(DESCRIPTOR_MADE, operands.flat(), []);
      return [descriptorParts(out, block, operands.flat(), padsWithNan)];
    case 'tt.advance':
      return [
        [
          ...layout,
          ...last.map((offset, dim) => out.value('arith.addi', [offset, widen(out, rest[dim]!)], offset.type)),
        ],
      ];
    case 'tt.load':
      return load(last, padding(out, block, padsWithNan));
    case 'tt.store':
      return store(last, rest[0]!);
    case 'tt.descriptor_load':
      return load(rest, last[0]!);
    case 'tt.descriptor_store':
    case 'tt.descriptor_reduce':
      return store(rest.slice(1), rest[0]!);
    case 'tt.descriptor_gather':
      return load(rest, last[0]!, op.results[0]!.type);
    case 'tt.descriptor_scatter':
      return store(rest, rest[2]!, rest[2]!.type);
    default:
      return undefined;
  }
}

/** An offset that is a tensor lists the index of each lane along its dimension. */
function addressBlock(
  out: OpWriter,
  block: Type,
  layout: Value[],
  offsets: Value[],
  checked: number[],
): [Value, Value?] {
  const { shape } = block;
  const [base, ...numbers] = layout;
  const splat = (scalar: Value, sizes: readonly number[]): Value =>
    out.value('tt.splat', [scalar], withShape(scalar.type, sizes));
  let pointer = splat(base!, shape);
  let mask: Value | undefined;
  for (const [dim, size] of shape.entries()) {
    const spread = (vector: Value): Value => {
      const column = reshape(
        out,
        vector,
        withShape(
          vector.type,
          shape.map((_, at) => (at === dim ? size : 1)),
        ),
      );
      return out.value('tt.broadcast', [column], withShape(vector.type, shape));
    };
    const countFrom = (offset: Value): Value => {
      const lanes = widen(out, out.value('tt.make_range', [], intType(32, [size]), { start: 0n, end: BigInt(size) }));
      return out.value('arith.addi', [splat(widen(out, offset), [size]), lanes], lanes.type);
    };
    const index = offsets[dim]!.type.shape.length > 0 ? widen(out, offsets[dim]!) : countFrom(offsets[dim]!);
    const step = out.value('arith.muli', [index, splat(numbers[shape.length + dim]!, [size])], index.type);
    pointer = out.value('tt.addptr', [pointer, spread(step)], pointer.type);
    if (!checked.includes(dim)) continue;
    for (const [predicate, bound] of [
      ['sge', out.constant(intType(64), 0)],
      ['slt', numbers[dim]!],
    ] as const) {
      const inside = spread(out.value('arith.cmpi', [index, splat(bound, [size])], intType(1, [size]), { predicate }));
      mask = mask ? out.value('arith.andi', [mask, inside], mask.type) : inside;
    }
  }
  return [pointer, mask];
}

function padding(out: OpWriter, block: Type, isNan: boolean): Value {
  return out.constant(withShape(block, []), isNan && block.element.kind === 'float' ? NaN : 0);
}

function reshape(out: OpWriter, value: Value, type: Type): Value {
  return sameShape(value.type.shape, type.shape) ? value : out.value('tt.reshape', [value], type);
}

function widen(out: OpWriter, value: Value): Value {
  return bitWidth(value.type.element) === 64 ? value : out.value('arith.extsi', [value], intType(64, value.type.shape));
}
