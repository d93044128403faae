import { byteSize, pointeeOf } from '../../input/ir/types.js';
import { and, atMost, between, or } from '../../logic/terms/formula.js';
import { wrap } from '../../logic/terms/operations.js';
import { number, plus, product, scale, sum, ZERO } from '../../logic/terms/polynomial.js';
import type { Formula, Term } from '../../logic/terms/term.js';
import { slopeOf } from '../plan/obligations.js';
import type { Plan } from '../plan/plan.js';
import type { Context } from './context.js';
import { baseAddress, baseMemory, copyView, viewOf } from './memory.js';
import { BlockLayout } from './pieces.js';

/** Whether a store only moves what a load gives, so that each piece of the load can go straight to its place. */
export function isTransfer({ checksOverlap }: Context, load: Plan, store: Plan): boolean {
  const [from, to] = [load.access, store.access];
  // Where lanes of the store collide, the last one wins. So the pieces must come in row-major order.
  const lastCut = load.cuts.findLastIndex((cut) => cut !== 'strided');
  const keepsOrder = load.cuts.every(
    (cut, dim) => dim >= lastCut || cut === 'rows' || from.pointer.type.shape[dim] === 1,
  );
  return (
    checksOverlap &&
    to.op.operands[1] === from.op.results[0] &&
    to.mask === from.mask &&
    load.lowering !== 'elementwise' &&
    store.lowering === 'strided' &&
    store.mask.opaqueDims.length === 0 &&
    keepsOrder
  );
}

/** Copies without a temporary where both guards hold and the two blocks are apart. */
export function emitTransfer(context: Context, load: Plan, store: Plan, otherwise: () => void): void {
  const { out, terms, forms } = context;
  const [from, to] = [new BlockLayout(context, load), new BlockLayout(context, store)];
  const [source, target] = [load.access.pointer, store.access.pointer];
  const slopes = to.shape.map((_, dim) => slopeOf(forms, target, dim));
  const copyPieces = (): void =>
    from.forEachPiece((piece) => {
      const offset = sum(forms.offset(target), ...piece.origin.map((index, dim) => product(index, slopes[dim]!)));
      const place = { offset: wrap(offset, 64), sizes: piece.sizes, strides: piece.dims.map((dim) => slopes[dim]!) };
      copyView(
        context,
        viewOf(context, baseMemory(context, source), piece),
        viewOf(context, baseMemory(context, target), place),
      );
    });
  out.comment(
    `lines ${load.access.op.place.line} and ${store.access.op.place.line}: a direct copy, if the blocks are apart`,
  );
  out.named('direct', () =>
    out.branch(terms.test(and(from.guard(), to.guard(), areApart(context, load, store))), copyPieces, otherwise),
  );
}

/** Forms only hold modulo 2^64, so their bounds say nothing unless they are addresses as they stand. */
function areApart(context: Context, ...plans: [Plan, Plan]): Formula {
  const [a, b] = plans.map(({ access: { pointer }, opened }) => {
    const bytes = BigInt(byteSize(pointeeOf(pointer.type)!));
    const [least, greatest] = context.forms.extremes(pointer, opened);
    const base = context.terms.variable(baseAddress(context, pointer));
    return [least, plus(greatest, 1)].map((index) => sum(base, scale(index, bytes)));
  }) as [Term[], Term[]];
  return and(
    ...[...a, ...b].map((address) => between(ZERO, address, number(2n ** 63n - 1n))),
    or(atMost(a[1]!, b[0]!), atMost(b[1]!, a[0]!)),
  );
}
