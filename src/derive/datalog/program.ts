export type Term =
  | { readonly kind: 'variable'; readonly name: string }
  | { readonly kind: 'wildcard' }
  | { readonly kind: 'symbol'; readonly value: string }
  | { readonly kind: 'number'; readonly value: number }
  | { readonly kind: 'constructor'; readonly tag: string; readonly args: readonly Term[] }
  | { readonly kind: 'arithmetic'; readonly operator: '+' | '-'; readonly args: readonly [Term, Term] };

export interface RuleAtom {
  readonly relation: string;
  readonly args: readonly Term[];
}

export type Comparison = '=' | '!=' | '<' | '<=' | '>' | '>=';

export type Literal =
  | ({ readonly kind: 'atom' } & RuleAtom)
  | ({ readonly kind: 'negation' } & RuleAtom)
  | { readonly kind: 'constraint'; readonly operator: Comparison; readonly args: readonly [Term, Term] };

export interface Rule {
  /** From `// @rule` or, failing that, `// @lemma`. Several rules may share it. */
  name?: string;
  lemma?: string;
  sentence: string;
  /** Relative to `rules/`. */
  file: string;
  line: number;
  head: RuleAtom;
  /** Empty for a fact. */
  body: Literal[];
}

/** What a column or a field holds at run time, once subtypes are forgotten. */
export type Sort = 'symbol' | 'number' | 'algebraic';

export interface Signature {
  readonly name: string;
  readonly sorts: readonly Sort[];
}

export interface Relation extends Signature {
  readonly isInput: boolean;
  readonly isOutput: boolean;
}

/** A checked and translated program. It is plain JSON data, so the build can store it. */
export interface RuleSet {
  readonly entry: string;
  readonly rules: Rule[];
  readonly relations: readonly Relation[];
  readonly constructors: readonly Signature[];
  /** The string constants of the rules. The translation spells each as its index here. */
  readonly symbols: readonly string[];
  /** Each rule in clingo's language, in the order of `rules`. */
  readonly translations: readonly string[];
  /** The text of the entry and of all that it includes, by path. */
  readonly sources: Readonly<Record<string, string>>;
}

/** The given terms and every term inside them. */
export function subterms(terms: readonly Term[]): Term[] {
  return terms.flatMap((term) => ('args' in term ? [term, ...subterms(term.args)] : [term]));
}

export function variablesOf(terms: readonly Term[]): string[] {
  return subterms(terms).flatMap((term) => (term.kind === 'variable' ? [term.name] : []));
}

export function termsOf({ head, body }: Pick<Rule, 'head' | 'body'>): Term[] {
  return [head, ...body].flatMap((part) => part.args);
}

export function byName<T extends Signature>(signatures: readonly T[]): Map<string, T> {
  return new Map(signatures.map((signature) => [signature.name, signature]));
}
