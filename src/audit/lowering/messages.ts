import type { Access } from '../../input/ir/ops.js';
import { or } from '../../logic/terms/formula.js';
import { verbOf } from '../site.js';
import type { Witness } from '../witness/witness.js';
import type { CauseCheck } from './faults.js';
import type { Lowered } from './lowered.js';

export const PROVED: Record<CauseCheck, string> = {
  'supported-layout': "the strides suit triton-shared's formulas",
  'moves-along-free-dimension': 'nothing moves the block along the dimension that wraps',
  'no-column-overflow': 'the collapsed offset gives the real wrap point',
  'single-wrap': 'two pieces cover the block',
  'mask-preserved': "triton-shared's mask enables the same lanes",
};

/** Says what goes wrong in the launch of a witness. */
export function explainFault(
  check: CauseCheck,
  access: Access,
  lowered: Lowered,
  witness: Witness,
): { message: string } {
  const crashes = witness.evaluation.holds(or(lowered.piecesCrash, lowered.maskCrashes));
  const what =
    check === 'mask-preserved'
      ? 'lanes'
      : !lowered.block
        ? 'elements'
        : lowered.block.dim === 0 || lowered.block.isRelocated
          ? 'rows'
          : 'columns';
  return {
    message: `triton-shared ${crashes ? 'crashes' : `${verbOf(access)} the wrong ${what}`} ${circumstance(check, lowered, witness, crashes)}`,
  };
}

function circumstance(check: CauseCheck, { block }: Lowered, witness: Witness, crashes: boolean): string {
  if (check === 'mask-preserved')
    return crashes ? 'when the mask ends before the block starts' : 'because it ignores a part of the mask';
  if (!block) return 'because it books other offsets or strides than the kernel has';
  const [start, modulus, rowStride, columnStride] = [block.start, block.modulus, ...block.strides].map((term) =>
    witness.of(term),
  ) as [bigint, bigint, bigint, bigint];
  const isStacked = block.dim === 0;
  switch (check) {
    case 'single-wrap':
      return start + BigInt(block.shape[block.dim]!) < modulus
        ? 'when the block does not wrap at all'
        : 'when the block wraps twice';
    case 'moves-along-free-dimension':
      if (block.isRelocated) return 'because adding a scalar makes it move the modulus from the rows to the columns';
      return `when a loop or a scalar moves the block along the ${isStacked ? 'rows' : 'columns'}, which wrap`;
    case 'no-column-overflow':
      if (start < 0n) return 'when the block starts at a negative index';
      if (start > modulus || (!isStacked && start === modulus)) return 'when the block starts past the modulus';
      return isStacked
        ? 'when the column offset runs past the row stride'
        : 'when the offset outside the modulo is negative';
    case 'supported-layout':
      if (witness.of(block.step) !== 1n) return 'when the index inside the modulo does not count one by one';
      if (block.version === '2025-10' && witness.of(block.booked) !== modulus * (isStacked ? rowStride : columnStride))
        return 'because it books another modulus or stride than the kernel has';
      if (rowStride <= 0n && isStacked) return 'when the row stride is not positive';
      if (columnStride > rowStride && columnStride > 1n) return 'when the matrix is column-major';
      if (isStacked) return 'when the wrapping index does not count rows one by one';
      if (columnStride !== 1n) return 'when the column stride is not 1';
      return rowStride % modulus === 0n
        ? 'when the block does not start at a multiple of the modulus'
        : 'when the rows are padded: the row stride is not the modulus';
  }
}
