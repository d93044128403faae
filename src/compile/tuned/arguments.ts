// How the back end's runtime calls a program: with its arguments, its scratch memory, and these six i32.
import type { ElementType } from '../../input/ir/types.js';
import type { Builder, Ssa } from '../emit/builder.js';
import { convertFloat } from '../emit/floats.js';
import { scalarType } from '../emit/types.js';
import { POINTER } from './buffers.js';

export const LAUNCH_PARAMETERS = ['program_x', 'program_y', 'program_z', 'grid_x', 'grid_y', 'grid_z'];

/** Each argument has 8 bytes: a float is an f64 there, and anything else an i64. */
export function readArgument(out: Builder, slots: Ssa, position: number, element: ElementType): Ssa {
  const text = `llvm.getelementptr ${slots.name}[${position}] : (${POINTER}) -> ${POINTER}, i64`;
  const [slot, held] = [out.pure(text, POINTER, [slots]), element.kind === 'float' ? 'f64' : 'i64'];
  const value = out.value(`llvm.load ${slot.name} : ${POINTER} -> ${held}`, held);
  return element.kind === 'float' ? convertFloat(out, value, element.name) : out.resize(value, scalarType(element));
}
