import {
  constantLanes,
  numberAttribute,
  numbersAttribute,
  terminatorOf,
  textAttribute,
  type Block,
  type Op,
  type Value,
} from '../../input/ir/model.js';
import { isBoolean, laneCount, type Type } from '../../input/ir/types.js';
import type { Lane } from '../../semantics/lanes.js';
import { emitAtomic } from './atomics.js';
import type { Context } from './context.js';
import { emitFor, emitIf, emitWhile } from './control.js';
import { emitDot } from './dot.js';
import { floatLiteral, widen } from './floats.js';
import { emitHistogram, emitMap, emitReduce, emitScan, type BlockEmitter } from './folds.js';
import { emitLoad } from './loads.js';
import { quoted } from './render.js';
import { isPairReduction } from './schedule.js';
import { emitStore } from './stores.js';
import { scalarType, tensorType } from './types.js';

const EMITTERS: Record<string, (context: Context, op: Op, emitBlock: BlockEmitter) => void> = {
  'tt.load': (context, op) => emitLoad(context, context.plans.get(op)!),
  'tt.store': (context, op) => emitStore(context, context.plans.get(op)!),
  'tt.atomic_rmw': (context, op) => emitAtomic(context, context.plans.get(op)!.access),
  'tt.atomic_cas': (context, op) => emitAtomic(context, context.plans.get(op)!.access),
  'tt.get_num_programs': ({ values, launch }, op) =>
    values.scalars.set(op.results[0]!, launch[numberAttribute(op, 'axis')]!),
  'tt.get_program_id': ({ values, launch }, op) =>
    values.scalars.set(op.results[0]!, launch[3 + numberAttribute(op, 'axis')]!),
  'tt.dot': emitDot,
  'tt.dot_scaled': emitDot,
  'tt.reduce': emitReduce,
  'tt.scan': emitScan,
  'tt.map_elementwise': emitMap,
  'tt.histogram': emitHistogram,
  'scf.for': emitFor,
  'scf.while': emitWhile,
  'scf.if': emitIf,
  'tt.assert': emitAssert,
  'tt.print': emitPrint,
  // A program is one thread here, launches do not overlap, and an assumption has already served the proofs.
  'gpu.barrier': () => undefined,
  'tt.grid_dependency': () => undefined,
  'llvm.intr.assume': () => undefined,
};

export function emitBlock(context: Context, block: Block): readonly Value[] {
  const { out } = context;
  context.depths.set(block, out.current.depth);
  for (const op of block.ops.slice(0, -1)) {
    const emit = (isPairReduction(op) ? undefined : EMITTERS[op.name]) ?? emitPure;
    out.named(op.results[0]?.name ?? 'v', () => emit(context, op, (inner) => emitBlock(context, inner)));
  }
  return terminatorOf(block).operands;
}

function emitPure({ values, schedule, out }: Context, op: Op): void {
  for (const result of op.results) {
    const { shape, element } = result.type;
    if (shape.length === 0) values.scalars.set(result, values.define(result));
    else if (op.name === 'arith.constant' && constantLanes(op).length > 1) {
      const type = tensorType(shape, scalarType(element));
      const ssa = out.pure(
        `arith.constant dense<${nestedLiteral(result.type, constantLanes(op))}> : ${type}`,
        type,
        [],
      );
      values.stored.set(result, { ssa, shape, borrows: ssa });
    } else if (!schedule.isFused(result)) values.store(result);
  }
}

function nestedLiteral({ shape, element }: Type, lanes: readonly (bigint | number)[]): string {
  if (shape.length === 0)
    return element.kind === 'float' ? floatLiteral(element.name, Number(lanes[0])) : String(lanes[0]);
  const inner = { element, shape: shape.slice(1) };
  const each = laneCount(inner.shape);
  return `[${Array.from({ length: shape[0]! }, (_, at) => nestedLiteral(inner, lanes.slice(at * each, (at + 1) * each))).join(', ')}]`;
}

function emitAssert({ out, values, tensors }: Context, op: Op): void {
  const test = op.operands[0]!;
  tensors.forEachLane(test.type.shape, (lane) => {
    const value = values.lane(test, lane);
    const holds = isBoolean(test.type) ? value : out.compare('cmpi', 'ne', value, out.integer(0, value.type));
    out.op(`cf.assert ${holds.name}, ${quoted(textAttribute(op, 'message'))}`);
  });
}

function emitPrint({ out, values, tensors }: Context, op: Op): void {
  const prefix = textAttribute(op, 'prefix');
  if (op.operands.length === 0) out.op(`vector.print str ${quoted(`${prefix}\n`)}`);
  for (const [at, operand] of op.operands.entries()) {
    const { element } = operand.type;
    const isUnsigned = element.kind === 'int' && element.width > 1 && numbersAttribute(op, 'isSigned')[at] === 0;
    tensors.forEachLane(operand.type.shape, (lane: Lane) => {
      const value = values.address(operand, lane);
      const printed =
        element.kind === 'float'
          ? widen(out, value)
          : out.cast('builtin.unrealized_conversion_cast', value, `${isUnsigned ? 'u' : ''}${value.type}`);
      out.op(`vector.print str ${quoted(prefix)}`);
      out.op(`vector.print ${printed.name} : ${printed.type}`);
    });
  }
}
