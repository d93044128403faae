// A float outside an integer's range converts to poison. That may be stored where the kernel stores the same, but
// to branch on it is undefined.
import type { Block, Op, Value } from '../../input/lowered/model.js';
import type { IntType } from '../../input/lowered/types.js';
import { allOps, blocksOf, operandsOf, resultsOf } from '../../input/lowered/walk.js';
import { Unproved } from '../prover/unproved.js';

/** The values that decide which ops run. */
export const steeringOf = (op: Op): Value<IntType>[] =>
  op.kind === 'for' ? [op.lower, op.upper, op.step] : 'condition' in op ? [op.condition] : [];

/** `proved` are the results of conversions that are shown to give no poison. Tensors and memory are followed as wholes. */
export function requireNoSteeringPoison(body: Block, proved: ReadonlyMap<Value, unknown>): void {
  const ops = allOps(body);
  const tainted = new Set(
    ops.flatMap((op) => (op.kind === 'elementwise' && op.name.startsWith('arith.fpto') ? op.results : [])),
  );
  for (let size = 0; size !== tainted.size;) {
    size = tainted.size;
    for (const op of ops) {
      const blocks = blocksOf(op);
      const inputs = [...operandsOf(op), ...blocks.flatMap(({ yields }) => yields)];
      if (!inputs.some((value) => tainted.has(value))) continue;
      const outputs = [
        ...resultsOf(op),
        ...blocks.flatMap(({ parameters }) => parameters),
        ...('target' in op ? [op.target] : []),
      ];
      for (const value of outputs) if (!proved.has(value)) tainted.add(value);
    }
  }
  for (const op of ops) {
    if (steeringOf(op).some((value) => tainted.has(value)))
      throw new Unproved("it may branch on a float that is outside an integer's range", { lowered: op });
  }
}
