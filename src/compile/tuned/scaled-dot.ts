import type { Op } from '../../input/ir/model.js';
import type { Ssa } from '../emit/builder.js';
import { scaledLane, scaledLayouts } from '../emit/scaled-factors.js';
import type { Buffer } from './buffers.js';
import { oneLane } from './chunk.js';
import type { Context } from './context.js';
import { forEachLane } from './sweeps.js';

/** The factors of `tt.dot_scaled`, unpacked and multiplied by their scales. */
export function scaledFactors(context: Context, op: Op, wide: string): [Buffer, Buffer] {
  const { out, scratch } = context;
  const divided = (index: Ssa, by: number): Ssa => out.apply('arith.divui', index, out.index(by));
  const isEven = (index: Ssa): Ssa =>
    out.compare('cmpi', 'eq', out.apply('arith.andi', index, out.index(1)), out.index(0));
  const [left, right] = scaledLayouts(op).map((layout) => {
    const { factor, scale, shape, along, across, packed, group } = layout;
    const buffer = scratch.allocate(shape, wide);
    forEachLane(context, shape, (chunk) => {
      const { lane } = chunk;
      const half = packed === undefined ? lane : lane.with(packed, divided(lane[packed]!, 2));
      const value = scaledLane(out, layout, wide, {
        held: context.lanes(factor, oneLane(half)),
        isLow: packed === undefined ? undefined : isEven(lane[packed]!),
        scale: () =>
          context.lanes(scale!, oneLane([...lane.slice(0, -2), lane[across]!, divided(lane[along]!, group)])),
      });
      scratch.write(buffer, chunk, value);
    });
    return buffer;
  });
  return [left!, right!];
}
