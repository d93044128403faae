import type { Op, Value } from '../../input/ir/model.js';
import { slice, type Slice } from '../../input/prepare/slice.js';
import { statementsIn } from '../../semantics/path.js';
import { Reasoner } from '../../semantics/reasoner.js';

/** The ops that the watched values need. A write is kept where a load of the slice could see it, also from another program. */
export function sliceFor(
  reasoner: Reasoner,
  site: Op,
  watched: readonly Value[],
  { keepsLaterWrites = false, markers = [site] }: { keepsLaterWrites?: boolean; markers?: readonly Op[] } = {},
): Slice {
  const { kernel, analysis, path, space } = reasoner;
  const { nesting } = kernel;
  const outermost = nesting.loopsAround(site)[0];
  const mayPrecede = (op: Op): boolean =>
    nesting.positionOf(op) < nesting.positionOf(site) ||
    (outermost !== undefined && nesting.loopsAround(op)[0] === outermost);
  const promises = statementsIn(kernel).filter((op) => op.name !== 'scf.while' && mayPrecede(op));
  const wanted = new Set<Op | Value>([...watched, ...promises, ...path.statementsBefore(site)]);
  // A pointer that is loaded, or made from an integer, may point anywhere.
  const isUnknown = (name: string): boolean => !kernel.body.parameters.some((argument) => argument.name === name);
  for (;;) {
    const sliced = slice(kernel.body, nesting, [...wanted], markers);
    const isKept = (op: Op): boolean => sliced.copies.get(op)?.name === op.name;
    const read = new Set(
      kernel.accesses
        .filter(({ op, kind }) => kind !== 'store' && isKept(op))
        .flatMap(({ pointer }) => analysis.rootsOf(pointer).map((root) => space.storageOf(root))),
    );
    const writes = kernel.accesses.filter(
      ({ op, kind, pointer }) =>
        kind !== 'load' &&
        !isKept(op) &&
        (keepsLaterWrites || mayPrecede(op)) &&
        analysis
          .rootsOf(pointer)
          .some((root) => read.has(space.storageOf(root)) || (read.size > 0 && [root.name, ...read].some(isUnknown))),
    );
    if (writes.length === 0) return sliced;
    for (const { op } of writes) wanted.add(op);
  }
}
