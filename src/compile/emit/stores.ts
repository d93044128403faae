import type { Value } from '../../input/ir/model.js';
import type { Access } from '../../input/ir/ops.js';
import { byteSize, pointeeOf } from '../../input/ir/types.js';
import { and, atMost, or } from '../../logic/terms/formula.js';
import { wrap } from '../../logic/terms/operations.js';
import { plus, product, scale, sum } from '../../logic/terms/polynomial.js';
import type { Formula, Term } from '../../logic/terms/term.js';
import type { Lane } from '../../semantics/lanes.js';
import type { Plan } from '../plan/plan.js';
import type { Ssa } from './builder.js';
import type { Context } from './context.js';
import { copyPiece } from './copies.js';
import { loadBlock } from './loads.js';
import { baseAddress, baseMemory, elementAt, viewOf, type StridedBlock } from './memory.js';
import { BlockLayout } from './pieces.js';
import type { Tensor } from './tensors.js';
import { emitTransfer, isTransfer } from './transfers.js';

export function emitStore(context: Context, plan: Plan): void {
  const waiting = context.waiting.get(plan.access.op) ?? [];
  const [load] = waiting;
  if (!load || !isTransfer(context, load, plan)) return storeBlock(context, plan, waiting);
  emitTransfer(context, load, plan, () => {
    loadBlock(context, load);
    storeBlock(context, plan, []);
  });
}

function storeBlock(context: Context, plan: Plan, waiting: readonly Plan[]): void {
  const { out, terms, tensors, values } = context;
  const { access } = plan;
  const [pointer, value] = access.op.operands as [Value, Value];
  const { shape } = value.type;
  const laneAt = (lane: Lane): Ssa => values.address(value, lane);
  if (shape.length === 0) return storeLane(context, access, [], laneAt);

  const layout = plan.lowering === 'elementwise' ? undefined : new BlockLayout(context, plan);
  const whole = context.isPlain ? undefined : layout?.whole();
  for (const load of waiting) {
    // Only the whole block is computed while it is written. Everywhere else the value is complete before.
    const isApart = (read: BlockLayout): Formula =>
      areApart(context, [load.access.pointer, read.whole()!], [pointer, whole!]);
    loadBlock(context, load, whole && context.checksOverlap ? isApart : undefined);
  }
  const inPieces = (): void => {
    const stored = value.type.element.kind === 'pointer' ? undefined : values.shaped(value);
    const isPacked = stored && !stored.borrows?.type.includes('strided');
    const tensor = isPacked ? stored : values.copy(value, laneAt);
    const exact = (): void =>
      tensors.forEachLane(shape, (lane) => storeLane(context, access, lane, () => tensors.read(tensor, lane)));
    if (layout) layout.guarded(() => copyPieces(context, layout, tensor), exact);
    else exact();
  };
  out.comment(`line ${access.op.place.line}: ${plan.lowering} store`);
  out.named(pointer.name, () => {
    if (!whole) return inPieces();
    const test = out.named('whole', () => terms.test(and(layout!.guard(), layout!.isFull!)));
    out.branch(
      test,
      () => tensors.write(shape, viewOf(context, baseMemory(context, pointer), whole), laneAt),
      inPieces,
    );
  });
}

/** Pointer arguments may overlap, so this compares addresses. It relies on strides that are not negative. */
function areApart(context: Context, ...blocks: [Value, StridedBlock][]): Formula {
  const [a, b] = blocks.map(([pointer, { offset, sizes, strides }]): Term[] => {
    const bytes = BigInt(byteSize(pointeeOf(pointer.type)!));
    const start = sum(context.terms.variable(baseAddress(context, pointer)), scale(offset, bytes));
    const length = plus(sum(...sizes.map((size, dim) => product(plus(size, -1), strides[dim]!))), 1);
    return [start, sum(start, scale(length, bytes))].map((address) => wrap(address, 64));
  }) as [Term[], Term[]];
  return or(atMost(a[1]!, b[0]!), atMost(b[1]!, a[0]!));
}

function copyPieces(context: Context, layout: BlockLayout, tensor: Tensor): void {
  const { tensors } = context;
  const { access } = layout.plan;
  const buffer = tensors.bufferOf(tensor);
  layout.forEachPiece((piece) => {
    if (!layout.testsLanes) return copyPiece(context, access, piece, buffer);
    const view = viewOf(context, baseMemory(context, access.pointer), piece);
    layout.forEachLane(piece, (inPiece, inBlock) => tensors.store(tensors.load(buffer, inBlock), view, inPiece));
  });
}

function storeLane(context: Context, { pointer, mask }: Access, lane: Lane, laneAt: (lane: Lane) => Ssa): void {
  const { out, values, tensors } = context;
  out.branch(mask && values.lane(mask, lane), () => tensors.store(laneAt(lane), elementAt(context, pointer, lane), []));
}
