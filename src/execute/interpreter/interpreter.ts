import type { Launch } from '../../input/contract/launch.js';
import type { Func, Module } from '../../input/ir/model.js';
import { argumentLanes } from './arguments.js';
import { Activation, type Budget } from './control.js';
import { KernelFault } from './fault.js';
import { Memory } from './memory.js';
import { Stopped, type InterpreterOptions, type Observer } from './program.js';
import { WorkMeter } from './work.js';

export type { Element, Pointer } from './elements.js';
export type { AccessEvent, Observer, InterpreterOptions } from './program.js';

/** Runs one program of the grid, until it returns or the observer stops it. */
export function runProgram(
  module: Module,
  kernel: Func,
  launch: Launch,
  programId: readonly number[],
  memory: Memory,
  options: InterpreterOptions = {},
): void {
  runPrograms(module, kernel, launch, [programId], memory, options);
}

/**
 * Runs every program, x fastest, and returns the final contents of each buffer. A buffer without a size is listed up
 * to the highest element touched. An observer that stops ends the whole launch.
 */
export function runLaunch(
  module: Module,
  kernel: Func,
  launch: Launch,
  { only, ...options }: InterpreterOptions & { only?: readonly string[] } = {},
): Map<string, (bigint | number)[]> {
  const memory = new Memory(kernel, launch);
  runPrograms(module, kernel, launch, programIds(launch.grid), memory, options);
  return memory.contents(only);
}

/** Runs every program, x fastest, unless that takes more than so many steps. */
export function runWithin(
  maxSteps: number,
  { module, func: kernel }: { module: Module; func: Func },
  launch: Launch,
  memory: Memory,
  { print, divisionByZero }: Pick<InterpreterOptions, 'print'> & Pick<Observer, 'divisionByZero'>,
): void {
  const meter = new WorkMeter(maxSteps);
  meter.requireFeasible(kernel, launch.grid);
  const observer: Observer = { divisionByZero, after: (op) => void meter.charge(op) };
  // No observer sees a loop in the body of a fold, but the count of lanes does.
  const budget = { lanesLeft: maxSteps };
  try {
    runPrograms(module, kernel, launch, programIds(launch.grid), memory, { print, observer }, budget);
  } catch (error) {
    throw error instanceof KernelFault && budget.lanesLeft < 0 ? meter.exceeded(error.place) : error;
  }
}

export function* programIds([width, height, depth]: Launch['grid']): Generator<number[]> {
  if (width === 0 || height === 0) return;
  for (let z = 0; z < depth; z++) for (let y = 0; y < height; y++) for (let x = 0; x < width; x++) yield [x, y, z];
}

function runPrograms(
  module: Module,
  kernel: Func,
  launch: Launch,
  ids: Iterable<readonly number[]>,
  memory: Memory,
  options: InterpreterOptions,
  budget: Budget = { lanesLeft: options.laneBudget ?? Infinity },
): void {
  const parameters = argumentLanes(kernel, launch).map((lane) => [lane]);
  try {
    for (const id of ids) {
      const program = { id, grid: launch.grid, memory, options, iterations: [] };
      new Activation(module, program, budget).runRegion(kernel.blocks, parameters);
    }
  } catch (error) {
    if (!(error instanceof Stopped)) throw error;
  }
}
