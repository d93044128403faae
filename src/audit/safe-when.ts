import type { Contract } from '../input/contract/contract.js';
import { parseCondition } from '../input/contract/parse-expression.js';
import type { Op } from '../input/ir/model.js';
import { Evaluation } from '../logic/terms/evaluate.js';
import { and, atMost, conjunctsOf, isZero, nonNegative, positive } from '../logic/terms/formula.js';
import { floorDiv, floorMod } from '../logic/terms/operations.js';
import {
  atomOf,
  constantOf,
  contentOf,
  difference,
  fromAtom,
  negate,
  number,
  plus,
  scale,
  splitMultiples,
  sum,
} from '../logic/terms/polynomial.js';
import { printFormula } from '../logic/terms/print.js';
import { Substitution } from '../logic/terms/substitute.js';
import { childrenOf, isLaunchLevel, isOperation, nodesOf, variablesOf, type Formula } from '../logic/terms/term.js';
import { establish, ordinaryTwin } from '../semantics/establish.js';
import type { Question } from '../semantics/question.js';
import { Reasoner } from '../semantics/reasoner.js';
import { InputError } from '../support/errors.js';
import { gcd } from '../support/integers.js';
import { Extreme } from './extreme.js';
import { unwrapping } from './wraps.js';

const LONGEST_CONDITION = 400;
const MOST_CONDITIONS = 12;

export interface SafetyGoal {
  /** Runs the check again under a stronger contract, exactly as `--assume` would. */
  isProved(reasoner: Reasoner): Promise<boolean>;
  /** The condition under which the op matters. A contract that rules it out is safe for no good reason. */
  matters(reasoner: Reasoner): Formula;
  /** Whether to look for conditions that can be dropped or loosened, which costs a proof for each try. */
  readonly minimises: boolean;
  /** Whether the check is only about launches without overflow, on which no counter wraps either. */
  readonly ignoresOverflow?: boolean;
  /** The loops around this op must be made to end too. */
  readonly site?: Op;
}

/** From suggested conditions on the launch, a few that are proved to be enough and that some launch meets. */
export async function findSafeWhen(
  reasoner: Reasoner,
  suggestions: readonly Formula[],
  goal: SafetyGoal,
): Promise<string[] | undefined> {
  const { setting, contract, suppositions } = reasoner;
  if (setting.seeksBounds === false) return undefined;
  const assuming = (conditions: readonly Formula[]): Contract => ({
    ...contract,
    assume: [
      ...contract.assume,
      ...conditions.map((condition) => parseCondition(printFormula(condition), { file: 'safeWhen' })),
    ],
  });
  const isMet = async (conditions: readonly Formula[]): Promise<boolean> => {
    const stronger = new Reasoner(setting, assuming(conditions), { ...suppositions, runaways: new Set() });
    return (await stronger.findSolution(and(stronger.sensibleLaunch(), goal.matters(stronger)), 'quick')) !== undefined;
  };
  const isEnough = async (conditions: readonly Formula[]): Promise<boolean> => {
    const stronger = await establish(setting, assuming(conditions), {
      knownLoads: suppositions.knownLoads,
      effort: 'quick',
    });
    return goal.isProved(goal.ignoresOverflow ? await ordinaryTwin(stronger) : stronger);
  };

  const loops = goal.ignoresOverflow ? [] : [...(suppositions.presumed ?? suppositions.runaways)];
  const forLoops = loops
    .filter((loop) => goal.site && reasoner.kernel.nesting.loopsAround(goal.site).includes(loop))
    .flatMap((loop) => ordinaryLimits(reasoner, loop));
  let conditions = strongestOf([...suggestions, ...forLoops].flatMap(conjunctsOf).flatMap(readable));
  if (conditions.length === 0 || conditions.length > MOST_CONDITIONS) return undefined;
  if (!(await isMet(conditions))) {
    const compatible: Formula[] = [];
    for (const condition of conditions) if (await isMet([...compatible, condition])) compatible.push(condition);
    conditions = compatible;
  }
  if (conditions.length === 0 || !(await isEnough(conditions))) return undefined;
  for (const condition of goal.minimises ? conditions.toReversed() : []) {
    const others = conditions.filter((other) => other !== condition);
    if (others.length > 0 && (await isEnough(others))) conditions = others;
  }
  for (const at of goal.minimises ? conditions.keys() : []) {
    conditions[at] = await loosen(conditions[at]!, (looser) => isEnough(conditions.with(at, looser)));
  }
  return conditions.map(printFormula);
}

