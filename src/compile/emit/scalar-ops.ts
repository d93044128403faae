import {
  bodyOf,
  constantLanes,
  terminatorOf,
  textAttribute,
  type Block,
  type Op,
  type Value,
} from '../../input/ir/model.js';
import { DIVISIONS, INTEGER_OPS } from '../../input/ir/ops.js';
import { bitWidth, type ElementType } from '../../input/ir/types.js';
import { operandOf, resultOf } from '../../input/ir/views.js';
import { expansionOf, isExpanded } from '../../input/libdevice/expand.js';
import type { Bounded } from '../../logic/terms/term.js';
import { Refusal } from '../../support/errors.js';
import type { Builder, Ssa } from './builder.js';
import { floatFunction } from './float-functions.js';
import { convertFloat, floatConstant, floatToInteger, integerToFloat, widen } from './floats.js';
import { scalarType } from './types.js';

/** How each test compares the size of a float with infinity. */
const FLOAT_TESTS: Record<string, string> = { 'math.isnan': 'uno', 'math.isinf': 'oeq', 'math.isfinite': 'one' };

/** One lane of an op on integers and floats. `boundsOf` tells what is known of an operand. */
export function emitScalarOp(out: Builder, op: Op, operands: Ssa[], boundsOf: (position: number) => Bounded): Ssa {
  const { element } = op.results[0]!.type;
  const [type, [a, b, c]] = [scalarType(element), operands as [Ssa, Ssa, Ssa]];
  if (isExpanded(op)) return emitScalarBlock(out, portableBody(op), operands, new Map())[0]!;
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
  }
  if (INTEGER_OPS.has(op.name)) return out.apply(op.name, ...operands);
  const test = FLOAT_TESTS[op.name];
  if (test) {
    const size = out.apply('math.absf', widen(out, a));
    return out.compare('cmpf', test, size, floatConstant(out, size.type, Infinity));
  }
  const wide = operands.map((operand) => widen(out, operand));
  return convertFloat(out, floatFunction(out, op.name, wide), type);
}

export function scalarConstant(out: Builder, element: ElementType, value: bigint | number): Ssa {
  const type = scalarType(element);
  return element.kind === 'float' ? floatConstant(out, type, Number(value)) : out.integer(value, type);
}

/** What is known of an integer without the analysis: its value, if it is a constant. */
export function evidentBounds({ op }: Value): Bounded {
  const literal = op?.name === 'arith.constant' ? (constantLanes(op)[0] as bigint) : undefined;
  return { low: literal ?? -(2n ** 63n), high: literal ?? 2n ** 63n };
}

/** The ops that an extern function stands for. */
export function portableBody(op: Op): Block {
  const expansion = expansionOf(op);
  if (expansion.kind === 'body') return expansion.body;
  const why = expansion.kind === 'unknown' ? 'has no meaning off its GPU' : `is not known for ${expansion.types}`;
  throw new Refusal(`the extern function "${expansion.symbol}" ${why}`, op.place);
}

/** A block of lane-wise ops, `scf.if` and `scf.while` on scalars. Gives what its terminator passes on. */
function emitScalarBlock(out: Builder, block: Block, given: readonly Ssa[], known: Map<Value, Ssa>): Ssa[] {
  const operandsOf = (op: Op): Ssa[] => op.operands.map((operand) => known.get(operand)!);
  const emit = (op: Op): Ssa[] => {
    const region =
      (at: number) =>
      (passed: Ssa[] = []): Ssa[] =>
        emitScalarBlock(out, bodyOf(op, at), passed, known);
    if (op.name === 'scf.if') return out.branch(operandsOf(op)[0], region(0), region(1));
    if (op.name === 'scf.while') return out.repeat(operandsOf(op), region(0), region(1));
    if (op.name === 'arith.constant') return [scalarConstant(out, resultOf(op).type.element, constantLanes(op)[0]!)];
    return [emitScalarOp(out, op, operandsOf(op), (position) => evidentBounds(operandOf(op, position)))];
  };
  block.parameters.forEach((parameter, at) => known.set(parameter, given[at]!));
  for (const op of block.ops.slice(0, -1)) emit(op).forEach((result, at) => known.set(op.results[at]!, result));
  return operandsOf(terminatorOf(block));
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
