import type { Launch } from '../../input/contract/launch.js';
import type { Func, Module } from '../../input/ir/model.js';
import { argumentLanes } from './arguments.js';
import { Activation } from './control.js';
import type { Element } from './elements.js';
import { Memory } from './memory.js';
import { Stopped, type InterpreterOptions } from './program.js';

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
  options: InterpreterOptions = {},
): Map<string, (bigint | number)[]> {
  const memory = new Memory(kernel, launch);
  runPrograms(module, kernel, launch, programIds(launch.grid), memory, options);
  return memory.contents();
}

export function* programIds([width, height, depth]: Launch['grid']): Generator<number[]> {
  for (let z = 0; z < depth; z++) for (let y = 0; y < height; y++) for (let x = 0; x < width; x++) yield [x, y, z];
}

function runPrograms(
  module: Module,
  kernel: Func,
  launch: Launch,
  ids: Iterable<readonly number[]>,
  memory: Memory,
  options: InterpreterOptions,
): void {
  const parameters = argumentLanes(kernel, launch).map((lane) => [lane]);
  const budget = { lanesLeft: options.laneBudget ?? Infinity };
  try {
    for (const id of ids) {
      const program = { id, grid: launch.grid, memory, options, iterations: [] };
      new Activation(module, program, budget).runRegion(kernel.blocks, parameters);
    }
  } catch (error) {
    if (!(error instanceof Stopped)) throw error;
  }
}
