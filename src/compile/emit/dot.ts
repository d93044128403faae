import type { Op, Value } from '../../input/ir/model.js';
import { bitWidth } from '../../input/ir/types.js';
import { isZero } from '../../logic/terms/formula.js';
import { floorDiv, floorMod } from '../../logic/terms/operations.js';
import { number } from '../../logic/terms/polynomial.js';
import { typed, type Builder, type Ssa } from './builder.js';
import type { Context } from './context.js';
import { convertFloat } from './floats.js';
import { scaledLane, scaledLayouts } from './scaled-factors.js';
import type { Tensor } from './tensors.js';
import { elementOf, scalarType, tensorType } from './types.js';

/**
 * The design's pipeline runs a matmul with the reduction innermost. LLVM vectorizes the columns only if it unrolls
 * that reduction, so a deeper one goes in steps. The products are still added in the same order.
 */
const DEEPEST_UNROLLED = 32;
const DEPTH_OF_A_STEP = 8;

export function emitDot(context: Context, op: Op): void {
  const { out, values, tensors } = context;
  const [result, start] = [op.results[0]!, op.operands[2]!];
  const { shape, element } = result.type;
  const type = scalarType(element);
  const wide = element.kind === 'float' && bitWidth(element) < 32 ? 'f32' : type;
  const convert = (lane: Ssa, to: string): Ssa =>
    element.kind === 'float' ? convertFloat(out, lane, to) : out.resize(lane, to);
  const widened = (value: Value, asIs: (value: Value) => Tensor): Tensor =>
    scalarType(value.type.element) === wide
      ? asIs(value)
      : tensors.compute(value.type.shape, wide, (lane) => convert(values.lane(value, lane), wide));

  const [a, b] =
    op.name === 'tt.dot'
      ? op.operands.slice(0, 2).map((factor) => widened(factor, (value) => values.tensor(value)))
      : scaledFactors(context, op, wide);
  const c = widened(start, (value) => context.handOver(value, op) ?? values.copy(value));
  const sum: Tensor = { ssa: multiply(context, a!, b!, c.ssa), shape, continues: c.continues };
  values.stored.set(
    result,
    wide === type ? sum : tensors.compute(shape, type, (lane) => convert(tensors.read(sum, lane), type)),
  );
}

function multiply({ out, isPlain }: Context, a: Tensor, b: Tensor, start: Ssa): Ssa {
  const [rank, depth] = [a.shape.length, a.shape.at(-1)!];
  const matmul = (factors: Ssa[], sum: Ssa): Ssa =>
    out.value(
      `linalg.${rank === 3 ? 'batch_' : ''}matmul ins(${typed(factors)}) outs(${typed([sum])}) -> ${sum.type}`,
      sum.type,
    );
  if (isPlain || depth <= DEEPEST_UNROLLED || depth % DEPTH_OF_A_STEP !== 0) return matmul([a.ssa, b.ssa], start);
  const step = (k: Ssa, [sum]: Ssa[]): Ssa[] => [
    matmul([slice(out, a, rank - 1, k.name, DEPTH_OF_A_STEP), slice(out, b, rank - 2, k.name, DEPTH_OF_A_STEP)], sum!),
  ];
  return out.loop([out.integer(0), out.integer(depth), out.integer(DEPTH_OF_A_STEP)], [start], step, ['k'])[0]!;
}

function slice(out: Builder, { ssa, shape }: Tensor, dim: number, offset: string, size: number): Ssa {
  const sizes = shape.with(dim, size);
  const type = tensorType(sizes, elementOf(ssa.type));
  const lists = [shape.map((_, at) => (at === dim ? offset : 0)), sizes, shape.map(() => 1)].map(
    (list) => `[${list.join(', ')}]`,
  );
  return out.op(`tensor.extract_slice ${ssa.name}${lists.join(' ')} : ${ssa.type} to ${type}`, [type], false, [
    `${ssa.name.slice(1)}_slice`,
  ])[0]!;
}

/** The factors of `tt.dot_scaled`, unpacked and multiplied by their scales. */
function scaledFactors(context: Context, op: Op, wide: string): Tensor[] {
  const { out, values, tensors, terms } = context;
  return scaledLayouts(op).map((layout) => {
    const { factor, scale, shape, along, across, packed, group } = layout;
    return tensors.compute(shape, wide, (lane) => {
      const half = packed === undefined ? lane : lane.with(packed, floorDiv(lane[packed]!, number(2)));
      return scaledLane(out, layout, wide, {
        held: values.lane(factor, half),
        isLow: packed === undefined ? undefined : terms.formula(isZero(floorMod(lane[packed]!, number(2)))),
        scale: () => values.lane(scale!, [...lane.slice(0, -2), lane[across]!, floorDiv(lane[along]!, number(group))]),
      });
    });
  });
}
