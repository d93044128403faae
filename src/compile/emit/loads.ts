import type { Access } from '../../input/ir/ops.js';
import { byteSize, isBoolean } from '../../input/ir/types.js';
import { and, FALSE, not, TRUE } from '../../logic/terms/formula.js';
import { constantOf } from '../../logic/terms/polynomial.js';
import type { Formula } from '../../logic/terms/term.js';
import type { Lane } from '../../semantics/lanes.js';
import { loadsRawBits, type Plan } from '../plan/plan.js';
import type { Ssa } from './builder.js';
import type { Context } from './context.js';
import { copyPiece } from './copies.js';
import { baseMemory, elementAt, rawPointer, viewOf } from './memory.js';
import { BlockLayout } from './pieces.js';
import { isTransfer } from './transfers.js';
import { scalarType, viewType } from './types.js';

export function emitLoad(context: Context, plan: Plan): void {
  const { op } = plan.access;
  const result = op.results[0]!;
  if (result.type.shape.length === 0)
    return void context.values.scalars.set(result, loadLane(context, plan.access, []));
  if (context.isPlain) return loadBlock(context, plan);
  const inPlace = context.schedule.inPlace(op);
  const isStrided = plan.lowering === 'strided';
  if (inPlace.kind === 'ifApartFrom' && (isStrided || isTransfer(context, plan, context.plans.get(inPlace.store)!))) {
    context.waiting.set(inPlace.store, [...(context.waiting.get(inPlace.store) ?? []), plan]);
  } else loadBlock(context, plan, isStrided && inPlace.kind === 'always' ? () => TRUE : undefined);
}

/** `mayBorrow` gives the condition under which the block need not be copied. */
export function loadBlock(context: Context, plan: Plan, mayBorrow?: (layout: BlockLayout) => Formula): void {
  const { out, terms, tensors, values } = context;
  const { access } = plan;
  const result = access.op.results[0]!;
  const { shape, element } = result.type;
  const layout = plan.lowering === 'elementwise' ? undefined : new BlockLayout(context, plan);
  const copy = (): Ssa => {
    const scratch = tensors.scratch(shape, scalarType(element));
    const exact = (): void =>
      tensors.forEachLane(shape, (lane) => tensors.store(loadLane(context, access, lane), scratch, lane));
    if (layout) layout.guarded(() => copyPieces(context, layout, scratch), exact);
    else exact();
    return scratch;
  };
  out.named(result.name, () => {
    out.comment(`line ${access.op.place.line}: ${plan.lowering} load`);
    const whole = mayBorrow && layout?.whole();
    // A block that is not contiguous inside is packed, which its users repay.
    if (!whole || constantOf(whole.strides.at(-1)!) !== 1n)
      return values.stored.set(result, tensors.borrow(copy(), shape));
    const test = out.named('whole', () => terms.test(and(layout!.guard(), layout!.isFull!, mayBorrow(layout!))));
    const view = (): Ssa => viewOf(context, baseMemory(context, access.pointer), whole);
    const common = viewType(
      shape,
      shape.map((_, dim) => (dim === shape.length - 1 ? 1n : undefined)),
      scalarType(element),
    );
    const [buffer] = test
      ? out.branch(
          test,
          () => [out.cast('memref.cast', view(), common)],
          () => [out.cast('memref.cast', copy(), common)],
        )
      : [view()];
    return values.stored.set(result, tensors.borrow(buffer!, shape));
  });
}

function copyPieces(context: Context, layout: BlockLayout, scratch: Ssa): void {
  const { out, terms, tensors } = context;
  const { access } = layout.plan;
  const isPartial = not(layout.isFull ?? FALSE);
  if (isPartial.key !== 'false') {
    out.branch(terms.test(isPartial), () =>
      tensors.write(layout.shape, scratch, (lane) => otherLane(context, access, lane)),
    );
  }
  layout.forEachPiece((piece) => {
    if (!layout.testsLanes) return copyPiece(context, access, piece, scratch);
    const view = viewOf(context, baseMemory(context, access.pointer), piece);
    layout.forEachLane(piece, (inPiece, inBlock) => tensors.store(tensors.load(view, inPiece), scratch, inBlock));
  });
}

function otherLane({ values }: Context, { op }: Access, lane: Lane): Ssa {
  const other = op.operands[2];
  return other ? values.address(other, lane) : values.constant(op.results[0]!.type.element, 0);
}

/** The exact access: the kernel's own arithmetic, in its own widths. */
function loadLane(context: Context, access: Access, lane: Lane): Ssa {
  const { out, values, tensors } = context;
  const { pointer, mask, op } = access;
  const read = (): Ssa[] => {
    if (!loadsRawBits(context.analysis, access)) return [tensors.load(elementAt(context, pointer, lane), [])];
    const { element } = op.results[0]!.type;
    const [address, bits] = [rawPointer(context, values.address(pointer, lane)), `i${8 * byteSize(element)}`];
    const load = op.attributes.isVolatile === true ? 'llvm.load volatile' : 'llvm.load';
    const loaded = out.value(`${load} ${address.name} : !llvm.ptr -> ${bits}`, bits, true);
    if (isBoolean(op.results[0]!.type)) return [out.compare('cmpi', 'ne', loaded, out.integer(0, bits))];
    return [
      element.kind === 'float'
        ? out.cast('arith.bitcast', loaded, scalarType(element))
        : out.resize(loaded, scalarType(element)),
    ];
  };
  return out.branch(mask && values.lane(mask, lane), read, () => [otherLane(context, access, lane)])[0]!;
}
