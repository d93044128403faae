import type { Block, Mixed, Op, Value } from '../../input/lowered/model.js';
import { allOps, resultsOf } from '../../input/lowered/walk.js';
import { and, not, TRUE } from '../../logic/terms/formula.js';
import { number } from '../../logic/terms/polynomial.js';
import type { Formula, Term } from '../../logic/terms/term.js';
import type { LaunchSpace } from '../../semantics/space.js';
import { unreachable } from '../../support/errors.js';
import type { Trace } from '../kernel/evaluate.js';
import type { Load, Loop, Region, Write } from '../kernel/trace.js';
import type { Fold } from '../meaning/folds.js';
import { signed } from '../meaning/integers.js';
import type { Symbols } from '../meaning/symbols.js';
import type { Index } from '../meaning/tensors.js';
import type { Agreement } from '../prover/agreement.js';
import type { Facts } from '../prover/facts.js';
import { Unproved } from '../prover/unproved.js';
import type { Conversion } from './conversions.js';
import type { Layer } from './layers.js';
import type { Extreme, Held, Memref, Temporary, TensorValue } from './values.js';

export interface Contents {
  readonly top: Layer;
  /** Another object after each write. */
  readonly version: object;
  readonly isFreed?: true;
  /** Set once a tensor stands for this version. */
  readonly isBorrowed?: true;
}

/** All that an op can change. It is never changed in place, so a failed attempt is undone by putting it back. */
export interface State {
  readonly temporaries: ReadonlyMap<Temporary, Contents>;
  /** How many effects of the kernel's region are complete. */
  readonly done: number;
  /** The kernel's effects that may have changed memory on the way here. */
  readonly begun: ReadonlySet<Write | Loop>;
  readonly matchedLoops: ReadonlySet<Loop>;
}

/** Where in both programs the proof stands. */
export interface Position {
  readonly facts: Facts;
  /** The kernel's regions that are being matched, the innermost last. */
  readonly regions: readonly Region[];
  /** The counters of the loops around that go over lanes, and have no twin in the kernel. */
  readonly counters: Index;
  /** Set inside such loops: the facts outside them all. */
  readonly outside?: Facts;
  readonly depth: number;
}

export interface Surroundings {
  readonly space: LaunchSpace;
  readonly trace: Trace;
  readonly symbols: Symbols;
  readonly agreement: Agreement;
  readonly body: Block;
  readonly conversions: ReadonlyMap<Value, Conversion>;
  readonly execute: (machine: Machine, op: Op) => Promise<readonly Held[]>;
}

/** Runs lowered code on terms, beside the trace of its kernel. */
export class Machine {
  state: State = { temporaries: new Map(), done: 0, begun: new Set(), matchedLoops: new Set() };
  /** What the proof has taken for granted, beyond the contract. */
  readonly assumptions = new Set<string>();
  readonly definitions = new Map<Value, Op>();
  /** For each of the kernel's writes, a temporary that holds 1 in the lanes that are done. */
  readonly ledgers = new Map<Write, Temporary>();
  /** What the lowered code has in the lanes that a load leaves undefined, by their name. */
  readonly undefinedLanes = new Map<string, (index: Index) => Term>();
  /** The reductions that match none of the kernel's, by the name of their result. */
  readonly unmatchedFolds = new Map<string, Fold>();
  readonly extremes: Extreme[] = [];
  lastRead: Load | undefined;
  unrolled = 0;
  private readonly values = new Map<Value, Held>();

  constructor(
    readonly given: Surroundings,
    public position: Position,
  ) {
    for (const op of allOps(given.body)) for (const result of resultsOf(op)) this.definitions.set(result, op);
  }

  get facts(): Facts {
    return this.position.facts;
  }

  get region(): Region {
    return this.position.regions.at(-1) ?? unreachable('the proof is in some region');
  }

  held(value: Value): Held {
    return this.values.get(value) ?? unreachable(`%${value.name} has no value`);
  }

  peek(value: Value): Held | undefined {
    return this.values.get(value);
  }

  scalar(value: Value): Term {
    const held = this.held(value);
    return held.kind === 'sum' ? held : unreachable(`%${value.name} is no scalar`);
  }

  /** An index, size or stride, with its sign. */
  integer(mixed: Mixed): Term {
    return typeof mixed === 'bigint' ? number(mixed) : signed(this.scalar(mixed), mixed.type.width);
  }

  shaped(value: Value): TensorValue | Memref {
    const held = this.held(value);
    return held.kind === 'sum' ? unreachable(`%${value.name} is a scalar`) : held;
  }

  bind(values: readonly Value[], held: readonly Held[]): void {
    for (const [at, value] of values.entries()) this.values.set(value, held[at] ?? unreachable('a missing result'));
  }

  async run({ parameters, ops, yields }: Block, given: readonly Held[] = []): Promise<Held[]> {
    this.bind(parameters, given);
    const { leads } = this.given.agreement.prover;
    for (const op of ops) {
      const { length } = leads;
      try {
        this.bind(resultsOf(op), await this.given.execute(this, op));
      } catch (error) {
        if (!(error instanceof Unproved)) throw error;
        error.at.lowered ??= op;
        error.leads ??= leads.slice(length);
        throw error;
      }
    }
    return yields.map((value) => this.held(value));
  }

  async moved<T>(change: Partial<Position>, work: () => Promise<T>): Promise<T> {
    const { position } = this;
    this.position = { ...position, ...change };
    try {
      return await work();
    } finally {
      this.position = position;
    }
  }

  where<T>(condition: Formula, work: () => Promise<T>): Promise<T> {
    return this.moved({ facts: this.facts.and(condition) }, work);
  }

  holds(goal: Formula): Promise<boolean> {
    return goal.key === TRUE.key ? Promise.resolve(true) : this.given.agreement.holds(this.facts, goal);
  }

  /** `otherwise` says what the op might do if the goal fails. */
  async require(goal: Formula, otherwise: string): Promise<void> {
    if (!(await this.holds(goal))) throw new Unproved(`it may ${otherwise}`);
  }

  isImpossible(...conditions: Formula[]): Promise<boolean> {
    return this.given.agreement.prover.withoutLeads(() => this.holds(not(and(...conditions))));
  }

  setContents(temporary: Temporary, contents: Contents): void {
    this.state = { ...this.state, temporaries: new Map(this.state.temporaries).set(temporary, contents) };
  }

  contentsOf(temporary: Temporary): Contents {
    const contents = this.state.temporaries.get(temporary);
    if (!contents || contents.isFreed) throw new Unproved('it may use memory that is not allocated');
    return contents;
  }
}
