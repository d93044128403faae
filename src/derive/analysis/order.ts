import type { Op } from '../../input/ir/model.js';
import type { Kernel } from '../../input/prepare/kernel.js';
import { evaluate, loadProgram, type EngineName, type Relations } from '../datalog/engine.js';
import { extractOrderFacts } from '../facts/order.js';

export async function findOrder(kernel: Kernel, rivals: readonly [Op, Op][], engine: EngineName): Promise<Order> {
  return new Order(kernel, await evaluate(await loadProgram('order'), extractOrderFacts(kernel, rivals), engine));
}

/** The relations of `rules/order.dl`, read back. */
export class Order {
  private readonly tuples: ReadonlySet<string>;

  constructor(
    private readonly kernel: Kernel,
    relations: Relations,
  ) {
    this.tuples = new Set([...relations].flatMap(([name, tuples]) => tuples.map((tuple) => `${name} ${tuple.join()}`)));
  }

  has(
    relation:
      | 'barrier'
      | 'mayBeBarrier'
      | 'ordered'
      | 'orderedAcross'
      | 'fencesEachIteration'
      | 'holds'
      | 'unlocksElsewhere'
      | 'hastyRelease'
      | 'bypassable'
      | 'prefetches'
      | 'mayOvertake',
    ...ops: Op[]
  ): boolean {
    return this.tuples.has(`${relation} ${ops.map((op) => this.kernel.nesting.positionOf(op)).join()}`);
  }
}
