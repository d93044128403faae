import { numberAttribute, numbersAttribute, type Op } from '../../input/ir/model.js';
import { sameShape } from '../../input/ir/types.js';

/**
 * For an op that shows its operand's lanes without merging or splitting dimensions: for each dimension of the operand,
 * the dimension of the result that indexes it, or undefined where the operand has size 1.
 */
export function viewedDimensions(op: Op): (number | undefined)[] | undefined {
  const [from, to] = [op.operands[0]?.type.shape ?? [], op.results[0]?.type.shape ?? []];
  const each = (place: (dim: number) => number): (number | undefined)[] =>
    from.map((size, dim) => (size === 1 ? undefined : place(dim)));
  const long = (shape: readonly number[]): number[] => [...shape.keys()].filter((dim) => shape[dim]! > 1);
  switch (op.name) {
    case 'tt.splat':
    case 'tt.unsplat':
    case 'tt.broadcast':
      return each((dim) => dim);
    case 'tt.expand_dims':
      return each((dim) => (dim < numberAttribute(op, 'axis') ? dim : dim + 1));
    case 'tt.trans':
      return each((dim) => numbersAttribute(op, 'order').indexOf(dim));
    case 'tt.reshape': {
      const [before, after] = [from, to].map((shape) => long(shape).map((dim) => shape[dim]!));
      return sameShape(before!, after!) ? each((dim) => long(to)[long(from).indexOf(dim)]!) : undefined;
    }
    default:
      return undefined;
  }
}
