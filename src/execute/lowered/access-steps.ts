// The ops that make memory, and that move single elements or whole views.
import type { OpOf } from '../../input/lowered/model.js';
import { coerce } from '../interpreter/encoding.js';
import { Temporary } from './backings.js';
import type { Frame, Step } from './frame.js';
import { cellFunctions } from './scalars.js';
import { allocate, computeInto, copyElements, failEndless, snapshot } from './temporaries.js';
import { requireDescriptor, slicing } from './view-steps.js';
import { product, View } from './view.js';

export function allocStep(op: OpOf<'alloc'>, frame: Frame): Step {
  const { machine } = frame;
  const [sizes, result] = [frame.integers(op, op.sizes, 'a size'), frame.slot(op.result)];
  const { uninitialised } = machine.options;
  const blank = uninitialised === undefined ? undefined : coerce(op.result.type.element, uninitialised);
  return () => void (result.held = allocate(machine, op, sizes(), blank));
}

export function deallocStep(op: OpOf<'dealloc'>, frame: Frame): Step {
  const target = frame.slot(op.target);
  return () => {
    const { backing } = target.held;
    if (backing instanceof Temporary && !backing.isFreed) backing.isFreed = true;
    else frame.machine.fault(op, 'ownership', 'frees memory that is not allocated');
  };
}

export function addressStep(op: OpOf<'address'>, frame: Frame): Step {
  const { machine } = frame;
  const [source, result] = [frame.slot(op.source), frame.slot(op.result)];
  return () => {
    const base = source.held.backing.base ?? machine.fault(op, 'unsupported', 'cannot be interpreted for a temporary');
    result.held = BigInt.asIntN(64, machine.memory.addressOf(base));
  };
}

export function memoryAtStep(op: OpOf<'memoryAt'>, frame: Frame): Step {
  const [address, result] = [frame.integer(op, op.address, 'an address'), frame.slot(op.result)];
  const { element } = op.result.type;
  return () =>
    void (result.held = new View(frame.buffers.at(frame.machine.memory.pointerAt(address()), element), 0n, []));
}

export function loadStep(op: OpOf<'load'>, frame: Frame): Step {
  const [source, index, result] = [
    frame.slot(op.source),
    frame.integers(op, op.indices, 'an index'),
    frame.slot(op.result),
  ];
  return () => void (result.held = source.held.load(frame.machine, op, index()));
}

export function storeStep(op: OpOf<'store'>, frame: Frame): Step {
  const [value, target, index] = [
    frame.slot(op.value),
    frame.slot(op.target),
    frame.integers(op, op.indices, 'an index'),
  ];
  return () => target.held.store(frame.machine, op, index(), value.held);
}

export function atomicStep(op: OpOf<'atomic'>, frame: Frame): Step {
  const { machine } = frame;
  const [value, target, result] = [frame.slot(op.value), frame.slot(op.target), frame.slot(op.result)];
  const indices = frame.integers(op, op.indices, 'an index');
  const expected = op.expected && frame.integer(op, op.expected, 'an expected value');
  const {
    combine: name,
    value: { type },
  } = op;
  const [combine] = name
    ? cellFunctions(machine, { op, name, predicate: undefined, flags: [], from: type, to: type })
    : [];
  return () => {
    const index = indices();
    const old = target.held.load(machine, op, index);
    result.held = old;
    if (expected && expected() !== machine.decisive(op, old, 'a comparison')) return;
    target.held.store(machine, op, index, combine ? combine(old, value.held, old) : value.held);
  };
}

export function insertStep(op: OpOf<'insert'>, frame: Frame): Step {
  const { machine } = frame;
  const [value, target, result] = [frame.slot(op.value), frame.slot(op.target), frame.slot(op.result)];
  const index = frame.integers(op, op.indices, 'an index');
  return () => {
    result.held = computeInto(machine, op, target.held, true);
    result.held.store(machine, op, index(), value.held);
  };
}

export function insertSliceStep(op: OpOf<'insertSlice'>, frame: Frame): Step {
  const { machine } = frame;
  const [source, target, result] = [frame.slot(op.source), frame.slot(op.target), frame.slot(op.result)];
  const slice = slicing(op, op.ranges, frame);
  return () => {
    result.held = computeInto(machine, op, target.held, true);
    copyElements(machine, op, source.held, slice(result.held));
  };
}

export function copyStep(op: OpOf<'copy'>, frame: Frame): Step {
  const { machine } = frame;
  const [source, target] = [frame.slot(op.source), frame.slot(op.target)];
  return () => {
    for (const { held } of [source, target]) requireDescriptor(frame, op, held);
    if (!op.isFlat) return copyElements(machine, op, source.held, target.held);
    // Both sides are taken as row-major in the source's sizes. All is read first, as `memmove` would.
    const { sizes } = source.held;
    if (product(sizes) < 0n) failEndless(machine, op, source.held);
    const shape = sizes.some((size) => size < 0n) ? [product(sizes)] : sizes;
    const flat = ({ backing, offset }: View): View => new View(backing, offset, shape);
    copyElements(machine, op, snapshot(machine, op, flat(source.held)), flat(target.held));
  };
}
