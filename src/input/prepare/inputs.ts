import { allOps, type Op, type Value } from '../ir/model.js';
import { accessOf } from '../ir/ops.js';
import type { Kernel } from './kernel.js';

/** An op's operands, and then what the body of a reduction, scan or map uses from outside. */
export function inputsOf(op: Op, { nesting }: Kernel): Value[] {
  const inner = op.name.startsWith('scf.') ? [] : allOps(op.regions.flat());
  return [...op.operands, ...inner.flatMap(({ operands }) => operands.filter((value) => nesting.isStructural(value)))];
}

/** The inputs that get into an op's results other than by way of memory. Of a load, that is its `other`. */
export function directInputsOf(op: Op, kernel: Kernel): Value[] {
  const access = accessOf(op);
  if (!access) return inputsOf(op, kernel);
  return access.other ? [access.other] : [];
}
