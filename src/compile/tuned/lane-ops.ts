import { allOps, type Block, type Op } from '../../input/ir/model.js';
import { FLOAT_OPS, isLaneWise } from '../../input/ir/ops.js';
import { bytesBehind, operandOf, resultOf } from '../../input/ir/views.js';
import { isExpanded } from '../../input/libdevice/expand.js';
import { convertFloat, widen } from '../emit/floats.js';
import { emitScalarOp, evidentBounds, portableBody } from '../emit/scalar-ops.js';
import { scalarType } from '../emit/types.js';
import type { Context } from './context.js';
import { LIBRARY_FUNCTIONS, libraryFunction } from './math.js';
import type { Lanes, VectorBuilder } from './vector-builder.js';

/** Whether a block of scalar ops can run on vectors: it neither branches, loops nor reports. */
export function isStraight(block: Block): boolean {
  return allOps([block])
    .slice(0, -1)
    .every((op) => isLaneWise(op) || op.name === 'arith.constant');
}

/** A lane-wise op on scalars or vectors. A pointer is its address. */
export function laneOp(context: Context, op: Op, operands: Lanes[]): Lanes {
  const { out, scratch } = context;
  const result = resultOf(op);
  const [type, [first, second]] = [scalarType(result.type.element), operands as [Lanes, Lanes]];
  if (op.name === 'tt.addptr') {
    const bytes = out.apply('arith.muli', out.resize(second, 'i64'), out.index(bytesBehind(result)));
    return out.apply('arith.addi', first, bytes);
  }
  if (op.name === 'tt.ptr_to_int' || (result.type.element.kind === 'pointer' && op.name !== 'arith.select'))
    return first;
  if (isExpanded(op)) {
    const body = portableBody(op);
    const run = (given: Lanes[]): Lanes => context.apply(body, given)[0]!;
    return isStraight(body) ? run(operands) : scratch.laneByLane(operands, type, run);
  }
  const name = LIBRARY_FUNCTIONS.get(op.name);
  if (name) {
    const wide = operands.map((operand) => widen(out, operand));
    return rounded(out, libraryFunction(context, name, wide), type);
  }
  if (op.name === 'arith.truncf') return rounded(out, first, type);
  const emit = (as: Op): Lanes => emitScalarOp(out, as, operands, (at) => evidentBounds(operandOf(op, at)));
  if (type !== 'bf16' || !FLOAT_OPS.has(op.name)) return emit(op);
  const inSingle = { ...result, type: { shape: [], element: { kind: 'float', name: 'f32' } } } as const;
  return rounded(out, emit({ ...op, results: [inSingle] }), type);
}

/** To the nearest even. From f32 to bf16 that is only a carry into the high half, and common enough to be short. */
export function rounded(out: VectorBuilder, value: Lanes, type: string): Lanes {
  if (type !== 'bf16' || value.type !== 'f32') return convertFloat(out, value, type);
  const int = (number: number): Lanes => out.integer(number, 'i32');
  const bits = out.cast('arith.bitcast', value, 'i32');
  const isOdd = out.apply('arith.andi', out.apply('arith.shrui', bits, int(16)), int(1));
  const nudged = out.apply('arith.addi', out.apply('arith.addi', bits, int(0x7fff)), isOdd);
  const kept = out.select(out.compare('cmpf', 'uno', value, value), int(0x7fc00000), nudged);
  return out.cast('arith.bitcast', out.resize(out.apply('arith.shrui', kept, int(16)), 'i16'), type);
}
