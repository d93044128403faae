// A lowered function, as one structured block: calls are inlined, and branches between blocks are `if`s.
//
// The reader has checked every type, rank and list length, and that each value is defined once, before its uses. No
// op but `unknown` touches a value of an opaque type. Integers are signed bigints, but an i1 is 0n or 1n.
import type { Place } from '../../support/errors.js';
import type { IntType, MemrefType, ScalarType, ShapedType, TensorType, Type, UnrankedType } from './types.js';

export interface Value<T extends Type = Type> {
  /** As written, without the `%`, and not unique. A value's identity is that of this object. */
  readonly name: string;
  readonly type: T;
}

/** An offset, size or stride: a number, or a value of type `index`. */
export type Mixed = bigint | Value<IntType>;

/** The op in the text that an op of the model stands for. One op of the text can become several. */
export interface Origin {
  /** Such as `linalg.matmul`. */
  readonly name: string;
  /** In the lowered file. */
  readonly place: Place & { readonly line: number };
  /** The line that its location names, or failing that, its caller's. */
  readonly source: () => Place | undefined;
  /** The call through which it was inlined. */
  readonly caller: Origin | undefined;
}

export interface Block {
  readonly parameters: readonly Value[];
  readonly ops: readonly Op[];
  /** What its terminator passes on. */
  readonly yields: readonly Value[];
}

export interface Func {
  readonly name: string;
  readonly isPublic: boolean;
  readonly body: Block;
  readonly place: Place & { readonly line: number };
}

export interface Module {
  /** The public functions, and the private ones that none of those calls. */
  readonly functions: readonly Func[];
}

/** `fast` is listed as all that it stands for. `toward_zero` is the rounding of an `arith.truncf`. */
export const FLAGS = [
  ...(['nsw', 'nuw', 'exact', 'nneg', 'toward_zero'] as const),
  ...(['reassoc', 'nnan', 'ninf', 'nsz', 'arcp', 'contract', 'afn'] as const),
];
export type Flag = (typeof FLAGS)[number];

/** The divisor of `mod`, `floordiv` and `ceildiv` is a positive constant, and `mod` is never negative. */
export type AffineExpr =
  | { readonly kind: 'constant'; readonly value: bigint }
  | { readonly kind: 'dim'; readonly position: number }
  | {
      readonly kind: 'add' | 'mul' | 'mod' | 'floordiv' | 'ceildiv';
      readonly left: AffineExpr;
      readonly right: AffineExpr;
    };

// Values

export interface Constant {
  readonly kind: 'constant';
  /** In row-major order, or one for all. A float is as written, and not yet rounded to its type. */
  readonly elements: readonly (bigint | number)[];
  readonly result: Value<ScalarType | TensorType>;
}

/** A tensor's shape is static. */
export interface Poison {
  readonly kind: 'poison';
  readonly result: Value<ScalarType | TensorType>;
}

/**
 * An op of `arith` or `math`, on scalars or on tensors of one shape. The condition of an `arith.select` may be a
 * scalar where the others are not, and it can then choose between memrefs too.
 */
export interface Elementwise {
  readonly kind: 'elementwise';
  readonly name: string;
  /** Of `arith.cmpi` and `arith.cmpf`. */
  readonly predicate: string | undefined;
  readonly flags: readonly Flag[];
  readonly operands: readonly Value[];
  readonly results: readonly Value[];
}

// Tensors and memrefs alike. A memref that comes from another is a view of the same memory.

/** `memref.alloc`, `memref.alloca`, `tensor.empty`, `bufferization.alloc_tensor`: row-major, and uninitialised. */
export interface Alloc {
  readonly kind: 'alloc';
  readonly sizes: readonly Mixed[];
  readonly result: Value<ShapedType>;
}

export interface Dim {
  readonly kind: 'dim';
  readonly source: Value<ShapedType>;
  readonly dim: number;
  readonly result: Value<IntType>;
}

