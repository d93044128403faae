import { floorDiv } from '../logic/terms/operations.js';
import { atomOf, divideExactly, fromAtom, product, sum } from '../logic/terms/polynomial.js';
import { isLaunchLevel, isOperation, type Term } from '../logic/terms/term.js';

/** The tiles of a `rows` by `columns` matrix, numbered in groups of `full` rows, as in Triton's matmul tutorial. */
export interface GroupedOrder {
  readonly tile: Term;
  readonly rows: Term;
  readonly columns: Term;
  readonly full: Term;
  /** The rows from this tile's group on. */
  readonly left: Term;
}

/** Recognises the height of a group: `min(rows - full * (tile / (full * columns)), full)`. */
export function groupedOrder(height: Term): GroupedOrder | undefined {
  const atom = atomOf(height);
  if (!atom || !isOperation(atom, 'min')) return undefined;
  const [full, left] = atom.args.toSorted((a, b) => Number(isLaunchLevel(b)) - Number(isLaunchLevel(a))) as [
    Term,
    Term,
  ];
  const group = left.monomials.flatMap(({ atoms }) => atoms).find((factor) => !isLaunchLevel(factor));
  if (!group || !isOperation(group, 'floorDiv', 'truncDiv')) return undefined;
  const [tile, perGroup] = group.args;
  const columns = divideExactly(perGroup, full) ?? floorDiv(perGroup, full);
  const rows = sum(left, product(full, fromAtom(group)));
  const matches = product(full, columns).key === perGroup.key && [full, columns, rows].every(isLaunchLevel);
  return matches ? { tile, rows, columns, full, left } : undefined;
}
