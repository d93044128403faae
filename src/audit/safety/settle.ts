import { bodyOf, type Op } from '../../input/ir/model.js';
import type { Effort } from '../../logic/smt/solver.js';
import { and, conjunctsOf, implies, not, positive } from '../../logic/terms/formula.js';
import { fromAtom, plus } from '../../logic/terms/polynomial.js';
import { Substitution } from '../../logic/terms/substitute.js';
import { variablesOf, type Formula, type Node, type Operation, type Term } from '../../logic/terms/term.js';
import { Premises } from '../../semantics/premises.js';
import { askWhether, type PartialQuestion, type Question } from '../../semantics/question.js';
import type { Reasoner } from '../../semantics/reasoner.js';
import { deferralsAt } from '../deferral.js';
import { Extreme } from '../extreme.js';
import { laneAccessOf, laneOf, shapeOf, type LaneAccess, type Site } from '../site.js';
import { fits, wrapFree, wrapsIn } from '../wraps.js';

/** What an access does on the machine, with each wrap removed that is proved never to matter. */
export interface Settled extends LaneAccess {
  readonly premises: Premises;
  /** The innermost wraps that are left. */
  readonly open: readonly Operation[];
}

const MOST_PROOFS = 40;

/**
 * What is known even where a wrap keeps the access from running. An assumption in a branch says nothing of the
 * launches that overflow past that branch.
 */
export function premisesDespiteWraps(reasoner: Reasoner, access: Site): Premises {
  const { wrapping, unbounded } = reasoner;
  return premisesAt(reasoner, access, (op) => {
    // A wrap of fixed arguments is folded away, and shows only as a difference.
    const ideal = new Set(conjunctsOf(unbounded.control.reach(op)).map(({ key }) => key));
    const isInDoubt = (part: Formula): boolean => !ideal.has(part.key) || wrapsIn(part).length > 0;
    return and(...conjunctsOf(wrapping.control.reach(op)).filter(isInDoubt));
  });
}

/** What holds when a program gets to a site, on the launches that no other check takes. */
export function premisesAt(reasoner: Reasoner, site: Site, provided?: (op: Op) => Formula): Premises {
  const passed = reasoner.path.to(site.op, { shape: shapeOf(site), lane: laneOf(site), provided });
  return Premises.join(passed, deferralsAt(reasoner, reasoner.wrapping, site));
}

export function settle(reasoner: Reasoner, access: Site, effort: Effort = 'full'): Promise<Settled> {
  const known = reasoner.wrapping.memo.get(`settled ${effort}`, () => new Map<Site, Promise<Settled>>());
  if (!known.has(access)) known.set(access, settleAfresh(reasoner, access, effort));
  return known.get(access)!;
}

async function settleAfresh(reasoner: Reasoner, access: Site, effort: Effort): Promise<Settled> {
  let { active, offset, buffer } = laneAccessOf(reasoner.wrapping, access);
  let premises = premisesDespiteWraps(reasoner, access);
  let premisesIfRun = premisesAt(reasoner, access);
  const failed = new Set<string>();
  const innermost = (): Operation[] =>
    wrapsIn(active, offset, buffer).filter((wrap) => wrapsIn(wrap.args[0]).length === 0);
  for (let proofs = 0; proofs < MOST_PROOFS; proofs++) {
    const context = and(...wrapFree(active));
    // Those in the mask come first: each one that is settled tells more about the others.
    const next = innermost().find((wrap) => !failed.has(wrap.key + context.key));
    if (!next) break;

    if (
      (await neverWraps(reasoner, next, context, premises, effort)) ||
      (await neverWrapsFirst(reasoner, access.op, next, effort))
    ) {
      const removal = Substitution.of(new Map([[next.key, next.args[0]]]));
      [active, offset, buffer] = [removal.in(active), removal.in(offset), removal.in(buffer)];
      // Every later question is about lanes that meet the context, where the wrap changes nothing.

      [premises, premisesIfRun] = [premises.rewritten(removal), premisesIfRun.rewritten(removal)];
      continue;
    }
    // The step of a pointer that a loop carries is only added from the second iteration on.
    const iteration = onlyFactorOf(next, offset, [active, buffer]);
    if (iteration && (await neverWraps(reasoner, next, and(context, positive(iteration)), premises, effort)))
      offset = Substitution.of(new Map([[next.key, next.args[0]]])).in(offset);
    else failed.add(next.key + context.key);
  }
  return { active, offset, buffer, premises: premisesIfRun, open: innermost() };
}

/** The iteration by which a wrap is multiplied wherever it stands in the offset, if it stands nowhere else. */
function onlyFactorOf(wrap: Operation, offset: Term, others: readonly Node[]): Term | undefined {
  const hasWrap = (...nodes: Node[]): boolean => wrapsIn(...nodes).some(({ key }) => key === wrap.key);
  const parts = offset.monomials.filter(({ atoms }) => hasWrap(...atoms));
  const iteration = parts[0]?.atoms.find((atom) => atom.kind === 'variable' && atom.role === 'iteration');
  const isEverywhere = parts.every(({ atoms }) => atoms.some(({ key }) => key === iteration?.key));
  return iteration && isEverywhere && !hasWrap(...others) ? fromAtom(iteration) : undefined;
}

async function neverWraps(
  reasoner: Reasoner,
  wrap: Operation,
  context: Formula,
  premises: Premises,
  effort: Effort,
): Promise<boolean> {
  for (const side of conjunctsOf(fits(wrap))) {
    if (!(await reasoner.rulesOut(withBoundHints(askWhether(and(not(side), context), premises), side), effort)))
      return false;
  }
  return true;
}

/** Adds the lemmas that lead from the extremes of a launch to `bound` being true. */
export function withBoundHints<Q extends Question | PartialQuestion>(question: Q, bound: Formula): Q {
  const hints = (): Formula[] => {
    const extreme = new Extreme([
      ...conjunctsOf(question.goal).filter(({ key }) => key !== not(bound).key),
      ...question.premises.formulas,
    ]);
    for (const part of conjunctsOf(bound)) if (part.kind === 'nonNegative') extreme.least(part.term);
    return extreme.lemmas;
  };
  return { ...question, hints };
}

/** By induction over a `while` loop, whose own condition is all that bounds its counter. */
async function neverWrapsFirst(reasoner: Reasoner, site: Op, wrap: Operation, effort: Effort): Promise<boolean> {
  const { control } = reasoner.wrapping;
  const used = new Set(variablesOf(wrap).map(({ key }) => key));
  const counts = (loop: Op): boolean =>
    loop.name === 'scf.while' && variablesOf(control.iteration(loop)).some(({ key }) => used.has(key));
  const loop = reasoner.kernel.nesting.loopsAround(site).findLast(counts);
  if (!loop) return false;
  const [iteration, first] = [control.iteration(loop), bodyOf(loop).ops[0]!];
  const previous = (formula: Formula): Formula => control.atIteration(loop, plus(iteration, -1), formula);
  const goal = and(not(fits(wrap)), control.reach(first), implies(positive(iteration), previous(fits(wrap))));
  return reasoner.rulesOut(reasoner.at(first, goal), effort);
}
