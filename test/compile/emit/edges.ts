import { floatKeepingBits, roundFloat } from '../../../src/execute/interpreter/floats.js';
import { FLOAT_FORMATS } from '../../../src/input/ir/floats.js';
import { FLOAT_WIDTHS } from '../../../src/input/ir/types.js';

export const INTEGERS = ['i1', 'i8', 'i16', 'i32', 'i64'];
export const FLOATS = Object.keys(FLOAT_WIDTHS);
export const widthOf = (type) => FLOAT_WIDTHS[type] ?? Number(type.slice(1));

export const everyFloat = (type) =>
  Array.from({ length: 2 ** widthOf(type) }, (_, bits) => floatKeepingBits(type, BigInt(bits)));

/** The values of a type at which ops tend to go wrong. */
export function edgesOf(type) {
  const width = BigInt(widthOf(type));
  if (type === 'i1') return [0n, 1n];
  if (type.startsWith('i')) {
    const top = 1n << (width - 1n);
    return [0n, 1n, -1n, 2n, -2n, 7n, -7n, width - 1n, width, width + 1n, top - 1n, -top, 1n - top, top / 3n];
  }
  const { mantissaBits, bias } = FLOAT_FORMATS[type];
  const largest = roundFloat(type, Number.MAX_VALUE, 'rtz');
  const sizes = [0, 2 ** (1 - bias - mantissaBits), 2 ** (1 - bias), 0.3, 0.5, 1, 1.5, 2.5, 3, 11, largest, Infinity];
  return [NaN, ...sizes.flatMap((size) => [size, -size])];
}

/** One list for each operand, which together hold every combination. */
export function combinations(...lists) {
  const count = lists.reduce((product, list) => product * list.length, 1);
  return lists.map((list, at) => {
    const period = lists.slice(at + 1).reduce((product, later) => product * later.length, 1);
    return Array.from({ length: count }, (_, lane) => list[Math.floor(lane / period) % list.length]);
  });
}

/** Numbers of type `from` at and beside the points where rounding to a narrower float, or to an integer, changes. */
export function roundingPoints(from) {
  const isInteger = from.startsWith('i');
  const beside = (x) => {
    if (isInteger) return x >= 1 && x < 2 ** 64 ? [-1n, 0n, 1n].map((step) => BigInt(Math.floor(x)) + step) : [];
    const step = 2 ** (Math.floor(Math.log2(x)) - FLOAT_FORMATS[from].mantissaBits);
    return [x - step, x, x + step];
  };
  const ties = FLOATS.filter((type) => type !== 'f64').flatMap((type) => {
    const { mantissaBits, bias, exponentBits } = FLOAT_FORMATS[type];
    const [half, top] = [2 ** -(mantissaBits + 1), 2 ** exponentBits - 1 - bias];
    const exponents = [1 - bias, 0, 3, 12, 26, 60, top - 1, top];
    const normal = exponents.flatMap((power) =>
      [1 + half, 1 + 3 * half, 2 - 3 * half, 2 - half].map((x) => x * 2 ** power),
    );
    return [...normal, ...[half, 3 * half, 5 * half, 1 - half].map((x) => x * 2 ** (1 - bias))];
  });
  const limits = [0, 1, 7, 8, 15, 16, 31, 32, 63, 64].map((power) => 2 ** power);
  return [...new Set([...ties, ...limits].flatMap(beside))].flatMap((x) => [x, -x]);
}
