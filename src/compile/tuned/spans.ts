// In a light sweep, the tests of a chunk cost as much as its work. So they are first made for a span of chunks at once.
import type { Value } from '../../input/ir/model.js';
import { accessOf, type Access } from '../../input/ir/ops.js';
import { operandOf } from '../../input/ir/views.js';
import { addressAt, wholeTests } from './accesses.js';
import { chunkAt, chunkBehind, isView, type Chunk } from './chunk.js';
import type { Context } from './context.js';

/** Visits the chunks of a span. `store` is the access that `visit` itself makes. */
export function forEachChunkOf(
  context: Context,
  span: Chunk,
  width: number,
  { values, store }: { values: readonly Value[]; store?: Access },
  visit: (chunk: Chunk) => void,
): void {
  const { out, wholeSpans } = context;
  const { lane, axis } = span;
  if (axis === undefined || span.width === width) return visit(span);
  const chunks = (): void =>
    void out.count([0, span.width, width], (at) =>
      visit(chunkAt(lane.with(axis, out.apply('arith.addi', lane[axis]!, at)), axis, width)),
    );
  const accesses = [...fusedLoads(context, values, span), ...(store ? [{ access: store, lanes: span }] : [])];
  const tested = accesses.flatMap(({ access, lanes }) => {
    const tests = wholeTests(context, access, lanes);
    return tests ? [{ access, lanes, tests }] : [];
  });
  if (tested.length === 0) return chunks();

  const untested = (): void => {
    for (const { access, lanes } of tested)
      wholeSpans.set(access.op, { span: lanes, start: addressAt(context, access.pointer, lanes) });
    chunks();
    for (const { access } of tested) wholeSpans.delete(access.op);
  };
  const test = out.conjunction(tested.flatMap(({ tests }) => tests));
  out.branch(test && out.likely(test), untested, chunks);
}

/** The loads that computing a span of the values would make, each with its own lanes. */
function fusedLoads(context: Context, values: readonly Value[], span: Chunk): { access: Access; lanes: Chunk }[] {
  const found = new Map<Value, Chunk>();
  const visit = (value: Value, lanes: Chunk): void => {
    const { op } = value;
    if (!op || lanes.axis === undefined || value.type.shape.length === 0) return;
    if (context.buffers.has(value) || found.has(value)) return;
    found.set(value, lanes);
    if (isView(op)) visit(operandOf(op), chunkBehind(context.out, op, lanes));
    else for (const operand of op.operands) visit(operand, lanes);
  };
  for (const value of values) visit(value, span);
  return [...found].flatMap(([{ op }, lanes]) => {
    const access = op && accessOf(op);
    return access ? [{ access, lanes }] : [];
  });
}
