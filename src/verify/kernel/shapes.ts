// The ops that move lanes.
import { numberAttribute, numbersAttribute, type Op } from '../../input/ir/model.js';
import { bitWidth } from '../../input/ir/types.js';
import { asGather, operandOf, resultOf } from '../../input/ir/views.js';
import { below, between, isZero } from '../../logic/terms/formula.js';
import { choice, floorMod, maximum, minimum } from '../../logic/terms/operations.js';
import { number, plus, ZERO } from '../../logic/terms/polynomial.js';
import type { Term } from '../../logic/terms/term.js';
import { signed, unsigned } from '../meaning/integers.js';
import { constant } from '../meaning/scalars.js';
import { anyIndex, elementAt, isUnit, nth, reshaped } from '../meaning/tensors.js';
import { shapeOf, typeOf, type Tracer } from './tracer.js';

export function evaluateShapeOp(tracer: Tracer, op: Op): Term[] {
  const source = tracer.tensor(operandOf(op));
  const sizes = shapeOf(resultOf(op));
  const index = anyIndex(sizes);
  const eitherOperand = (isFirst: ReturnType<typeof isZero>, from: readonly Term[]): Term[] => [
    choice(isFirst, elementAt(source, from), elementAt(tracer.tensor(operandOf(op, 1)), from)),
  ];
  switch (op.name) {
    case 'tt.splat':
      return [source.element];
    case 'tt.broadcast': {
      const aligned = index.slice(sizes.length - source.sizes.length);
      return [
        elementAt(
          source,
          source.sizes.map((size, dim) => (isUnit(size) ? ZERO : nth(aligned, dim))),
        ),
      ];
    }
    case 'tt.trans': {
      const stated = numbersAttribute(op, 'order');
      const order = stated.length > 0 ? stated : [...sizes.keys()].reverse();
      return [
        elementAt(
          source,
          order.map((_, dim) => nth(index, order.indexOf(dim))),
        ),
      ];
    }
    case 'tt.split':
      return [0, 1].map((half) => elementAt(source, [...index, number(half)]));
    case 'tt.join':
      return eitherOperand(isZero(nth(index, index.length - 1)), index.slice(0, -1));
    case 'tt.cat': {
      const [first, half] = [nth(index, 0), nth(source.sizes, 0)];
      return eitherOperand(below(first, half), index.with(0, floorMod(first, half)));
    }
    default:
      return [reshaped(source, sizes).element];
  }
}

/** A GPU takes each index as an i32: a narrower one is zero-extended, and a wider one is cut. */
export function evaluateGather(tracer: Tracer, op: Op): Term {
  const [{ source, indices }, axis, result] = [asGather(op), numberAttribute(op, 'axis'), resultOf(op)];
  const width = bitWidth(indices.type.element);
  const wanted = width < 32 ? unsigned(tracer.of(indices), width) : signed(tracer.of(indices), 32);
  const last = plus(nth(shapeOf(source), axis), -1);
  const index = anyIndex(shapeOf(result)).with(axis, maximum(minimum(wanted, last), ZERO));
  return choice(between(ZERO, wanted, last), elementAt(tracer.tensor(source), index), constant(typeOf(result), 0));
}
