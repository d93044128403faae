import { isOpaqueEffect, type Access } from '../../input/ir/ops.js';
import { resultOf } from '../../input/ir/views.js';
import { and, equal, not, or } from '../../logic/terms/formula.js';
import { describesContents } from '../../semantics/contents.js';
import { establish } from '../../semantics/establish.js';
import { storeBefore } from '../../semantics/loads.js';
import { askWhether } from '../../semantics/question.js';
import type { Reasoner } from '../../semantics/reasoner.js';
import { laneOf } from '../site.js';
import { orderOf } from './locks.js';
import { hasUnknownBuffer, meeting, rivalsOf, runsEarlier } from './meeting.js';

/**
 * A contract describes what a buffer starts with. Gives a reasoner that applies this also to those loads from a written
 * buffer that no write can reach first, as in `n = load(p); store(p, n + 1)`. And a load that only its own
 * lane's store can reach gives what that stored.
 *
 * The proof may suppose what it proves: up to the first such load that sees a write, the supposition is true.
 */
export async function withKnownLoads(reasoner: Reasoner): Promise<Reasoner> {
  const { analysis, contract, kernel, wrapping, space, setting } = reasoner;
  const writes = kernel.accesses.filter(({ kind }) => kind !== 'load');
  let loads = kernel.accesses.filter((access) => {
    const { kind, op, pointer } = access;
    const argument = analysis.argumentOf(pointer);
    if (kind !== 'load' || resultOf(op).type.element.kind !== 'int' || !argument) return false;

    return (
      wrapping.written.has(argument) &&
      (describesContents(space.buffer(argument.name)) || storeBefore(wrapping, access))
    );
  });
  if (
    loads.length === 0 ||
    kernel.ops.some(isOpaqueEffect) ||
    writes.some((write) => hasUnknownBuffer(reasoner, write))
  )
    return reasoner;

  while (loads.length > 0) {
    const supposing = await establish(setting, contract, { knownLoads: new Set(loads.map(({ op }) => op)) });
    const kept: Access[] = [];
    for (const load of loads) {
      const store = storeBefore(wrapping, load);
      if (await (store ? readsBack(reasoner, load, store) : comesFirst(supposing, load))) kept.push(load);
    }
    if (kept.length === loads.length) return supposing;
    loads = kept;
  }
  return reasoner;
}

async function readsBack(reasoner: Reasoner, load: Access, store: Access): Promise<boolean> {
  if ((await orderOf(reasoner)).has('mayOvertake', load.op, store.op)) return false;
  const { overlap, isApart, premises, copy } = await meeting(reasoner, store, store);
  const isOtherLane = laneOf(store).map((index) => not(equal(index, copy.in(index))));
  return reasoner.rulesOut(askWhether(and(overlap, or(isApart, ...isOtherLane)), premises));
}

async function comesFirst(reasoner: Reasoner, load: Access): Promise<boolean> {
  for (const write of rivalsOf(reasoner, load).filter(({ kind }) => kind !== 'load')) {
    const { overlap, isApart, premises, copy } = await meeting(reasoner, load, write);
    const goal = and(overlap, or(isApart, runsEarlier(reasoner, [write.op, copy], [load.op])));
    if (!(await reasoner.rulesOut(askWhether(goal, premises)))) return false;
  }
  return true;
}