/** The same value, with more or less of it known to its type. What the new type claims is not checked. */
export interface Cast {
  readonly kind: 'cast';
  readonly source: Value<ShapedType | UnrankedType>;
  readonly result: Value<ShapedType | UnrankedType>;
}

/** Along one dimension of a whole, a part's index `i` is the whole's `offset + i * stride`. */
export interface Range {
  readonly offset: Mixed;
  readonly size: Mixed;
  readonly stride: Mixed;
  /** The size is 1, and the part has no such dimension. */
  readonly isDropped: boolean;
}

/** `memref.subview`, `tensor.extract_slice`. */
export interface Slice {
  readonly kind: 'slice';
  readonly source: Value<ShapedType>;
  readonly ranges: readonly Range[];
  readonly result: Value<ShapedType>;
}

/** `expand_shape`, `collapse_shape`, `tensor.reshape`: the same elements in row-major order. */
export interface Reshape {
  readonly kind: 'reshape';
  readonly source: Value<ShapedType>;
  readonly sizes: readonly Mixed[];
  readonly result: Value<ShapedType>;
}

/** `memref.load`, `tensor.extract`. */
export interface Load {
  readonly kind: 'load';
  readonly source: Value<ShapedType>;
  readonly indices: readonly Value<IntType>[];
  readonly result: Value<ScalarType>;
}

export interface Loop {
  readonly iterator: 'parallel' | 'reduction';
  /** That of the first operand's dimension that this loop alone indexes. The loop is empty if it is negative. */
  readonly size: Mixed;
  /** Its counter in the body: what `linalg.index` gives. */
  readonly index: Value<IntType>;
}

export interface Indexed<T extends Type> {
  readonly value: Value<T>;
  /** An index for each of its dimensions. `dim` counts the loops. */
  readonly map: readonly AffineExpr[];
}

/**
 * Every linalg op, and `tensor.splat` and `tensor.generate`. At each point of the loops, the first outermost, the body
 * takes an element of each input and then of each output, and yields the outputs' new ones. It may hold any op, stores
 * included. The outputs are all memrefs, which are written in place, or all tensors, each of which gives a result.
 */
export interface Generic {
  readonly kind: 'generic';
  readonly loops: readonly Loop[];
  readonly inputs: readonly Indexed<ShapedType | ScalarType>[];
  readonly outputs: readonly Indexed<ShapedType>[];
  readonly body: Block;
  readonly results: readonly Value<TensorType>[];
}

// Tensors

export interface Insert {
  readonly kind: 'insert';
  readonly value: Value<ScalarType>;
  readonly target: Value<TensorType>;
  readonly indices: readonly Value<IntType>[];
  readonly result: Value<TensorType>;
}

export interface InsertSlice {
  readonly kind: 'insertSlice';
  readonly source: Value<TensorType>;
  readonly target: Value<TensorType>;
  readonly ranges: readonly Range[];
  readonly result: Value<TensorType>;
}

/**
 * No copy is made: the tensor's elements are read where it is used. If it `isWritable`, an op that takes it as an
 * output, a target or a carried value may overwrite the memory.
 */
export interface ToTensor {
  readonly kind: 'toTensor';
  readonly source: Value<MemrefType>;
  readonly isWritable: boolean;
  readonly result: Value<TensorType>;
}

/** The memory may be the tensor's own, which a later op that takes the tensor as an output may overwrite. */
export interface ToBuffer {
  readonly kind: 'toBuffer';
  readonly source: Value<TensorType>;
  readonly isReadOnly: boolean;
  readonly result: Value<MemrefType>;
}

// Memory

/** `memref.reinterpret_cast`. The offset counts from the start of the source's memory, and not from its offset. */
export interface Reinterpret {
  readonly kind: 'reinterpret';
  readonly source: Value<MemrefType | UnrankedType>;
  readonly offset: Mixed;
  readonly sizes: readonly Mixed[];
  readonly strides: readonly Mixed[];
  readonly result: Value<MemrefType>;
}

