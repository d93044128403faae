import type { Analysis } from '../derive/analysis/analysis.js';
import type { Contract } from '../input/contract/contract.js';
import type { Op, Value } from '../input/ir/model.js';
import type { Kernel } from '../input/prepare/kernel.js';
import type { Answer, Effort, Solver } from '../logic/smt/solver.js';
import { and } from '../logic/terms/formula.js';
import type { Formula } from '../logic/terms/term.js';
import { InputError } from '../support/errors.js';
import type { Lane } from './lanes.js';
import { Premises, statementsIn } from './premises.js';
import { Semantics } from './semantics.js';
import { LaunchSpace, type Purpose } from './space.js';

/** Whether something can happen, given what is known where it would happen. */
export interface Question {
  readonly goal: Formula;
  readonly premises: readonly Formula[];
  readonly hints?: () => Formula[];
}

/** All that is needed to ask about one kernel under one contract. */
export class Reasoner {
  readonly kernel: Kernel;
  readonly space: LaunchSpace;
  readonly wrapping: Semantics;
  readonly unbounded: Semantics;
  readonly known: Premises;
  /** How many counterexamples have been shown for the kernel. */
  refutations = 0;

  constructor(
    readonly analysis: Analysis,
    readonly contract: Contract,
    purpose: Purpose,
    readonly solver: Solver,
    initialLoads?: ReadonlySet<Op>,
  ) {
    this.kernel = analysis.kernel;
    this.space = new LaunchSpace(this.kernel, contract, purpose);
    this.wrapping = new Semantics(analysis, this.space, initialLoads);
    this.unbounded = new Semantics(analysis, this.space, initialLoads, this.wrapping);
    this.known = new Premises(this.wrapping);
  }

  under(contract: Contract, initialLoads = this.wrapping.initialLoads): Reasoner {
    return new Reasoner(this.analysis, contract, this.space.purpose, this.solver, initialLoads);
  }

  at(item: Op | Value, goal: Formula, shape: readonly number[] = [], lane: Lane = []): Question {
    return { goal, premises: goal.key === 'false' ? [] : this.known.at(item, shape, lane) };
  }

  /** A solution covers only the unknowns that the goal is connected to. */
  ask({ goal, premises, hints }: Question, effort: Effort = 'full'): Promise<Answer> {
    return this.solver.decide(and(goal, ...this.known.relevant(goal, premises)), effort, hints);
  }

  async rulesOut(question: Question, effort: Effort = 'full'): Promise<boolean> {
    return (await this.ask(question, effort)).status === 'impossible';
  }

  /** The assumptions that every program of every launch gets to. */
  launchAssumptions(): Op[] {
    const statements = statementsIn(this.kernel);
    const mayNotPass = statements.findIndex(({ name }) => name !== 'llvm.intr.assume');
    return statements
      .slice(0, mayNotPass < 0 ? undefined : mayNotPass)
      .filter((op) => this.kernel.nesting.blockOf(op) === this.kernel.body);
  }

  /** The contract, and what the kernel itself assumes on every launch. */
  launchPremises(): Formula {
    return and(
      this.space.hypothesis,
      ...this.launchAssumptions().map(({ operands }) => this.wrapping.truth(operands[0]!, [])),
    );
  }

  /** A contract that allows no launch would prove anything. */
  async requireSomeLaunch(): Promise<void> {
    const answer = await this.solver.decide(this.launchPremises());
    if (answer.status === 'possible') return;
    const { contract, kernel } = this;
    if (answer.status === 'unknown') {
      throw new InputError(
        `cannot tell whether any launch of @${kernel.func.name} meets the contract: ${answer.reason}`,
        contract.place,
      );
    }
    let needed = contract.assume;
    for (const clause of contract.assume) {
      const without = needed.filter((other) => other !== clause);
      if (await this.solver.isImpossible(this.under({ ...contract, assume: without }).launchPremises()))
        needed = without;
    }
    throw new InputError(
      `the contract is contradictory: ${await this.describeConflict(needed)}`,
      needed.at(-1)?.place ?? contract.place ?? kernel.func.place,
    );
  }

  private async describeConflict(needed: Contract['assume']): Promise<string> {
    const { contract, kernel, space, solver } = this;
    const subject = `no launch of @${kernel.func.name}`;
    const indivisible = [...contract.args].find(
      ([name, { value }]) => typeof value === 'bigint' && value % space.divisorOf(name) !== 0n,
    );
    if (indivisible) {
      const [name, { value }] = indivisible;
      return `${name} is ${value}, but the kernel was compiled for a multiple of ${space.divisorOf(name)} (tt.divisibility)`;
    }
    const clauses = needed.map(({ text }) => `"${text}"`).join(' and ');
    const alone = { ...contract, assume: needed, args: new Map(), grid: undefined, buffers: new Map() };
    const helpsToDrop = async (changed: Partial<Contract>, purpose = space.purpose): Promise<boolean> =>
      !(await solver.isImpossible(
        new LaunchSpace(kernel, { ...contract, assume: needed, ...changed }, purpose).hypothesis,
      ));
    const reasons: [string, boolean][] = [
      ["the kernel's own tl.assume", await helpsToDrop({})],
      ['its fixed arguments', contract.args.size > 0 && (await helpsToDrop({ args: alone.args }))],
      ['its grid, which needs at least one program', await helpsToDrop({ grid: undefined })],
      ['the sizes and values of its buffers', await helpsToDrop({ buffers: alone.buffers })],
      ['arguments that are not negative, as audit assumes', await helpsToDrop({}, 'compile')],
    ];
    const reason = reasons.find(([, helps]) => helps)?.[0];
    if (needed.length === 0) return `${subject} fits ${reason ?? 'its arguments, grid and buffers'}`;
    return `${subject} meets ${clauses}${reason ? ` together with ${reason}` : ''}`;
  }
}
