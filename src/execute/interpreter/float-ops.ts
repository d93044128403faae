import type { FloatName } from '../../input/ir/types.js';
import { roundHalfToEven, smallestNormal } from './floats.js';
import { erf, erfc, pow } from './special-functions.js';

type FloatFunction = (a: number, b: number, c: number) => number;

export const maxNumber = (a: number, b: number): number => (Number.isNaN(a) ? b : Number.isNaN(b) ? a : Math.max(a, b));
export const minNumber = (a: number, b: number): number => (Number.isNaN(a) ? b : Number.isNaN(b) ? a : Math.min(a, b));

const SAME_IN_JAVASCRIPT = [
  ...([
    'acos',
    'acosh',
    'asin',
    'asinh',
    'atan',
    'atan2',
    'atanh',
    'cbrt',
    'ceil',
    'cos',
    'cosh',
    'exp',
    'expm1',
  ] as const),
  ...(['floor', 'log', 'log10', 'log1p', 'log2', 'sin', 'sinh', 'sqrt', 'tan', 'tanh', 'trunc'] as const),
];

/** The exact result, or one in double precision. The caller rounds it. */
export const FLOAT_OPS = new Map<string, FloatFunction>([
  ...SAME_IN_JAVASCRIPT.map((name): [string, FloatFunction] => [`math.${name}`, Math[name]]),
  ['arith.addf', (a, b) => a + b],
  ['arith.subf', (a, b) => a - b],
  ['arith.mulf', (a, b) => a * b],
  ['arith.divf', (a, b) => a / b],
  ['arith.remf', (a, b) => a % b],
  ['arith.negf', (a) => -a],
  ['arith.maximumf', (a, b) => Math.max(a, b)],
  ['arith.minimumf', (a, b) => Math.min(a, b)],
  ['arith.maxnumf', maxNumber],
  ['arith.minnumf', minNumber],
  ['math.absf', Math.abs],
  ['math.clampf', (x, low, high) => Math.max(Math.min(x, high), low)],
  ['math.erf', erf],
  ['math.erfc', erfc],
  ['math.exp2', (a) => 2 ** a],
  ['math.powf', pow],
  ['math.round', (a) => Math.sign(a) * Math.round(Math.abs(a))],
  ['math.roundeven', roundHalfToEven],
  ['math.rsqrt', (a) => 1 / Math.sqrt(a)],
  ['tt.precise_sqrt', Math.sqrt],
  ['tt.precise_divf', (a, b) => a / b],
]);

export const FLOAT_TESTS = new Map<string, (x: number, name: FloatName) => boolean>([
  ['math.isnan', Number.isNaN],
  ['math.isinf', (x) => Math.abs(x) === Infinity],
  ['math.isfinite', Number.isFinite],
  ['math.isnormal', (x, name) => Number.isFinite(x) && Math.abs(x) >= smallestNormal(name)],
]);
