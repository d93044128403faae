import { describe } from 'vitest';
import { FLOAT_OPS, INTEGER_OPS } from '../../../src/input/ir/ops.js';
import { withinUlps } from '../../support/compiled.js';
import { combinations, edgesOf, everyFloat, FLOATS, INTEGERS, roundingPoints, widthOf } from './edges.js';
import { computing, tensor, testAgainstInterpreter } from './harness.js';

const ROUNDED_ONCE = /^(?:arith_|tt_|cmp|math_(?:absf|ceil|floor|round|trunc|copysign|sqrt|fma))/;
const EITHER_ZERO = /numf|clampf|fm(?:ax|in)/;

/** Library functions may be a few steps off, and which zero is the larger is left open. */
const isClose = (one) =>
  (one.want === one.got && EITHER_ZERO.test(one.name)) || (!ROUNDED_ONCE.test(one.name) && withinUlps(one, 8));

/** Applies ops to the lanes of `%a`, `%b` and `%c`. `write(typed)` lists each op as [name, text, result type]. */
function laneWise(name, operands, write, options = {}) {
  const shape = [operands[0][1].length];
  const ops = write((element) => tensor(shape, element)).map(([op, ...rest]) => [op.replace('.', '_'), ...rest]);
  return computing(
    name,
    Object.fromEntries(operands.map(([element, data], at) => ['abc'[at], [shape, element, data]])),
    ops.map(([op, text]) => `%${op} = ${text}`).join('\n'),
    Object.fromEntries(ops.map(([op, , element]) => [op, [shape, element]])),
    options,
  );
}

const operandNames = (count) => ['%a', '%b', '%c'].slice(0, count).join(', ');
const pairs = (type, count = 2, values = edgesOf(type)) =>
  combinations(...Array(count).fill(values)).map((data) => [type, data]);
const withArity = (ops, ...counts) => [...ops].filter(([, count]) => counts.includes(count));
const plain = (type, typed) => (entry) => [entry[0], `${entry[0]} ${operandNames(entry[1])} : ${typed(type)}`, type];
const comparisons = (op, predicates, type) =>
  predicates.split(' ').map((predicate) => [`cmp_${predicate}`, `${op} ${predicate}, %a, %b : ${type}`, 'i1']);

describe('integer ops', () =>
  testAgainstInterpreter(
    INTEGERS.map((type) =>
      laneWise(type, pairs(type), (typed) => [
        ...[...INTEGER_OPS].map(plain(type, typed)),
        ...comparisons('arith.cmpi', 'eq ne slt sle sgt sge ult ule ugt uge', typed(type)),
        ['select', `arith.select %cmp_ult, %a, %b : ${typed('i1')}, ${typed(type)}`, type],
      ]),
    ),
  ));

describe('float ops', () =>
  testAgainstInterpreter(
    FLOATS.flatMap((type) => {
      const isOnce = ([name]) => ROUNDED_ONCE.test(name.replace('.', '_'));
      // An 8-bit float is widened and rounded by the same code whatever the op is, and that code is long.
      const some = ([name]) => widthOf(type) > 8 || /addf|divf|negf|maximumf|exp$/.test(name);
      const ops = withArity(FLOAT_OPS, 1, 2).filter(
        (op) => some(op) && (widthOf(type) > 16 || isOnce(op) || /exp$|pow/.test(op[0])),
      );
      const few = edgesOf(type).filter((_, at) => at % 3 !== 2);
      return [
        laneWise(
          type,
          pairs(type),
          (typed) => [
            ...ops.map(plain(type, typed)),
            ...comparisons(
              'arith.cmpf',
              widthOf(type) > 16 ? 'false oeq ogt oge olt ole one ord ueq ugt uge ult ule une uno true' : 'olt une',
              typed(type),
            ),
            ['select', `arith.select %cmp_olt, %a, %b : ${typed('i1')}, ${typed(type)}`, type],
            ...['isnan', 'isinf', 'isfinite'].map((name) => [name, `math.${name} %a : ${typed(type)}`, 'i1']),
          ],
          { isClose },
        ),
        laneWise(
          `${type}, three operands`,
          pairs(type, 3, few),
          (typed) => [
            plain(type, typed)(['math.fma', 3]),
            ...['none', 'all'].map((nan) => [
              `tt.clampf_${nan}`,
              `tt.clampf %a, %b, %c, propagateNan = ${nan} : ${typed(type)}`,
              type,
            ]),
          ],
          { isClose },
        ),
      ];
    }),
  ));

