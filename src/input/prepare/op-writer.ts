import type { Attributes, Block, Op, Value } from '../ir/model.js';
import type { Type } from '../ir/types.js';

/** Appends new ops to a block, each at the place of the op that they stand for. */
export class OpWriter {
  constructor(
    private readonly block: Block,
    private readonly origin: Op,
    private readonly baseName: string,
  ) {}

  op(name: string, operands: Value[], results: Value[], attributes: Attributes = {}, regions: Block[] = []): Op {
    const { place, source } = this.origin;
    const op: Op = {
      name,
      operands,
      results,
      attributes,
      regions: regions.map((block) => [block]),
      successors: [],
      place,
      source,
    };
    for (const result of results) result.op = op;
    this.block.ops.push(op);
    return op;
  }

  value(name: string, operands: Value[], type: Type, attributes: Attributes = {}): Value {
    return this.op(name, operands, [{ name: this.baseName, type }], attributes).results[0]!;
  }

  constant(type: Type, value: number): Value {
    return this.value('arith.constant', [], type, { value: [type.element.kind === 'float' ? value : BigInt(value)] });
  }
}
