import type { Type } from './types.js';

/**
 * Numbers stand for the value names, locations and regions that were lifted out of a piece. `T` is a language's type,
 * and `A` an attribute that only that language has.
 */
export type Statement<T = Type, A = never> =
  | { readonly kind: 'alias'; readonly offset: number; readonly name: string; readonly value: RawAttribute<T, A> }
  | { readonly kind: 'label'; readonly offset: number; readonly name: string; readonly parameters: Parameter<T>[] }
  | OperationSyntax<T, A>;

export interface Parameter<T = Type> {
  readonly value: number;
  readonly type?: T;
  readonly attributes?: RawAttributes<T>;
}

export type RawAttribute<T = Type, A = never> =
  | { readonly kind: 'literals'; readonly texts: string[]; readonly type?: T; readonly isList: boolean }
  | { readonly kind: 'list'; readonly items: RawAttribute<T, A>[] }
  | { readonly kind: 'dictionary'; readonly entries: RawAttributes<T, A> }
  | { readonly kind: 'functionType'; readonly inputs: T[]; readonly results: T[] }
  | { readonly kind: 'text'; readonly text: string }
  | A;

export type RawAttributes<T = Type, A = never> = ReadonlyMap<string, RawAttribute<T, A>>;

export interface RegionSyntax<T = Type> {
  /** Undefined for `{}`. */
  readonly lifted: number | undefined;
  /** Parameters that the op declares outside the region, as `scf.for` does. */
  readonly parameters?: Parameter<T>[];
}

export interface OperationSyntax<T = Type, A = never> {
  kind: 'operation';
  offset: number;
  name: string;
  isGeneric: boolean;
  results: { value: number; count: number }[];
  operands: number[];
  words: string[];
  /** For each word, how many operands stand before it. */
  operandsBeforeWords: number[];
  strings: string[];
  symbol?: string;
  attributes: Map<string, RawAttribute<T, A>>;
  /** The types after the colon. */
  types: T[];
  /** The types after the arrow. */
  resultTypes?: T[];
  regions: RegionSyntax<T>[];
  successors: { name: string; operands: number[] }[];
  location?: number;
}

export function decodeString(literal: string): string {
  const body = literal.slice(1, -1);
  if (!body.includes('\\')) return body;
  const named: Record<string, string> = { n: '\n', t: '\t' };
  return body.replace(/((?:\\[0-9a-fA-F]{2})+)|\\(.)/g, (_, bytes: string | undefined, character: string) =>
    bytes ? Buffer.from(bytes.replaceAll('\\', ''), 'hex').toString('utf8') : (named[character] ?? character),
  );
}