describe('ops on the sign, one after another', () => {
  const OPS = [
    ['arith.negf', 1],
    ['math.absf', 1],
    ['math.copysign', 2],
    ['arith.minimumf', 2],
  ];
  // Scalars, because a tensor with two users is stored between them.
  const chained = (type) => {
    const step = (name, [op, count], from) => [name, `%${name} = ${op} ${[from, '%b'].slice(0, count)} : ${type}`];
    const steps = OPS.flatMap((first, i) => [
      step(`r${i}`, first, '%a'),
      ...OPS.map((second, j) => step(`r${i}${j}`, second, `%r${i}`)),
    ]);
    const outputs = Object.fromEntries(steps.map(([name]) => [name, [[], type]]));
    const sample = computing(type, { a: [[], type], b: [[], type] }, steps.map(([, text]) => text).join('\n'), outputs);
    const [as, bs] = combinations([0, -0, 1.5, -1.5], [-0, 3, -3]);
    return {
      ...sample,
      launches: as.map((a, at) => ({ buffers: { a_ptr: { data: [a] }, b_ptr: { data: [bs[at]] } } })),
    };
  };
  testAgainstInterpreter(['f8E4M3FN', 'f16', 'bf16', 'f32', 'f64'].map(chained));
});

function castsFrom(from, typed) {
  const cast = (op, to) => [`${op}_${to}`, `arith.${op} %a : ${typed(from)} to ${typed(to)}`, to];
  const others = [...INTEGERS, ...FLOATS].filter((to) => to !== from);
  return others.flatMap((to) => {
    const [fromFloat, toFloat] = [from, to].map((type) => FLOATS.includes(type));
    const sameBits = widthOf(to) === widthOf(from) && fromFloat !== toFloat;
    const bitcasts = sameBits ? [[`bitcast_${to}`, `tt.bitcast %a : ${typed(from)} -> ${typed(to)}`, to]] : [];
    if (fromFloat && toFloat) {
      return (widthOf(to) > widthOf(from) ? ['rtne'] : ['rtne', 'rtz']).map((rounding) => [
        `${rounding}_${to}`,
        `tt.fp_to_fp %a, rounding = ${rounding} : ${typed(from)} -> ${typed(to)}`,
        to,
      ]);
    }
    const resizes = widthOf(to) > widthOf(from) ? ['extsi', 'extui'] : ['trunci'];
    const ops = fromFloat ? ['fptosi', 'fptoui'] : toFloat ? ['sitofp', 'uitofp'] : resizes;
    return [...ops.map((op) => cast(op, to)), ...bitcasts];
  });
}

describe('conversions from', () =>
  testAgainstInterpreter(
    [...INTEGERS, ...FLOATS].map((type) => {
      const isByte = FLOATS.includes(type) && widthOf(type) === 8;
      const values = isByte ? everyFloat(type) : [...edgesOf(type), ...(type === 'i1' ? [] : roundingPoints(type))];
      return laneWise(type, [[type, values]], (typed) => castsFrom(type, typed));
    }),
  ));

// test/input/libdevice has each function in the types that Triton gives it.
describe('extern functions', () => {
  const extern = (symbol, count, type, typed, result = type) => [
    symbol,
    `tt.extern_elementwise ${operandNames(count)} {libname = "", libpath = "", pure = true, symbol = "__nv_${symbol}"} : (${Array(count).fill(typed(type))}) -> ${typed(result)}`,
    result,
  ];
  const onFloats = (type) =>
    laneWise(
      type,
      [...pairs(type), ['i64', pairs(type)[0][1].map((_, at) => [-3n, 0n, 2n, 2n ** 53n + 1n][at % 4])]],
      (typed) => [
        ...['exp', 'erfinv'].map((name) => extern(name, 1, type, typed)),
        ...['fmax', 'fmin', 'hypot'].map((name) => extern(name, 2, type, typed)),
        extern('isinf', 1, type, typed, 'i1'),
        ['fpowi', `math.fpowi %a, %c : ${typed(type)}, ${typed('i64')}`, type],
      ],
      { isClose },
    );
  const nearZero = (type) =>
    laneWise(
      `${type} near zero`,
      [[type, [1e-30, 1e-17, 1e-12, 1e-9, 3e-8, 1e-7, 1e-5, 1e-3, 0.1, 0.99, 1.01, 88].flatMap((x) => [x, -x])]],
      (typed) => ['expm1', 'log1p'].map((name) => extern(name, 1, type, typed)),
      { isClose },
    );
  const looping = (shape, data) => {
    const [, call] = extern('tgamma', 1, 'f32', (type) => tensor(shape, type));
    return computing(`a function that loops, of ${tensor(shape, 'f32')}`, { a: [shape, 'f32', data] }, `%r = ${call}`, {
      r: [shape, 'f32'],
    });
  };
  testAgainstInterpreter([
    nearZero('f32'),
    nearZero('f64'),
    onFloats('f16'),
    onFloats('f64'),
    looping([], [6]),
    looping([2, 2], [1, 4, 5, 9]),
  ]);
});
