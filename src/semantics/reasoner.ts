import { Analysis } from '../derive/analysis/analysis.js';
import { Flow } from '../derive/analysis/flow.js';
import type { EngineName } from '../derive/datalog/engine.js';
import type { Contract } from '../input/contract/contract.js';
import type { Op, Value } from '../input/ir/model.js';
import { testOf } from '../input/ir/views.js';
import type { Kernel } from '../input/prepare/kernel.js';
import type { Answer, Effort, Solver } from '../logic/smt/solver.js';
import type { Assignment } from '../logic/terms/evaluate.js';
import { and, given } from '../logic/terms/formula.js';
import { nodesOf, type Formula } from '../logic/terms/term.js';
import { unreachable } from '../support/errors.js';
import { describesContents, readsIn, relationsAmong } from './contents.js';
import type { Lane } from './lanes.js';
import { Path, statementsIn } from './path.js';
import { Premises } from './premises.js';
import { askWhether, type PartialQuestion, type Question } from './question.js';
import { Semantics } from './semantics.js';
import { LaunchSpace, type GridLimits, type Purpose } from './space.js';
import { ticketsDiffer } from './tickets.js';

/** What all reasoners about one kernel share. */
export interface Setting {
  readonly analysis: Analysis;
  readonly purpose: Purpose;
  readonly solver: Solver;
  readonly engine: EngineName;
  readonly largestGrid?: GridLimits;
  /** False where no `safeWhen` is wanted. */
  readonly seeksBounds?: boolean;
  /** The contract was made from a wrapper, so advice names the wrapper. */
  readonly isFromWrapper?: boolean;
  /** Only the audit has it. */
  readonly flow?: Flow;
}

export interface Suppositions {
  /** The loads from written buffers that still see what the buffer starts with, or only what their own lane stored. */
  readonly knownLoads?: ReadonlySet<Op>;
  /** The loops that may run away, and have their whole meaning. */
  readonly runaways: ReadonlySet<Op>;
  /** Loops that are taken to be ordinary although they may not be. Such a reasoner only serves to find faults. */
  readonly presumed?: ReadonlySet<Op>;
}

/** All that is needed to ask about one kernel under one contract. `establish` makes one. */
export class Reasoner {
  readonly analysis: Analysis;
  readonly kernel: Kernel;
  readonly space: LaunchSpace;
  readonly wrapping: Semantics;
  readonly unbounded: Semantics;
  readonly path: Path;

  constructor(
    readonly setting: Setting,
    readonly contract: Contract,
    readonly suppositions: Suppositions,
    space?: LaunchSpace,
  ) {
    this.analysis = setting.analysis;
    this.kernel = this.analysis.kernel;
    this.space = space ?? new LaunchSpace(this.kernel, contract, setting.purpose, setting.largestGrid);
    this.wrapping = new Semantics(this.analysis, this.space, suppositions);
    this.unbounded = new Semantics(this.analysis, this.space, suppositions, {
      machine: this.wrapping,
      flow: setting.flow,
    });
    this.path = new Path(this.wrapping, suppositions.presumed ?? new Set());
  }

  get flow(): Flow {
    return this.setting.flow ?? unreachable('only the audit asks where values flow');
  }

  supposing(changes: Partial<Suppositions>): Reasoner {
    return new Reasoner(this.setting, this.contract, { ...this.suppositions, ...changes }, this.space);
  }

  /** Whether the goal can be true when a program gets to the item. */
  at(item: Op | Value, goal: Formula, shape: readonly number[] = [], lane: Lane = []): Question {
    return askWhether(goal, goal.key === 'false' ? Premises.NONE : this.path.to(item, { shape, lane }));
  }

  /** A solution covers only the unknowns that the goal is connected to. */
  async ask(question: Question | PartialQuestion, effort: Effort = 'full'): Promise<Answer> {
    return this.setting.solver.decide(this.formulaOf(question), effort, question.hints);
  }

  async rulesOut(question: Question, effort: Effort = 'full'): Promise<boolean> {
    return (await this.ask(question, effort)).status === 'impossible';
  }

  /** Looks for an example. Finding none shows nothing. */
  async findSolution(formula: Formula, effort: Effort = 'full'): Promise<Assignment | undefined> {
    const answer = await this.setting.solver.decide(formula, effort);
    return answer.status === 'possible' ? answer.solution : undefined;
  }

  /** The goal, with the premises that it is connected to. */
  formulaOf({ goal, premises }: Question | PartialQuestion): Formula {
    if (goal.key === 'false') return goal;
    const all = Premises.join(premises, this.contentPremises([goal, ...premises.formulas]));
    return and(goal, ...all.partition(goal).related.formulas.map((premise) => given(goal, premise)));
  }

  /** What is known of the elements that some formulas read. */
  contentPremises(formulas: readonly Formula[]): Premises {
    if (this.setting.purpose !== 'audit' || ![...this.contract.buffers.values()].some(describesContents))
      return Premises.NONE;
    const nodes = nodesOf(formulas);
    const relations = [...readsIn(nodes)].flatMap(([name, reads]) => relationsAmong(this.space.buffer(name), reads));
    return Premises.join(
      Premises.admit({ kind: 'contract' }, and(...relations), this.kernel),
      Premises.admit({ kind: 'atomicity' }, ticketsDiffer(nodes, this.space.grid), this.kernel),
    );
  }

  /** A good example meets this. No proof rests on it, because a fault may come before an assumption. */
  sensibleLaunch(): Formula {
    return and(this.space.hypothesis, ...this.assumedOnEveryLaunch());
  }

  assumedOnEveryLaunch(): Formula[] {
    const statements = statementsIn(this.kernel);
    const mayNotPass = statements.findIndex(({ name }) => name !== 'llvm.intr.assume');
    const assumed = statements
      .slice(0, mayNotPass < 0 ? undefined : mayNotPass)
      .filter((op) => this.kernel.nesting.blockOf(op) === this.kernel.body);
    return assumed.map((op) => this.wrapping.truth(testOf(op), []));
  }
}
