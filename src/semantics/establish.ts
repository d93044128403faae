import type { Contract } from '../input/contract/contract.js';
import type { Op } from '../input/ir/model.js';
import type { Kernel } from '../input/prepare/kernel.js';
import type { Effort } from '../logic/smt/solver.js';
import { and } from '../logic/terms/formula.js';
import { oncePer } from '../support/memo.js';
import { findInvariants } from './invariants.js';
import { Reasoner, type Setting } from './reasoner.js';

const countedLoops = oncePer((kernel: Kernel) => kernel.ops.filter(({ name }) => name === 'scf.for'));

/**
 * A reasoner that covers every launch of a contract. Each loop is taken to be ordinary only once that is proved, from
 * what holds before it: so the first loop that ever runs away is among the others.
 */
export async function establish(
  setting: Setting,
  contract: Contract,
  { knownLoads, effort = 'full' }: { knownLoads?: ReadonlySet<Op>; effort?: Effort } = {},
): Promise<Reasoner> {
  for (let reasoner = new Reasoner(setting, contract, { knownLoads, runaways: new Set() }); ;) {
    if (setting.purpose === 'audit') await findInvariants(reasoner);
    const { runaways } = reasoner.suppositions;
    const found: Op[] = [];
    for (const loop of countedLoops(reasoner.kernel))
      if (!runaways.has(loop) && !(await isOrdinary(reasoner, loop, effort))) found.push(loop);
    if (found.length === 0) return reasoner;
    reasoner = reasoner.supposing({ runaways: new Set([...runaways, ...found]) });
  }
}

function isOrdinary(reasoner: Reasoner, loop: Op, effort: Effort): Promise<boolean> {
  const { control } = reasoner.wrapping;
  const runsAway = control.runsAway(loop);
  return reasoner.rulesOut(
    reasoner.at(loop, runsAway.key === 'false' ? runsAway : and(runsAway, control.reach(loop))),
    effort,
  );
}

/** The same reasoner for only the launches on which no loop runs away. Faults are easier to find and to explain there. */
export const ordinaryTwin = oncePer(async (reasoner: Reasoner): Promise<Reasoner> => {
  const { runaways } = reasoner.suppositions;
  if (runaways.size === 0) return reasoner;
  const twin = reasoner.supposing({ runaways: new Set(), presumed: runaways });
  await findInvariants(twin);
  return twin;
});
