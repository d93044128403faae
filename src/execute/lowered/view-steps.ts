// The ops that make a view. None is checked against its buffer: only an access is.
import type { Op, OpOf, Range } from '../../input/lowered/model.js';
import { isStatic, layoutOf, type Extent, type ShapedType, type UnrankedType } from '../../input/lowered/types.js';
import { Exposed, Loan } from './backings.js';
import type { Frame, Step } from './frame.js';
import { computeInto, snapshot } from './temporaries.js';
import { product, rowMajor, View } from './view.js';

/** An argument's own descriptor. The convention fixes only its address, so a cast may give it any shape. */
export class ArgumentView extends View {}

/** That descriptor under a ranked type. Only what the type says is known of it. */
class TypedView extends View {}

export function requireDescriptor({ machine }: Frame, op: Op, view: View): void {
  if (view instanceof TypedView && machine.checksViews)
    machine.fault(op, 'shape', "reads an argument's own descriptor, of which only the address is fixed");
}

const countOpen = (type: ShapedType | UnrankedType): number => {
  if (type.kind !== 'memref') return 0;
  const { offset, strides } = layoutOf(type);
  return [...type.shape, offset, ...strides].filter((extent) => extent === '?').length;
};

const wrap = (x: bigint): bigint => BigInt.asIntN(64, x);

export function slicing(op: Op, ranges: readonly Range[], frame: Frame): (whole: View) => View {
  const parts = ranges.map(({ offset, size, stride, isDropped }) => ({
    offset: frame.integer(op, offset, 'an offset'),
    size: frame.integer(op, size, 'a size'),
    stride: frame.integer(op, stride, 'a stride'),
    isDropped,
  }));
  return (whole) => {
    const [sizes, strides]: [bigint[], bigint[]] = [[], []];
    let start = whole.offset;
    for (const [dim, { offset, size, stride, isDropped }] of parts.entries()) {
      const step = whole.strides[dim] ?? 0n;
      start += offset() * step;
      if (isDropped) continue;
      sizes.push(size());
      strides.push(wrap(stride() * step));
    }
    return new View(whole.backing, wrap(start), sizes, strides);
  };
}

/** A step that makes one view of another. */
function deriving(
  op: OpOf<'slice' | 'reinterpret' | 'cast' | 'reshape' | 'toTensor' | 'toBuffer'>,
  frame: Frame,
  derive: (source: View) => View,
): Step {
  const [source, result] = [frame.slot(op.source), frame.slot(op.result)];
  return () => void (result.held = derive(source.held));
}

export function sliceStep(op: OpOf<'slice'>, frame: Frame): Step {
  return deriving(op, frame, slicing(op, op.ranges, frame));
}

export function reinterpretStep(op: OpOf<'reinterpret'>, frame: Frame): Step {
  const offset = frame.integer(op, op.offset, 'an offset');
  const [sizes, strides] = [frame.integers(op, op.sizes, 'a size'), frame.integers(op, op.strides, 'a stride')];
  return deriving(op, frame, ({ backing }) => new View(backing, offset(), sizes(), strides()));
}

/** The view as compiled code sees it: what its type says counts for more than its descriptor. */
function believing(type: ShapedType, view: View): View | undefined {
  const layout = type.kind === 'memref' ? layoutOf(type) : { offset: '?' as const, strides: view.strides };
  const choose = (claimed: readonly Extent[], actual: readonly bigint[]): (bigint | undefined)[] =>
    claimed.map((extent, at) => (extent === '?' ? actual[at] : extent));
  const [sizes, strides] = [choose(type.shape, view.sizes), choose(layout.strides, view.strides)];
  const isKnown = (list: (bigint | undefined)[]): list is bigint[] => !list.includes(undefined);
  const offset = layout.offset === '?' ? view.offset : layout.offset;
  return isKnown(sizes) && isKnown(strides) ? new View(view.backing, offset, sizes, strides) : undefined;
}

function sameElements(a: View, b: View): boolean {
  const sameSteps = a.strides.every((stride, dim) => stride === b.strides[dim] || a.sizes[dim] === 1n);
  return a.sizes.join() === b.sizes.join() && (a.sizes.includes(0n) || (a.offset === b.offset && sameSteps));
}

