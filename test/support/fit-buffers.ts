import type { Launch } from '../../src/input/contract/launch.js';
import { KernelFault } from '../../src/execute/interpreter/fault.js';
import { Memory } from '../../src/execute/interpreter/memory.js';
import { byteSize, pointeeOf } from '../../src/input/ir/types.js';
import { interpret } from './compiled.js';

const LONGEST_BYTES = 2n ** 40n;

/**
 * The same launch, with each allocation cut down to what the kernel touches of it. So any offset is in bounds, a
 * negative one too, and a native access beyond either end is not. Undefined where the launch faults or reaches too far.
 */
export function fitBuffers(parsed, launch: Launch, { laneBudget = 1e6, observer = {} } = {}): Launch | undefined {
  const start = new Memory(parsed.kernel, launch);
  const touched = new Map(start.storages.map((storage) => [storage, new Set<bigint>()]));
  let strays = false;
  const access = (event) => {
    const size = BigInt(byteSize(pointeeOf(event.op.operands[0].type)));
    for (const { buffer, bytes } of event.pointers.filter((_, lane) => event.active[lane])) {
      const view = start.views.get(buffer);
      strays ||= !view;
      if (!view) return 'stop';
      const unit = BigInt(byteSize(view.storage.element));
      const first = view.start + bytes;
      for (let byte = first & -unit; byte < first + size; byte += unit) touched.get(view.storage).add(byte / unit);
    }
    return observer.access?.(event);
  };
  try {
    interpret(parsed, launch, { checkBounds: false, laneBudget, observer: { ...observer, access } });
  } catch (error) {
    if (error instanceof KernelFault) return undefined;
    throw error;
  }
  if (strays) return undefined;

  const buffers = new Map();
  for (const [storage, indices] of touched) {
    const unit = BigInt(byteSize(storage.element));
    const sorted = [...indices].sort((a, b) => (a < b ? -1 : 1));
    const [first, last] = [sorted[0] ?? 0n, sorted.at(-1) ?? -1n];
    if ((last - first) * unit > LONGEST_BYTES) return undefined;
    const whole = `${storage.name}.whole`;
    const elements = new Map(sorted.map((index) => [index - first, storage.read(storage.element, index * unit)]));
    buffers.set(whole, { size: last - first + 1n, elements, values: launch.buffers.get(storage.name)?.values });
    for (const [name, view] of start.views) {
      if (view.storage !== storage || !parsed.kernel.argumentNames.includes(name)) continue;
      buffers.set(name, { alias: { buffer: whole, offset: view.start / unit - first } });
    }
  }
  return { ...launch, buffers };
}
