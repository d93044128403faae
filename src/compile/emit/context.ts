import type { Analysis } from '../../derive/analysis/analysis.js';
import type { Block, Op, Value } from '../../input/ir/model.js';
import type { SymbolicForms } from '../../semantics/symbolic-forms.js';
import type { Plan } from '../plan/plan.js';
import { Builder, type Ssa } from './builder.js';
import { EmittedForms } from './emitted-forms.js';
import { Schedule } from './schedule.js';
import { TensorEmitter, type Tensor } from './tensors.js';
import { TermEmitter } from './terms.js';
import { Values } from './values.js';

export interface EmitOptions {
  /** A block is copied where only a run-time test could let it stay. */
  readonly strict?: boolean;
  /** For back ends that tile and plan memory themselves: none of the tricks that suit a CPU. */
  readonly plain?: boolean;
}

/** The state of emitting one kernel. */
export class Context {
  readonly out = new Builder();
  readonly terms = new TermEmitter(this.out);
  readonly isPlain: boolean;
  readonly checksOverlap: boolean;
  readonly tensors: TensorEmitter;
  readonly analysis: Analysis;
  readonly values: Values;
  readonly forms: EmittedForms;
  readonly schedule: Schedule;
  readonly depths = new Map<Block, number>();
  /** The grid's sizes, then the program ids. */
  launch: Ssa[] = [];
  /** The loads that wait for each store, to read in place where their blocks are apart. */
  readonly waiting = new Map<Op, Plan[]>();

  constructor(
    symbolic: SymbolicForms,
    readonly plans: ReadonlyMap<Op, Plan>,
    /** The module's copy functions, by their parameter types. */
    readonly copiers: Map<string, string>,
    { strict = false, plain = false }: EmitOptions,
  ) {
    this.isPlain = plain;
    this.checksOverlap = !strict && !plain;
    this.tensors = new TensorEmitter(this.out, this.terms, plain);
    this.analysis = symbolic.analysis;
    this.values = new Values(this.out, this.terms, this.tensors, symbolic.semantics);
    this.schedule = new Schedule(this.analysis);
    const { nesting } = this.analysis.kernel;
    this.forms = new EmittedForms(symbolic, this.out, this.terms, this.values, (value) =>
      this.depths.get(nesting.blockOf(value))!,
    );
  }

  /** The stored tensor, if `user` may keep or overwrite it. Bufferization would copy any other, each time anew. */
  handOver(value: Value, user: Op): Tensor | undefined {
    const tensor = this.values.shaped(value);
    return tensor && !tensor.borrows && this.schedule.isSpent(value, user) ? tensor : undefined;
  }
}
