import { allOps, type Block, type Op, type Value } from '../../input/ir/model.js';
import { oncePer } from '../../support/memo.js';

/** For the only block of a region: the tensors that its ops define, by the op after which nothing reads them. */
export const tensorsEndingAt = oncePer((block: Block): ReadonlyMap<Op, readonly Value[]> => {
  const lastUsers = new Map<Value, Op>();
  for (const op of block.ops) {
    const operands = [op, ...allOps(op.regions.flat())].flatMap((user) => [
      ...user.operands,
      ...user.successors.flatMap((successor) => successor.operands),
    ]);
    for (const operand of operands) if (lastUsers.has(operand)) lastUsers.set(operand, op);
    for (const result of op.results) if (result.type.shape.length > 0) lastUsers.set(result, op);
  }
  const ending = new Map<Op, Value[]>();
  for (const [value, op] of lastUsers) ending.set(op, [...(ending.get(op) ?? []), value]);
  return ending;
});
