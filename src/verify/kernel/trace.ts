// What one program of a kernel does, as terms. Each branch is folded into the masks of the ops inside it.
import type { Op } from '../../input/ir/model.js';
import type { ScalarType } from '../../input/lowered/types.js';
import type { Formula, Term } from '../../logic/terms/term.js';
import type { Counting } from '../meaning/counting.js';
import type { Fold } from '../meaning/folds.js';
import type { Rename, Tensor } from '../meaning/tensors.js';

export interface Access {
  readonly op: Op;
  /** How many writes come before it. */
  readonly time: number;
  /** In bytes, modulo 2^64. */
  readonly address: Tensor;
  /** The lanes that touch memory, over the same index as the address. */
  readonly active: Formula;
  /** Of an element in memory. */
  readonly type: ScalarType;
}

/** What a load or an atomic gives. */
export interface Fetched {
  /** The name of the function that stands for the memory, lane by lane. */
  readonly name: string;
  readonly contents: Tensor;
  /** The result, with its masked-off lanes. */
  readonly value: Tensor;
  readonly valueType: ScalarType;
  /** The name of the function that stands for the masked-off lanes, if the kernel leaves them undefined. */
  readonly undefinedLanes: string | undefined;
}

export interface Load extends Access {
  readonly fetched: Fetched;
}

export interface Write extends Access {
  readonly kind: 'write';
  readonly value: Term;
  readonly atomic?: { readonly combiner: string | undefined; readonly expected?: Term; readonly fetched: Fetched };
}

/** A value that a loop carries: at its start, in any one iteration, and in the next. */
export interface Carried {
  readonly type: ScalarType;
  readonly start: Tensor;
  readonly now: Tensor;
  readonly next: Tensor;
  /** Each iteration adds the same amount. */
  readonly isStepping: boolean;
  /** The amounts by which it has left its start, in elements if it is a pointer. Each is 0 at first. */
  readonly moved: readonly Movement[];
}

export interface Movement {
  readonly now: Tensor;
  readonly next: Tensor;
}

export interface Loop {
  readonly kind: 'loop';
  readonly op: Op;
  readonly time: number;
  /** Where the kernel gets to it. */
  readonly path: Formula;
  readonly writes: boolean;
  readonly iteration: Term;
  /** Undefined for a `while` loop. */
  readonly counting: Counting | undefined;
  readonly carried: readonly Carried[];
  /** Of a `while` loop: the ops that lead to its test, and the test. */
  readonly before?: { readonly region: Region; readonly goesOn: Formula };
  readonly body: Region;
  /** Says a value of the loop's end in names of its own, because what is known of it holds in no other iteration. */
  readonly atEnd: Rename;
}

/** A reduction or a scan, spelled out in one of the orders that it may take. */
export interface Spelled {
  readonly type: ScalarType;
  readonly result: Tensor;
  /** Of a scan: `lanes` then has an entry for each index along it, and otherwise just one. */
  readonly axis: number | undefined;
  readonly lanes: () => readonly Term[];
}

/** The kernel's body, or one iteration of a loop. */
export class Region {
  readonly effects: (Write | Loop)[] = [];
  readonly loads: Load[] = [];
  readonly fetched: Fetched[] = [];
  readonly loops: Loop[] = [];
  readonly folds: { readonly fold: Fold; readonly result: Tensor }[] = [];
  readonly spelled: Spelled[] = [];
  /** What the kernel asserts or assumes. It is not defined where that fails in some lane. */
  readonly claims: { readonly sizes: readonly Term[]; readonly holds: Formula }[] = [];
  /** Where each division with one divisor for all lanes does not trap. */
  readonly divisions: { readonly isSafe: Formula; readonly words: string }[] = [];
  /** The time at its end. */
  end = 0;
}
