import { Search } from '../../logic/smt/search.js';
import type { Effort, Solver } from '../../logic/smt/solver.js';
import { and, conjunctsOf, not } from '../../logic/terms/formula.js';
import { fromAtom, variable } from '../../logic/terms/polynomial.js';
import { Substitution } from '../../logic/terms/substitute.js';
import type { Formula, Term } from '../../logic/terms/term.js';
import { isOpaque } from '../meaning/floats.js';
import { lateWrapping } from '../meaning/modular.js';
import { isEvident } from './bounding.js';
import { relatedTo, type Facts } from './facts.js';
import { OutOfBudget } from './unproved.js';

export type Status = 'proved' | 'false' | 'open';

const TRIES_BEFORE_Z3 = 12;

/** Decides whether facts imply a goal. */
export class Prover {
  /** The questions that could not be ruled out. */
  readonly leads: Formula[] = [];
  private readonly late = lateWrapping();
  private readonly abstraction: Substitution = new Substitution((atom) =>
    isOpaque(atom) ? variable(this.canonical(fromAtom(atom)).key, 'other', atom.low, atom.high) : undefined,
  );
  private readonly lastWork: number;

  constructor(
    private readonly solver: Solver,
    /** In the solver's units of work. */
    budget: number,
  ) {
    this.lastWork = solver.work + budget;
  }

  /** The same value, written so that the order of wrapping does not show. */
  canonical<T extends Term | Formula>(node: T): T {
    return this.late.in(node);
  }

  /** With no effort, Z3 is not asked. A question about floats is cut off at the comparisons, so `false` may be wrong. */
  async decide(facts: Facts, goal: Formula, effort?: Effort): Promise<Status> {
    const open = conjunctsOf(goal).filter((part) => !isEvident(facts, part) && !this.isSpelled(facts, part));
    if (open.length === 0) return 'proved';
    if (this.isEasilyMet(facts, not(and(...open)))) return 'false';
    const rest = and(...open.filter((part) => !isEvident(facts, part, 'search')));
    if (rest.key === 'true' || !effort) return rest.key === 'true' ? 'proved' : 'open';
    if (this.solver.work > this.lastWork) throw new OutOfBudget("the proof needs more than its budget of Z3's work");
    const question = this.question(facts, not(rest));
    const answer = await this.solver.decide(question, effort);
    if (answer.status !== 'impossible') this.leads.push(question);
    return ({ impossible: 'proved', possible: 'false', unknown: 'open' } as const)[answer.status];
  }

  /** For a goal whose failure points to no fault. */
  async withoutLeads<T>(work: () => Promise<T>): Promise<T> {
    const { length } = this.leads;
    const result = await work();
    this.leads.length = length;
    return result;
  }

  /** Whether trying a few values finds the formula true. */
  isEasilyMet(facts: Facts, formula: Formula): boolean {
    const question = this.question(facts, formula);
    if (question.kind === 'truth') return question.value;
    const solution = new Search(question).find(TRIES_BEFORE_Z3);
    if (solution) this.leads.push(question);
    return solution !== undefined;
  }

  private isSpelled(facts: Facts, goal: Formula): boolean {
    const { key } = this.canonical(goal);
    return key === 'true' || facts.all.some((fact) => this.canonical(fact).key === key);
  }

  private question(facts: Facts, goal: Formula): Formula {
    const abstract = (formula: Formula): Formula => this.abstraction.in(formula);
    const all = facts.all.map(abstract);
    // A goal that is plainly false asks whether the place can be reached at all.
    return and(abstract(goal), ...(goal.kind === 'truth' ? all : relatedTo(abstract(goal), all)));
  }
}
