import { foldsNarrowFloats } from '../../input/ir/folds.js';
import { numberAttribute, type Op } from '../../input/ir/model.js';
import { operandOf } from '../../input/ir/views.js';
import { makeElements, rowMajorStrides, stridedPositions, type Element, type Elements } from './elements.js';

/** One lane of each operand, each as a scalar. */
type Scalars = readonly Elements[];

/** Runs the op's body on the earlier lanes followed by the later ones. */
type Combine = (scalars: Scalars) => Scalars;

/** `tt.reduce` and `tt.scan`. Neither has a neutral element, and the lanes keep their order. */
export function evaluateFold(op: Op, operands: readonly Elements[], combine: Combine): Elements[] {
  const { shape } = operandOf(op).type;
  const axis = numberAttribute(op, 'axis');
  const strides = rowMajorStrides(shape);
  const starts = stridedPositions(shape.with(axis, 1), strides);
  const isScan = op.name === 'tt.scan';
  const steps = stridedPositions([shape[axis]!], [strides[axis]!]);
  if (isScan && op.attributes.reverse) steps.reverse();
  const fold = !isScan ? reduceAsTree : foldsNarrowFloats(op) ? scanAsTree : scanInSequence;
  const results = operands.map((lanes) => makeElements<Element>(isScan ? lanes.length : starts.length, () => 0n));

  starts.forEach((start, lineNumber) => {
    const line = steps.map((step): Scalars => operands.map((lanes) => lanes.slice(start + step, start + step + 1)));
    fold(line, (earlier, later) => combine([...line[earlier]!, ...line[later]!]));
    (isScan ? steps.map((step) => start + step) : [lineNumber]).forEach((position, at) =>
      line[at]!.forEach((scalar, result) => (results[result]![position] = scalar[0]!)),
    );
  });
  return results;
}

/** Combines what now stands at two positions of a line. */
type Join = (earlier: number, later: number) => Scalars;

/** Leaves the result in the first position. */
function reduceAsTree(line: Scalars[], join: Join): void {
  for (let run = 1; run < line.length; run *= 2) {
    for (let at = 0; at + run < line.length; at += 2 * run) line[at] = join(at, at + run);
  }
}

/** Sklansky's scan: each lane of every second run takes in the total of the run before. */
function scanAsTree(line: Scalars[], join: Join): void {
  for (let run = 1; run < line.length; run *= 2) {
    for (let at = run; at < line.length; at++) if (at & run) line[at] = join((at & -run) - 1, at);
  }
}

function scanInSequence(line: Scalars[], join: Join): void {
  for (let at = 1; at < line.length; at++) line[at] = join(at - 1, at);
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
