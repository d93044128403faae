import { allOps, type Block, type Op } from '../../input/ir/model.js';
import { laneCount } from '../../input/ir/types.js';
import { bytesBehind, operandOf } from '../../input/ir/views.js';
import type { Nesting } from '../../input/prepare/nesting.js';
import { synchronizes, type Overlap } from './overlap.js';

/** What a program moves through the caches, outside its loops and branches. Only speed rests on this. */
export class Traffic {
  /** The loads and stores of tensors that each program makes once. */
  readonly accesses: readonly Op[];
  readonly bytes: number;
  /** The stores that may bypass the caches: nothing in the launch reads their memory, or orders itself after them. */
  readonly finalStores: ReadonlySet<Op>;

  constructor(body: Block, nesting: Nesting, overlap: Overlap) {
    const ops = allOps([body]);
    const isOnce = (op: Op): boolean => nesting.blockOf(op) === body && operandOf(op).type.shape.length > 0;
    const [loads, stores] = [
      ops.filter(({ name }) => name === 'tt.load'),
      ops.filter(({ name }) => name === 'tt.store'),
    ];
    this.accesses = [...loads, ...stores].filter(isOnce);
    this.bytes = this.accesses.reduce(
      (sum, op) => sum + laneCount(operandOf(op).type.shape) * bytesBehind(operandOf(op)),
      0,
    );
    const read = ops.some(synchronizes) ? undefined : overlap.argumentsBehind(loads);
    const isUnread = (store: Op): boolean =>
      overlap.argumentsBehind([store])?.every((argument) => read && !read.includes(argument)) ?? false;
    this.finalStores = new Set(stores.filter((store) => isOnce(store) && isUnread(store)));
  }
}
