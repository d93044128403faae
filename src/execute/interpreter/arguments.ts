import type { Scalar } from '../../input/contract/contract.js';
import type { Launch } from '../../input/contract/launch.js';
import { argumentsOf, type Func } from '../../input/ir/model.js';
import { formatType } from '../../input/ir/types.js';
import { InputError } from '../../support/errors.js';
import type { Element } from './elements.js';
import { coerce } from './encoding.js';
import { KernelFault } from './fault.js';
import { makeWindow } from './windows.js';

/** The value of each argument of the kernel under a launch. */
export function argumentLanes(kernel: Func, launch: Launch): Element[] {
  const parameters = argumentsOf(kernel);
  const refuse = (at: number, why: string): never => {
    throw new KernelFault(
      'unsupported',
      `cannot launch ${kernel.name}: ${kernel.argumentNames[at]} ${why}`,
      kernel.place,
    );
  };
  const scalar = (at: number): Scalar => {
    const name = kernel.argumentNames[at]!;
    const value = launch.args.get(name);
    if (value === undefined) throw new InputError(`the launch gives no value for ${name}`, kernel.place);
    return coerce(parameters[at]!.type.element, value);
  };

  return parameters.map(({ type }, at) => {
    const { element } = type;
    const pointer = { buffer: kernel.argumentNames[at]!, bytes: 0n };
    if (type.shape.length > 0 || element.kind === 'blockPointer' || element.kind === 'unknown') {
      return refuse(at, `has the type ${formatType(type)}, which no launch can give`);
    }
    if (element.kind === 'pointer') return pointer;
    if (element.kind !== 'descriptor') return scalar(at);

    const rank = element.block.shape.length;
    const extents = Array.from({ length: 2 * rank }, (_, offset) => at + 1 + offset);
    if (extents.some((index) => parameters[index]?.type.element.kind !== 'int')) {
      return refuse(at, 'is a descriptor that is not followed by its shape and strides');
    }
    return makeWindow(pointer, rank, extents.map(scalar) as bigint[], launch.buffers.get(pointer.buffer)?.padding);
  });
}
