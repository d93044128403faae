import { allOps, type Block, type Op, type Value } from '../../input/ir/model.js';
import { operandOf } from '../../input/ir/views.js';
import type { Nesting } from '../../input/prepare/nesting.js';

/** An access that other programs may order their own by. */
export function synchronizes(op: Op): boolean {
  return op.name.startsWith('tt.atomic_') || op.attributes.isVolatile === true;
}

/** Decides whether a load may happen later than it is written. */
export class Overlap {
  /** The positions of arguments whose buffers the code relies on being apart. */
  readonly apart = new Map<string, [number, number]>();
  private readonly writes: Op[];

  constructor(
    private readonly body: Block,
    private readonly nesting: Nesting,
    private readonly mayRelyOnApart: boolean,
  ) {
    this.writes = allOps([body]).filter((op) => op.name === 'tt.store' || synchronizes(op));
  }

  /** Whether nothing changes what `load` reads until `consumer` has ended. If so, what that rests on is recorded. */
  letsWait(load: Op, consumer: Op): boolean {
    const [from, to] = [this.nesting.positionOf(load), this.nesting.positionOf(consumer)];
    const between = this.writes.filter(
      (op) => this.nesting.positionOf(op) >= from && this.nesting.positionOf(op) <= to,
    );
    if (between.length === 0) return true;
    if (!this.mayRelyOnApart || between.some(synchronizes)) return false;
    const [read, written] = [this.argumentsBehind([load]), this.argumentsBehind(between)];
    if (!read || !written || read.some((argument) => written.includes(argument))) return false;
    for (const a of read) for (const b of written) this.apart.set(`${a} ${b}`, [a, b]);
    return true;
  }

  /** The arguments that the accesses may reach, unless a pointer comes from an integer or from memory. */
  argumentsBehind(accesses: readonly Op[]): number[] | undefined {
    const reached = new Set<Value>(accesses.map((op) => operandOf(op)));
    const found: number[] = [];
    for (const pointer of reached) {
      const position = this.body.parameters.indexOf(pointer);
      const sources = this.nesting.mergeOf(pointer)?.incoming ?? this.sourcesOf(pointer);
      if (position >= 0) found.push(position);
      else if (sources.length === 0) return undefined;
      for (const source of sources) reached.add(source);
    }
    return found;
  }

  private sourcesOf({ op }: Value): Value[] {
    if (!op || op.name === 'tt.load' || synchronizes(op)) return [];
    return op.operands.filter(({ type }) => type.element.kind === 'pointer');
  }
}
