import { unreachable } from '../../support/errors.js';
import { Evaluation, type Assignment } from '../terms/evaluate.js';
import { nodesOf, type Formula } from '../terms/term.js';
import { withoutCaps } from './caps.js';
import { encode, type Precision } from './encode.js';
import { cancelInWraps } from './equal-wraps.js';
import { settleExtremes } from './extremes.js';
import { mergeFactors } from './factors.js';
import { peelDigits, withoutInequalities } from './peel.js';
import { hideQuotients } from './quotients.js';
import { Search } from './search.js';
import { settleSigns } from './signs.js';
import { Z3Session } from './z3.js';

export type Answer =
  | { readonly status: 'impossible' }
  | { readonly status: 'possible'; readonly solution: Assignment }
  | { readonly status: 'unknown'; readonly reason: string };

/** `quick` suits a question whose answer only buys speed or advice, and `step` a part of a `full` one. */
export type Effort = 'quick' | 'step' | 'full';

/** In Z3's resource units, which count work and not time, so that a verdict does not depend on the machine's load. */
const BUDGETS: Record<Effort, Partial<Record<Precision, number>>> = {
  quick: { linear: 80_000, paired: 160_000 },
  step: { linear: 400_000, paired: 800_000 },
  full: { linear: 400_000, paired: 1_500_000, binary: 800_000, exact: 150_000 },
};

/** On these large coefficients Z3's older simplex is several times faster, and its work is counted more evenly. */
const LINEAR_OPTIONS = '(set-option :smt.arith.solver 2) (set-option :smt.relevancy 0)';
/** The procedure for real polynomials is left out: it can run for minutes without counting its work. */
export const NONLINEAR_OPTIONS =
  '(set-option :smt.arith.solver 6) (set-option :smt.relevancy 2) (set-option :smt.arith.nl.nra false)';
/** How much of a script that gets an answer, and of a budget that runs out, makes one unit of work. */
const WORK = { linear: { characters: 500, resources: 2500 }, nonlinear: { characters: 50, resources: 100 } };
/** A question without an answer can cost seconds. After so many, the next ones about that kernel get less. */
const MOST_FAILURES: Record<Precision, number> = { linear: Infinity, paired: 8, binary: 4, exact: 3 };
const LARGEST_QUESTION = 3000;
const IMPOSSIBLE: Answer = { status: 'impossible' };

/** Decides whether formulas can be true: by their normal form, by trying values, and only then by Z3. */
export class Solver {
  /** What Z3 has done so far, in units of about a millisecond. It is counted and not timed, so it is the same on every run. */
  work = 0;
  private readonly failures: Record<Precision, number> = { linear: 0, paired: 0, binary: 0, exact: 0 };
  private readonly answers = new Map<string, Answer>();
  private readonly lemmas = new Map<string, Formula>();
  private readonly linear = new Z3Session();
  private readonly nonlinear = new Z3Session();

  /** `hints` gives instances of the lemmas in `proofs/` that may help. They are true whatever the question is. */
  async decide(question: Formula, effort: Effort = 'full', hints?: () => Formula[]): Promise<Answer> {
    if (question.kind === 'truth') return question.value ? { status: 'possible', solution: new Map() } : IMPOSSIBLE;
    const known = this.answers.get(question.key) ?? this.answers.get(effort + question.key);
    if (known) return known;
    const answer = await this.decideAfresh(question, effort, hints);
    this.answers.set(answer.status === 'unknown' ? effort + question.key : question.key, answer);
    return answer;
  }

  async isImpossible(question: Formula, effort: Effort = 'full'): Promise<boolean> {
    return (await this.decide(question, effort)).status === 'impossible';
  }

  async close(): Promise<void> {
    await this.linear.close();
    await this.nonlinear.close();
  }

