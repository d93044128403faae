import { textAttribute, type Op, type Value } from '../../input/ir/model.js';
import { bitWidth, sameShape } from '../../input/ir/types.js';
import { isZero } from '../../logic/terms/formula.js';
import { floorDiv, floorMod } from '../../logic/terms/operations.js';
import { number } from '../../logic/terms/polynomial.js';
import type { Lane } from '../../semantics/lanes.js';
import { Refusal } from '../../support/errors.js';
import { typed, type Builder, type Ssa } from './builder.js';
import type { Context } from './context.js';
import { convertFloat, floatConstant } from './floats.js';
import type { Tensor } from './tensors.js';
import { elementOf, scalarType, tensorType } from './types.js';

/**
 * The design's pipeline runs a matmul with the reduction innermost. LLVM vectorizes the columns only if it unrolls
 * that reduction, so a deeper one goes in steps. The products are still added in the same order.
 */
const DEEPEST_UNROLLED = 32;
const DEPTH_OF_A_STEP = 8;

const STORED_AS: Record<string, string> = { e4m3: 'f8E4M3FN', e5m2: 'f8E5M2', bf16: 'bf16', fp16: 'f16' };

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
  const { out, values, tensors } = context;
  const { shape } = op.results[0]!.type;
  const rank = shape.length;
  const scales = op.operands.slice(3);
  const packsDepth = (side: string): boolean => op.attributes[`${side}_k_pack`] !== false;
  const depth = op.operands[0]!.type.shape.at(-1)! * (op.attributes.lhs === 'e2m1' && packsDepth('lhs') ? 2 : 1);
  return (['lhs', 'rhs'] as const).map((side, at) => {
    const [factor, format] = [op.operands[at]!, textAttribute(op, side)];
    const scale = op.attributes[at === 0 ? 'hasLhsScale' : 'hasRhsScale'] ? scales.shift() : undefined;
    const [along, across] = at === 0 ? [rank - 1, rank - 2] : [rank - 2, rank - 1];
    const full = shape.with(along, depth);
    const isPacked = format === 'e2m1';
    const packed = packsDepth(side) ? along : across;
    const bits = isPacked || format.startsWith('e') ? 8 : 16;
    const group = scale ? depth / scale.type.shape.at(-1)! : 1;
    const scaleFits =
      !scale ||
      (Number.isInteger(group) && sameShape(scale.type.shape.slice(0, -1), [...shape.slice(0, -2), shape[across]!]));
    const factorFits =
      sameShape(factor.type.shape, isPacked ? full.with(packed, full[packed]! / 2) : full) &&
      bitWidth(factor.type.element) === bits;
    if (rank > 3 || !(isPacked || format in STORED_AS) || !scaleFits || !factorFits) {
      throw new Refusal(`tt.dot_scaled is not supported with this layout of its ${format} ${side}`, op.place);
    }
    const stored = (lane: Lane, type: string): Ssa =>
      out.cast('arith.bitcast', out.cast('arith.bitcast', values.lane(factor, lane), `i${bits}`), type);
    return tensors.compute(full, wide, (lane) => {
      const k = lane[along]!;
      const plain = isPacked
        ? unpack(
            out,
            stored(lane.with(packed, floorDiv(lane[packed]!, number(2))), 'i8'),
            context.terms.formula(isZero(floorMod(lane[packed]!, number(2)))),
          )
        : stored(lane, STORED_AS[format]!);
      const unscaled = convertFloat(out, plain, wide);
      if (!scale) return unscaled;
      const scaleLane = values.lane(scale, [...lane.slice(0, -2), lane[across]!, floorDiv(k, number(group))]);
      return out.apply(
        'arith.mulf',
        unscaled,
        convertFloat(out, scaleLane.type.startsWith('i') ? powerOfTwo(out, scaleLane) : scaleLane, wide),
      );
    });
  });
}

/** An e2m1 number has the bits of an f16 that is 2^14 times smaller. */
function unpack(out: Builder, byte: Ssa, isLow: Ssa): Ssa {
  const int = (value: number): Ssa => out.integer(value, 'i16');
  const both = out.cast('arith.extui', byte, 'i16');
  const nibble = out.select(isLow, both, out.apply('arith.shrui', both, int(4)));
  const placed = (mask: number, by: number): Ssa =>
    out.apply('arith.shli', out.apply('arith.andi', nibble, int(mask)), int(by));
  const half = out.cast('arith.bitcast', out.apply('arith.ori', placed(7, 9), placed(8, 12)), 'f16');
  return out.apply('arith.mulf', convertFloat(out, half, 'f32'), floatConstant(out, 'f32', 2 ** 14));
}

/** An e8m0 scale is the exponent of an f32, but 0 is 2^-127 and 255 is NaN. */
function powerOfTwo(out: Builder, exponent: Ssa): Ssa {
  const int = (value: number): Ssa => out.integer(value, 'i32');
  const bits = out.apply('arith.shli', out.cast('arith.extui', out.resize(exponent, 'i8'), 'i32'), int(23));
  const isSpecial = out.apply(
    'arith.ori',
    ...[0, 255 << 23].map((special) => out.compare('cmpi', 'eq', bits, int(special))),
  );
  return out.cast('arith.bitcast', out.select(isSpecial, out.apply('arith.ori', bits, int(1 << 22)), bits), 'f32');
}
