import fc from 'fast-check';
import { KernelFault } from '../../../src/execute/interpreter/fault.js';
import { Memory } from '../../../src/execute/interpreter/memory.js';
import { argumentsOf } from '../../../src/input/ir/model.js';
import { laneCount, pointeeOf } from '../../../src/input/ir/types.js';
import { Choices } from '../generated/choices.js';
import { launchOf } from '../../support/cases.js';
import { differences, interpret } from '../../support/compiled.js';
import { fitBuffers } from '../../support/fit-buffers.js';

const [SMALL_ATTEMPTS, ATTEMPTS] = [24, 40];
/** The lanes that one attempt may compute, and that all attempts together may before no other starts. */
const [LANES_EACH, LANES_IN_ALL] = [60e6, 8e6];
const OPS_EACH = 200_000;
const SIZES = [
  [1, 2, 3],
  [5, 8, 13, 17],
  [16, 32, 33, 40],
  [64, 100, 130],
  [1, 4, 16, 70],
];

/** For the kernels that store nothing unless some arguments are zero or large. */
const EXTREME_SIZES = [0, 1, 0, 300];

/** Small arguments that respect `tt.divisibility`. Small integers in memory serve as indices, lengths and data alike. */
function guessLaunch(kernel, choose: Choices, attempt: number) {
  const sizes = attempt < SMALL_ATTEMPTS ? SIZES[(attempt + 2) % SIZES.length] : EXTREME_SIZES;
  const [args, buffers] = [{}, {}];
  for (const [at, { type }] of argumentsOf(kernel).entries()) {
    const [name, pointee] = [kernel.argumentNames[at], pointeeOf(type)];
    const multiple = Number(kernel.argumentAttributes[at]?.['tt.divisibility'] ?? 1);
    if (pointee?.kind === 'float') buffers[name] = { values: choose.of([-2, 2], [1, 3], [-3, 3]) };
    else if (pointee) buffers[name] = { values: choose.of([0, 6], [1, 5], [0, 30], [0, 1]) };
    else if (type.element.kind === 'float') args[name] = choose.of(0.5, 1, 0.125);
    else if (type.element.width === 1) args[name] = choose.below(2);
    else args[name] = Math.ceil(choose.of(...sizes) / multiple) * multiple;
  }
  return launchOf({ args, buffers, grid: attempt % 2 ? [2, choose.of(1, 2)] : [1] });
}

/**
 * Up to `count` launches that the interpreter finishes without a fault and that change memory, each with the memory
 * that it leaves. A launch that breaks one of the kernel's assumptions or assertions faults.
 */
export function findLaunches(parsed, count: number) {
  const tapes = fc.sample(fc.noBias(fc.array(fc.nat(0xffff), { minLength: 200, maxLength: 200 })), {
    seed: 1,
    numRuns: ATTEMPTS,
  });
  const found = [];
  let [spent, opsLeft] = [0, 0];
  const after = (op) => {
    spent += laneCount((op.results[0] ?? op.operands[0])?.type.shape ?? []);
    if (--opsLeft < 0) throw new KernelFault('budget', 'the launch seems to spin');
  };
  for (const [attempt, tape] of tapes.entries()) {
    if (found.length === count || spent > LANES_IN_ALL) break;
    opsLeft = OPS_EACH;
    const guess = guessLaunch(parsed.kernel, new Choices(tape), attempt);
    const launch = fitBuffers(parsed, guess, { laneBudget: LANES_EACH, observer: { after } });
    const expected = launch && interpretOrSkip(parsed, launch);
    if (expected && differences(new Memory(parsed.kernel, launch), expected).length > 0)
      found.push({ launch, expected });
  }
  return found;
}

/** Fitting does not check the indices of a gather. */
function interpretOrSkip(parsed, launch) {
  try {
    return interpret(parsed, launch);
  } catch (error) {
    if (error.reason?.startsWith('tt.gather')) return undefined;
    throw error;
  }
}
