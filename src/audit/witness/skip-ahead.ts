import { allOps, bodyOf, terminatorOf, type Block, type Op, type Value } from '../../input/ir/model.js';
import { accessOf } from '../../input/ir/ops.js';
import { intType } from '../../input/ir/types.js';
import { asCountedLoop } from '../../input/ir/views.js';
import { OpWriter } from '../../input/prepare/op-writer.js';

const WIDE = 128;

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
  // The interpreter takes any integer in any type, so wide ops add up the steps without wrapping.
  const advance = (start: Value, step: Value, type = start.type): Value => {
    const wide = intType(WIDE, step.type.shape);
    const total = out.value('arith.muli', [widened(step), out.constant(wide, count)], wide);
    return out.value(type.element.kind === 'pointer' ? 'tt.addptr' : 'arith.addi', [start, total], type);
  };
  const widened = (value: Value): Value => out.value('arith.extsi', [value], intType(WIDE, value.type.shape));
  const { lower, upper, step } = asCountedLoop(loop);
  const moved = loop.operands
    .slice(3)
    .map((start, slot) => chains[slot]!.reduce((value, added) => advance(value, added), start));
  // The loop must be under way all that time: it has started, and its counter has not wrapped.
  const resumed = advance(widened(lower), step, intType(WIDE));
  const test = (predicate: string, a: Value, b: Value): Value =>
    out.value('arith.cmpi', [a, b], intType(1), { predicate });
  const isRunning = out.value(
    'arith.andi',
    [test('slt', lower, upper), test('eq', resumed, out.value('arith.trunci', [resumed], lower.type))],
    intType(1),
  );
  loop.operands = [out.value('arith.select', [isRunning, resumed, upper], lower.type), upper, step, ...moved];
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
