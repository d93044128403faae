import { externFunction, TO_INTEGER } from '../../input/ir/externs.js';
import { textAttribute, type Op } from '../../input/ir/model.js';
import { DIVISIONS, INTEGER_OPS } from '../../input/ir/ops.js';
import { bitWidth, formatType } from '../../input/ir/types.js';
import type { Bounded } from '../../logic/terms/term.js';
import { Refusal } from '../../support/errors.js';
import type { Builder, Ssa } from './builder.js';
import { floatFunction } from './float-functions.js';
import { convertFloat, floatConstant, floatToInteger, integerToFloat, widen } from './floats.js';
import { scalarType } from './types.js';

const RENAMED: Record<string, string> = {
  'tt.precise_sqrt': 'math.sqrt',
  'tt.precise_divf': 'arith.divf',
  fabs: 'math.absf',
  nearbyint: 'math.roundeven',
  rint: 'math.roundeven',
  fmax: 'arith.maxnumf',
  fmin: 'arith.minnumf',
  fmod: 'arith.remf',
  pow: 'math.powf',
  powi: 'math.powf',
  fadd: 'arith.addf',
  fsub: 'arith.subf',
  fmul: 'arith.mulf',
  fdivide: 'arith.divf',
  abs: 'math.absi',
  popc: 'math.ctpop',
  clz: 'math.ctlz',
};

/** One lane of an op on integers and floats. `boundsOf` tells what is known of an operand. */
export function emitScalarOp(out: Builder, op: Op, operands: Ssa[], boundsOf: (position: number) => Bounded): Ssa {
  const { element } = op.results[0]!.type;
  const [type, [a, b, c]] = [scalarType(element), operands as [Ssa, Ssa, Ssa]];
  if (DIVISIONS.has(op.name)) return out.apply(op.name, a, boundsOf(1).low > 0n ? b : safeDivisor(out, op, a, b));
  if (op.name.startsWith('arith.sh')) return shift(out, op.name, a, b, boundsOf(1));
  switch (op.name) {
    case 'arith.select':
      return out.select(a, b, c);
    case 'arith.cmpi':
      return out.compare('cmpi', textAttribute(op, 'predicate'), a, b);
    case 'arith.cmpf':
      return out.compare('cmpf', textAttribute(op, 'predicate'), widen(out, a), widen(out, b));
    case 'arith.extsi':
    case 'arith.extui':
    case 'arith.trunci':
      return out.cast(op.name, a, type);
    case 'arith.bitcast':
    case 'tt.bitcast':
      return out.cast('arith.bitcast', out.cast('arith.bitcast', a, `i${bitWidth(element)}`), type);
    case 'arith.extf':
    case 'arith.truncf':
    case 'tt.fp_to_fp':
      return convertFloat(out, a, type, op.attributes.rounding === 'rtz' ? 'rtz' : 'rtne');
    case 'arith.sitofp':
    case 'arith.uitofp':
      return integerToFloat(out, a, type, op.name === 'arith.sitofp');
    case 'arith.fptosi':
    case 'arith.fptoui':
      return floatToInteger(out, a, bitWidth(element), op.name === 'arith.fptosi');
    case 'tt.mulhiui': {
      const [double, width] = [`i${2 * bitWidth(element)}`, bitWidth(element)];
      const whole = out.apply('arith.muli', out.cast('arith.extui', a, double), out.cast('arith.extui', b, double));
      return out.resize(out.apply('arith.shrui', whole, out.integer(width, double)), type);
    }
    case 'tt.clampf': {
      const [max, min] = op.attributes.propagateNan === 'all' ? ['maximumf', 'minimumf'] : ['maxnumf', 'minnumf'];
      return convertFloat(
        out,
        out.apply(`arith.${min}`, out.apply(`arith.${max}`, widen(out, a), widen(out, b)), widen(out, c)),
        type,
      );
    }
    case 'math.fpowi':
      return mathFunction(out, 'powi', operands, type);
    case 'math.isnan':
    case 'math.isinf':
    case 'math.isfinite':
      return mathFunction(out, op.name.slice('math.'.length), operands, type);
    case 'tt.extern_elementwise':
      return mathFunction(out, portableFunction(op), operands, type);
  }
  if (INTEGER_OPS.has(op.name)) return out.apply(op.name, ...operands);
  const wide = operands.map((operand) => widen(out, operand));
  return convertFloat(out, floatFunction(out, RENAMED[op.name] ?? op.name, wide)!, type);
}

