// What stands for a value of the lowered code.
import type { ScalarType } from '../../input/lowered/types.js';
import { number } from '../../logic/terms/polynomial.js';
import type { Formula, Term } from '../../logic/terms/term.js';
import type { Load } from '../kernel/trace.js';
import type { Tensor } from '../meaning/tensors.js';

/** The size of an argument's own descriptor. */
export const ENDLESS = number(2n ** 63n - 1n);

/** Memory that the lowered code has allocated. It is row-major. */
export interface Temporary {
  readonly kind: 'temporary';
  readonly sizes: readonly Term[];
  readonly type: ScalarType;
  /** How many loops are around its allocation. */
  readonly depth: number;
  /** Set where `to_buffer` made it. It may be the tensor's own memory, and then has the tensor's loans. */
  readonly exposes?: { readonly loans: readonly Loan[]; readonly hasOpenLayout: boolean };
}

export interface View {
  /** A temporary, or the launch's memory from an address. */
  readonly storage: Temporary | { readonly kind: 'memory'; readonly address: Term };
  readonly type: ScalarType;
  readonly offset: Term;
  readonly sizes: readonly Term[];
  readonly strides: readonly Term[];
  /** An argument's own descriptor, of which the convention fixes only the address. */
  readonly isArgument?: true;
  /** That descriptor under a ranked type. The rest of this view is only what the type says. */
  readonly isTypeOnly?: boolean;
}

/** One of several views, after a branch. */
export interface Memref {
  readonly kind: 'memref';
  readonly views: readonly { readonly when: Formula; readonly view: View }[];
}

/** `to_tensor` copies nothing, so the memory must be the same wherever the tensor is used. */
export type Loan = { readonly when: Formula } & (
  { readonly temporary: Temporary; readonly version: object } | { readonly load: Load }
);

export interface TensorValue extends Tensor {
  readonly kind: 'tensor';
  readonly loans: readonly Loan[];
}

export type Held = Term | TensorValue | Memref;

export const tensorValue = ({ sizes, element }: Tensor, loans: readonly Loan[] = []): TensorValue => ({
  kind: 'tensor',
  sizes,
  element,
  loans,
});

/** The least or the greatest of some lanes. `holds` is true for every value of `counter` from `first` to `last`. */
export interface Extreme {
  readonly name: string;
  readonly counter: Term;
  readonly first: bigint;
  readonly last: bigint;
  readonly holds: Formula;
}
