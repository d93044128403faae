import { numberAttribute, numbersAttribute, type Op } from '../ir/model.js';
import { laneCount } from '../ir/types.js';
import { laneOf, makeLanes, rowMajorStrides, stridedPositions, type Lanes } from './lanes.js';
import { fault, zeroOf, type Program } from './program.js';

/** The op's results, if it moves or counts lanes. */
export function evaluateShapeOp(op: Op, operands: readonly Lanes[], program: Program): Lanes[] | undefined {
  const [source, second] = operands;
  if (!source || op.results.length === 0) return undefined;
  const from = op.operands[0]!.type.shape;
  const to = op.results[0]!.type.shape;

  switch (op.name) {
    case 'tt.expand_dims':
    case 'tt.reshape':
    case 'tt.unsplat':
      return [source];
    case 'tt.splat':
      return [makeLanes(laneCount(to), () => source[0]!)];
    case 'tt.broadcast': {
      const padded = [...to.slice(from.length).map(() => 1), ...from];
      const strides = rowMajorStrides(padded).map((stride, dim) => (padded[dim] === 1 ? 0 : stride));
      return [pick(source, stridedPositions(to, strides))];
    }
    case 'tt.trans': {
      const strides = rowMajorStrides(from);
      const order = numbersAttribute(op, 'order');
      return [
        pick(source, stridedPositions(to, order.length > 0 ? order.map((dim) => strides[dim]!) : strides.reverse())),
      ];
    }
    case 'tt.cat':
      return [source.concat(second!)];
    case 'tt.join':
      return [makeLanes(2 * source.length, (lane) => operands[lane % 2]![lane >> 1]!)];
    case 'tt.split':
      return [0, 1].map((half) => makeLanes(source.length / 2, (lane) => source[2 * lane + half]!));
    case 'tt.gather':
      return [gather(op, source, second as readonly bigint[], program)];
    case 'tt.histogram':
      return [histogram(source as readonly bigint[], second, laneCount(to))];
    default:
      return undefined;
  }
}

function pick(source: Lanes, positions: readonly number[]): Lanes {
  return makeLanes(positions.length, (lane) => source[positions[lane]!]!);
}

function gather(op: Op, source: Lanes, indices: readonly bigint[], program: Program): Lanes {
  const axis = numberAttribute(op, 'axis');
  const { shape, element } = op.operands[0]!.type;
  const strides = rowMajorStrides(shape);
  const starts = stridedPositions(op.results[0]!.type.shape, strides.with(axis, 0));
  return makeLanes(indices.length, (lane) => {
    const index = indices[lane]!;
    if (index >= 0n && index < shape[axis]!) return source[starts[lane]! + Number(index) * strides[axis]!]!;
    if (program.options.checkBounds === false) return zeroOf(element);
    return fault(program, op, 'out-of-bounds', `tt.gather takes index ${index} of a dimension of ${shape[axis]}`);
  });
}

function histogram(source: readonly bigint[], mask: Lanes | undefined, bins: number): Lanes {
  const counts = makeLanes(bins, () => 0n);
  source.forEach((bin, lane) => {
    if (bin >= 0n && bin < bins && (!mask || laneOf(mask, lane) !== 0n)) counts[Number(bin)]!++;
  });
  return counts;
}
