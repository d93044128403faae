import { isTracked } from '../../derive/facts/extract.js';
import type { Value } from '../../input/ir/model.js';
import { bitWidth } from '../../input/ir/types.js';
import { steeringOf } from '../../input/ir/views.js';
import { hidesArithmetic } from '../../input/ir/wrapping.js';
import { directInputsOf } from '../../input/prepare/inputs.js';
import { and, equal, not } from '../../logic/terms/formula.js';
import { nodesOf, type Node } from '../../logic/terms/term.js';
import { asUnsigned } from '../../semantics/integer-ops.js';
import { anyLane } from '../../semantics/lanes.js';
import type { Reasoner } from '../../semantics/reasoner.js';

/**
 * Both kinds of arithmetic share the unknown functions that stand for reductions, floats and irregular loops. That is
 * only right if they agree on what went into each. Gives a value of which that could not be proved.
 */
export async function findHiddenWrap(reasoner: Reasoner, roots: readonly Node[]): Promise<string | undefined> {
  const { wrapping, unbounded, kernel } = reasoner;
  const [pending, seenNodes, values] = [[...roots], new Set<string>(), new Set<Value>()];
  const inputs: Value[] = [];
  while (pending.length + inputs.length > 0) {
    for (const node of nodesOf(pending.splice(0), undefined, seenNodes)) {
      const hidden = node.kind === 'apply' ? unbounded.hidden.get(node.name) : undefined;
      if (hidden?.mayWrap) return hidden.mayWrap.name;
      if (hidden?.term) pending.push(hidden.term);
      inputs.push(...(hidden?.values ?? []));
    }
    for (const value of inputs.splice(0)) {
      if (values.has(value)) continue;
      values.add(value);
      if (!isTracked(value)) {
        if (hidesArithmetic(value)) return value.name;
        const merge = kernel.nesting.mergeOf(value);
        if (merge) inputs.push(...merge.incoming, ...steeringOf(merge.owner));
        else if (value.op) inputs.push(...directInputsOf(value.op, kernel));
        continue;
      }
      const lane = anyLane(value.type.shape);
      const [bits, ideal] = [wrapping.exact(value, lane), unbounded.exact(value, lane)];
      const real = reasoner.flow.holdsUnsigned(value) ? asUnsigned(bits, bitWidth(value.type.element)) : bits;
      const differs = and(not(equal(real, ideal)), wrapping.control.reach(value));
      if (!(await reasoner.rulesOut(reasoner.at(value, differs, value.type.shape, lane)))) return value.name;
      pending.push(ideal);
    }
  }
  return undefined;
}
