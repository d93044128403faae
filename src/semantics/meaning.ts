import type { Analysis } from '../derive/analysis/analysis.js';
import type { Op, Value } from '../input/ir/model.js';
import type { Term } from '../logic/terms/term.js';
import type { Control } from './control.js';
import type { LaneValues } from './lane-values.js';
import type { Lane } from './lanes.js';

/** What the meaning of one kind of op may use of the meaning of all the others. `Semantics` provides it. */
export interface Meaning extends LaneValues {
  readonly analysis: Analysis;
  readonly control: Control;
  /** The machine's arithmetic. */
  readonly wrapping: Meaning;
  /** The arguments through which the kernel may write. */
  readonly written: ReadonlySet<Value>;
  /** The loads from written buffers that still see what the buffer starts with, or only what their own lane stored. */
  readonly knownLoads: ReadonlySet<Op>;
  /** Pointers count elements, unless the kernel casts between elements of different sizes. */
  readonly countsBytes: boolean;
  unitsOf(elementBytes: number): bigint;
  rangeOf(value: Value): [bigint, bigint];
  /** Any value of its type, which may differ in each lane and each execution. */
  unknown(value: Value, lane: Lane, inputs: readonly Value[], tag?: string, range?: readonly [Term, Term]): Term;
  /** A result that is only bounded. Without bounds, the op may itself wrap. */
  opaque(value: Value, lane: Lane, bounds?: readonly [Term, Term], tag?: string): Term;
  hideTerm(name: string, term: Term): void;
  /** Whether unbounded arithmetic has an operand as an unsigned number, where the machine has signed bits. */
  takesForUnsigned(user: Value, used: Value): boolean;
}
