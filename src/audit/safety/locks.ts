import { findOrder, Order } from '../../derive/analysis/order.js';
import type { Op } from '../../input/ir/model.js';
import type { Access } from '../../input/ir/ops.js';
import { bytesBehind } from '../../input/ir/views.js';
import { placeOf } from '../../input/prepare/site.js';
import { equal } from '../../logic/terms/formula.js';
import { Substitution } from '../../logic/terms/substitute.js';
import type { Formula } from '../../logic/terms/term.js';
import { Reasoner, type Setting } from '../../semantics/reasoner.js';
import { rivalsOf } from './meeting.js';

/** What `rules/order.dl` says of a kernel. */
export function orderOf(reasoner: Reasoner): Promise<Order> {
  const { kernel, setting } = reasoner;
  const cached = orders.get(setting);
  if (cached) return cached;
  const rivals = kernel.accesses.flatMap((access) =>
    [access, ...rivalsOf(reasoner, access)]
      .filter((other) => access.kind !== 'load' || other.kind !== 'load')
      .map((other): [Op, Op] => [access.op, other.op]),
  );
  const order = findOrder(kernel, rivals, setting.engine);
  orders.set(setting, order);
  return order;
}

const orders = new WeakMap<Setting, Promise<Order>>();

export interface Exclusion {
  /** That the two programs hold one and the same lock. */
  readonly isShared: Formula;
  /** Why the lock may not work. */
  readonly doubt?: string;
}

/** The lock that is held around both accesses, if there is one. `copy` names the second's program. */
export async function lockAround(
  reasoner: Reasoner,
  first: Access,
  second: Access,
  copy: Substitution,
): Promise<Exclusion | undefined> {
  const { kernel, analysis, wrapping, space } = reasoner;
  const swaps = kernel.accesses.filter(({ op }) => op.name === 'tt.atomic_cas');
  if (swaps.length === 0) return undefined;
  const order = await orderOf(reasoner);
  const [mine, theirs] = [first, second].map((access) =>
    swaps.find(({ op }) => order.has('holds', access.op, op) && !order.has('unlocksElsewhere', op)),
  );
  const buffer = mine && analysis.argumentOf(mine.pointer);
  if (!mine || !theirs || !buffer || analysis.argumentOf(theirs.pointer) !== buffer) return undefined;
  // The rules take an exchange for 1 to free no lock. One of another width writes zeros too.
  const isOneWord = ({ kind, pointer }: Access): boolean =>
    kind === 'load' || (analysis.argumentOf(pointer) === buffer && bytesBehind(pointer) === bytesBehind(buffer));
  if (![mine, ...rivalsOf(reasoner, mine)].every(isOneWord)) return undefined;
  const { data, values, marker } = space.buffer(buffer.name);
  const holdsBits = data
    ? data.every((value) => value === 0n || value === 1n)
    : values !== undefined && !marker && values[0].low >= 0n && values[1].high <= 1n;
  const lock = `the lock at ${placeOf(mine.op)}`;
  const doubts = [
    !holdsBits && `it is under ${lock}, which works if ${buffer.name} starts as 0: give its "values"`,
    [mine, theirs].some(({ op }) => order.has('bypassable', op)) &&
      `not modelled: ${lock} is in a loop that Triton may pipeline, which moves accesses past it`,
    Boolean(first.op.attributes.isAsynchronous) !== Boolean(second.op.attributes.isAsynchronous) &&
      `not modelled: whether ${lock} orders a descriptor's copy with a plain access`,
  ];
  return {
    isShared: equal(wrapping.modular(mine.pointer, []), copy.in(wrapping.modular(theirs.pointer, []))),
    doubt: doubts.find((doubt) => doubt !== false),
  };
}

/** The TTIR does not say which release of Triton compiles it. */
export async function assumedOfLocks(reasoner: Reasoner): Promise<string[]> {
  const { kernel, contract } = reasoner;
  if (contract.warps === 1 || !kernel.ops.some(({ name }) => name === 'tt.atomic_cas')) return [];
  const order = await orderOf(reasoner);
  return kernel.ops
    .filter((op) => order.has('hastyRelease', op))
    .map(
      (op) =>
        `the release at ${placeOf(op)} waits for all warps, as from Triton 3.9 on (before, put tl.debug_barrier() ahead of it)`,
    );
}