/** The address at which a memref's memory starts, without its offset. */
export interface Address {
  readonly kind: 'address';
  readonly source: Value<MemrefType | UnrankedType>;
  readonly result: Value<IntType>;
}

/** The memory that starts at an i64 address, as a memref of rank 0. The accesses of the `llvm` dialect go through it. */
export interface MemoryAt {
  readonly kind: 'memoryAt';
  readonly address: Value<IntType>;
  readonly result: Value<MemrefType>;
}

export interface Store {
  readonly kind: 'store';
  readonly value: Value<ScalarType>;
  readonly target: Value<MemrefType>;
  readonly indices: readonly Value<IntType>[];
}

/** Stores `combine(old, value)`, and gives `old`. */
export interface Atomic {
  readonly kind: 'atomic';
  /** An op of `arith`, or undefined to store the value itself. */
  readonly combine: string | undefined;
  /** Of `llvm.cmpxchg`: nothing is stored unless `old` is this. */
  readonly expected: Value<IntType> | undefined;
  readonly value: Value<ScalarType>;
  readonly target: Value<MemrefType>;
  readonly indices: readonly Value<IntType>[];
  readonly result: Value<ScalarType>;
}

/**
 * `memref.copy`, `bufferization.materialize_in_destination`. It runs over the source's sizes. A size of 0 copies
 * nothing, and otherwise a negative one never ends. If the target has other sizes, elements go astray.
 */
export interface Copy {
  readonly kind: 'copy';
  readonly source: Value<ShapedType>;
  readonly target: Value<MemrefType>;
  /** Both types are contiguous, so this is one `memcpy` of the product of the source's sizes, whatever the strides. */
  readonly isFlat: boolean;
}

export interface Dealloc {
  readonly kind: 'dealloc';
  readonly target: Value<MemrefType>;
}

// Control

export interface For {
  readonly kind: 'for';
  readonly counter: Value<IntType>;
  readonly lower: Value<IntType>;
  readonly upper: Value<IntType>;
  readonly step: Value<IntType>;
  readonly isUnsigned: boolean;
  readonly inits: readonly Value[];
  /** Its parameters are the carried values, without the counter. */
  readonly body: Block;
  readonly results: readonly Value[];
}

export interface While {
  readonly kind: 'while';
  readonly inits: readonly Value[];
  /** What it yields goes to `after` while `condition` holds, and then to the results. */
  readonly before: Block;
  /** As it is at the end of `before`. */
  readonly condition: Value<IntType>;
  readonly after: Block;
  readonly results: readonly Value[];
}

export interface If {
  readonly kind: 'if';
  readonly condition: Value<IntType>;
  readonly whenTrue: Block;
  readonly whenFalse: Block;
  readonly results: readonly Value[];
}

/** `cf.assert`, which aborts, or `llvm.intr.assume`, which has no message and is undefined if it fails. */
export interface Assert {
  readonly kind: 'assert';
  readonly condition: Value<IntType>;
  readonly message: string | undefined;
}

/** `vector.print`: the value if there is one, and then the text. */
export interface Print {
  readonly kind: 'print';
  readonly value: Value<ScalarType> | undefined;
  readonly isUnsigned: boolean;
  readonly text: string;
}

/** It may do anything. Its regions are not read, and its name is `origin.name`. */
export interface Unknown {
  readonly kind: 'unknown';
  /** Why an op that is otherwise known is not, such as `with the type vector<4xf32>`. */
  readonly detail: string | undefined;
  readonly operands: readonly Value[];
  readonly results: readonly Value[];
}

export type OpFields =
  | (Constant | Poison | Elementwise)
  | (Alloc | Dim | Cast | Slice | Reshape | Load | Generic)
  | (Insert | InsertSlice | ToTensor | ToBuffer)
  | (Reinterpret | Address | MemoryAt | Store | Atomic | Copy | Dealloc)
  | (For | While | If | Assert | Print | Unknown);

export type Op = OpFields & { readonly origin: Origin };
export type OpOf<Kind extends Op['kind']> = Extract<Op, { kind: Kind }>;
