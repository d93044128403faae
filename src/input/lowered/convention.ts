// The calling convention: the kernel's arguments, each pointer as a `memref<*xT>`, then six i32.
import { InputError } from '../../support/errors.js';
import { argumentsOf, type Func as Kernel } from '../ir/model.js';
import { formatElement, pointeeOf, type ElementType, type Type as KernelType } from '../ir/types.js';
import type { Func, Module, Value } from './model.js';
import { formatType, type IntType } from './types.js';

type Triple = readonly [x: Value<IntType>, y: Value<IntType>, z: Value<IntType>];

/** A lowered function with the kernel that it stands for, whose names a launch uses. */
export interface Entry {
  readonly kernel: Kernel;
  readonly func: Func;
  /** One for each of the kernel's. A type is opaque where the compiler left it as it was. */
  readonly arguments: readonly Value[];
  readonly grid: Triple;
  readonly programId: Triple;
}

/** A pointer in memory is its address. */
const stored = (element: ElementType): string => (element.kind === 'pointer' ? 'i64' : formatElement(element));

/** What an argument may be passed as. Only a helper function takes a tensor. */
function passedAs(type: KernelType): string[] {
  const pointee = pointeeOf(type);
  if (type.shape.length === 0) return [pointee ? `memref<*x${stored(pointee)}>` : stored(type.element)];
  return ['memref', 'tensor'].map((kind) => `${kind}<${[...type.shape, stored(type.element)].join('x')}>`);
}

/** The one function of these modules that has the kernel's name, once its arguments are checked. */
export function findEntry(modules: readonly Module[], kernel: Kernel): Entry {
  const functions = modules.flatMap((module) => module.functions);
  const [func, another] = functions.filter(({ name }) => name === kernel.name);
  if (another) throw new InputError(`several modules define @${kernel.name}. Keep one of them`, another.place);
  if (!func) {
    const found = functions.filter(({ isPublic }) => isPublic).map(({ name }) => `@${name}`);
    const file = functions[0] && { file: functions[0].place.file };
    throw new InputError(
      `the MLIR defines no function @${kernel.name}${found.length > 0 ? `, only ${found.join(', ')}` : ''}`,
      file,
    );
  }

  const { parameters } = func.body;
  const own = argumentsOf(kernel).map(({ type }) => passedAs(type));
  const expected = [...own, ...Array<string[]>(6).fill(['i32'])];
  const fail = (problem: string): never => {
    throw new InputError(`@${func.name} must take the kernel's arguments and then six i32, but ${problem}`, func.place);
  };
  if (parameters.length !== expected.length) fail(`it takes ${parameters.length} arguments, not ${expected.length}`);
  for (const [at, { name, type }] of parameters.entries()) {
    const isLeft = type.kind === 'opaque' && at < own.length;
    if (!isLeft && !expected[at]?.includes(formatType(type)))
      fail(`%${name} is ${formatType(type)}, not ${expected[at]?.[0]}`);
  }
  const triple = (start: number): Triple => parameters.slice(start, start + 3) as readonly Value[] as Triple;
  return {
    kernel,
    func,
    arguments: parameters.slice(0, own.length),
    grid: triple(own.length),
    programId: triple(own.length + 3),
  };
}
