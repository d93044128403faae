import { and, isZero, nonNegative, not, or } from './formula.js';
import { apply, BUILDERS, choice } from './operations.js';
import { fromAtom, number, product, sum } from './polynomial.js';
import { childrenOf, nodesOf, type Atom, type Formula, type Node, type Term } from './term.js';

/** Replaces atoms, and brings what is built on them back into normal form. */
export class Substitution {
  private readonly seen = new Set<string>();
  private readonly changed = new Map<string, Term | Formula>();

  /** `replace` sees the original atom. It gets the substitution, to use on the atom's own arguments. */
  constructor(private readonly replace: (atom: Atom, inner: Substitution) => Term | undefined) {}

  static of(replacements: ReadonlyMap<string, Term>): Substitution {
    return new Substitution((atom) => replacements.get(atom.key));
  }

  in<T extends Term | Formula>(root: T): T {
    for (const node of nodesOf([root], childrenOf, this.seen)) {
      const isAtom = ['variable', 'apply', 'operation', 'choice'].includes(node.kind);
      const replacement = isAtom ? this.replace(node as Atom, this) : undefined;
      if (replacement) this.changed.set(node.key, replacement);
      else if (childrenOf(node).some(({ key }) => this.changed.has(key)))
        this.changed.set(node.key, this.rebuild(node));
    }
    return this.current(root);
  }

  private current<T extends Term | Formula>(node: T): T {
    return (this.changed.get(node.key) ?? node) as T;
  }

  private rebuild(node: Node): Term | Formula {
    switch (node.kind) {
      case 'sum': {
        const valueOf = (atom: Atom): Term => (this.changed.get(atom.key) as Term | undefined) ?? fromAtom(atom);
        const parts = node.monomials.map(({ coefficient, atoms }) =>
          atoms.map(valueOf).reduce(product, number(coefficient)),
        );
        return sum(number(node.constant), ...parts);
      }
      case 'apply': {
        const range = [this.current(node.range[0]), this.current(node.range[1])] as const;
        return apply(
          node.name,
          node.args.map((arg) => this.current(arg)),
          range,
          node.buffer,
        );
      }
      case 'operation':
        return BUILDERS[node.operator](this.current(node.args[0]), this.current(node.args[1]));
      case 'choice':
        return choice(this.current(node.test), this.current(node.args[0]), this.current(node.args[1]));
      case 'nonNegative':
        return nonNegative(this.current(node.term));
      case 'zero':
        return isZero(this.current(node.term));
      case 'nonZero':
        return not(isZero(this.current(node.term)));
      case 'and':
      case 'or':
        return (node.kind === 'and' ? and : or)(...node.parts.map((part) => this.current(part)));
      case 'truth':
        return node;
      case 'variable':
        return fromAtom(node);
    }
  }
}
