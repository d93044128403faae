// Whether the machine and unbounded arithmetic do the same at a site, and run the same iterations of a loop.
import type { Op } from '../../input/ir/model.js';
import { entryOf } from '../../input/ir/views.js';
import type { Effort } from '../../logic/smt/solver.js';
import { and, conjunctsOf, differ, equal, not, or, positive } from '../../logic/terms/formula.js';
import type { Formula } from '../../logic/terms/term.js';
import { askWhether, type Question } from '../../semantics/question.js';
import { Reasoner } from '../../semantics/reasoner.js';
import { oncePer } from '../../support/memo.js';
import { laneAccessOf, type Site } from '../site.js';
import { premisesDespiteWraps, settle, type Settled } from './settle.js';

export function disagreement(reasoner: Reasoner, site: Site, real: Settled): Question {
  const ideal = laneAccessOf(reasoner.unbounded, site);
  const elsewhere = not(and(equal(real.offset, ideal.offset), equal(real.buffer, ideal.buffer)));
  const shared = conjunctsOf(real.active).filter(({ key }) =>
    conjunctsOf(ideal.active).some((part) => part.key === key),
  );
  const rest = (active: Formula): Formula =>
    and(...conjunctsOf(active).filter(({ key }) => !shared.some((part) => part.key === key)));
  const goal = and(...shared, or(differ(rest(real.active), rest(ideal.active)), and(rest(real.active), elsewhere)));
  // The settled premises hold where the machine's lane is on, and the others everywhere.
  const isOn = rest(real.active).key === 'true' && rest(ideal.active).key === 'true';
  return askWhether(goal, isOn ? real.premises : premisesDespiteWraps(reasoner, site));
}

const bodySite = oncePer((loop: Op): Site => ({ op: entryOf(loop) }));

/** Whether an overflow can keep an `scf.for` from stepping forward. */
export async function mayStall(reasoner: Reasoner, loop: Op, effort: Effort): Promise<boolean> {
  const { control } = reasoner.wrapping;
  const [real, ideal] = [control.boundsOf(loop), reasoner.unbounded.control.boundsOf(loop)];
  const stalls = and(not(positive(real.step)), positive(ideal.step));
  return !(await reasoner.rulesOut(reasoner.at(loop, and(stalls, control.reach(loop))), effort));
}

/**
 * What is known of an iteration supposes that the machine gets there. So comparing an access misses one that is off in
 * the iteration where the two kinds of arithmetic part.
 */
export async function runsAlike(reasoner: Reasoner, loop: Op, effort: Effort): Promise<boolean> {
  const [real, ideal] = [reasoner.wrapping.control, reasoner.unbounded.control];
  if (loop.name === 'scf.for') {
    if (await mayStall(reasoner, loop, effort)) return false;
    const coversBoth = ideal.trips(loop).high <= real.iteration(loop).high;
    if (coversBoth && !reasoner.path.invariants.has(loop)) return true;
  }
  const entry = bodySite(loop);
  if (real.reach(entry.op).key === ideal.reach(entry.op).key) return true;
  return reasoner.rulesOut(disagreement(reasoner, entry, await settle(reasoner, entry, effort)), effort);
}
