import type { ScalarType } from '../../input/lowered/types.js';
import { apply } from '../../logic/terms/operations.js';
import { atomOf, variable } from '../../logic/terms/polynomial.js';
import { Substitution } from '../../logic/terms/substitute.js';
import { nodesOf, type Node, type Role, type Term } from '../../logic/terms/term.js';
import { rangeOf } from './floats.js';
import type { Index, Rename } from './tensors.js';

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

  /** Gives new names to all that was named in a span of time, and replaces one variable. */
  afresh(start: number, end: number, [variable, value]: readonly [Term, Term]): Rename {
    const names = new Map<string, string>();
    const substitution = new Substitution((atom, inner) => {
      if (atom.key === atomOf(variable)?.key) return value;
      const serial = atom.kind === 'apply' ? this.serials.get(atom.name) : undefined;
      if (atom.kind !== 'apply' || serial === undefined || serial < start || serial >= end) return undefined;
      const name = names.get(atom.name) ?? this.name('final');
      names.set(atom.name, name);
      return apply(
        name,
        atom.args.map((arg) => inner.in(arg)),
        [inner.in(atom.range[0]), inner.in(atom.range[1])],
      );
    });
    return (node) => substitution.in(node);
  }

  /** Whether the nodes use a name that was given in a span of time. */
  usedSince(start: number, nodes: readonly Node[], end = Infinity): boolean {
    return nodesOf(nodes).some((node) => {
      const serial = 'name' in node ? this.serials.get(node.name) : undefined;
      return serial !== undefined && serial >= start && serial < end;
    });
  }
}
