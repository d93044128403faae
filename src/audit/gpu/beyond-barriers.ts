// The ways in which two accesses of one program can pass each other, even if one lane is one thread.
import type { Order } from '../../derive/analysis/order.js';
import { accessOf, type Access } from '../../input/ir/ops.js';
import { laneCount } from '../../input/ir/types.js';
import { placeOf } from '../../input/prepare/site.js';
import { and, equal, FALSE, or } from '../../logic/terms/formula.js';
import type { Formula } from '../../logic/terms/term.js';
import { askWhether } from '../../semantics/question.js';
import type { Reasoner } from '../../semantics/reasoner.js';
import { runsEarlier, type Meeting } from '../safety/meeting.js';

const isScalar = ({ pointer }: Access): boolean => laneCount(pointer.type.shape) === 1;
const isCopy = (...both: Access[]): boolean => both.some(({ op }) => op.attributes.isAsynchronous === true);

/** Whether one of the two may run apart from the threads' own order, so that even a single warp can go wrong. */
export function runsApart(order: Order, write: Access, other: Access): boolean {
  return isCopy(write, other) || order.has('mayOvertake', other.op, write.op);
}

/** `isUnordered` says that the two touch one element with no barrier between. */
export async function whyNotModelled(
  reasoner: Reasoner,
  order: Order,
  [write, other]: readonly [Access, Access],
  { overlap, premises, copy }: Omit<Meeting, 'isApart'>,
  isUnordered: Formula,
): Promise<string | undefined> {
  const { kernel, wrapping } = reasoner;
  const mayHold = async (...parts: Formula[]): Promise<boolean> =>
    !(await reasoner.rulesOut(askWhether(and(...parts), premises)));
  const follows = runsEarlier(reasoner, [write.op], [other.op, copy]);
  const precedes = other.kind === 'load' ? FALSE : runsEarlier(reasoner, [other.op, copy], [write.op]);
  if (isCopy(write, other) && (await mayHold(overlap, or(follows, precedes))))
    return `a descriptor's copy runs apart from the threads, and a barrier need not order it with ${placeOf(other.op)}`;

  const loop = kernel.nesting.loopsAround(other.op).find((one) => order.has('prefetches', one, other.op));
  const outer = (loop ? kernel.nesting.loopsAround(loop) : []).map((one) => wrapping.control.iteration(one));
  const isSameRun = outer.map((iteration) => equal(iteration, copy.in(iteration)));
  if (order.has('mayOvertake', other.op, write.op) && (await mayHold(overlap, follows, ...isSameRun)))
    return `Triton may pipeline the loop, and start the load at ${placeOf(other.op)} before this ${write.kind}`;

  if (isScalar(write) && isSpreadScalar(reasoner, other) && (await mayHold(isUnordered)))
    return `one thread writes this scalar, and every warp loads it at ${placeOf(other.op)} with no barrier between`;
  return undefined;
}

/** A scalar load that more than one thread acts on. Only a write of a scalar is left to a single thread. */
export function isSpreadScalar({ flow }: Reasoner, access: Access): boolean {
  if (access.kind !== 'load' || !isScalar(access)) return false;
  const reached = flow.downstreamOf(access.op.results);
  return (
    [...reached].some(({ type }) => laneCount(type.shape) > 1) ||
    flow.sinksOf(reached).some(({ op, role }) => role === 'condition' || accessOf(op)?.kind === 'load')
  );
}
