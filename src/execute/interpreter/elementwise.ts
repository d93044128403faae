import { externFunction, TO_INTEGER } from '../../input/ir/externs.js';
import { textAttribute, type Op } from '../../input/ir/model.js';
import { bitWidth, byteSize, laneCount, pointeeOf, type FloatName } from '../../input/ir/types.js';
import { castFunction } from './casts.js';
import { compareFloats, compareIntegers } from './comparisons.js';
import { elementAt, makeElements, type Element, type Elements, type Pointer } from './elements.js';
import { unsupported } from './fault.js';
import { EXTERN_SYNONYMS, FLOAT_OPS, FLOAT_TESTS, maxNumber, minNumber } from './float-ops.js';
import { resultRounding } from './floats.js';
import { INTEGER_OPS } from './integer-ops.js';
import { integersOf, wrapsIn } from './integers.js';
import type { RunningProgram } from './program.js';
import { fusedMultiplyAdd } from './special-functions.js';

/** The parser has checked the types, so each function states the kinds of lane that it takes. */
type LaneFunction = (a: never, b: never, c: never) => Element;

/** The op's results, if it works lane by lane. */
export function evaluateElementwise(
  op: Op,
  operands: readonly Elements[],
  program: RunningProgram,
): Elements[] | undefined {
  const [a, b = a, c = a] = operands;
  if (!a || !b || !c || op.results.length === 0) return undefined;
  const count = laneCount(op.results[0]!.type.shape);
  return laneFunctions(op, program)?.map((apply) =>
    makeElements(count, (lane) =>
      apply(elementAt(a, lane) as never, elementAt(b, lane) as never, elementAt(c, lane) as never),
    ),
  );
}

/** One function for each result. */
function laneFunctions(op: Op, program: RunningProgram): LaneFunction[] | undefined {
  if (op.name === 'arith.select') return [(condition: bigint, a: Element, b: Element) => (condition === 0n ? b : a)];
  if (op.name === 'tt.addptr') return [addPointer(op, program)];
  const name = op.name === 'tt.extern_elementwise' ? externMeaning(op) : op.name;
  const { element } = op.operands[0]!.type;
  const found =
    element.kind === 'float' ? floatFunctions(name, op, element.name, program) : integerFunctions(name, op, program);
  if (found) return found;
  const cast = castFunction(op, program);
  return cast && [cast];
}

function externMeaning(op: Op): string {
  const symbol = textAttribute(op, 'symbol');
  const name = externFunction(symbol, op.operands.length) ?? unsupported(op, `of the unknown function "${symbol}"`);
  return EXTERN_SYNONYMS.get(name) ?? `math.${name}`;
}

function addPointer(op: Op, { options }: RunningProgram): LaneFunction {
  const step = BigInt(byteSize(pointeeOf(op.operands[0]!.type)!));
  const { signed } = integersOf(bitWidth(op.operands[1]!.type.element), true);
  const { fit } = integersOf(64, wrapsIn(op, options.arithmetic));
  return ({ buffer, bytes }: Pointer, offset: bigint) => ({ buffer, bytes: fit(bytes + signed(offset) * step) });
}

function integerFunctions(name: string, op: Op, { options }: RunningProgram): LaneFunction[] | undefined {
  const ints = integersOf(bitWidth(op.operands[0]!.type.element), wrapsIn(op, options.arithmetic));
  if (name === 'arith.cmpi') return [compareIntegers(op, ints)];
  const divisor = (x: bigint): bigint => {
    if (x !== 0n) return x;
    options.observer?.divisionByZero?.(op);
    return 1n;
  };
  return INTEGER_OPS.get(name)?.map((build) => build(ints, divisor));
}

function floatFunctions(name: string, op: Op, format: FloatName, program: RunningProgram): LaneFunction[] | undefined {
  const rounding = TO_INTEGER.get(name.replace('math.', ''));
  if (rounding) {
    const toInteger = castFunction({ ...op, name: 'arith.fptosi' }, program)!;
    return [(x: number) => toInteger(FLOAT_OPS.get(rounding)!(x, 0, 0) as never)];
  }
  const round = resultRounding(format);
  const exact = FLOAT_OPS.get(name);
  if (exact) return [(a: number, b: number, c: number) => round(exact(a, b, c))];
  const test = FLOAT_TESTS.get(name);
  if (test) return [(x: number) => (test(x, format) ? 1n : 0n)];
  switch (name) {
    case 'arith.cmpf':
      return [compareFloats(op)];
    case 'math.fma':
      return [(a: number, b: number, c: number) => round(fusedMultiplyAdd(format === 'f64' ? 'f64' : 'f32', a, b, c))];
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
