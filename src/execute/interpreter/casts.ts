import type { Scalar } from '../../input/contract/contract.js';
import type { Op } from '../../input/ir/model.js';
import { bitWidth, type ElementType } from '../../input/ir/types.js';
import type { Element, Pointer } from './elements.js';
import { fromBits, toBits } from './encoding.js';
import { roundExact, roundFloat } from './floats.js';
import { integersOf, wrap, wrapsIn } from './integers.js';
import type { RunningProgram } from './program.js';

/** The op's function on one lane, if it is a cast. */
export function castFunction(op: Op, { memory, options }: RunningProgram): ((lane: never) => Element) | undefined {
  const from = op.operands[0]!.type.element;
  const to = op.results[0]!.type.element;
  const wraps = wrapsIn(op, options.arithmetic);
  const { signed, unsigned } = integersOf(bitWidth(from), wraps);
  const { fit } = integersOf(bitWidth(to), wraps);

  switch (op.name) {
    case 'arith.bitcast':
    case 'tt.bitcast':
      if (from.kind !== 'int' && from.kind !== 'float') return (lane: Element) => lane;
      return (lane: Scalar) => fromBits(to, toBits(from, lane));
    case 'arith.extsi':
    case 'arith.trunci':
      return (lane: bigint) => fit(signed(lane));
    case 'arith.extui':
    case 'arith.index_castui':
      return (lane: bigint) => fit(unsigned(lane));
    case 'arith.fptosi':
      return saturating(to, -(1n << BigInt(bitWidth(to) - 1)));
    case 'arith.fptoui':
      return saturating(to, 0n);
    case 'tt.ptr_to_int':
      return (lane: Pointer) => fit(memory.addressOf(lane));
    case 'tt.int_to_ptr':
      return (lane: bigint) => memory.pointerAt(lane);
  }
  if (to.kind !== 'float') return undefined;
  switch (op.name) {
    case 'arith.sitofp':
      return (lane: bigint) => roundExact(to.name, signed(lane));
    case 'arith.uitofp':
      return (lane: bigint) => roundExact(to.name, unsigned(lane));
    case 'arith.extf':
    case 'arith.truncf':
    case 'tt.fp_to_fp':
      return (lane: number) => roundFloat(to.name, lane, op.attributes.rounding === 'rtz' ? 'rtz' : 'rtne');
    default:
      return undefined;
  }
}

function saturating(to: ElementType, lowest: bigint): (lane: number) => bigint {
  const width = bitWidth(to);
  const highest = lowest + (1n << BigInt(width)) - 1n;
  return (lane) => {
    if (Number.isNaN(lane)) return 0n;
    return wrap(width, lane <= lowest ? lowest : lane >= highest ? highest : BigInt(Math.trunc(lane)));
  };
}
