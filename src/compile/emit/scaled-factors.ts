import { textAttribute, type Op, type Value } from '../../input/ir/model.js';
import { bitWidth, sameShape } from '../../input/ir/types.js';
import { Refusal } from '../../support/errors.js';
import type { Builder, Ssa } from './builder.js';
import { convertFloat, floatConstant } from './floats.js';

const STORED_AS: Record<string, string> = { e4m3: 'f8E4M3FN', e5m2: 'f8E5M2', bf16: 'bf16', fp16: 'f16' };

/** How one factor of `tt.dot_scaled` is stored. */
export interface ScaledLayout {
  readonly factor: Value;
  readonly scale: Value | undefined;
  /** The type of a stored number, unless two share a byte. */
  readonly storedAs: string | undefined;
  /** Once unpacked. */
  readonly shape: readonly number[];
  /** The dimension that is summed over, the other one of the matrix, and the one along which two share a byte. */
  readonly along: number;
  readonly across: number;
  readonly packed: number | undefined;
  /** The number of lanes that share a scale. */
  readonly group: number;
}

export function scaledLayouts(op: Op): ScaledLayout[] {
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
    const storedAs = STORED_AS[format];
    return { factor, scale, storedAs, shape: full, along, across, packed: isPacked ? packed : undefined, group };
  });
}

/** One lane of a factor, unpacked and scaled. `isLow` says which half of a shared byte it is. */
export function scaledLane(
  out: Builder,
  layout: ScaledLayout,
  wide: string,
  { held, isLow, scale }: { held: Ssa; isLow: Ssa | undefined; scale: () => Ssa },
): Ssa {
  const bits = out.cast('arith.bitcast', held, `i${bitWidth(layout.factor.type.element)}`);
  const plain = isLow ? unpack(out, bits, isLow) : out.cast('arith.bitcast', bits, layout.storedAs!);
  const unscaled = convertFloat(out, plain, wide);
  if (!layout.scale) return unscaled;
  const factor = scale();
  return out.apply(
    'arith.mulf',
    unscaled,
    convertFloat(out, factor.type.startsWith('i') ? powerOfTwo(out, factor) : factor, wide),
  );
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
