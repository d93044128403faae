import { bodyOf, terminatorOf, type Block, type Op, type Value } from '../ir/model.js';

/** A value that a loop or a branch passes along: a parameter of its region, or its result. */
export interface Merge {
  readonly owner: Op;
  /** In a loop: what it starts with, then what each iteration passes on. In a branch: one value for each arm. */
  readonly incoming: readonly Value[];
  /** A loop's result and the parameter that always receives the same values are each other's twin. */
  readonly twin?: Value;
}

/** Where each op and value of a kernel stands. */
export class Nesting {
  private readonly blocks = new Map<Op | Value, Block>();
  private readonly owners = new Map<Block, Op>();
  private readonly merges = new Map<Value, Merge>();
  private readonly positions = new Map<Op, number>();

  constructor(body: Block) {
    this.visit(body);
  }

  blockOf(item: Op | Value): Block {
    return this.blocks.get(item)!;
  }

  ownerOf(block: Block): Op | undefined {
    return this.owners.get(block);
  }

  mergeOf(value: Value): Merge | undefined {
    return this.merges.get(value);
  }

  /** Counts in program order. */
  positionOf(op: Op): number {
    return this.positions.get(op)!;
  }

  /** The blocks around an op or value, the kernel's body first. */
  blocksAround(item: Op | Value): Block[] {
    const block = this.blockOf(item);
    const owner = this.ownerOf(block);
    return owner ? [...this.blocksAround(owner), block] : [block];
  }

  /** The ops around an op or value, outermost first. */
  ownersAround(item: Op | Value): Op[] {
    return this.blocksAround(item).flatMap((block) => this.ownerOf(block) ?? []);
  }

  /** Whether only loops and branches enclose it, and no reduction or scan. */
  isStructural(item: Op | Value): boolean {
    return this.ownersAround(item).every(({ name }) => name.startsWith('scf.'));
  }

  loopsAround(item: Op | Value): Op[] {
    return this.ownersAround(item).filter(isLoop);
  }

  /** Whether every program that gets to the item has run the op to its end, in the same iterations. */
  dominates(op: Op, item: Op | Value): boolean {
    const level = this.blocksAround(item).indexOf(this.blockOf(op));
    const end = [...this.ownersAround(item), 'type' in item ? item.op : item][level];
    return end !== undefined && this.positionOf(op) < this.positionOf(end);
  }

  private visit(block: Block): void {
    for (const parameter of block.parameters) this.blocks.set(parameter, block);
    for (const op of block.ops) {
      this.positions.set(op, this.positions.size);
      for (const item of [op, ...op.results]) this.blocks.set(item, block);
      for (const [inner] of op.regions) {
        this.owners.set(inner!, op);
        this.visit(inner!);
      }
      this.recordMerges(op);
    }
  }

  private recordMerges(owner: Op): void {
    const passed = (region: number): Value[] => terminatorOf(bodyOf(owner, region)).operands;
    const record = (result: Value, twin: Value | undefined, incoming: Value[]): void => {
      this.merges.set(result, { owner, incoming, twin });
      if (twin) this.merges.set(twin, { owner, incoming, twin: result });
    };
    for (const [at, result] of owner.results.entries()) {
      if (owner.name === 'scf.if') record(result, undefined, [passed(0)[at]!, passed(1)[at]!]);
      if (owner.name === 'scf.for')
        record(result, bodyOf(owner).parameters[at + 1], [owner.operands[at + 3]!, passed(0)[at]!]);
      if (owner.name === 'scf.while') record(result, bodyOf(owner, 1).parameters[at], [passed(0)[at + 1]!]);
    }
    if (owner.name !== 'scf.while') return;
    bodyOf(owner).parameters.forEach((parameter, at) =>
      record(parameter, undefined, [owner.operands[at]!, passed(1)[at]!]),
    );
  }
}

export function isLoop({ name }: Op): boolean {
  return name === 'scf.for' || name === 'scf.while';
}
