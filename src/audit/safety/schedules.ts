// After the TTIR is made, Triton rewrites some loops with arithmetic of its own, in the type of their counters.
import type { Op } from '../../input/ir/model.js';
import { placeOf } from '../../input/prepare/site.js';
import { and, below, FALSE, or } from '../../logic/terms/formula.js';
import { difference, number, product, scale, sum } from '../../logic/terms/polynomial.js';
import type { Formula } from '../../logic/terms/term.js';
import type { Reasoner } from '../../semantics/reasoner.js';
import { orderOf } from './locks.js';

/** The launch's `num_stages` is not in the TTIR. No GPU has the shared memory for many more. */
const USUAL_STAGES = 8n;

/** Says where it is not proved that this arithmetic fits. */
export async function assumedOfSchedules(reasoner: Reasoner): Promise<string[]> {
  const { kernel, wrapping } = reasoner;
  const mayHappen = async (loop: Op, goal: Formula): Promise<boolean> =>
    !(await reasoner.rulesOut(reasoner.at(loop, and(goal, wrapping.control.reach(loop))), 'quick'));
  const assumed: string[] = [];
  for (const loop of kernel.ops.filter(({ name }) => name === 'scf.for')) {
    const looksTooFar = leavesTypeAhead(reasoner, loop);
    if (looksTooFar.key !== 'false' && (await prefetches(reasoner, loop)) && (await mayHappen(loop, looksTooFar)))
      assumed.push(`Triton does not overflow in pipelining the loop at ${placeOf(loop)}`);
    if ('tt.flatten' in loop.attributes && (await mayHappen(loop, hasTooManyIterations(reasoner, loop))))
      assumed.push(`Triton does not overflow in flattening the loop at ${placeOf(loop)}`);
  }
  return [...new Set(assumed)];
}

async function prefetches(reasoner: Reasoner, loop: Op): Promise<boolean> {
  const order = await orderOf(reasoner);
  return reasoner.kernel.accesses.some(({ op }) => order.has('prefetches', loop, op));
}

/** A prefetch is guarded by `lower + k * step < upper` before the loop, and by `i < upper - k * step` in it. */
function leavesTypeAhead({ wrapping: { control } }: Reasoner, loop: Op): Formula {
  const { lower, upper, step } = control.boundsOf(loop);
  const [stated, [lowest, highest]] = [loop.attributes['tt.num_stages'], control.counterRange(loop)];
  const ahead = scale(step, typeof stated === 'bigint' ? stated : USUAL_STAGES);
  const passesTheEnd = or(below(number(highest), ahead), below(number(highest), sum(lower, ahead)));
  return or(passesTheEnd, below(difference(upper, ahead), number(lowest)));
}

function hasTooManyIterations({ kernel: { ops, nesting }, wrapping: { control } }: Reasoner, loop: Op): Formula {
  const inner = ops.filter((op) => op.name === 'scf.for' && nesting.loopsAround(op).includes(loop));
  if (inner.length === 0) return FALSE;
  const each = inner.map((op) => sum(control.plannedTrips(op), number(1))).reduce(product);
  return below(number(control.counterRange(loop)[1]), product(control.plannedTrips(loop), each));
}
