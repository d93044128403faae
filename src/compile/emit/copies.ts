import type { Access } from '../../input/ir/ops.js';
import { laneCount } from '../../input/ir/types.js';
import { constantOf, number, ONE } from '../../logic/terms/polynomial.js';
import type { Term } from '../../logic/terms/term.js';
import { flatIndex } from '../../semantics/lanes.js';
import { names, type Ssa } from './builder.js';
import type { Context } from './context.js';
import { baseMemory, copyView, viewOf } from './memory.js';
import type { Piece } from './pieces.js';
import { elementOf, viewType } from './types.js';

/** Copies a piece of an access between memory and its place in a buffer that holds the whole block. */
export function copyPiece(context: Context, { pointer, kind }: Access, piece: Piece, buffer: Ssa): void {
  const { shape } = pointer.type;
  const memory = baseMemory(context, pointer);
  const inOrder = (view: Ssa, place: Ssa): [Ssa, Ssa] => (kind === 'load' ? [view, place] : [place, view]);
  if (!context.isPlain) {
    const strides = piece.dims.map((dim) => number(strideOf(shape, dim)));
    const part = { offset: flatIndex(shape, piece.origin), sizes: piece.sizes, strides };
    return copyView(context, ...inOrder(viewOf(context, memory, piece), viewOf(context, buffer, part, 'part')));
  }
  // MLIR rejects a subview that starts at the end of its buffer, even an empty one.
  if (shape.some((size, dim) => piece.origin[dim]!.low >= size)) return;
  const whole = withEveryDimension(piece);
  const [from, to] = inOrder(viewOf(context, memory, whole), subview(context, buffer, shape, whole));
  context.out.op(`memref.copy ${names([from, to])} : ${from.type} to ${to.type}`);
}

const strideOf = (shape: readonly number[], dim: number): number => laneCount(shape.slice(dim + 1));

/** A dimension that goes lane by lane gets the size 1, so that no subview changes a rank. */
function withEveryDimension(piece: Piece): Piece {
  const dims = piece.origin.map((_, dim) => dim);
  const spread = (own: readonly Term[]): Term[] => dims.map((dim) => own[piece.dims.indexOf(dim)] ?? ONE);
  return { ...piece, dims, sizes: spread(piece.sizes), strides: spread(piece.strides) };
}

function subview({ out, terms }: Context, buffer: Ssa, shape: readonly number[], { origin, sizes }: Piece): Ssa {
  const fixedSizes = sizes.map(constantOf);
  if (shape.every((size, dim) => fixedSizes[dim] === BigInt(size))) return buffer;
  const strides = shape.map((_, dim) => BigInt(strideOf(shape, dim)));
  const type = viewType(fixedSizes, strides, elementOf(buffer.type), constantOf(flatIndex(shape, origin)));
  const lists = [origin, sizes, shape.map(() => ONE)].map((list) => list.map((term) => terms.mixed(term)));
  const written = lists.map((list) => `[${list.map(({ text }) => text).join(', ')}]`).join(' ');
  return out.pure(
    `memref.subview ${buffer.name}${written} : ${buffer.type} to ${type}`,
    type,
    [buffer, ...lists.flat().flatMap(({ uses }) => uses)],
    `${out.hint}_part`,
  );
}
