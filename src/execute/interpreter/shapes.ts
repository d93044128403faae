import { numberAttribute, numbersAttribute, type Op } from '../../input/ir/model.js';
import { bitWidth, laneCount } from '../../input/ir/types.js';
import { asGather, operandOf } from '../../input/ir/views.js';
import { elementAt, makeElements, rowMajorStrides, stridedPositions, type Elements } from './elements.js';
import { integersOf, wrapsIn } from './integers.js';
import { fault, zeroOf, type RunningProgram } from './program.js';

/** The op's results, if it moves or counts lanes. */
export function evaluateShapeOp(
  op: Op,
  operands: readonly Elements[],
  program: RunningProgram,
): Elements[] | undefined {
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
      return [makeElements(laneCount(to), () => source[0]!)];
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
      return [makeElements(2 * source.length, (lane) => operands[lane % 2]![lane >> 1]!)];
    case 'tt.split':
      return [0, 1].map((half) => makeElements(source.length / 2, (lane) => source[2 * lane + half]!));
    case 'tt.gather':
      return [gather(op, source, second as readonly bigint[], program)];
    case 'tt.histogram':
      return [histogram(op, source as readonly bigint[], second, laneCount(to))];
    default:
      return undefined;
  }
}

function pick(source: Elements, positions: readonly number[]): Elements {
  return makeElements(positions.length, (lane) => source[positions[lane]!]!);
}

function gather(op: Op, source: Elements, indices: readonly bigint[], program: RunningProgram): Elements {
  const axis = numberAttribute(op, 'axis');
  const { shape, element } = op.operands[0]!.type;
  const strides = rowMajorStrides(shape);
  const starts = stridedPositions(op.results[0]!.type.shape, strides.with(axis, 0));
  // A GPU takes each index as an i32: a narrower one is zero-extended, and a wider one is cut.
  const { unsigned } = integersOf(bitWidth(asGather(op).indices.type.element), true);
  const { fit } = integersOf(32, wrapsIn(op, program.options.arithmetic));
  return makeElements(indices.length, (lane) => {
    const index = fit(unsigned(indices[lane]!));
    if (index >= 0n && index < shape[axis]!) return source[starts[lane]! + Number(index) * strides[axis]!]!;
    if (program.options.checkBounds === false) return zeroOf(element);
    return fault(program, op, 'out-of-bounds', `tt.gather takes index ${index} of a dimension of ${shape[axis]}`);
  });
}

function histogram(op: Op, source: readonly bigint[], mask: Elements | undefined, bins: number): Elements {
  const { unsigned } = integersOf(bitWidth(operandOf(op).type.element), true);
  const counts = makeElements(bins, () => 0n);
  source.map(unsigned).forEach((bin, lane) => {
    if (bin < bins && (!mask || elementAt(mask, lane) !== 0n)) counts[Number(bin)]!++;
  });
  return counts;
}
