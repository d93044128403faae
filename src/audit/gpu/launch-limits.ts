import type { Pointer } from '../../execute/interpreter/elements.js';
import { jsonNumber } from '../../input/contract/contract.js';
import { evaluateQuantity } from '../../input/contract/evaluate.js';
import type { Op, Value } from '../../input/ir/model.js';
import { pointeeOf } from '../../input/ir/types.js';
import { bytesBehind, operandOf } from '../../input/ir/views.js';
import { and, atMost, below, between, equal, isZero, not, positive, TRUE } from '../../logic/terms/formula.js';
import { floorMod } from '../../logic/terms/operations.js';
import { number, ONE, scale, ZERO } from '../../logic/terms/polynomial.js';
import type { Formula, Term } from '../../logic/terms/term.js';
import { askWhether, type Question } from '../../semantics/question.js';
import { Reasoner } from '../../semantics/reasoner.js';
import { CUDA_GRID } from '../../support/integers.js';
import type { Outcome } from '../finding.js';
import { findSafeWhen } from '../safe-when.js';
import { premisesAt } from '../safety/settle.js';
import { undecided } from '../site.js';
import type { Counterexample, Instance } from '../witness/counterexample.js';
import { refute } from '../witness/refute.js';
import { replay } from '../witness/replay.js';
import { withoutWrapping } from '../wraps.js';

const AXES = ['x', 'y', 'z'];
const ALIGNMENT = 16n;

/** `anyGrid` is a reasoner whose launches may have any grid, even one that cannot be launched. */
export async function checkGrid(anyGrid: Reasoner): Promise<Outcome> {
  const { contract, space, path } = anyGrid;
  if (!contract.grid) return { verdict: 'skipped', message: 'needs the grid', needs: ['--grid EXPR[,EXPR[,EXPR]]'] };
  const isTooLong = (under: Reasoner, axis: number): Question => {
    const { grid } = under.space;
    return askWhether(and(below(number(CUDA_GRID[axis]!), grid[axis]!), ...grid.map(positive)), under.path.launch);
  };
  // The short axes first: a grid that is too long along x needs a huge input.
  for (const axis of [1, 2, 0]) {
    const [limit, clause] = [CUDA_GRID[axis]!, contract.grid[axis]];
    if (!clause) continue;
    const result = await refute(anyGrid, isTooLong(anyGrid, axis), [], (witness): Counterexample | undefined => {
      const size = evaluateQuantity(clause.tree, (name) => witness.of(space.quantity({ kind: 'name', name })));
      return size > limit
        ? { ...witness.describe(), ...WHOLE_LAUNCH, expected: jsonNumber(limit), actual: jsonNumber(size) }
        : undefined;
    });
    if (result.verdict === 'unknown') return undecided(result.reason);
    if (result.verdict === 'proved') continue;
    const fits = space.grid.map((size, along) => atMost(size, number(CUDA_GRID[along]!)));
    const open: Formula[] = [];
    for (const condition of fits)
      if (!(await anyGrid.rulesOut(askWhether(not(condition), path.launch), 'quick'))) open.push(condition);
    const safeWhen = await findSafeWhen(anyGrid, open, {
      async isProved(stronger) {
        for (const along of AXES.keys())
          if (!(await stronger.rulesOut(isTooLong(stronger, along), 'quick'))) return false;
        return true;
      },
      matters: () => TRUE,
      minimises: false,
    });
    return {
      verdict: 'refuted',
      message: `the grid has ${result.replayed.actual} programs along ${AXES[axis]}, and CUDA allows ${limit}`,
      counterexample: result.replayed,
      safeWhen,
      advice:
        axis > 0
          ? 'put this size on the first axis of the grid, which may be 2^31 - 1 long'
          : 'let each program do more, or launch in parts',
    };
  }
  return { verdict: 'proved', message: "the grid is within CUDA's limits" };
}

/** A fault of the launch as a whole. */
export const WHOLE_LAUNCH: Instance = { programId: [0, 0, 0], iterations: [], lane: [] };

interface Requirement {
  readonly value: Value;
  readonly holds: (amount: Term) => Formula;
  readonly describe: (amount: bigint) => string;
  readonly advice: string;
}

