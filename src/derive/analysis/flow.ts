import type { Op, Value } from '../../input/ir/model.js';
import type { Access } from '../../input/ir/ops.js';
import type { Kernel } from '../../input/prepare/kernel.js';
import { evaluate, type EngineName } from '../datalog/engine.js';
import { loadProgram } from '../datalog/load.js';
import { extractFlowFacts } from '../facts/flow.js';
import { Tables } from './tables.js';

/** An op that acts on a value, where others only compute with it. */
export interface Sink {
  readonly op: Op;
  readonly used: Value;
  readonly role: 'address' | 'mask' | 'value' | 'condition' | 'divisor' | 'hint' | 'other';
}

export type Sign = 'signed' | 'unsigned';

export async function traceFlow(
  kernel: Kernel,
  signOf: (access: Access) => Sign | undefined,
  engine: EngineName,
): Promise<Flow> {
  return new Flow(kernel, await evaluate(await loadProgram('flow'), extractFlowFacts(kernel, signOf), engine));
}

/** The relations of `rules/flow.dl`, read back. */
export class Flow extends Tables {
  private readonly opsByPosition = new Map(this.kernel.ops.map((op) => [this.kernel.nesting.positionOf(op), op]));

  /** These values, and all that depend on them. */
  downstreamOf(sources: Iterable<Value>): Set<Value> {
    const reached = new Set(sources);
    for (const value of reached) for (const fed of this.values('feeds', value)) reached.add(fed);
    return reached;
  }

  /** In program order. */
  sinksOf(values: Iterable<Value>): Sink[] {
    return [...values]
      .flatMap((used) =>
        this.rows('sink', used).map(([, position, role]) => ({ used, position: position as number, role })),
      )
      .sort((a, b) => a.position - b.position)
      .map(({ used, position, role }) => ({ used, op: this.opsByPosition.get(position)!, role: role as Sink['role'] }));
  }

  /** Whether unbounded arithmetic takes a negative operand of this user for its unsigned bits. */
  readsUnsigned(user: Value, used: Value): boolean {
    return this.rows('readsUnsigned', user).some(([, name]) => name === used.name);
  }

  /** Whether the value is worked out, and then only read as unsigned. */
  isUnsigned(value: Value): boolean {
    return this.has('unsigned', value);
  }

  holdsUnsigned(value: Value): boolean {
    return this.has('holdsUnsigned', value);
  }

  isLoadedUnsigned(value: Value): boolean {
    return this.has('loadedUnsigned', value);
  }

  isSignInDoubt(value: Value): boolean {
    return this.has('signInDoubt', value);
  }
}
