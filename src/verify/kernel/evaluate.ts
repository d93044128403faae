// The meaning of a kernel, from its ops alone. It uses none of the forms that the rules derive.
import { bodyOf, constantLanes, numberAttribute, textAttribute, type Op, type Value } from '../../input/ir/model.js';
import { accessOf, DESCRIPTOR_MADE, DIVISIONS, isLaneWise, SHAPE_OPS } from '../../input/ir/ops.js';
import { bitWidth, pointeeOf } from '../../input/ir/types.js';
import { bytesBehind, operandOf, resultOf } from '../../input/ir/views.js';
import { expansionOf, isExpanded } from '../../input/libdevice/expand.js';
import { and, implies, isZero, not } from '../../logic/terms/formula.js';
import { choice } from '../../logic/terms/operations.js';
import { number, plus, scale, sum, variable } from '../../logic/terms/polynomial.js';
import type { Formula, Term } from '../../logic/terms/term.js';
import type { LaunchSpace } from '../../semantics/space.js';
import { signedRange } from '../../support/integers.js';
import { listed } from '../meaning/constants.js';
import { convert, floatOp, widened, workingType } from '../meaning/floats.js';
import { divisionTraps, signed, truthOf } from '../meaning/integers.js';
import { computeScalar, constant, normal } from '../meaning/scalars.js';
import type { Symbols } from '../meaning/symbols.js';
import { anyIndex, mentions, nth } from '../meaning/tensors.js';
import { Unproved } from '../prover/unproved.js';
import { evaluateDot, evaluateHistogram, evaluateReduce, evaluateScan, runOnLanes } from './folds.js';
import { evaluateFor, evaluateWhile } from './loops.js';
import { bufferOf, evaluateAccess } from './memory.js';
import { evaluateGather, evaluateShapeOp } from './shapes.js';
import type { Region } from './trace.js';
import { shapeOf, Tracer, typeOf } from './tracer.js';

/** Every buffer starts below this address. */
export const HIGHEST_BASE = 2n ** 60n;

export interface Trace {
  readonly region: Region;
  /** The value of each argument, and the address of each buffer. */
  readonly arguments: readonly Term[];
  readonly bases: ReadonlyMap<string, Term>;
}

const SYNONYMS: Record<string, string> = {
  'tt.bitcast': 'arith.bitcast',
  'tt.int_to_ptr': 'arith.bitcast',
  'tt.ptr_to_int': 'arith.bitcast',
  'tt.fp_to_fp': 'arith.truncf',
  'tt.precise_divf': 'arith.divf',
  'tt.precise_sqrt': 'math.sqrt',
};
const WITHOUT_EFFECT = new Set(['gpu.barrier', 'tt.grid_dependency', 'tt.print', DESCRIPTOR_MADE]);

export function traceKernel(space: LaunchSpace, symbols: Symbols): Trace {
  const plain = trace(space, symbols, new Set());
  const described = [...space.contract.buffers].filter(([, { values, data }]) => values ?? data).map(([name]) => name);
  if (described.length === 0) return plain;
  const storageOf = (name: string): string => space.contract.buffers.get(name)?.alias?.buffer ?? name;
  const written = writtenAddresses(plain.region).map((address) => bufferOf(plain.bases, address));
  const isUnwritten = (name: string): boolean =>
    written.every((buffer) => buffer !== undefined && storageOf(buffer) !== storageOf(name));
  return trace(space, symbols, new Set(described.filter(isUnwritten)));
}

function writtenAddresses({ effects }: Region): Term[] {
  return effects.flatMap((effect) =>
    effect.kind === 'write'
      ? [effect.address.element]
      : [effect.body, ...(effect.before ? [effect.before.region] : [])].flatMap(writtenAddresses),
  );
}

function trace(space: LaunchSpace, symbols: Symbols, unwritten: ReadonlySet<string>): Trace {
  const tracer = new Tracer(space, symbols, unwritten, evaluate);
  const { body } = space.kernel;
  const given = body.parameters.map((value) => argumentOf(tracer, value));
  const { region, result } = tracer.apart(() => tracer.run(body, given));
  if (result.length > 0) throw new Unproved('the function returns values, and so is no kernel');
  return { region, arguments: given, bases: tracer.bases };
}

function argumentOf({ space, symbols, bases }: Tracer, value: Value): Term {
  const { name, type } = value;
  if (type.shape.length > 0) throw new Unproved(`the argument ${name} is a tensor, which no launch can pass`);
  if (pointeeOf(type)) {
    const base = variable(`the address of ${name}`, 'other', 0n, HIGHEST_BASE);
    bases.set(name, base);
    return base;
  }
  const fixed = space.contract.args.get(name)?.value;
  const integer = space.args.get(name);
  return integer ?? (fixed === undefined ? symbols.value(name, typeOf(value)) : constant(typeOf(value), fixed));
}