function requirementsOf(op: Op): Requirement[] {
  const base = operandOf(op);
  const numbers = op.operands.slice(1);
  const [shape, strides, bytes] = [
    numbers.slice(0, numbers.length / 2),
    numbers.slice(numbers.length / 2),
    BigInt(bytesBehind(base)),
  ];
  const isAligned = (amount: Term): Formula => isZero(floorMod(amount, number(ALIGNMENT)));
  const pad = `pad the rows to a multiple of ${ALIGNMENT} bytes, or load through pointers`;
  return [
    ...strides.map((value, dim): Requirement =>
      dim === strides.length - 1
        ? {
            value,
            holds: (stride) => equal(stride, ONE),
            describe: (stride) => `its last stride is ${stride}, and must be 1`,
            advice: 'call .contiguous() on the tensor',
          }
        : {
            value,
            holds: (stride) =>
              and(isAligned(scale(stride, bytes)), between(ZERO, scale(stride, bytes), number(2n ** 40n - 1n))),
            describe: (stride) =>
              `stride ${dim} is ${stride * bytes} bytes, and must be a multiple of ${ALIGNMENT} below 2^40`,
            advice: pad,
          },
    ),
    {
      value: base,
      holds: isAligned,
      describe: (offset) => `its base is ${offset} bytes into its tensor, and must be aligned to ${ALIGNMENT}`,
      advice: pad,
    },
    ...shape.map((value, dim): Requirement => ({
      value,
      holds: (size) => between(ZERO, size, number(2n ** 32n)),
      describe: (size) => `size ${dim} is ${size}, and must be from 0 to 2^32`,
      advice: 'keep each size of a descriptor within 32 bits',
    })),
  ];
}

/** What the GPU's copy engine requires of a descriptor that the kernel makes. */
export async function checkDescriptor(reasoner: Reasoner, op: Op): Promise<Outcome> {
  const amountOf = ({ wrapping }: Reasoner, value: Value): Term =>
    pointeeOf(value.type)
      ? scale(wrapping.modular(value, []), wrapping.countsBytes ? 1n : BigInt(bytesBehind(value)))
      : wrapping.exact(value, []);
  const isBroken = (under: Reasoner, { value, holds }: Requirement): Question =>
    askWhether(and(not(holds(amountOf(under, value))), under.wrapping.control.reach(op)), premisesAt(under, { op }));
  const requirements = requirementsOf(op);
  const buffer = reasoner.analysis.argumentOf(operandOf(op));
  const isAligned = buffer !== undefined && reasoner.space.divisorOf(buffer.name) % ALIGNMENT === 0n;
  for (const requirement of requirements) {
    const { value, holds, describe, advice } = requirement;
    const question = isBroken(reasoner, requirement);
    const result = await refute(
      reasoner,
      question,
      [withoutWrapping(question.goal)],
      (witness): Counterexample | undefined => {
        const instance = witness.instance(op, []);
        const seen = replay(witness, op, [value], instance)?.reached?.lanes.get(value)?.[0];
        const amount = typeof seen === 'object' ? (seen as Pointer).bytes : seen;
        const isFault = typeof amount === 'bigint' && holds(number(amount)).key === 'false';
        return isFault ? { ...witness.describe(), ...instance, expected: null, actual: jsonNumber(amount) } : undefined;
      },
    );
    if (result.verdict === 'unknown') return undecided(result.reason);
    if (result.verdict === 'proved') continue;
    const safeWhen = await findSafeWhen(
      reasoner,
      requirements.map((one) => one.holds(amountOf(reasoner, one.value))),
      {
        async isProved(stronger) {
          for (const one of requirements)
            if (!(await stronger.rulesOut(isBroken(stronger, one), 'quick'))) return false;
          return isAligned;
        },
        matters: (stronger) => stronger.wrapping.control.reach(op),
        minimises: true,
      },
    );
    const message = `this descriptor cannot be made: ${describe(BigInt(result.replayed.actual ?? 0))}`;
    return { verdict: 'refuted', message, counterexample: result.replayed, safeWhen, advice };
  }
  if (!isAligned)
    return {
      verdict: 'skipped',
      message: `the kernel does not state that ${buffer?.name ?? 'the base'} is aligned to ${ALIGNMENT} bytes`,
    };
  return { verdict: 'proved', message: "the descriptor's base, sizes and strides are valid" };
}
