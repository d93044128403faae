import { larger, smaller } from '../support/integers.js';
import { MEANINGS } from './operations.js';
import { childrenOf, nodesOf, type Application, type Formula, type Monomial, type Node, type Term } from './term.js';

/** Values for variables and applications, by key. One that is left out takes its allowed value nearest to 0. */
export type Assignment = ReadonlyMap<string, bigint>;

export const clamp = (value: bigint, low: bigint, high: bigint): bigint => larger(low, smaller(value, high));

/** Evaluates terms exactly. It keeps every unknown in its range and every application a function. */
export class Evaluation {
  private readonly seen = new Set<string>();
  /** A formula is 0 or 1. */
  private readonly values = new Map<string, bigint>();
  private readonly calls = new Map<string, Application>();

  constructor(readonly assignment: Assignment) {}

  of(term: Term): bigint {
    return this.evaluate(term);
  }

  holds(formula: Formula): boolean {
    return this.evaluate(formula) === 1n;
  }

  /** The applications evaluated so far, one for each distinct call. */
  applications(): { application: Application; args: bigint[]; value: bigint }[] {
    return [...this.calls.values()].map((application) => ({
      application,
      args: application.args.map((arg) => this.known(arg)),
      value: this.known(application),
    }));
  }

  /** The value of a node whose children are all known. */
  known(node: Node): bigint {
    return this.values.get(node.key)!;
  }

  monomial({ coefficient, atoms }: Monomial): bigint {
    for (const atom of atoms) coefficient *= this.known(atom);
    return coefficient;
  }

  /** Computes a node afresh from its children. */
  update(node: Node): void {
    this.values.set(node.key, this.compute(node));
  }

  private evaluate(root: Node): bigint {
    for (const node of nodesOf([root], childrenOf, this.seen)) this.update(node);
    return this.known(root);
  }

  private compute(node: Node): bigint {
    switch (node.kind) {
      case 'sum':
        return node.monomials.reduce((total, part) => total + this.monomial(part), node.constant);
      case 'variable':
        return clamp(this.assignment.get(node.key) ?? 0n, node.low, node.high);
      case 'apply':
        return this.call(node);
      case 'operation':
        return MEANINGS[node.operator](this.known(node.args[0]), this.known(node.args[1]));
      case 'choice':
        return this.known(node.args[this.known(node.test) === 1n ? 0 : 1]);
      case 'truth':
        return node.value ? 1n : 0n;
      case 'nonNegative':
        return this.known(node.term) >= 0n ? 1n : 0n;
      case 'zero':
      case 'nonZero':
        return (this.known(node.term) === 0n) === (node.kind === 'zero') ? 1n : 0n;
      case 'and':
        return node.parts.every((part) => this.known(part) === 1n) ? 1n : 0n;
      case 'or':
        return node.parts.some((part) => this.known(part) === 1n) ? 1n : 0n;
    }
  }

  private call(node: Application): bigint {
    const call = `${node.args.map((arg) => this.known(arg)).join()} ${node.name}`;
    const first = this.calls.get(call) ?? node;
    this.calls.set(call, first);
    const wanted = first.key === node.key ? (this.assignment.get(node.key) ?? 0n) : this.known(first);
    return clamp(wanted, this.known(node.range[0]), this.known(node.range[1]));
  }
}
