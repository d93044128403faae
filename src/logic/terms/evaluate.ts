import { larger, smaller } from '../../support/integers.js';
import { MEANINGS } from './operations.js';
import { childrenOf, nodesOf, type Application, type Formula, type Node, type Term } from './term.js';

/** Values for variables and applications, by key. One that is left out takes its allowed value nearest to 0. */
export type Assignment = ReadonlyMap<string, bigint>;

export const clamp = (value: bigint, low: bigint, high: bigint): bigint => larger(low, smaller(value, high));

/** Evaluates terms exactly. It keeps every unknown in its range and every application a function. */
export class Evaluation {
  private readonly seen = new Set<string>();
  private readonly slots = new Map<string, number>();
  /** A formula is 0 or 1. */
  private readonly values: bigint[] = [];
  private readonly calls = new Map<string, Application>();

  constructor(private assignment: Assignment) {}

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

  /** The value that was last computed for a node. */
  known(node: Node): bigint {
    return this.values[this.slotOf(node)]!;
  }

  /** Takes another assignment. The steps and readers made so far stay valid. */
  restart(assignment: Assignment): void {
    this.assignment = assignment;
    this.seen.clear();
    this.calls.clear();
  }

  /** Computes a node afresh from its children, and keeps its value. A search runs the same steps thousands of times. */
  stepFor(node: Node): () => void {
    const [{ values }, slot, read] = [this, this.slotOf(node), this.readerOf(node)];
    return () => void (values[slot] = read());
  }

  /** Gives the value of a node whose children are all known. */
  readerOf(node: Node): () => bigint {
    const { values } = this;
    const slots = childrenOf(node).map((child) => this.slotOf(child));
    const [a, b, c] = slots as [number, number, number];
    switch (node.kind) {
      case 'sum':
        return () => {
          let [total, at] = [node.constant, 0];
          for (const part of node.monomials) {
            let product = part.coefficient;
            for (const end = at + part.atoms.length; at < end; at++) product *= values[slots[at]!]!;
            total += product;
          }
          return total;
        };
      case 'variable':
        return () => clamp(this.assignment.get(node.key) ?? 0n, node.low, node.high);
      case 'apply': {
        const [args, low, high] = [slots.slice(0, -2), slots.at(-2)!, slots.at(-1)!];
        return () => clamp(this.call(node, args), values[low]!, values[high]!);
      }
      case 'operation': {
        const meaning = MEANINGS[node.operator];
        return () => meaning(values[a]!, values[b]!);
      }
      case 'choice':
        return () => values[values[a] === 1n ? b : c]!;
      case 'truth':
        return () => (node.value ? 1n : 0n);
      case 'nonNegative':
        return () => (values[a]! >= 0n ? 1n : 0n);
      case 'zero':
        return () => (values[a] === 0n ? 1n : 0n);
      case 'nonZero':
        return () => (values[a] === 0n ? 0n : 1n);
      case 'and':
        return () => (slots.every((slot) => values[slot] === 1n) ? 1n : 0n);
      case 'or':
        return () => (slots.some((slot) => values[slot] === 1n) ? 1n : 0n);
    }
  }

  private slotOf({ key }: Node): number {
    let slot = this.slots.get(key);
    if (slot === undefined) this.slots.set(key, (slot = this.values.push(0n) - 1));
    return slot;
  }

  evaluate(root: Node): bigint {
    for (const node of nodesOf([root], childrenOf, this.seen)) this.stepFor(node)();
    return this.known(root);
  }

  private call(node: Application, args: readonly number[]): bigint {
    let call = ` ${node.name}`;
    for (const slot of args) call = `${this.values[slot]},${call}`;
    const first = this.calls.get(call);
    if (!first) this.calls.set(call, node);
    return !first || first.key === node.key ? (this.assignment.get(node.key) ?? 0n) : this.known(first);
  }
}
