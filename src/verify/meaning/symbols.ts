import type { ScalarType } from '../../input/lowered/types.js';
import { apply } from '../../logic/terms/operations.js';
import { variable } from '../../logic/terms/polynomial.js';
import { nodesOf, type Node, type Role, type Term } from '../../logic/terms/term.js';
import { rangeOf } from './floats.js';
import type { Index } from './tensors.js';

/** Gives names that nothing else has, and knows which came first. */
export class Symbols {
  private readonly serials = new Map<string, number>();

  /** Whatever is named from now on is newer than this. */
  get now(): number {
    return this.serials.size;
  }

  name(label: string): string {
    const name = `${label} #${this.now}`;
    this.serials.set(name, this.now);
    return name;
  }

  /** Any value of a type, for each index. */
  value(label: string, type: ScalarType, index: Index = []): Term {
    return apply(this.name(label), index, rangeOf(type));
  }

  variable(label: string, role: Role, low: bigint, high: bigint): Term {
    return variable(this.name(label), role, low, high);
  }

  /** Whether the nodes use a name that was given in a span of time. */
  usedSince(start: number, nodes: readonly Node[], end = Infinity): boolean {
    return nodesOf(nodes).some((node) => {
      const serial = 'name' in node ? this.serials.get(node.name) : undefined;
      return serial !== undefined && serial >= start && serial < end;
    });
  }
}
