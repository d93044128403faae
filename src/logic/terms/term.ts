import crypto from 'node:crypto';

/** Equal keys mean equal structure. They depend on nothing else, so every run orders terms the same way. */
interface Keyed {
  readonly key: string;
}

/** Bounds that hold for all values of the variables. */
export interface Bounded {
  readonly low: bigint;
  readonly high: bigint;
}

/** An unbounded integer in normal form: a polynomial over atoms. */
export interface Term extends Keyed, Bounded {
  readonly kind: 'sum';
  readonly constant: bigint;
  readonly monomials: readonly Monomial[];
}

export interface Monomial extends Keyed {
  readonly coefficient: bigint;
  readonly atoms: readonly Atom[];
}

/** The order in which a search gives variables their values. The first two make up a launch. */
export const ROLES = ['argument', 'grid', 'program', 'iteration', 'lane', 'other'] as const;
export type Role = (typeof ROLES)[number];

export interface Variable extends Keyed, Bounded {
  readonly kind: 'variable';
  readonly name: string;
  readonly role: Role;
}

/** A function of which only bounds are known. Equal names and arguments give equal values. */
export interface Application extends Keyed, Bounded {
  readonly kind: 'apply';
  readonly name: string;
  readonly args: readonly Term[];
  readonly range: readonly [low: Term, high: Term];
  /** Set where the function is the initial contents of this buffer, so that a witness can choose its values. */
  readonly buffer?: string;
}

/**
 * `floorDiv` and `floorMod` are Python's, with x // 0 = 0. `truncDiv` and `truncRem` are TTIR's, and take a zero
 * divisor for 1. `group` is a parenthesis that is not multiplied out. `wrap` has the width as its second argument.
 */
export type Operator =
  'floorDiv' | 'floorMod' | 'truncDiv' | 'truncRem' | 'min' | 'max' | 'bitAnd' | 'bitOr' | 'bitXor' | 'wrap' | 'group';

export interface Operation extends Keyed, Bounded {
  readonly kind: 'operation';
  readonly operator: Operator;
  readonly args: readonly [Term, Term];
}

export interface Choice extends Keyed, Bounded {
  readonly kind: 'choice';
  readonly test: Formula;
  readonly args: readonly [Term, Term];
}

export type Atom = Variable | Application | Operation | Choice;

export type Formula = Keyed &
  (
    | { readonly kind: 'truth'; readonly value: boolean }
    | { readonly kind: 'nonNegative' | 'zero' | 'nonZero'; readonly term: Term }
    | { readonly kind: 'and' | 'or'; readonly parts: readonly Formula[] }
  );

export type Node = Term | Atom | Formula;

/** The faster call came with Node 20.12. */
const digestOf: (text: string) => string =
  typeof crypto.hash === 'function'
    ? (text) => crypto.hash('sha1', text, 'base64')
    : (text) => crypto.createHash('sha1').update(text).digest('base64');

export function keyOf(spelling: string): string {
  return spelling.length <= 40 ? `(${spelling})` : digestOf(spelling);
}

export function byKey(a: Keyed, b: Keyed): number {
  return a.key < b.key ? -1 : a.key > b.key ? 1 : 0;
}

export function childrenOf(node: Node): readonly Node[] {
  switch (node.kind) {
    case 'sum': {
      // Every walk over terms comes here, and `flatMap` is several times slower.
      const atoms: Atom[] = [];
      for (const monomial of node.monomials) for (const atom of monomial.atoms) atoms.push(atom);
      return atoms;
    }
    case 'apply':
      return [...node.args, ...node.range];
    case 'operation':
      return node.args;
    case 'choice':
      return [node.test, ...node.args];
    case 'nonNegative':
    case 'zero':
    case 'nonZero':
      return [node.term];
    case 'and':
    case 'or':
      return node.parts;
    default:
      return [];
  }
}

/** Each distinct node once, after its children. It uses no recursion, because terms can be very deep. */
export function nodesOf(roots: readonly Node[], children = childrenOf, seen = new Set<string>()): Node[] {
  const ordered: Node[] = [];
  const pending = roots.toReversed().map((node) => ({ node, isExpanded: false }));
  for (let next = pending.pop(); next; next = pending.pop()) {
    if (next.isExpanded) ordered.push(next.node);
    else if (!seen.has(next.node.key)) {
      seen.add(next.node.key);
      pending.push({ node: next.node, isExpanded: true });
      for (const node of children(next.node)) if (!seen.has(node.key)) pending.push({ node, isExpanded: false });
    }
  }
  return ordered;
}

export function variablesOf(...roots: Node[]): Variable[] {
  return nodesOf(roots).filter((node) => node.kind === 'variable');
}

export function isOperation(node: Node, ...operators: Operator[]): node is Operation {
  return node.kind === 'operation' && operators.includes(node.operator);
}

/** Whether a launch alone fixes the node's value. */
export function isLaunchLevel(node: Node): boolean {
  return nodesOf([node]).every(
    (inner) => inner.kind !== 'apply' && (inner.kind !== 'variable' || ROLES.indexOf(inner.role) <= 1),
  );
}
