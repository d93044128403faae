import type { Op, Value } from '../../../src/input/ir/model.js';
import { accessOf } from '../../../src/input/ir/ops.js';
import { kernelsOf, parseModules } from '../../../src/input/ir/parse.js';
import { prepareKernel, type Kernel } from '../../../src/input/prepare/kernel.js';

/** The tensor loads and stores of a compiled file whose address depends on no loaded value, as they were reported. */
export function computedAccesses({ text, file }, compilation) {
  const kernels = parseModules(text, file).flatMap((module) =>
    kernelsOf(module).map((func) => prepareKernel(module, func)),
  );
  return kernels.flatMap((kernel, at) =>
    compilation.kernels[at].accesses.filter((_, position) => {
      const { kind, pointer } = kernel.accesses[position];
      return kind !== 'atomic' && pointer.type.shape.length > 0 && !dependsOnLoad(kernel, pointer);
    }),
  );
}

function dependsOnLoad({ nesting }: Kernel, pointer: Value): boolean {
  const reached = new Set([pointer]);
  for (const value of reached) {
    if (value.op && accessOf(value.op)) return true;
    const owner: Op | undefined = value.op ?? nesting.ownerOf(nesting.blockOf(value));
    const sources = nesting.mergeOf(value)?.incoming ?? (value.op ? value.op.operands : owner?.operands.slice(0, 3));
    for (const source of sources ?? []) reached.add(source);
  }
  return false;
}
