import { terminatorOf, type Op } from '../../input/ir/model.js';
import { bitWidth, byteSize, laneCount, pointeeOf, type FloatName } from '../../input/ir/types.js';
import { operandOf } from '../../input/ir/views.js';
import { expansionOf, isExpanded } from '../../input/libdevice/expand.js';
import { castFunction } from './casts.js';
import { compareFloats, compareIntegers } from './comparisons.js';
import { elementAt, makeElements, type Element, type Elements, type Pointer } from './elements.js';
import { unsupported } from './fault.js';
import { FLOAT_OPS, FLOAT_TESTS, maxNumber, minNumber } from './float-ops.js';
import { hasSignBit, resultRounding } from './floats.js';
import { INTEGER_OPS } from './integer-ops.js';
import { integersOf, wrap, wrapsIn } from './integers.js';
import type { RunningProgram } from './program.js';
import { blockFunction, type LaneFunction } from './scalar-blocks.js';
import { fusedMultiplyAdd } from './special-functions.js';

/** The op's results, if it works lane by lane. */
export function evaluateElementwise(
  op: Op,
  operands: readonly Elements[],
  program: RunningProgram,
): Elements[] | undefined {
  const [a, b = a, c = a, d = a] = operands;
  if (!a || !b || !c || !d || op.results.length === 0) return undefined;
  const count = laneCount(op.results[0]!.type.shape);
  return laneFunctions(op, program)?.map((apply) =>
    makeElements(count, (lane) =>
      apply(
        elementAt(a, lane) as never,
        elementAt(b, lane) as never,
        elementAt(c, lane) as never,
        elementAt(d, lane) as never,
      ),
    ),
  );
}

/** One function for each result. */
function laneFunctions(op: Op, program: RunningProgram): LaneFunction[] | undefined {
  if (op.name === 'arith.select') return [(condition: bigint, a: Element, b: Element) => (condition === 0n ? b : a)];
  if (op.name === 'tt.addptr') return [addPointer(op, program)];
  if (isExpanded(op)) return [expandedFunction(op, program)];
  const { element } = op.operands[0]!.type;
  const found = element.kind === 'float' ? floatFunctions(op, element.name) : integerFunctions(op, program);
  if (found) return found;
  const cast = castFunction(op, program);
  return cast && [cast];
}

function expandedFunction(op: Op, program: RunningProgram): LaneFunction {
  const expansion = expansionOf(op);
  if (expansion.kind === 'unknown') unsupported(op, `of the unknown function "${expansion.symbol}"`);
  if (expansion.kind === 'mistyped') unsupported(op, `of "${expansion.symbol}" for ${expansion.types}`);
  const { body } = expansion;
  const functionOf = (inner: Op, where: RunningProgram): LaneFunction =>
    laneFunctions(inner, where)?.[0] ?? unsupported(inner);
  const [first, second] = body.ops;
  const isOneOp =
    second === terminatorOf(body) &&
    first?.operands.length === body.parameters.length &&
    first.operands.every((operand, at) => operand === body.parameters[at]);
  if (isOneOp) return functionOf(first, program);
  // What wraps inside a function is meant to, also where the kernel's own arithmetic is unbounded.
  const apply = blockFunction(body, (inner) => functionOf(inner, { ...program, options: {} }));
  if (wrapsIn(op, program.options.arithmetic)) return apply;
  const fitted = (lane: Element, at: number): Element =>
    typeof lane === 'bigint' && at < op.operands.length ? wrap(bitWidth(operandOf(op, at).type.element), lane) : lane;
  return (...lanes) => apply(...(lanes.map(fitted) as Parameters<LaneFunction>));
}

function addPointer(op: Op, { options }: RunningProgram): LaneFunction {
  const step = BigInt(byteSize(pointeeOf(op.operands[0]!.type)!));
  const { signed } = integersOf(bitWidth(op.operands[1]!.type.element), true);
  const { fit } = integersOf(64, wrapsIn(op, options.arithmetic));
  return ({ buffer, bytes }: Pointer, offset: bigint) => ({ buffer, bytes: fit(bytes + signed(offset) * step) });
}

function integerFunctions(op: Op, { options }: RunningProgram): LaneFunction[] | undefined {
  const { name } = op;
  const ints = integersOf(bitWidth(op.operands[0]!.type.element), wrapsIn(op, options.arithmetic));
  if (name === 'arith.cmpi') return [compareIntegers(op, ints)];
  const divisor = (x: bigint): bigint => {
    if (x !== 0n) return x;
    options.observer?.divisionByZero?.(op);
    return 1n;
  };
  return INTEGER_OPS.get(name)?.map((build) => build(ints, divisor));
}

function floatFunctions(op: Op, format: FloatName): LaneFunction[] | undefined {
  const { name } = op;
  const round = resultRounding(format);
  const exact = FLOAT_OPS.get(name);
  if (exact) return [(a: number, b: number, c: number) => round(exact(a, b, c))];
  const test = FLOAT_TESTS.get(name);
  if (test) return [(x: number) => (test(x, format) ? 1n : 0n)];
  switch (name) {
    case 'arith.cmpf':
      return [compareFloats(op)];
    case 'math.fma':
      return [(a: number, b: number, c: number) => round(fusedMultiplyAdd(format, a, b, c))];
    case 'math.copysign':
      return [(x: number, sign: number) => round(hasSignBit(format, sign) ? -Math.abs(x) : Math.abs(x))];
    case 'math.sincos':
      return [(x: number) => round(Math.sin(x)), (x: number) => round(Math.cos(x))];
    case 'tt.clampf':
      return op.attributes.propagateNan === 'all'
        ? [(x: number, low: number, high: number) => round(Math.min(Math.max(x, low), high))]
        : [(x: number, low: number, high: number) => round(minNumber(maxNumber(x, low), high))];
    default:
      return undefined;
  }
}
