import { bodyOf, constantLanes, terminatorOf, type Block, type Op, type Value } from '../../input/ir/model.js';
import { intType, withShape } from '../../input/ir/types.js';
import { OpWriter } from '../../input/prepare/op-writer.js';

/**
 * Where a loop only adds one number to all lanes of a tensor, it carries the sum of those numbers instead. The tensor
 * is then plain arithmetic on its first value, and its accesses can be followed like any others.
 */
export function carryDrifts(block: Block): void {
  for (const op of block.ops.splice(0)) {
    for (const [inner] of op.regions) carryDrifts(inner!);
    const after: Block = { parameters: [], ops: [] };
    if (op.name === 'scf.for') for (const slot of op.results.keys()) carryDrift(op, slot, block, after);
    block.ops.push(op, ...after.ops);
  }
}

function isSplat({ op }: Value): boolean {
  return op?.name === 'tt.splat' || (op?.name === 'arith.constant' && constantLanes(op).length === 1);
}

/** The splats that are added to `parameter` to give `value`, if nothing else is. */
function stepsBetween(parameter: Value, value: Value): Value[] | undefined {
  if (value === parameter) return [];
  if (value.op?.name !== 'tt.addptr' && value.op?.name !== 'arith.addi') return undefined;
  const [first, second] = value.op.operands as [Value, Value];
  const [moved, step] = value.op.name === 'arith.addi' && isSplat(first) ? [second, first] : [first, second];
  const earlier = isSplat(step) ? stepsBetween(parameter, moved) : undefined;
  return earlier && [...earlier, step];
}

function carryDrift(loop: Op, slot: number, before: Block, after: Block): void {
  const body = bodyOf(loop);
  const [parameter, result, start] = [body.parameters[slot + 1]!, loop.results[slot]!, loop.operands[slot + 3]!];
  const ending = terminatorOf(body);
  const { shape, element } = parameter.type;
  const steps = shape.length > 0 && element.kind !== 'float' && stepsBetween(parameter, ending.operands[slot]!);
  if (!steps) return;
  const isPointer = element.kind === 'pointer';
  const type = isPointer ? intType(64) : withShape(parameter.type, []);
  const [drift, total]: [Value, Value] = [
    { name: `${parameter.name}_drift`, type },
    { name: `${result.name}_drift`, type, op: loop },
  ];
  const rebuild = (into: Block, moved: Value, by: Value): void => {
    const out = new OpWriter(into, loop, by.name);
    out.op(
      isPointer ? 'tt.addptr' : 'arith.addi',
      [start, out.value('tt.splat', [by], withShape(type, shape))],
      [moved],
    );
  };

  const ops = body.ops.splice(0).slice(0, -1);
  rebuild(body, parameter, drift);
  body.ops.push(...ops);
  const out = new OpWriter(body, loop, drift.name);
  ending.operands[slot] = steps.reduce((sum, step) => {
    const one = withShape(step.type, []);
    const scalar = step.op!.operands[0] ?? out.value('arith.constant', [], one, step.op!.attributes);
    return out.value('arith.addi', [sum, out.value('arith.extsi', [scalar], type)], type);
  }, drift);
  body.ops.push(ending);

  body.parameters[slot + 1] = drift;
  loop.results[slot] = total;
  loop.operands[slot + 3] = new OpWriter(before, loop, drift.name).constant(type, 0);
  rebuild(after, result, total);
}
