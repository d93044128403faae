import type { Type } from './types.js';

/** Numbers stand for the value names, locations and regions that were lifted out of a piece. */
export type Statement =
  | { readonly kind: 'alias'; readonly offset: number }
  | { readonly kind: 'label'; readonly offset: number; readonly name: string; readonly parameters: Parameter[] }
  | OperationSyntax;

export interface Parameter {
  readonly value: number;
  readonly type?: Type;
  readonly attributes?: RawAttributes;
}

export type RawAttribute =
  | { readonly kind: 'literals'; readonly texts: string[]; readonly type?: Type; readonly isList: boolean }
  | { readonly kind: 'list'; readonly items: RawAttribute[] }
  | { readonly kind: 'dictionary'; readonly entries: RawAttributes }
  | { readonly kind: 'functionType'; readonly results: Type[] }
  | { readonly kind: 'text'; readonly text: string };

export type RawAttributes = ReadonlyMap<string, RawAttribute>;

export interface RegionSyntax {
  /** Undefined for `{}`. */
  readonly lifted: number | undefined;
  /** Parameters that the op declares outside the region, as `scf.for` does. */
  readonly parameters?: Parameter[];
}

export interface OperationSyntax {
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
  attributes: Map<string, RawAttribute>;
  /** The types after the colon. */
  types: Type[];
  /** The types after the arrow. */
  resultTypes?: Type[];
  regions: RegionSyntax[];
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
