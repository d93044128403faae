import type { Op } from '../../input/ir/model.js';
import { refine } from '../../logic/smt/refine.js';
import { Search } from '../../logic/smt/search.js';
import type { Effort } from '../../logic/smt/solver.js';
import {
  and,
  atMost,
  between,
  conjunctsOf,
  isZero,
  nonNegative,
  not,
  positive,
  TRUE,
} from '../../logic/terms/formula.js';
import type { Assignment } from '../../logic/terms/evaluate.js';
import { Substitution } from '../../logic/terms/substitute.js';
import { maximum } from '../../logic/terms/operations.js';
import { atomOf, fromAtom, number } from '../../logic/terms/polynomial.js';
import { isOperation, nodesOf, variablesOf, type Formula, type Role } from '../../logic/terms/term.js';
import { readsIn, roomToClimb } from '../../semantics/contents.js';
import { secondIteration } from '../../semantics/invariants.js';
import { Premises } from '../../semantics/premises.js';
import { askWhether, partial, type PartialQuestion, type Question } from '../../semantics/question.js';
import type { Reasoner, Setting } from '../../semantics/reasoner.js';
import { oncePer } from '../../support/memo.js';
import { withoutWrapping } from '../wraps.js';
import { meterOf } from './meter.js';
import { laneBudgetOf } from './replay.js';
import { Witness } from './witness.js';

/** An overflow needs a large product, and two sizes of 65536 say more than one of 2 and one of 2^30. */
const SCALES = [40, 1000, 2 ** 16, 2 ** 24];

/** Trying values finds more among sizes below this. */
const MODEST = 1000;

/** Each replay takes time in proportion to the kernel's length. */
const MOST_REFUTATIONS = 300;

export type Refutation<T> =
  { readonly verdict: 'proved' } | { readonly verdict: 'unknown'; readonly reason: string } | Refuted<T>;

export interface Refuted<T> {
  readonly verdict: 'refuted';
  readonly replayed: T;
  readonly witness: Witness;
}

/**
 * Decides whether a fault can happen. It is refuted only once `replay` has seen it happen in the interpreter, on a
 * launch that was made small and ordinary. `wishes` say what makes a good example of this fault.
 */
export async function refute<T>(
  reasoner: Reasoner,
  question: Question,
  wishes: readonly Formula[],
  replay: (witness: Witness) => T | undefined,
  effort: Effort = 'full',
): Promise<Refutation<T>> {
  const answer = await reasoner.ask(question, effort);
  if (answer.status === 'impossible') return { verdict: 'proved' };
  if (answer.status === 'unknown') return { verdict: 'unknown', reason: answer.reason };
  return findExample(reasoner, question, wishes, replay, effort);
}

/** As `refute`, but the solver is asked too for an example without overflow. A fault that needs none is one of its own. */
export async function refuteUnwrapped<T>(
  reasoner: Reasoner,
  question: Question,
  replay: (witness: Witness) => T | undefined,
): Promise<Refutation<T> & { isOverflow?: boolean }> {
  const noWrap = withoutWrapping(question.goal);
  const result = await refute(reasoner, question, [noWrap], replay);
  if (result.verdict !== 'refuted' || result.witness.evaluation.holds(noWrap)) return result;
  return (await search(reasoner, partial(question, noWrap), [], replay)) ?? { ...result, isOverflow: true };
}

/** As `refute`, for a question that leaves out some launches. */
export async function search<T>(
  reasoner: Reasoner,
  question: PartialQuestion,
  wishes: readonly Formula[],
  replay: (witness: Witness) => T | undefined,
  effort: Effort = 'quick',
): Promise<Refuted<T> | undefined> {
  if (meterOf(reasoner.setting).isWeary || (await reasoner.ask(question, effort)).status !== 'possible')
    return undefined;
  const result = await findExample(reasoner, question, wishes, replay, effort);
  return result.verdict === 'refuted' ? result : undefined;
}

/** An example that also meets the kernel's later assumptions is better, but a fault before them is one all the same. */
async function findExample<T>(...request: Parameters<typeof replaySolution<T>>): Promise<Refutation<T>> {
  const [reasoner, question, wishes, replay] = request;
  const known = new Set([...question.premises.formulas, ...reasoner.path.launch.formulas].map(({ key }) => key));
  const later = and(
    ...reasoner
      .assumedOnEveryLaunch()
      .flatMap(conjunctsOf)
      .filter(({ key }) => !known.has(key)),
  );
  const sensible =
    later.kind === 'truth'
      ? undefined
      : await replaySolution(reasoner, partial(question, later), wishes, replay, 'quick');
  return sensible?.verdict === 'refuted' ? sensible : replaySolution(...request);
}

