import { argumentsOf, type Func } from '../../input/ir/model.js';
import { Builder, declarations, names, types, type Ssa } from '../emit/builder.js';
import { memoryAt } from '../emit/memory.js';
import { render } from '../emit/render.js';
import { parameterType, scalarType } from '../emit/types.js';
import { LAUNCH_PARAMETERS, readArgument } from './arguments.js';
import { POINTER } from './buffers.js';

/** Adds `strideproof_program` to a module that `compile` wrote, in which the kernel is now called `symbol`. */
export function withProgramEntry(mlir: string, kernel: Func, symbol: string): string {
  const out = new Builder();
  let parameters: Ssa[] = [];
  const region = out.region(false, () => {
    const [slots, launch] = [out.fresh(POINTER, 'arguments'), LAUNCH_PARAMETERS.map((name) => out.fresh('i32', name))];
    parameters = [slots, out.fresh(POINTER, 'scratch'), ...launch];
    const given = argumentsOf(kernel).map(({ type }, at) => {
      const value = readArgument(out, slots, at, type.element);
      if (type.element.kind !== 'pointer') return value;
      return out.cast('memref.cast', memoryAt({ out }, value, scalarType(type.element.pointee)), parameterType(type));
    });
    const passed = [...given, ...launch.slice(3), ...launch.slice(0, 3)];
    out.op(`func.call @${symbol}(${names(passed)}) : (${types(passed)}) -> ()`);
    out.op('return');
  });
  const entry = [`  func.func @strideproof_program(${declarations(parameters)}) {`, ...render(region, '    '), '  }'];
  return [mlir.slice(0, mlir.lastIndexOf('}')), ...entry, '}\n'].join('\n');
}