function failShape({ machine }: Frame, op: Op, { offset, sizes, strides }: View): never {
  const view = `sizes [${sizes.join(', ')}], strides [${strides.join(', ')}] and offset ${offset}`;
  return machine.fault(op, 'shape', `does not fit its source, which has ${view}`);
}

export function castStep(op: OpOf<'cast'>, frame: Frame): Step {
  const { type } = op.result;
  return deriving(op, frame, (source) => {
    if (type.kind === 'unranked') return source;
    const view = believing(type, source);
    const isFree = source instanceof ArgumentView || !frame.machine.checksViews;
    if (!view || !(isFree || sameElements(source, view))) return failShape(frame, op, source);
    if (countOpen(type) > countOpen(op.source.type)) requireDescriptor(frame, op, source);
    const isTyped = source instanceof ArgumentView || source instanceof TypedView;
    return isTyped ? new TypedView(view.backing, view.offset, view.sizes, view.strides) : view;
  });
}

/** The strides that give the same elements in row-major order, if there are any. */
function stridesFor(source: View, sizes: readonly bigint[]): bigint[] | undefined {
  if (source.sizes.includes(0n)) return rowMajor(sizes);
  const runs = source.sizes.flatMap((size, dim) => (size === 1n ? [] : [{ size, stride: source.strides[dim] ?? 0n }]));
  // From the innermost dimension out: what is left of a run of evenly spaced elements.
  let [left, stride] = [1n, 1n];
  const strides: bigint[] = [];
  for (const size of sizes.toReversed()) {
    while (left % size !== 0n) {
      const run = runs.pop();
      if (!run || (left !== 1n && run.stride !== left * stride)) return undefined;
      [left, stride] = [left * run.size, left === 1n ? run.stride : stride];
    }
    strides.unshift(stride);
    [left, stride] = [left / size, stride * size];
  }
  return strides;
}

export function reshapeStep(op: OpOf<'reshape'>, frame: Frame): Step {
  const readSizes = frame.integers(op, op.sizes, 'a size');
  const { type } = op.result;
  return deriving(op, frame, (source) => {
    const sizes = readSizes();
    if (product(sizes) !== product(source.sizes)) failShape(frame, op, source);
    const strides = stridesFor(source, sizes);
    if (!strides && type.kind === 'tensor') return new View(snapshot(frame.machine, op, source).backing, 0n, sizes);
    const view = new View(source.backing, source.offset, sizes, strides ?? failShape(frame, op, source));
    const believed = believing(type, view);
    return believed && sameElements(view, believed) ? believed : failShape(frame, op, source);
  });
}

export function toTensorStep(op: OpOf<'toTensor'>, frame: Frame): Step {
  return deriving(op, frame, (source) => {
    // Bufferization may copy it. One of no fixed size only serves `tensor.extract`.
    if (isStatic(op.source.type.shape)) requireDescriptor(frame, op, source);
    return source.on(new Loan(source.backing, op.isWritable));
  });
}

/** A buffer that may be written is a copy, and so is one whose type does not fit the tensor's layout. */
export function toBufferStep(op: OpOf<'toBuffer'>, frame: Frame): Step {
  const { machine } = frame;
  const fitted = (view: View): View | undefined => {
    const believed = believing(op.result.type, view);
    return believed && sameElements(view, believed) ? believed : undefined;
  };
  return deriving(op, frame, (source) => {
    const shared = op.isReadOnly ? fitted(source) : undefined;
    if (shared) return shared.on(new Exposed(machine, shared.backing));
    const copy = op.isReadOnly ? snapshot(machine, op, source) : computeInto(machine, op, source, true);
    return fitted(copy) ?? machine.fault(op, 'unsupported', 'cannot be interpreted for this layout');
  });
}

export function dimStep(op: OpOf<'dim'>, frame: Frame): Step {
  const [source, result] = [frame.slot(op.source), frame.slot(op.result)];
  return () => void (result.held = source.held.sizes[op.dim] ?? 0n);
}
