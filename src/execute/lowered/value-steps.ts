// The ops that compute: constants, arith and math, and linalg.
import type { AffineExpr, Indexed, OpOf, Value } from '../../input/lowered/model.js';
import { elementOf, isScalar, type ScalarType, type ShapedType, type TensorType } from '../../input/lowered/types.js';
import { usedIn } from '../../input/lowered/walk.js';
import { unreachable } from '../../support/errors.js';
import { ceilDivide, floorDivide } from '../../support/integers.js';
import { coerce } from '../interpreter/encoding.js';
import type { Cell, Index } from './cells.js';
import type { Frame, Slot, Step } from './frame.js';
import { cellFunctions, type CellFunction } from './scalars.js';
import { allocate, computeInto } from './temporaries.js';
import { forEachIndex, View } from './view.js';

/** A constant or poison: one cell for all the elements, or one for each. */
export function constantStep(op: OpOf<'constant' | 'poison'>, frame: Frame): Step {
  const { type } = op.result;
  const result = frame.slot(op.result);
  const element = isScalar(type) ? type : type.element;
  const cells: Cell[] =
    op.kind === 'poison' ? [{ cause: 'poison', madeBy: op }] : op.elements.map((one) => coerce(element, one));
  const [first = 0n] = cells;
  if (isScalar(type)) return () => void (result.held = first);
  return () => {
    const view = allocate(frame.machine, op, type.shape.map(BigInt), first);
    if (cells.length > 1) cells.forEach((cell, at) => view.backing.write(at, cell, op, []));
    result.held = view;
  };
}

export function elementwiseStep(op: OpOf<'elementwise'>, frame: Frame): Step {
  const { machine } = frame;
  const [first = unreachable('no operand'), second = first, third = first] = op.operands;
  const [a, b, c] = [frame.slot(first), frame.slot(second), frame.slot(third)];
  const steps = op.results.map((value, at): Step => {
    const result = frame.slot(value);
    if (isScalar(first.type) && !isScalar(value.type)) {
      return () => void (result.held = machine.decisive(op, a.held as Cell, 'a condition') === 0n ? c.held : b.held);
    }
    const [from, to] = [elementOf(first.type), elementOf(value.type)] as [ScalarType, ScalarType];
    const apply = cellFunctions(machine, { ...op, op, from, to })[at] ?? unreachable('no function for a result');
    if (isScalar(value.type)) return () => void (result.held = apply(a.held as Cell, b.held as Cell, c.held as Cell));
    const operands = frame.slotsOf(op.operands as Value<TensorType>[]);
    return () => void (result.held = mapElements(frame, op, apply, operands));
  });
  const [only, another] = steps;
  return only && !another ? only : () => steps.forEach((step) => step());
}

function mapElements({ machine }: Frame, op: OpOf<'elementwise'>, apply: CellFunction, [a, b, c]: Slot<View>[]): View {
  const { held: first } = a ?? unreachable('no operand');
  const result = allocate(machine, op, first.sizes);
  forEachIndex(machine, op, result.counts, (index) => {
    const cell = first.load(machine, op, index);
    result.write(
      op,
      index,
      apply(cell, b?.held.load(machine, op, index) ?? cell, c?.held.load(machine, op, index) ?? cell),
    );
  });
  return result;
}

function evaluate(expression: AffineExpr, point: readonly number[]): bigint {
  if (expression.kind === 'constant') return expression.value;
  if (expression.kind === 'dim') return BigInt(point[expression.position] ?? 0);
  const [left, right] = [evaluate(expression.left, point), evaluate(expression.right, point)];
  switch (expression.kind) {
    case 'add':
      return BigInt.asIntN(64, left + right);
    case 'mul':
      return BigInt.asIntN(64, left * right);
    case 'floordiv':
      return floorDivide(left, right);
    case 'ceildiv':
      return ceilDivide(left, right);
    case 'mod':
      return left - right * floorDivide(left, right);
  }
}

/** The index is the same array each time. */
function indexing(map: readonly AffineExpr[]): (point: readonly number[]) => Index {
  const index: (number | bigint)[] = map.map(() => 0);
  return (point) => {
    let dim = 0;
    for (const expression of map)
      index[dim++] = expression.kind === 'dim' ? (point[expression.position] ?? 0) : evaluate(expression, point);
    return index;
  };
}

/** Only what the body uses is read, as in the compiled code. */
export function genericStep(op: OpOf<'generic'>, frame: Frame): Step {
  const { machine } = frame;
  const { loops, inputs, outputs, body, results } = op;
  const used = usedIn(body);
  const parameter = (at: number): Value<ScalarType> => body.parameters[at] as Value<ScalarType>;
  const sizes = frame.integers(
    op,
    loops.map(({ size }) => size),
    'a size',
  );
  const counters = loops.flatMap(({ index }, loop) => (used.has(index) ? [{ loop, slot: frame.slot(index) }] : []));
  // An output that is a tensor is read and written in the result.
  const targets = outputs.map(({ value, map }, at): Indexed<ShapedType> => ({ value: results[at] ?? value, map }));
  const reads = [...inputs, ...targets].flatMap(({ value, map }, at) =>
    used.has(parameter(at))
      ? [{ source: frame.slot(value), indexAt: indexing(map), into: frame.slot(parameter(at)) }]
      : [],
  );
  const writes = targets.map(({ value, map }, at) => ({
    target: frame.slot(value),
    indexAt: indexing(map),
    from: frame.slot(body.yields[at] as Value<ScalarType>),
  }));
  const destinations = outputs.slice(0, results.length).map(({ value, map }, at) => ({
    given: frame.slot(value),
    result: frame.slot(results[at] ?? value),
    isRead: used.has(parameter(inputs.length + at)),
    loopOf: map.map((index) => (index.kind === 'dim' ? index.position : -1)),
  }));
  const run = frame.block(body);

  return () => {
    const counts = sizes().map(Number);
    for (const { given, result, isRead, loopOf } of destinations) {
      const isCovered =
        new Set(loopOf).size === loopOf.length && loopOf.every((loop, dim) => counts[loop] === given.held.counts[dim]);
      result.held = computeInto(machine, op, given.held, isRead || !isCovered || counts.some((count) => count <= 0));
    }
    forEachIndex(machine, op, counts, (point) => {
      for (const { loop, slot } of counters) slot.held = BigInt(point[loop] ?? 0);
      for (const { source, indexAt, into } of reads) {
        into.held = source.held instanceof View ? source.held.load(machine, op, indexAt(point)) : source.held;
      }
      run();
      for (const { target, indexAt, from } of writes) target.held.store(machine, op, indexAt(point), from.held);
    });
  };
}