  private async decideAfresh(question: Formula, effort: Effort, hints?: () => Formula[]): Promise<Answer> {
    if (nodesOf([question]).length > LARGEST_QUESTION)
      return { status: 'unknown', reason: 'the question is too large' };
    const search = new Search(question);
    let solution = search.find(72);
    const cancelled = solution ? question : cancelInWraps(question);
    if (cancelled.key !== question.key) {
      const answer = await this.decide(cancelled, effort, hints);
      if (answer.status === 'impossible') return answer;
      solution = answer.status === 'possible' ? search.repair(answer.solution) : undefined;
      if (answer.status === 'unknown') effort = 'quick';
    }
    const uncapped = solution ? question : withoutCaps(question);
    if (uncapped.key !== question.key) {
      const answer = await this.decide(uncapped, effort, hints);
      if (answer.status === 'impossible') return answer;
      solution = answer.status === 'possible' ? search.repair(answer.solution) : undefined;
      if (answer.status === 'unknown') effort = 'quick';
    }
    const merged = solution ? undefined : mergeFactors(question);
    const carried = (): Formula[] => merged?.carried(hints?.() ?? []) ?? [];
    if (merged && (await this.decide(merged.question, effort, carried)).status === 'impossible') return IMPOSSIBLE;
    const hide = hideQuotients();
    const weaker = solution ? question : hide(question);
    if (
      weaker.key !== question.key &&
      (await this.decide(weaker, 'quick', () => hints?.().map(hide) ?? [])).status === 'impossible'
    )
      return IMPOSSIBLE;
    for (const [precision, budget] of Object.entries(BUDGETS[effort]) as [Precision, number][]) {
      if (solution) break;
      const { script, unknowns, isSharper } = encode(question, precision, hints?.() ?? [], this.lemmas);
      if ((precision === 'paired' || precision === 'binary') && !isSharper) continue;
      const allowed = this.failures[precision] < MOST_FAILURES[precision] ? budget : budget / 5;
      const { verdict, values } = await this.check(script, [...unknowns.keys()], allowed, precision === 'exact');
      if (verdict === 'unknown' && effort === 'full') this.failures[precision]++;
      if (verdict === 'unsat') return IMPOSSIBLE;
      // Z3 saw products and bit operations only in part, so its solution counts once it evaluates to true.
      const proposed = new Map([...values].map(([name, value]) => [unknowns.get(name)!, value]));
      if (verdict === 'sat') solution = new Evaluation(proposed).holds(question) ? proposed : search.repair(proposed);
      const exhausted = solution || precision !== 'linear' ? undefined : search.exhaust();
      if (exhausted === 'none') return IMPOSSIBLE;
      solution ??= exhausted ?? search.find(precision === 'linear' ? 200 : 600);
      if (
        !solution &&
        effort === 'full' &&
        precision === 'linear' &&
        (await this.isImpossibleByDigits(question, hints))
      )
        return IMPOSSIBLE;
      // More lemmas help where Z3 found a false solution, and seldom where it ran out of budget.
      if (effort === 'quick' && verdict !== 'sat') break;
    }
    return solution
      ? { status: 'possible', solution }
      : { status: 'unknown', reason: 'Z3 found no answer within its budget' };
  }

  private async isImpossibleByDigits(question: Formula, hints?: () => Formula[]): Promise<boolean> {
    const isImpossible = (premise: Formula): Promise<boolean> => this.isImpossible(premise, 'step');
    const settled = await settleSigns(await settleExtremes(question, isImpossible), isImpossible);
    const peeled = await peelDigits(settled, isImpossible);
    if (peeled.key === question.key) return false;
    for (const weaker of [withoutInequalities(peeled), peeled])
      if ((await this.decide(weaker, 'step', hints)).status === 'impossible') return true;
    return false;
  }

  private async check(
    script: string,
    names: string[],
    budget: number,
    isNonlinear: boolean,
  ): Promise<{ verdict: string; values: Map<string, bigint> }> {
    const [z3, options] = isNonlinear ? [this.nonlinear, NONLINEAR_OPTIONS] : [this.linear, LINEAR_OPTIONS];
    const output = await z3.run(
      `${options}\n(push)\n${script}\n(set-option :rlimit ${budget})\n(check-sat)\n(set-option :rlimit 0)`,
      isNonlinear,
    );
    if (output.includes('(error') && !/canceled|resource limit/.test(output))
      unreachable(`Z3 rejected a question: ${output}`);
    const verdict = output.trim();
    const rates = isNonlinear ? WORK.nonlinear : WORK.linear;
    this.work += script.length / rates.characters + (verdict === 'unknown' ? budget / rates.resources : 0);
    const model = await z3.run(
      `${verdict === 'sat' && names.length > 0 ? `(get-value (${names.join(' ')}))` : ''}\n(pop)`,
    );
    const pairs = [...model.matchAll(/\((x\d+)\s+(\(-\s+)?(\d+)/g)];
    return {
      verdict,
      values: new Map(pairs.map(([, name, minus, digits]) => [name!, BigInt(digits!) * (minus ? -1n : 1n)])),
    };
  }
}