/** Suggests conditions under which a loop does not run away. */
export function ordinaryLimits({ wrapping: { control }, path }: Reasoner, loop: Op): Formula[] {
  const unwrap = unwrapping();
  const { upper, step } = control.boundsOf(loop);
  const extreme = new Extreme(
    [...conjunctsOf(control.reach(loop)), ...path.to(loop).formulas].map((known) => unwrap.in(known)),
  );
  const isPlain = constantOf(step) !== undefined && isLaunchLevel(control.boundsOf(loop).lower) && isLaunchLevel(upper);
  const last = isPlain ? control.counter(loop, control.plannedTrips(loop)) : plus(sum(upper, step), -1);
  return [
    atMost(extreme.greatest(unwrap.in(last)), number(control.counterRange(loop)[1])),
    positive(extreme.least(unwrap.in(step))),
  ];
}

/** Lowers the bound of `x >= c` as far as it stays enough. */
async function loosen(condition: Formula, isEnough: (looser: Formula) => Promise<boolean>): Promise<Formula> {
  const [only, another] = condition.kind === 'nonNegative' ? condition.term.monomials : [];
  if (condition.kind !== 'nonNegative' || another || only!.coefficient !== 1n || only!.atoms.length > 1)
    return condition;
  const atLeast = (bound: bigint): Formula => atMost(number(bound), fromAtom(only!.atoms[0]!));
  let [failing, enough] = [only!.atoms[0]!.low, -condition.term.constant];
  while (enough - failing > 1n && enough <= 4096n) {
    const middle = (failing + enough) / 2n;
    if (await isEnough(atLeast(middle))) enough = middle;
    else failing = middle;
  }
  return atLeast(enough);
}

/** The condition in the language of contracts, if it can be said there. */
function readable(condition: Formula): Formula[] {
  const plain = new Substitution((atom, inner) => {
    if (!isOperation(atom, 'truncDiv', 'truncRem', 'wrap', 'group')) return undefined;
    const [a, b] = atom.args.map((arg) => inner.in(arg));
    return atom.operator === 'truncDiv' ? floorDiv(a!, b!) : atom.operator === 'truncRem' ? floorMod(a!, b!) : a;
  }).in(condition);
  if (plain.kind === 'truth' || !isLaunchLevel(plain) || nodesOf([plain]).length > LONGEST_CONDITION) return [];
  const parts = throughExtremum(plain);
  if (parts) return parts.flatMap(readable);
  const solved = asMultiple(plain) ?? inLowestTerms(plain) ?? withoutQuotient(plain) ?? asThreshold(plain);
  try {
    const text = printFormula(solved);
    return text.length <= LONGEST_CONDITION && parseCondition(text, { file: '' }) && solved.kind !== 'truth'
      ? [solved]
      : [];
  } catch (error) {
    if (error instanceof InputError) return [];
    throw error;
  }
}

/** `min(a, b) >= c` is two plainer conditions, and so is `max(a, b) <= c`. */
function throughExtremum(condition: Formula): Formula[] | undefined {
  const parts = condition.kind === 'nonNegative' ? condition.term.monomials : [];
  const found = parts.find(
    ({ coefficient, atoms }) => atoms.length === 1 && isOperation(atoms[0]!, coefficient > 0n ? 'min' : 'max'),
  );
  const atom = found?.atoms[0];
  if (atom?.kind !== 'operation') return undefined;
  return atom.args.map((side) => Substitution.of(new Map([[atom.key, side]])).in(condition));
}

