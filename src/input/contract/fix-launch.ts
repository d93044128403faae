import { InputError } from '../../support/errors.js';
import { LARGEST_GRID } from '../../support/integers.js';
import { argumentsOf, type Func } from '../ir/model.js';
import { bitWidth, pointeeOf } from '../ir/types.js';
import { completeContents, extentOf } from './contents.js';
import { mapDescribed, type BufferContract, type Contract, type Scalar } from './contract.js';
import { evaluateCondition, evaluateQuantity } from './evaluate.js';
import { GRID_NAMES } from './expression.js';
import type { Launch, LaunchBuffer } from './launch.js';

/** Evaluates a bound contract that fixes every scalar argument. */
export function fixLaunch(contract: Contract, kernel: Func): Launch {
  const args = new Map<string, Scalar>();
  for (const [at, { type }] of argumentsOf(kernel).entries()) {
    const name = kernel.argumentNames[at]!;
    if (pointeeOf(type)) continue;
    const value = contract.args.get(name)?.value;
    if (value === undefined) throw new InputError(`the launch gives no value for ${name} under "args"`, contract.place);
    args.set(name, value);
  }
  const grid: bigint[] = [];
  const open = contract.symbols.find((name) => !contract.args.has(name));
  if (open) throw new InputError(`the launch gives no value for the symbol ${open} under "args"`, contract.place);
  const lookUp = (name: string): bigint => BigInt(contract.args.get(name)?.value ?? grid[GRID_NAMES.indexOf(name)]!);
  for (const axis of [0, 1, 2]) {
    const clause = contract.grid?.[axis];
    const size = clause ? evaluateQuantity(clause.tree, lookUp) : 1n;
    if (size < 0n || size > LARGEST_GRID) throw new InputError(`a grid cannot have ${size} programs`, clause?.place);
    grid.push(size);
  }
  const broken = contract.assume.find(({ tree }) => !evaluateCondition(tree, lookUp));
  if (broken) throw new InputError(`the launch contradicts its assumption "${broken.text}"`, broken.place);
  return {
    args,
    grid: grid.map(Number) as [number, number, number],
    buffers: new Map(
      [...contract.buffers].map(([name, buffer]) => [name, fixBuffer(name, buffer, widthOf(kernel, name), lookUp)]),
    ),
  };
}

function widthOf(kernel: Func, buffer: string): number {
  return bitWidth(pointeeOf(argumentsOf(kernel)[kernel.argumentNames.indexOf(buffer)]!.type)!);
}

function fixBuffer(
  name: string,
  buffer: BufferContract,
  width: number,
  lookUp: (name: string) => bigint,
): LaunchBuffer {
  const { data, place } = buffer;
  const fixed = mapDescribed(buffer, ({ tree }) => evaluateQuantity(tree, lookUp));
  const { values, marker, view } = fixed;
  const size = fixed.size ?? (data ? BigInt(data.length) : view && extentOf(view));
  if (size !== undefined && size < 0n) throw new InputError(`${name} cannot have ${size} elements`, place);
  if (data && size !== BigInt(data.length)) {
    throw new InputError(`${name} has the size ${size}, but its data has ${data.length} elements`, place);
  }

  if (size === 0n) return { ...fixed, size, values: undefined };
  // The data is held signed, and the range may describe unsigned numbers.
  const readings = (value: Scalar): Scalar[] =>
    typeof value === 'bigint' ? [value, BigInt.asUintN(width, value)] : [value];
  const isOutside = (value: Scalar): boolean =>
    value !== marker && readings(value).every((read) => read < values![0] || read > values![1]);
  if (values && ((values[0] > values[1] && marker === undefined) || data?.some(isOutside))) {
    throw new InputError(`the contents of ${name} cannot lie in ${values[0]} .. ${values[1]}`, place);
  }
  const completed = completeContents({ ...fixed, size }, width);
  if (!completed) throw new InputError(`no contents of ${name} meet all that the launch says of them`, place);
  return completed;
}
