import { F64, type Expr } from './expr.js';

/** `float` and `int` take any width. Every `float` operand arrives in the type of the first, which is f32 or f64. */
export type Kind = 'float' | 'int' | 'f32' | 'f64' | 'i32' | 'i64';

export interface Definition {
  readonly takes: readonly Kind[];
  readonly gives: Kind;
  /** The result is converted to the type that the op has. */
  readonly write: (...operands: Expr[]) => Expr;
}

/** By their names in libdevice, without `__nv_` and without the `f` of an f32 overload. */
export type Definitions = Record<string, Definition>;

/** A function of as many floats as `write` has parameters. */
export function onFloats(write: Definition['write'], arity = write.length): Definition {
  return { takes: Array<Kind>(arity).fill('float'), gives: 'float', write };
}

/** Like `onFloats`, but computed in f64, so that an f32 result has the error of one rounding. */
export function inDouble(write: Definition['write'], arity = write.length): Definition {
  return onFloats((...operands) => write(...operands.map((operand) => operand.to(F64))), arity);
}
