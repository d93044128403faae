// A float outside an integer's range converts to poison. That may be stored where the kernel stores the same, but
// to branch on it is undefined, and it does not cancel as a number does.
import type { Block, Op, Value } from '../../input/lowered/model.js';
import type { IntType } from '../../input/lowered/types.js';
import { allOps, blocksOf, operandsOf, resultsOf } from '../../input/lowered/walk.js';
import { Unproved } from '../prover/unproved.js';

const IN_RANGE =
  "a float that is converted to an integer without saturation, and computed with, is in the integer's range";

/** The values that decide which ops run. */
export const steeringOf = (op: Op): Value<IntType>[] =>
  op.kind === 'for' ? [op.lower, op.upper, op.step] : 'condition' in op ? [op.condition] : [];

const isMemory = ({ type }: Value): boolean => type.kind === 'memref' || type.kind === 'unranked';

function targetsOf(op: Op): Value[] {
  if (op.kind === 'generic') return op.outputs.map(({ value }) => value).filter(isMemory);
  return 'target' in op && isMemory(op.target) ? [op.target] : [];
}

/** All that may be made of some values. Tensors and memory are followed as wholes. */
function reachedFrom(seeds: readonly Value[], ops: readonly Op[], proved: ReadonlyMap<Value, unknown>): Set<Value> {
  const reached = new Set(seeds.filter((value) => !proved.has(value)));
  // What is written through a view is in the memory that the view was made of, too.
  const written = new Set<Value>();
  for (let size = 0; size !== reached.size + written.size;) {
    size = reached.size + written.size;
    for (const op of ops.filter(({ kind }) => kind !== 'address' && kind !== 'dim')) {
      const blocks = blocksOf(op);
      const inputs = [...operandsOf(op), ...blocks.flatMap(({ yields }) => yields)];
      const outputs = [...resultsOf(op), ...blocks.flatMap(({ parameters }) => parameters)];
      if (outputs.some((value) => written.has(value))) for (const value of inputs.filter(isMemory)) written.add(value);
      if (!inputs.some((value) => reached.has(value) || written.has(value))) continue;
      for (const value of targetsOf(op)) written.add(value);
      for (const value of outputs) if (!proved.has(value)) reached.add(value);
    }
  }
  return reached;
}

/** Gives what must be assumed. `proved` are the results of conversions that are shown to give no poison. */
export function requireHarmlessPoison(body: Block, proved: ReadonlyMap<Value, unknown>): string[] {
  const ops = allOps(body);
  const computing = ops.filter((op) => op.kind === 'elementwise');
  const converted = computing.flatMap(({ name, results }) => (name.startsWith('arith.fpto') ? results : []));
  const tainted = reachedFrom(converted, ops, proved);
  const steered = ops.find((op) => steeringOf(op).some((value) => tainted.has(value)));
  if (steered) throw new Unproved("it may branch on a float that is outside an integer's range", { lowered: steered });
  const combined = computing.flatMap(({ name, operands, results }) => {
    // A `select` takes nothing from its other side.
    const used = name === 'arith.select' ? operands.slice(0, 1) : operands;
    return used.some((value) => tainted.has(value)) ? results : [];
  });
  const computed = reachedFrom(combined, ops, proved);
  const isUsed = ops.some((op) => op.kind !== 'elementwise' && operandsOf(op).some((value) => computed.has(value)));
  return isUsed ? [IN_RANGE] : [];
}
