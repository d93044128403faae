import { allOps, bodyOf, terminatorOf, type Block, type Op, type Value } from '../ir/model.js';
import { DIVISIONS, isPure } from '../ir/ops.js';
import { sameType } from '../ir/types.js';
import { OpWriter } from './op-writer.js';

const HINTS = ['tt.divisibility', 'tt.contiguity', 'tt.constancy'];

export function hasHint(op: Op): boolean {
  return HINTS.some((hint) => hint in op.attributes);
}

/** Rewrites a kernel so that as few addresses as possible pass through its loops and branches. */
export function simplify(body: Block): void {
  new Simplifier().block(body);
}

class Simplifier {
  private readonly replacements = new Map<Value, Value>();

  block(block: Block): void {
    for (const op of block.ops.splice(0)) {
      this.resolveOperands(op);
      const [operand, result] = [op.operands[0], op.results[0]];
      if (op.name.endsWith('.bitcast') && sameType(operand!.type, result!.type) && !hasHint(op)) {
        this.replacements.set(result!, operand!);
        continue;
      }
      for (const [inner] of op.regions) this.block(inner!);
      // A hint is about the op's results, so a hinted op keeps them all.
      if ((op.name === 'scf.for' || op.name === 'scf.while') && !hasHint(op)) this.dropUnchanged(op);
      if (op.name.startsWith('scf.')) for (const [inner] of op.regions) hoistAddresses(inner!, block);
      const selections = op.name === 'scf.if' && !hasHint(op) ? takeSelections(op) : [];
      block.ops.push(op);
      for (const [selected, choices] of selections) {
        new OpWriter(block, op, '').op('arith.select', [operand!, ...choices], [selected]);
      }
    }
  }

  private resolveOperands(op: Op): void {
    op.operands = op.operands.map((value) => {
      while (this.replacements.has(value)) value = this.replacements.get(value)!;
      return value;
    });
  }

  /** A carried value that the loop passes on unchanged is the value that it starts with. */
  private dropUnchanged(loop: Op): void {
    const isFor = loop.name === 'scf.for';
    const [first, last] = [bodyOf(loop), bodyOf(loop, isFor ? 0 : 1)];
    const [bounds, counter] = isFor ? [3, 1] : [0, 0];
    const before = this.replacements.size;
    for (let slot = loop.operands.length - bounds - 1; slot >= 0; slot--) {
      const [parameter, next] = [first.parameters[slot + counter]!, terminatorOf(last).operands[slot]!];
      const resultSlot = isFor ? slot : last.parameters.indexOf(next);
      const passedOn = isFor ? next : resultSlot >= 0 && terminatorOf(first).operands[resultSlot + 1];
      if (passedOn !== parameter) continue;
      const [start] = loop.operands.splice(slot + bounds, 1);
      terminatorOf(last).operands.splice(slot, 1);
      const gone = [...first.parameters.splice(slot + counter, 1), ...loop.results.splice(resultSlot, 1)];
      if (!isFor) gone.push(...last.parameters.splice(resultSlot, 1));
      if (!isFor) terminatorOf(first).operands.splice(resultSlot + 1, 1);
      for (const value of gone) this.replacements.set(value, start!);
    }
    if (this.replacements.size > before) for (const op of allOps(loop.regions.flat())) this.resolveOperands(op);
  }
}

/** Moves integer and pointer arithmetic that needs nothing of a region in front of it. */
function hoistAddresses(inner: Block, outer: Block): void {
  const local = new Set(inner.parameters);
  inner.ops = inner.ops.filter((op) => {
    // Divisions and hints stay, because they only have to be right where they run.
    const canMove = isPure(op) && op.regions.length === 0 && !DIVISIONS.has(op.name) && !hasHint(op);
    const stays =
      !canMove ||
      [...op.operands, ...op.results].some((value) => value.type.element.kind === 'float' || local.has(value));
    if (stays) for (const result of op.results) local.add(result);
    else outer.ops.push(op);
    return stays;
  });
}

/** Removes the results of an `scf.if` that only choose between two outer values. */
function takeSelections(branch: Op): [Value, Value[]][] {
  const arms = branch.regions.map(([arm]) => arm!);
  const local = new Set(arms.flatMap((arm) => arm.ops));
  const selections: [Value, Value[]][] = [];
  for (let slot = branch.results.length - 1; slot >= 0; slot--) {
    const choices = arms.map((arm) => terminatorOf(arm).operands[slot]!);
    if (choices.some(({ op, type }) => (op && local.has(op)) || type.element.kind === 'float')) continue;
    for (const arm of arms) terminatorOf(arm).operands.splice(slot, 1);
    selections.unshift([branch.results.splice(slot, 1)[0]!, choices]);
  }
  return selections;
}
