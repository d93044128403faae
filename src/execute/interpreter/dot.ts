import { textAttribute, type Op } from '../../input/ir/model.js';
import { bitWidth, FLOAT_WIDTHS, type FloatName } from '../../input/ir/types.js';
import { makeElements, type Elements } from './elements.js';
import { unsupported } from './fault.js';
import { floatKeepingBits, roundExact, roundFloat } from './floats.js';
import { wrap } from './integers.js';

/** `a` is rows x depth and `b` is depth x columns, for each batch. */
interface Sizes {
  readonly rows: number;
  readonly columns: number;
  readonly depth: number;
}

function sizesOf(op: Op, a: Elements, c: Elements): Sizes {
  const [rows, columns] = op.results[0]!.type.shape.slice(-2) as [number, number];
  return { rows, columns, depth: a.length / (c.length / columns) };
}

/** Calls `sum` for each lane of the result, with the start of its row of `a` and of its column of `b`. */
function forEachResult<T>(count: number, sizes: Sizes, sum: (lane: number, row: number, column: number) => T): T[] {
  const { rows, columns, depth } = sizes;
  return makeElements(count, (lane) => {
    const row = Math.floor(lane / columns);
    return sum(lane, row * depth, Math.floor(row / rows) * depth * columns + (lane % columns));
  });
}

export function dot(op: Op, a: Elements, b: Elements, c: Elements): Elements {
  const { element } = op.results[0]!.type;
  const sizes = sizesOf(op, a, c);
  const { columns, depth } = sizes;
  if (element.kind !== 'float') {
    return forEachResult(c.length, sizes, (lane, row, column) => {
      let sum = c[lane] as bigint;
      for (let k = 0; k < depth; k++) sum += (a[row + k] as bigint) * (b[column + k * columns] as bigint);
      return wrap(bitWidth(element), sum);
    });
  }

  const { name } = element;
  const convert = (lanes: Elements): Float64Array =>
    new Float64Array(lanes.map((x) => (typeof x === 'bigint' ? roundExact(name, x) : roundFloat(name, x as number))));
  const [left, right] = [convert(a), convert(b)];
  return forEachResult(c.length, sizes, (lane, row, column) => {
    let sum = c[lane] as number;
    for (let k = 0; k < depth; k++) {
      const product = left[row + k]! * right[column + k * columns]!;
      sum = name === 'f64' ? sum + product : Math.fround(sum + Math.fround(product));
    }
    return roundFloat(name, sum);
  });
}

const E2M1_MAGNITUDES = [0, 0.5, 1, 1.5, 2, 3, 4, 6];
const SCALED_FORMATS = new Map<string, FloatName>([
  ['e4m3', 'f8E4M3FN'],
  ['e5m2', 'f8E5M2'],
  ['bf16', 'bf16'],
  ['fp16', 'f16'],
]);

export function dotScaled(op: Op, [a, b, c, ...scales]: readonly Elements[]): Elements {
  const [rows, columns] = op.results[0]!.type.shape.slice(-2) as [number, number];
  const left = unpack(op, 'lhs', a!);
  const right = unpack(op, 'rhs', b!);
  const { depth } = sizesOf(op, left, c!);
  const leftScales = op.attributes.hasLhsScale ? scales[0] : undefined;
  const rightScales = op.attributes.hasRhsScale ? scales.at(-1) : undefined;

  // Both scales have a line for each row or column of the result, and a group of lanes along K shares an entry.
  const scale = (values: number[], by: Elements | undefined, positionOf: (lane: number) => number): Elements => {
    if (!by) return values;
    const group = values.length / by.length;
    return values.map((x, lane) => x * scaleFactor(by[Math.floor(positionOf(lane) / group)] as bigint | number));
  };
  const transposed = (lane: number): number => {
    const batch = Math.floor(lane / (depth * columns));
    return (batch * columns + (lane % columns)) * depth + (Math.floor(lane / columns) % depth);
  };
  if (right.length * rows !== left.length * columns) unsupported(op, 'with operands whose depths differ');
  return dot(
    op,
    scale(left, leftScales, (lane) => lane),
    scale(right, rightScales, transposed),
    c!,
  );
}

/** An integer scale is e8m0: a bare exponent. */
function scaleFactor(scale: bigint | number): number {
  if (typeof scale === 'number') return scale;
  const exponent = Number(scale & 0xffn);
  return exponent === 255 ? NaN : 2 ** (exponent - 127);
}

function unpack(op: Op, side: 'lhs' | 'rhs', lanes: Elements): number[] {
  const format = textAttribute(op, side);
  if (format !== 'e2m1') {
    const name = SCALED_FORMATS.get(format) ?? unsupported(op, `with the format "${format}"`);
    return lanes.map((x) =>
      typeof x === 'bigint' ? floatKeepingBits(name, BigInt.asUintN(FLOAT_WIDTHS[name], x)) : (x as number),
    );
  }
  const alongDepth = op.attributes[`${side}_k_pack`] !== false;
  const alongLastDimension = alongDepth === (side === 'lhs');
  // How many lanes lie between the two halves of a byte once they are unpacked.
  const gap = alongLastDimension ? 1 : op.operands[side === 'lhs' ? 0 : 1]!.type.shape.at(-1)!;
  return makeElements(2 * lanes.length, (lane) => {
    const line = Math.floor(lane / gap);
    const byte = Number(lanes[(line >> 1) * gap + (lane % gap)]);
    const nibble = byte >> (4 * (line % 2));
    return (nibble & 8 ? -1 : 1) * E2M1_MAGNITUDES[nibble & 7]!;
  });
}
