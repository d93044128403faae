import type * as Shared from '../ir/syntax.js';
import type * as SharedWritten from '../ir/written.js';
import type { AffineExpr } from './model.js';
import type { Type } from './types.js';

/** Its symbols are numbered after its dimensions. In a set, each result is `>= 0`, or `== 0` where that is marked. */
export interface AffineSyntax {
  readonly kind: 'affine';
  readonly dims: number;
  readonly symbols: number;
  readonly results: readonly AffineExpr[];
  readonly equalities?: readonly boolean[];
  /** A name that it uses and does not declare. */
  readonly undeclared?: string;
}

type OwnAttribute = AffineSyntax | { readonly kind: 'alias'; readonly name: string };

export type Attribute = Shared.RawAttribute<Type, OwnAttribute>;
export type Statement = Shared.Statement<Type, OwnAttribute>;

/** Whichever form it was written in, it has the operands, types and attributes of the generic one. */
export type OperationSyntax = Shared.OperationSyntax<Type, OwnAttribute>;
export type Written = SharedWritten.Written<Type, OwnAttribute>;
export type WrittenBlock = SharedWritten.WrittenBlock<Type, OwnAttribute>;

/** What a static list holds in the place of an operand. */
export const DYNAMIC = -(2n ** 63n);

/** Attributes of custom forms that the generic form spells in another way: an alias of a dictionary, a body of one op. */
export const TRAITS = 'traits';
export const PAYLOAD = 'payload';
