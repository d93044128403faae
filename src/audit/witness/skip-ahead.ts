import { allOps, bodyOf, terminatorOf, type Block, type Op, type Value } from '../../input/ir/model.js';
import { accessOf } from '../../input/ir/ops.js';
import { intType } from '../../input/ir/types.js';
import { OpWriter } from '../../input/prepare/op-writer.js';

/**
 * Makes a copied `scf.for` start `count` iterations later, if all that those iterations do is add fixed steps to what
 * it carries. Says whether it did.
 */
export function skipAhead(loop: Op, parent: Block, count: number): boolean {
  if (loop.name !== 'scf.for' || loop.attributes.unsigned) return false;
  const body = bodyOf(loop);
  const inside = allOps([body]);
  if (inside.some((op) => (accessOf(op)?.kind ?? 'load') !== 'load')) return false;
  const local = new Set([...body.parameters, ...inside.flatMap((op) => op.results)]);
  const chains = body.parameters
    .slice(1)
    .map((parameter, slot) => stepsBetween(parameter, terminatorOf(body).operands[slot]!, local));
  if (chains.includes(undefined)) return false;

  const before: Block = { parameters: [], ops: [] };
  const out = new OpWriter(before, loop, 'skipped');
  // The interpreter takes any integer in any type, so i64 ops add up the steps without wrapping.
  const advance = (start: Value, step: Value, type = start.type): Value => {
    const wide = intType(64, step.type.shape);
    const total = out.value('arith.muli', [step, out.constant(wide, count)], wide);
    return out.value(type.element.kind === 'pointer' ? 'tt.addptr' : 'arith.addi', [start, total], type);
  };
  const [lower, upper, step, ...starts] = loop.operands as [Value, Value, Value, ...Value[]];
  const moved = starts.map((start, slot) => chains[slot]!.reduce((value, added) => advance(value, added), start));
  loop.operands = [advance(lower, step, intType(64)), upper, step, ...moved];
  parent.ops.splice(parent.ops.indexOf(loop), 0, ...before.ops);
  return true;
}

function stepsBetween(parameter: Value, next: Value, local: ReadonlySet<Value>): Value[] | undefined {
  const steps: Value[] = [];
  while (next !== parameter) {
    if (next.op?.name !== 'tt.addptr' && next.op?.name !== 'arith.addi') return undefined;
    const [previous, step] = next.op.operands.toSorted((a, b) => Number(local.has(b)) - Number(local.has(a))) as [
      Value,
      Value,
    ];
    if (local.has(step) || !local.has(previous) || step.type.element.kind !== 'int') return undefined;
    steps.push(step);
    next = previous;
  }
  return steps;
}