async function replaySolution<T>(
  reasoner: Reasoner,
  question: Question | PartialQuestion,
  wishes: readonly Formula[],
  replay: (witness: Witness) => T | undefined,
  effort: Effort,
): Promise<Refutation<T>> {
  const shown = examplesShown(reasoner.setting);
  if (shown.count >= MOST_REFUTATIONS)
    return {
      verdict: 'unknown',
      reason: `a fault is suspected, but only ${MOST_REFUTATIONS} are replayed for one kernel`,
    };
  const near = reasoner.formulaOf(question);
  const apart = and(
    ...question.premises.partition(near).unrelated.formulas,
    ...reasoner.path.launch.partition(near).unrelated.formulas,
  );
  const far = and(apart, ...reasoner.contentPremises([apart]).formulas);
  const elsewhere = await reasoner.findSolution(far);
  if (!elsewhere) {
    // The premises contradict each other, so no program gets here.
    if (await reasoner.rulesOut(askWhether(far, Premises.NONE))) return { verdict: 'proved' };
    return { verdict: 'unknown', reason: 'Z3 found no launch within its budget' };
  }
  const ones = variablesOf(...reasoner.space.args.values()).map(({ key }) => [key, 1n] as const);
  const rest = [...ones, ...refine(far, elsewhere, ordinary(far))];

  // A wish may name unknowns that the goal does not, and must not break what is known of those.
  const distant = new Set(variablesOf(far).map(({ key }) => key));
  const isReached = variablesOf(...wishes).some(({ key }) => distant.has(key));

  const [tried, meter] = [new Set<string>(), meterOf(reasoner.setting)];
  let isTooLong = false;
  // A long loop or a value that is only known roughly may not replay, so the later tries insist on avoiding them.
  for (const insisted of insistences(reasoner, near, effort)) {
    if (tried.size > 0 && meter.isWeary) break;
    const narrowed = and(near, insisted);
    const found =
      (await reasoner.findSolution(narrowed, narrowed.key === near.key ? effort : 'quick')) ??
      (effort === 'full' ? await solveFirstIteration(reasoner, narrowed) : undefined);
    if (!found) continue;
    const start = new Search(narrowed).repair(found) ?? found;
    const allWishes = [shortLoops(near), startsInRange(reasoner, near), ...wishes, ...ordinary(near)];
    const solution = isReached
      ? refine(and(narrowed, far), new Map([...rest, ...start]), allWishes)
      : refine(narrowed, start, allWishes);
    const spelling = [...solution].join();
    if (tried.has(spelling)) continue;
    tried.add(spelling);
    const witness = new Witness(reasoner, new Map([...rest, ...solution]), [question.goal], [narrowed, far]);
    const replayed =
      witness.isWhole && witness.evaluation.holds(reasoner.space.hypothesis)
        ? meter.searching(() => replay(witness))
        : undefined;
    isTooLong ||= witness.isTooLong;
    if (replayed === undefined) continue;
    shown.count++;
    return { verdict: 'refuted', replayed, witness };
  }
  const budget = `replaying the suspected launch would compute more than the limit of ${laneBudgetOf(reasoner.kernel)} lanes`;
  return { verdict: 'unknown', reason: isTooLong ? budget : whyNoReplay(reasoner, question.goal) };
}

/** Where a formula holds its loops to their first iteration, putting that in removes all that is only known roughly. */
async function solveFirstIteration(reasoner: Reasoner, formula: Formula): Promise<Assignment | undefined> {
  const counters = variablesOf(formula).filter(({ role }) => role === 'iteration');
  if (counters.length === 0 || and(formula, atMostIterations(formula, 0)).key !== formula.key) return undefined;
  const first = Substitution.of(new Map(counters.map(({ key }) => [key, number(0)]))).in(formula);
  const modest = withRole(first, 'argument', 'program').map((size) => atMost(size, number(MODEST)));
  const found =
    (await reasoner.findSolution(and(first, ...modest), 'quick')) ?? (await reasoner.findSolution(first, 'step'));
  return found && new Search(formula).repair(new Map([...found, ...counters.map(({ key }) => [key, 0n] as const)]));
}

const examplesShown = oncePer((_setting: Setting) => ({ count: 0 }));

