import { constantLanes, numberAttribute, numbersAttribute, textAttribute, type Op } from '../../input/ir/model.js';
import { DESCRIPTOR_MADE } from '../../input/ir/ops.js';
import { bitWidth, laneCount } from '../../input/ir/types.js';
import { evaluateAccess } from './accesses.js';
import { dot, dotScaled } from './dot.js';
import { elementAt, makeElements, type Element, type Elements, type Pointer } from './elements.js';
import { evaluateElementwise } from './elementwise.js';
import { coerce, toBits } from './encoding.js';
import { unsupported } from './fault.js';
import { fault, formatProgramId, zeroOf, type RunningProgram } from './program.js';
import { evaluateShapeOp } from './shapes.js';
import { evaluateWindowOp } from './windows.js';

/** The results of an op that has no regions and transfers no control. */
export function evaluate(op: Op, operands: readonly Elements[], program: RunningProgram): readonly Elements[] {
  const fill = (laneAt: (lane: number) => Element): Elements[] => [
    makeElements(laneCount(op.results[0]!.type.shape), laneAt),
  ];

  switch (op.name) {
    case 'arith.constant': {
      const lanes = constantLanes(op).map((value) => coerce(op.results[0]!.type.element, value));
      return fill((lane) => elementAt(lanes, lane));
    }
    case 'ub.poison':
      return fill(() => zeroOf(op.results[0]!.type.element));
    case 'tt.make_range':
      return fill((lane) => BigInt(numberAttribute(op, 'start') + lane));
    case 'tt.get_program_id':
      return [[BigInt(program.id[numberAttribute(op, 'axis')] ?? 0)]];
    case 'tt.get_num_programs':
      return [[BigInt(program.grid[numberAttribute(op, 'axis')] ?? 1)]];
    case 'tt.dot':
      return [dot(op, operands[0]!, operands[1]!, operands[2]!)];
    case 'tt.dot_scaled':
      return [dotScaled(op, operands)];
    case 'tt.assert':
      if (operands[0]!.includes(0n))
        fault(program, op, 'assertion', `assertion failed: ${textAttribute(op, 'message')}`);
      return [];
    case 'llvm.intr.assume':
      if (operands[0]!.includes(0n)) fault(program, op, 'assumption', 'an assumption of the kernel is false');
      return [];
    case 'tt.print':
      program.options.print?.(printedLine(op, operands, program));
      return [];
    case 'gpu.barrier':
    case DESCRIPTOR_MADE:
    case 'tt.grid_dependency':
      return [];
    default:
      return (
        evaluateElementwise(op, operands, program) ??
        evaluateShapeOp(op, operands, program) ??
        evaluateAccess(op, operands, program) ??
        evaluateWindowOp(op, operands) ??
        unsupported(op)
      );
  }
}

function printedLine(op: Op, operands: readonly Elements[], program: RunningProgram): string {
  const signs = numbersAttribute(op, 'isSigned');
  const values = operands.map((lanes, at) => {
    const { element, shape } = op.operands[at]!.type;
    const words = lanes.map((lane) => {
      if (typeof lane === 'object') return 'buffer' in lane ? formatPointer(lane) : formatPointer(lane.base);
      if (op.attributes.hex === true)
        return `0x${toBits(element, lane)
          .toString(16)
          .padStart(bitWidth(element) / 4, '0')}`;
      return String(signs[at] === 0 && typeof lane === 'bigint' ? toBits(element, lane) : lane);
    });
    return shape.length === 0 ? words[0] : `[${words.join(', ')}]`;
  });
  return [`${formatProgramId(program)}:`, textAttribute(op, 'prefix').trim(), ...values].filter(Boolean).join(' ');
}

const formatPointer = ({ buffer, bytes }: Pointer): string => `${buffer}${bytes < 0n ? '' : '+'}${bytes}B`;
