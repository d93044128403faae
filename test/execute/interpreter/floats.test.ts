import { expect, test } from 'vitest';
import { floatKeepingBits, floatToBits, roundFloat } from '../../../src/execute/interpreter/floats.js';
import { floatFromBits } from '../../../src/input/ir/floats.js';
import { FLOAT_WIDTHS } from '../../../src/input/ir/types.js';

const narrow = Object.keys(FLOAT_WIDTHS).filter((name) => FLOAT_WIDTHS[name] <= 16);
const patterns = (count) => Array.from({ length: count }, (_, bits) => BigInt(bits));

test.each(narrow)('every bit pattern of %s comes back from its value', (name) => {
  const changed = patterns(2 ** FLOAT_WIDTHS[name]).filter(
    (bits) => floatToBits(name, floatKeepingBits(name, bits)) !== bits,
  );
  expect(changed).toEqual([]);
  expect(floatFromBits(name, floatToBits(name, NaN))).toBeNaN();
});

test.each(narrow)('%s rounds to the nearer neighbour, a tie to the even one, and rtz down', (name) => {
  const values = patterns(2 ** (FLOAT_WIDTHS[name] - 1))
    .map((bits) => floatFromBits(name, bits))
    .filter(Number.isFinite);
  const wrong = values.slice(1).filter((high, at) => {
    const low = values[at];
    const [middle, nudge] = [(low + high) / 2, (high - low) / 1024];
    return (
      roundFloat(name, middle - nudge) !== low ||
      roundFloat(name, -middle - nudge) !== -high ||
      roundFloat(name, middle) !== (at % 2 === 0 ? low : high) ||
      roundFloat(name, high - nudge, 'rtz') !== low
    );
  });
  expect(wrong).toEqual([]);
  expect(roundFloat(name, 1e300)).toBe(FLOAT_WIDTHS[name] === 8 ? values.at(-1) : Infinity);
  expect(roundFloat(name, 1e300, 'rtz')).toBe(values.at(-1));
});

test('only formats with a negative zero keep its sign', () => {
  expect([roundFloat('f8E5M2', -1e-30), roundFloat('f8E5M2FNUZ', -1e-30)]).toEqual([-0, 0]);
});
