import { numbersAttribute, textAttribute, type Op, type Value } from '../../input/ir/model.js';
import { bitWidth, byteSize, isBoolean } from '../../input/ir/types.js';
import { operandOf } from '../../input/ir/views.js';
import type { Ssa } from '../emit/builder.js';
import { convertFloat } from '../emit/floats.js';
import { innerAxis, oneLane, type Chunk } from './chunk.js';
import type { Context, Report } from './context.js';
import { forEachLane, sweep } from './sweeps.js';

function numbered({ out, reports }: Context, report: Report): Ssa {
  return out.index(reports.push(report) - 1);
}

export function emitAssert(context: Context, op: Op): void {
  const { out } = context;
  const test = operandOf(op);
  const number = numbered(context, { text: textAttribute(op, 'message'), place: op.source() });
  const fail = (): void => void out.call('strideproof_fail', [number]);
  const check = (chunk: Chunk): void => {
    const lanes = context.lanes(test, chunk);
    const holds = isBoolean(test.type) ? lanes : out.compare('cmpi', 'ne', lanes, out.integer(0, lanes.type));
    out.branch(out.likely(out.allOf(holds)), () => undefined, fail);
  };
  if (test.type.shape.length === 0) check(oneLane([]));
  else sweep(context, [test], innerAxis(test.type.shape), check);
}

export function emitPrint(context: Context, op: Op): void {
  const { out, scratch } = context;
  const prefix = textAttribute(op, 'prefix');
  if (op.operands.length === 0)
    out.call('strideproof_print', [
      numbered(context, { text: prefix }),
      scratch.addressOf(scratch.allocate([], 'i64')),
    ]);
  for (const [at, operand] of op.operands.entries()) {
    const [{ shape, element }, kind] = [operand.type, kindOf(op, operand, at)];
    const buffer = scratch.allocate(shape, kind === 'float' ? 'f64' : 'i64');
    forEachLane(context, shape, (chunk) => {
      const lane = context.lanes(operand, chunk);
      const bits = out.cast('arith.bitcast', lane, `i${bitWidth(element)}`);
      const extend = kind === 'signed' ? 'arith.extsi' : 'arith.extui';
      scratch.write(buffer, chunk, kind === 'float' ? convertFloat(out, lane, 'f64') : out.cast(extend, bits, 'i64'));
    });
    const text = op.operands.length > 1 ? `${prefix}(operand ${at}) ` : prefix;
    const number = numbered(context, { text, lanes: { shape, kind, bytes: byteSize(element) } });
    out.call('strideproof_print', [number, scratch.addressOf(buffer)]);
  }
}

function kindOf(op: Op, { type }: Value, position: number): NonNullable<Report['lanes']>['kind'] {
  if (op.attributes.hex === true || type.element.kind === 'pointer') return 'hex';
  if (type.element.kind === 'float') return 'float';
  return isBoolean(type) || numbersAttribute(op, 'isSigned')[position] === 0 ? 'unsigned' : 'signed';
}