function evaluate(tracer: Tracer, op: Op): readonly Term[] {
  const access = accessOf(op);
  if (access) return evaluateAccess(tracer, access);
  if (isLaneWise(op)) return [evaluateLaneWise(tracer, op)];
  if (SHAPE_OPS.has(op.name)) return evaluateShapeOp(tracer, op);
  if (WITHOUT_EFFECT.has(op.name)) return [];
  switch (op.name) {
    case 'arith.constant':
      return [listed(typeOf(resultOf(op)), shapeOf(resultOf(op)), constantLanes(op))];
    case 'ub.poison':
      return op.results.map((result) => constant(typeOf(result), 0));
    case 'tt.make_range':
      return [plus(nth(anyIndex(shapeOf(resultOf(op))), 0), numberAttribute(op, 'start'))];
    case 'tt.get_program_id':
      return [nth(tracer.space.programId, numberAttribute(op, 'axis'))];
    case 'tt.get_num_programs':
      return [nth(tracer.space.grid, numberAttribute(op, 'axis'))];
    case 'tt.gather':
      return [evaluateGather(tracer, op)];
    case 'tt.dot':
      return [evaluateDot(tracer, op)];
    case 'tt.histogram':
      return [evaluateHistogram(tracer, op)];
    case 'tt.reduce':
      return evaluateReduce(tracer, op);
    case 'tt.scan':
      return evaluateScan(tracer, op);
    case 'scf.if':
      return evaluateIf(tracer, op);
    case 'scf.for':
      return evaluateFor(tracer, op);
    case 'scf.while':
      return evaluateWhile(tracer, op);
    case 'tt.assert':
    case 'llvm.intr.assume':
      return claim(tracer, operandOf(op));
  }
  if (op.name !== 'tt.map_elementwise' || numberAttribute(op, 'pack') !== 1) return notKnown(op);
  return runOnLanes(
    tracer,
    op,
    op.operands.map((operand) => tracer.of(operand)),
  );
}

function notKnown(op: Op, what = op.name): never {
  throw new Unproved(`the kernel's ${what} is not known`, { kernel: op });
}

function claim(tracer: Tracer, test: Value): Term[] {
  const [{ sizes, element }, width] = [tracer.tensor(test), bitWidth(test.type.element)];
  const holds = width === 1 ? truthOf(element) : not(isZero(signed(element, width)));
  tracer.region.claims.push({ sizes, holds: implies(tracer.path, holds) });
  return [];
}

function evaluateIf(tracer: Tracer, op: Op): Term[] {
  const [{ path }, test] = [tracer, truthOf(tracer.of(operandOf(op)))];
  const arm = (region: number, when: Formula): Term[] => {
    tracer.path = and(path, when);
    return tracer.run(bodyOf(op, region));
  };
  const [yes, no] = [arm(0, test), arm(1, not(test))];
  tracer.path = path;
  return yes.map((value, at) => choice(test, value, nth(no, at)));
}

/**
 * A scalar wraps at once. A tensor wraps only where its sign is needed, which leaves `start + lane * stride` whole for
 * the proof that it fits.
 */
function evaluateLaneWise(tracer: Tracer, op: Op): Term {
  const [result, operands] = [resultOf(op), op.operands.map((operand) => tracer.of(operand))];
  const [from, to] = [typeOf(operandOf(op, op.operands.length - 1)), typeOf(result)];
  if (isExpanded(op)) return evaluateExtern(tracer, op, operands);
  if (op.name === 'tt.addptr')
    return sum(nth(operands, 0), scale(signed(nth(operands, 1), bitWidth(from)), BigInt(bytesBehind(result))));
  if (op.name === 'tt.clampf') {
    const kind = op.attributes.propagateNan === 'all' ? 'imumf' : 'numf';
    const [wide, working] = [operands.map((operand) => widened(operand, to)), workingType(to)];
    const raised = floatOp(`arith.max${kind}`, wide.slice(0, 2), working);
    return convert(floatOp(`arith.min${kind}`, [raised, nth(wide, 2)], working), working, to);
  }
  const isScalar = result.type.shape.length === 0;
  if (DIVISIONS.has(op.name)) noteDivision(tracer, op, nth(operands, 0), nth(operands, 1));
  const [name, predicate] = [SYNONYMS[op.name] ?? op.name, textAttribute(op, 'predicate')];
  const rounding = op.attributes.rounding === 'rtz' ? 'rtz' : 'rtne';
  const value = computeScalar({ name, from, to, predicate, rounding }, operands) ?? notKnown(op);
  return isScalar && result.type.element.kind !== 'pointer' ? normal(value, to) : value;
}

/** Masked-off lanes often divide by zero, so nothing may be assumed of a divisor that differs among them. */
function noteDivision({ region, path }: Tracer, op: Op, dividend: Term, divisor: Term): void {
  const [index, width] = [anyIndex(shapeOf(resultOf(op))), bitWidth(resultOf(op).type.element)];
  if (mentions(divisor, index)) return;
  const worst = mentions(dividend, index) ? number(signedRange(width)[0]) : dividend;
  const what =
    worst === dividend || op.name.endsWith('ui') ? 'is not by 0, and does not overflow' : 'is not by 0 or -1';
  const isSafe = implies(path, not(divisionTraps(op.name, worst, divisor, width)));
  region.divisions.push({ isSafe, words: `the kernel's division at line ${op.place.line} ${what}` });
}

function evaluateExtern(tracer: Tracer, op: Op, operands: readonly Term[]): Term {
  const expansion = expansionOf(op);
  if (expansion.kind !== 'body') return notKnown(op, `extern function ${expansion.symbol}`);
  const { region, result } = tracer.apart(() => tracer.run(expansion.body, operands));
  return region.loops.length > 0 ? notKnown(op, `extern function ${textAttribute(op, 'symbol')}`) : nth(result, 0);
}
