// One run stands for a launch only if every GPU would do the same. What is not listed here is taken to vary.
import { plainCombiner } from '../../input/ir/folds.js';
import type { Op, Value } from '../../input/ir/model.js';
import { accessOf, CAST_OPS, DESCRIPTOR_MADE, INTEGER_OPS, SHAPE_OPS, TERMINATORS } from '../../input/ir/ops.js';
import { bytesBehind, elementBehind } from '../../input/ir/views.js';
import { constantOf, ZERO } from '../../logic/terms/polynomial.js';
import type { Reasoner } from '../../semantics/reasoner.js';

const DETERMINED = new Set([
  ...INTEGER_OPS.keys(),
  ...[...CAST_OPS].filter((name) => name !== 'tt.ptr_to_int' && name !== 'tt.int_to_ptr'),
  ...[...SHAPE_OPS].filter((name) => name !== 'tt.cat'),
  ...TERMINATORS,
  ...['constant', 'cmpi', 'select'].map((name) => `arith.${name}`),
  ...['make_range', 'get_program_id', 'get_num_programs', 'addptr', 'assert'].map((name) => `tt.${name}`),
  ...['for', 'while', 'if'].map((name) => `scf.${name}`),
  'llvm.intr.assume',
  'gpu.barrier',
  DESCRIPTOR_MADE,
]);
const ORDER_FREE = /^arith\.(?:addi|muli|andi|ori|xori|m(?:in|ax)[su]i)$/;

/** Whether what an op does follows from the contract, the results of other ops and the contents of memory. */
export function isDetermined(reasoner: Reasoner, op: Op): boolean {
  // A GPU rounds floats in its own way.
  if ([...op.operands, ...op.results].some(({ type }) => type.element.kind === 'float')) return false;
  if (op.operands.some((operand) => isOpenArgument(reasoner, operand))) return false;
  if (op.name === 'tt.reduce' || op.name === 'tt.scan') return ORDER_FREE.test(plainCombiner(op)?.name ?? '');
  const access = accessOf(op);
  if (!access) return DETERMINED.has(op.name) && !op.attributes.allow_reorder;
  return (
    access.kind !== 'atomic' &&
    op.attributes.isVolatile !== true &&
    // The bits of a pointer in memory are an address, which a GPU chooses.
    elementBehind(access.pointer).kind === 'int' &&
    !reasoner.wrapping.countsBytes &&
    !hasSkewedAlias(reasoner)
  );
}

/** An argument for which a run makes up a value: any but a scalar integer of the launch, or the start of a buffer. */
export function isOpenArgument({ kernel, space }: Reasoner, value: Value): boolean {
  const { name, type } = value;
  const isOfLaunch = type.shape.length === 0 && (type.element.kind === 'pointer' || space.args.has(name));
  return !isOfLaunch && kernel.body.parameters.includes(value);
}

/** A run notes its visits by their first byte, which tells all only if the elements of one memory coincide. */
function hasSkewedAlias({ kernel, space }: Reasoner): boolean {
  return kernel.body.parameters.some((argument) => {
    const { alias } = space.buffer(argument.name);
    const parent = alias && kernel.values.get(alias.buffer);
    return parent && (bytesBehind(parent) !== bytesBehind(argument) || constantOf(alias.bytes ?? ZERO) !== 0n);
  });
}
