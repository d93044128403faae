// The ops of `arith` and `math`, which may trap or give poison where the kernel's do not.
import { DIVISIONS } from '../../input/ir/ops.js';
import { bitWidth } from '../../input/ir/types.js';
import type { Elementwise, OpOf, Value } from '../../input/lowered/model.js';
import { elementOf, type ScalarType } from '../../input/lowered/types.js';
import { and, below, equal, nonNegative, not, TRUE } from '../../logic/terms/formula.js';
import { number } from '../../logic/terms/polynomial.js';
import type { Formula, Term } from '../../logic/terms/term.js';
import { divisionTraps, INTEGER_BINARY, signed, truthOf, unsigned } from '../meaning/integers.js';
import { computeScalar, normal } from '../meaning/scalars.js';
import { anyIndex, elementAt, isInside, nth } from '../meaning/tensors.js';
import { Unproved } from '../prover/unproved.js';
import { merged } from './branches.js';
import type { Machine } from './machine.js';
import { forgetExposed } from './temporaries.js';
import { usedApart } from './uninitialised.js';
import { tensorValue, type Held } from './values.js';
import { areEqual, tensorIn } from './views.js';

export function scalarTypeOf({ type }: Value): ScalarType {
  const element = elementOf(type);
  if (element.kind === 'opaque') throw new Unproved(`a value of an unknown type is not known`);
  return element;
}

/** One lane of the result, if the op is known. As in the kernel, only a scalar outside all lanes wraps at once. */
export function laneOf(op: Elementwise, operands: readonly Term[], isInLanes: boolean): Term | undefined {
  const [result, another] = op.results;
  const { name, predicate, flags } = op;
  if (!result || another) return undefined;
  const [from, to] = [scalarTypeOf(nth(op.operands, op.operands.length - 1)), scalarTypeOf(result)];
  const rounding = flags.includes('toward_zero') ? 'rtz' : 'rtne';
  // The kernel's conversion to 8 bits saturates, and MLIR's does not.
  if (name === 'arith.truncf' && bitWidth(to) === 8) return undefined;
  const value = computeScalar({ name, from, to, predicate, rounding }, operands);
  const isAddressing = to.kind === 'int' && (to.isIndex === true || to.width > 64);
  return value && (isInLanes || isAddressing ? value : normal(value, to));
}

/** Where the op gives no poison. */
function isDefined({ name, flags, operands: values }: Elementwise, [a, b]: readonly Term[]): Formula {
  const width = bitWidth(scalarTypeOf(nth(values, 0)));
  const isPlain = ['arith.addi', 'arith.subi', 'arith.muli'].includes(name);
  const conditions = flags.map((flag) => {
    const read = flag === 'nsw' ? signed : unsigned;
    const exact = a && b && isPlain ? INTEGER_BINARY.get(name)?.(read(a, width), read(b, width), width) : undefined;
    if ((flag === 'nsw' || flag === 'nuw') && exact) return equal(read(exact, width), exact);
    if (flag === 'nneg' && a) return nonNegative(signed(a, width));
    // An order of summing is free anyway, and fusing an op with its user only rounds less.
    if (flag === 'toward_zero' || flag === 'reassoc' || flag === 'contract') return TRUE;
    throw new Unproved(`${name} with the flag ${flag} is not known`);
  });
  return and(...conditions, b && name.startsWith('arith.sh') ? below(unsigned(b, width), number(width)) : TRUE);
}

async function requireNoTrap(machine: Machine, op: Elementwise, [a, b]: readonly Term[]): Promise<void> {
  if (!a || !b || !DIVISIONS.has(op.name)) return;
  const isSafe = not(divisionTraps(op.name, a, b, bitWidth(scalarTypeOf(nth(op.operands, 0)))));
  if (await machine.holds(isSafe)) return;
  for (const division of machine.position.regions.flatMap(({ divisions }) => divisions)) {
    if (!(await machine.where(division.isSafe, () => machine.holds(isSafe)))) continue;
    machine.assumptions.add(division.words);
    return;
  }
  throw new Unproved('it may divide by zero');
}

async function checkedLane(
  machine: Machine,
  op: Elementwise,
  operands: readonly Term[],
  isInLanes: boolean,
): Promise<Term> {
  // Nothing cancels in a float op.
  const isOnIntegers = scalarTypeOf(nth(op.operands, 0)).kind === 'int';
  const value = laneOf(op, isOnIntegers ? usedApart(machine, operands) : operands, isInLanes);
  if (!value) throw new Unproved(`${op.name} is not known`);
  await machine.require(isDefined(op, operands), 'give poison');
  await requireNoTrap(machine, op, operands);
  return value;
}

export async function elementwise(machine: Machine, op: OpOf<'elementwise'>): Promise<Held> {
  const result = nth(op.results, 0);
  if (result.type.kind === 'int' || result.type.kind === 'float') {
    const conversion = machine.given.conversions.get(result);
    const operands = op.operands.map((operand) => machine.scalar(operand));
    const value = await checkedLane(machine, op, operands, machine.position.outside !== undefined);
    return conversion?.meaning(machine.scalar(conversion.source)) ?? value;
  }
  const [test, yes, no] = op.operands.map((operand) => machine.held(operand));
  if (test?.kind === 'sum' && yes && no) return merged(truthOf(test), yes, no);
  const tensors = [];
  for (const operand of op.operands) tensors.push(await tensorIn(machine, operand));
  const { sizes } = nth(tensors, 0);
  await machine.require(
    and(...tensors.map((tensor) => areEqual(tensor.sizes, sizes))),
    'get operands of different sizes',
  );
  const index = anyIndex(sizes);
  const operands = tensors.map((tensor) => elementAt(tensor, index));
  forgetExposed(machine);
  const element = await machine.where(isInside(sizes, index), () => checkedLane(machine, op, operands, true));
  return tensorValue(
    { sizes, element },
    tensors.flatMap(({ loans }) => loans.filter((loan) => 'temporary' in loan)),
  );
}