/** The portable function behind an extern, whose types must suit it. */
export function portableFunction(op: Op): string {
  const symbol = textAttribute(op, 'symbol');
  const name = externFunction(symbol, op.operands.length);
  if (name === undefined) throw new Refusal(`the extern function "${symbol}" has no meaning off its GPU`, op.place);
  const onIntegers = INTEGER_OPS.has(RENAMED[name] ?? '');
  const expected = op.operands.map((_, at) => (onIntegers || (name === 'powi' && at === 1) ? 'int' : 'float'));
  expected.push(onIntegers || TO_INTEGER.has(name) || /^(?:is|signbit)/.test(name) ? 'int' : 'float');
  const given = [...op.operands, ...op.results].map(({ type }) => type);
  if (given.some(({ element }, at) => element.kind !== expected[at])) {
    throw new Refusal(`the extern function "${symbol}" is not known for ${given.map(formatType).join(', ')}`, op.place);
  }
  return name;
}

function mathFunction(out: Builder, name: string, operands: Ssa[], type: string): Ssa {
  const opName = RENAMED[name] ?? `math.${name}`;
  if (INTEGER_OPS.has(opName)) return out.resize(out.apply(opName, ...operands), type);
  const x = widen(out, operands[0]!);
  if (TO_INTEGER.has(name))
    return floatToInteger(out, out.apply(TO_INTEGER.get(name)!, x), Number(type.slice(1)), true);
  const rest = operands
    .slice(1)
    .map((operand) =>
      operand.type.startsWith('i') ? integerToFloat(out, operand, x.type, true) : convertFloat(out, operand, x.type),
    );
  const result = floatFunction(out, opName, [x, ...rest]);
  if (result) return convertFloat(out, result, type);
  const predicate = { isnan: 'uno', isinf: 'oeq', isfinite: 'one' }[name];
  const test = predicate
    ? out.compare('cmpf', predicate, out.apply('math.absf', x), floatConstant(out, x.type, Infinity))
    : out.compare(
        'cmpf',
        'olt',
        out.apply('math.copysign', floatConstant(out, x.type, 1), x),
        floatConstant(out, x.type, 0),
      );
  return out.cast('arith.extui', test, type);
}

/** Masked-off lanes divide by zero in real kernels. That is harmless on a GPU, but would trap on a CPU. */
function safeDivisor(out: Builder, op: Op, dividend: Ssa, divisor: Ssa): Ssa {
  const is = (value: Ssa, number: bigint): Ssa => out.compare('cmpi', 'eq', value, out.integer(number, value.type));
  const lowest = -(1n << BigInt(bitWidth(op.results[0]!.type.element) - 1));
  const traps = op.name.endsWith('ui')
    ? is(divisor, 0n)
    : out.apply('arith.ori', is(divisor, 0n), out.apply('arith.andi', is(divisor, -1n), is(dividend, lowest)));
  return out.select(traps, out.integer(1, divisor.type), divisor);
}

/** A shift by the width or more would be poison. It shifts every bit out, as on the GPU. */
function shift(out: Builder, name: string, value: Ssa, amount: Ssa, { low, high }: Bounded): Ssa {
  const last = BigInt(value.type.slice(1)) - 1n;
  if (low >= 0n && high <= last) return out.apply(name, value, amount);
  const shifted = out.apply(name, value, out.apply('arith.minui', amount, out.integer(last, value.type)));
  if (name === 'arith.shrsi') return shifted;
  return out.select(
    out.compare('cmpi', 'ule', amount, out.integer(last, value.type)),
    shifted,
    out.integer(0, value.type),
  );
}