function whyNoReplay({ kernel, wrapping }: Reasoner, goal: Formula): string {
  const rough = nodesOf([goal]).find((node) => node.kind === 'apply' && node.buffer === undefined);
  const name = rough?.kind === 'apply' ? /^(?:value|part|read|lane) (\S+)$/.exec(rough.name)?.[1] : undefined;
  const subject = name ? `%${name}` : rough ? 'a value that a loop or an atomic gives' : undefined;
  const failure = 'the suspected launch did not replay';
  if (subject) return `it depends on ${subject}, which is only known roughly, and ${failure}`;
  const written = nodesOf([goal])
    .flatMap((node) => (node.kind === 'apply' && node.buffer !== node.name ? [node.buffer!] : []))
    .find((buffer) => wrapping.written.has(kernel.values.get(buffer)!));
  return written ? `it depends on what the kernel writes to ${written}, and ${failure}` : failure;
}

const withRole = (formula: Formula, ...roles: Role[]): ReturnType<typeof fromAtom>[] =>
  variablesOf(formula)
    .filter(({ role }) => roles.includes(role))
    .map(fromAtom);

/** A replay starts from contents that the contract allows, also in a buffer that the kernel then writes. */
function startsInRange({ space }: Reasoner, formula: Formula): Formula {
  const loads = nodesOf([formula]).flatMap((node) => {
    const range = node.kind === 'apply' && node.buffer !== undefined ? space.valuesOf(node.buffer) : undefined;
    return range && node.kind === 'apply' && node.name !== node.buffer
      ? [between(range[0], fromAtom(node), range[1])]
      : [];
  });
  return and(...loads);
}

function shortLoops(formula: Formula): Formula {
  return and(...withRole(formula, 'iteration').map((iteration) => atMost(iteration, number(3))));
}

/** What a loop carries is known exactly in its first iteration, and in the second once that is spelled out. */
function* insistences(reasoner: Reasoner, formula: Formula, effort: Effort): Generator<Formula> {
  const room = and(
    ...[...readsIn(nodesOf([formula]))].map(([name, reads]) => roomToClimb(reasoner.space.buffer(name), reads)),
  );
  yield* [
    TRUE,
    ...(room.kind === 'truth' ? [] : [room]),
    and(room, shortLoops(formula)),
    and(room, atMostIterations(formula, 0)),
  ];
  const skipped = withoutLoopsThatAssert(reasoner);
  if (skipped.kind !== 'truth') yield and(room, skipped);
  // A loop that runs away is replayed up to the first iteration that it should not make.
  const { control } = reasoner.wrapping;
  const isEarly = (loop: Op): Formula =>
    atMost(control.iteration(loop), maximum(control.plannedTrips(loop), number(1024)));
  const runaways = [...control.runaways].filter((loop) =>
    variablesOf(formula).some(({ key }) => key === atomOf(control.iteration(loop))?.key),
  );
  if (runaways.length > 0) yield and(...runaways.map(isEarly));
  const exact = effort === 'full' ? secondIteration(reasoner, formula) : TRUE;
  if (exact.kind !== 'truth') yield and(exact, atMostIterations(formula, 1));
}

/** An assertion in an earlier loop is no premise, and may stop the program before it gets to the fault. */
function withoutLoopsThatAssert({ kernel, path, wrapping }: Reasoner): Formula {
  const loops = kernel.body.ops.filter((op) => op.name === 'scf.for' && path.statementsWithin(op).length > 0);
  return and(...loops.map((loop) => isZero(wrapping.control.plannedTrips(loop))));
}

function atMostIterations(formula: Formula, count: number): Formula {
  const trips = nodesOf([formula]).flatMap((node) =>
    node.kind === 'apply' && node.name.startsWith('trips ') ? [fromAtom(node)] : [],
  );
  return and(...[...withRole(formula, 'iteration'), ...trips].map((made) => atMost(made, number(count))));
}

function ordinary(formula: Formula): Formula[] {
  const nodes = nodesOf([formula]);
  const divisors = nodes.flatMap((node) => (isOperation(node, 'truncDiv', 'truncRem') ? [node.args[1]] : []));
  const loaded = nodes.flatMap((node) => (node.kind === 'apply' && node.buffer !== undefined ? [fromAtom(node)] : []));
  const sizes = withRole(formula, 'argument', 'grid');
  return [
    and(...divisors.map((divisor) => not(isZero(divisor)))),
    and(...loaded.map(nonNegative)),
    ...SCALES.map((limit) => and(...[...sizes, ...loaded].map((size) => between(number(-limit), size, number(limit))))),
    and(...withRole(formula, 'argument').map(positive)),
    ...withRole(formula, 'argument').map(positive),
  ];
}