/** `B * cdiv(n, B) <= n` says that `n` is a multiple of `B`. */
function asMultiple(condition: Formula): Formula | undefined {
  if (condition.kind !== 'nonNegative') return undefined;
  for (const quotient of childrenOf(condition.term)) {
    const block = isOperation(quotient, 'floorDiv') ? constantOf(quotient.args[1]) : undefined;
    if (!block || !isOperation(quotient, 'floorDiv')) continue;
    const size = plus(quotient.args[0], 1n - block);
    const excess = difference(scale(fromAtom(quotient), block), size);
    if (nonNegative(negate(excess)).key === condition.key) return isZero(floorMod(size, number(block)));
  }
  return undefined;
}

/** `2 * n % 16 == 0` is `n % 8 == 0`. */
function inLowestTerms(condition: Formula): Formula | undefined {
  const remainder = condition.kind === 'zero' ? atomOf(condition.term) : undefined;
  if (!remainder || !isOperation(remainder, 'floorMod')) return undefined;
  const [dividend, divisor] = [remainder.args[0], constantOf(remainder.args[1]) ?? 1n];
  const common = gcd(gcd(contentOf(dividend), dividend.constant), divisor);
  return common > 1n
    ? isZero(floorMod(splitMultiples(dividend, common).multiple, number(divisor / common)))
    : undefined;
}

/** `cdiv(a * b, B) <= c` is `a * b <= B * c`. */
function withoutQuotient(condition: Formula): Formula | undefined {
  if (condition.kind !== 'nonNegative') return undefined;
  const most = condition.term.constant;
  const quotient = atomOf(difference(number(most), condition.term));
  const block = quotient && isOperation(quotient, 'floorDiv') ? constantOf(quotient.args[1]) : undefined;
  if (!block || block < 0n || quotient?.kind !== 'operation') return undefined;
  return asThreshold(atMost(quotient.args[0], number(block * (most + 1n) - 1n)));
}

/** A condition on one variable that holds at one end of its range becomes a plain bound. */
function asThreshold(condition: Formula): Formula {
  const [only, another] = variablesOf(condition);
  if (condition.kind !== 'nonNegative' || !only || another) return condition;
  const holdsAt = (value: bigint): boolean => new Evaluation(new Map([[only.key, value]])).holds(condition);
  const start = only.low < 1n && !holdsAt(only.low) && !holdsAt(only.high) ? 1n : only.low;
  if (holdsAt(start) === holdsAt(only.high)) return condition;
  let [inside, outside] = holdsAt(start) ? [start, only.high] : [only.high, start];
  while (inside - outside > 1n || outside - inside > 1n) {
    const middle = (inside + outside) / 2n;
    if (holdsAt(middle)) inside = middle;
    else outside = middle;
  }
  return inside < outside ? atMost(fromAtom(only), number(inside)) : atMost(number(inside), fromAtom(only));
}

/** Drops each inequality that another one implies term by term. */
function strongestOf(conditions: readonly Formula[]): Formula[] {
  const distinct = [...new Map(conditions.map((condition) => [condition.key, condition])).values()];
  const implies = (strong: Formula, weak: Formula): boolean =>
    strong.kind === 'nonNegative' && weak.kind === 'nonNegative' && atMost(strong.term, weak.term).key === 'true';
  return distinct.filter((weak) => !distinct.some((strong) => strong !== weak && implies(strong, weak)));
}

/** The first set of suggestions that is proved to rule a question out. */
export async function findLimit(
  reasoner: Reasoner,
  question: Question,
  suggestions: readonly Formula[][],
): Promise<string[] | undefined> {
  for (const suggested of reasoner.setting.seeksBounds === false ? [] : suggestions) {
    const texts = strongestOf(suggested.flatMap(readable)).map(printFormula);
    const limit = and(...texts.map((text) => reasoner.space.condition(parseCondition(text, { file: 'limit' }).tree)));
    if (texts.length === 0 || texts.length > MOST_CONDITIONS) continue;
    const isMet = await reasoner.findSolution(and(limit, reasoner.sensibleLaunch()), 'quick');
    if (isMet && (await reasoner.rulesOut({ ...question, goal: and(question.goal, limit) }, 'quick'))) return texts;
  }
  return undefined;
}
