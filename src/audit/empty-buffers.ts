import type { Value } from '../input/ir/model.js';
import type { Access } from '../input/ir/ops.js';
import { operandOf } from '../input/ir/views.js';
import { Reasoner } from '../semantics/reasoner.js';

/** A buffer that an access may read, if the contract says that nothing has written it yet. */
export function emptyBufferOf(
  { analysis, kernel, space, flow }: Reasoner,
  { op, kind, pointer }: Access,
): Value | undefined {
  if (kind === 'store' || (op.attributes.kind === 'exch' && flow.sinksOf(flow.downstreamOf(op.results)).length === 0))
    return undefined;
  const roots = analysis.rootsOf(pointer).filter((root) => kernel.body.parameters.includes(root));
  const isEmpty = (name: string): boolean => space.buffer(name).empty === true;
  return (
    roots.find((root) => [root.name, space.storageOf(root)].some(isEmpty)) ??
    kernel.body.parameters.find(
      (other) => isEmpty(other.name) && roots.some((root) => space.storageOf(root) === space.storageOf(other)),
    )
  );
}

/** The writes that can give an element its first value: those that do not depend on what the buffer held. */
export function initialisersOf(reasoner: Reasoner, buffer: Value): Access[] {
  const { kernel, analysis, space, flow } = reasoner;
  const touches = ({ pointer }: Access): boolean =>
    analysis
      .rootsOf(pointer)
      .some((root) => space.storageOf(root) === space.storageOf(buffer) || !kernel.body.parameters.includes(root));
  const own = kernel.accesses.filter(touches);
  // A load that is masked, or that only some iterations make, leaves room for a first value from elsewhere.
  const isAlways = (load: Access, store: Access): boolean =>
    load.mask === store.mask && load.pointer === store.pointer && kernel.nesting.dominates(load.op, store.op);
  const updates = (store: Access): boolean =>
    own.some(
      (load) =>
        load.kind === 'load' && isAlways(load, store) && flow.downstreamOf(load.op.results).has(operandOf(store.op, 1)),
    );
  return own.filter((access) => (access.kind === 'store' || access.op.attributes.kind === 'exch') && !updates(access));
}
