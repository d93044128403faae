import { numberAttribute, type Op } from '../../input/ir/model.js';
import { makeElements, rowMajorStrides, stridedPositions, type Element, type Elements } from './elements.js';

/** Runs the op's body on the accumulated lanes followed by the next ones, each as a scalar. */
type Combine = (scalars: readonly Elements[]) => readonly Elements[];

/** `tt.reduce` and `tt.scan`. Both fold from the first lane of each line, with no neutral element. */
export function evaluateFold(op: Op, operands: readonly Elements[], combine: Combine): Elements[] {
  const { shape } = op.operands[0]!.type;
  const axis = numberAttribute(op, 'axis');
  const length = shape[axis]!;
  const strides = rowMajorStrides(shape);
  const starts = stridedPositions(shape.with(axis, 1), strides);
  const isScan = op.name === 'tt.scan';
  const reverse = isScan && Boolean(op.attributes.reverse);
  const results = operands.map((lanes) => makeElements<Element>(isScan ? lanes.length : starts.length, () => 0n));

  starts.forEach((start, line) => {
    let accumulated: readonly Elements[] = [];
    for (let step = 0; step < length; step++) {
      const position = start + (reverse ? length - 1 - step : step) * strides[axis]!;
      const next = operands.map((lanes) => lanes.slice(position, position + 1));
      accumulated = step === 0 ? next : combine([...accumulated, ...next]);
      accumulated.forEach((scalar, result) => (results[result]![isScan ? position : line] = scalar[0]!));
    }
  });
  return results;
}

/** `tt.map_elementwise`. Which lanes share a call of the body is left open: here, neighbours in row-major order. */
export function evaluateMap(op: Op, operands: readonly Elements[], apply: Combine): Elements[] {
  const [pack, count] = [numberAttribute(op, 'pack'), operands[0]!.length];
  const results = op.results.map(() => makeElements<Element>(count, () => 0n));
  for (let first = 0; first < count; first += pack) {
    const scalars = apply(
      operands.flatMap((lanes) => makeElements(pack, (at) => lanes.slice(first + at, first + at + 1))),
    );
    scalars.forEach((scalar, at) => (results[Math.floor(at / pack)]![first + (at % pack)] = scalar[0]!));
  }
  return results;
}
