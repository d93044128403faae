// Reductions, scans and products of matrices. Each result is a new function, with a record of what it stands for.
import { foldsNarrowFloats, plainCombiner } from '../../input/ir/folds.js';
import { bodyOf, numberAttribute, type Op } from '../../input/ir/model.js';
import { bitWidth } from '../../input/ir/types.js';
import { operandOf, resultOf } from '../../input/ir/views.js';
import type { ScalarType } from '../../input/lowered/types.js';
import { and, equal, TRUE } from '../../logic/terms/formula.js';
import { indicator } from '../../logic/terms/operations.js';
import { number } from '../../logic/terms/polynomial.js';
import type { Term } from '../../logic/terms/term.js';
import { convert, workingType } from '../meaning/floats.js';
import { combined, combinersFor, foldOf, neutrality, type Fold } from '../meaning/folds.js';
import { signed, truthOf, unsigned } from '../meaning/integers.js';
import { normal } from '../meaning/scalars.js';
import { anyIndex, elementAt, nth, reshaped, squeezed, tensorOf, type Index } from '../meaning/tensors.js';
import { Unproved } from '../prover/unproved.js';
import { shapeOf, typeOf, type Tracer } from './tracer.js';

/** One lane of each operand. */
type Scalars = readonly Term[];

function register(tracer: Tracer, fold: Fold, sizes: readonly Term[]): Term {
  const result = tensorOf(squeezed(sizes, sizes), (index) => tracer.symbols.value('fold', fold.type, index));
  tracer.region.folds.push({ fold, result });
  return reshaped(result, sizes).element;
}

/** The body on scalars that stand for any lane. What it asserts or divides by is of no use outside. */
export function runOnLanes(tracer: Tracer, op: Op, operands: Scalars): Term[] {
  const body = bodyOf(op);
  const given = body.parameters.map((parameter, at) => normal(nth(operands, at), typeOf(parameter)));
  const { region, result } = tracer.apart(() => tracer.run(body, given));
  if (region.effects.length + region.loads.length + region.loops.length > 0)
    throw new Unproved(`a loop or an access inside ${op.name} is not known`, { kernel: op });
  return result;
}

function lineOf(tracer: Tracer, op: Op, indexAt: (along: Term) => Index): Scalars[] {
  const length = nth(operandOf(op).type.shape, numberAttribute(op, 'axis'));
  return Array.from({ length }, (_, at) =>
    op.operands.map((operand) => elementAt(tracer.tensor(operand), indexAt(number(at)))),
  );
}

export function evaluateReduce(tracer: Tracer, op: Op): readonly Term[] {
  const [axis, sizes, type] = [numberAttribute(op, 'axis'), shapeOf(resultOf(op)), typeOf(resultOf(op))];
  const length = nth(operandOf(op).type.shape, axis);
  let tree: Scalars | undefined;
  const asTree = (): Scalars => {
    if (tree) return tree;
    const line = lineOf(tracer, op, (along) => anyIndex(sizes).toSpliced(axis, 0, along));
    for (let run = 1; run < length; run *= 2)
      for (let at = 0; at + run < length; at += 2 * run)
        line[at] = runOnLanes(tracer, op, [...nth(line, at), ...nth(line, at + run)]);
    return (tree = nth(line, 0));
  };
  if (length <= 2) return asTree();
  const combiner = plainCombiner(op)?.name ?? '';
  const inAnyOrder = (): Term => {
    const laneAt = (outer: Index, along: Term): Term =>
      elementAt(tracer.tensor(operandOf(op)), outer.toSpliced(axis, 0, along));
    return convert(register(tracer, foldOf(combiner, type, sizes, length, laneAt), sizes), workingType(type), type);
  };
  return op.results.map((value, at) => {
    const element = combinersFor(type).includes(combiner)
      ? inAnyOrder()
      : tracer.symbols.value('reduce', typeOf(value), anyIndex(sizes));
    const lanes = (): Term[] => [nth(asTree(), at)];
    tracer.region.spelled.push({ type: typeOf(value), result: { sizes, element }, axis: undefined, lanes });
    return element;
  });
}

/** Lane by lane, or for narrow floats by Sklansky's tree. */
export function evaluateScan(tracer: Tracer, op: Op): Term[] {
  const [axis, sizes] = [numberAttribute(op, 'axis'), shapeOf(resultOf(op))];
  let scanned: Scalars[] | undefined;
  const scan = (): Scalars[] => {
    const line = lineOf(tracer, op, (along) => anyIndex(sizes).with(axis, along));
    const join = (earlier: number, later: number): void =>
      void (line[later] = runOnLanes(tracer, op, [...nth(line, earlier), ...nth(line, later)]));
    if (op.attributes.reverse) line.reverse();
    if (!foldsNarrowFloats(op)) for (let at = 1; at < line.length; at++) join(at - 1, at);
    else
      for (let run = 1; run < line.length; run *= 2)
        for (let at = run; at < line.length; at++) if (at & run) join((at & -run) - 1, at);
    return op.attributes.reverse ? line.reverse() : line;
  };
  return op.results.map((value, at) => {
    const element = tracer.symbols.value('scan', typeOf(value), anyIndex(sizes));
    const lanes = (): Term[] => (scanned ??= scan()).map((scalars) => nth(scalars, at));
    tracer.region.spelled.push({ type: typeOf(value), result: { sizes, element }, axis, lanes });
    return element;
  });
}

export function evaluateDot(tracer: Tracer, op: Op): Term {
  const [left, right, start] = [operandOf(op), operandOf(op, 1), operandOf(op, 2)];
  const [sizes, type] = [shapeOf(resultOf(op)), typeOf(resultOf(op))];
  const working = workingType(type);
  const [add, multiply] = type.kind === 'float' ? ['arith.addf', 'arith.mulf'] : ['arith.addi', 'arith.muli'];
  const widen = (term: Term, from: ScalarType): Term =>
    from.kind === 'int' ? signed(term, from.width) : convert(term, from, working);
  const rank = sizes.length;
  const productAt = (outer: Index, along: Term): Term =>
    combined(
      multiply,
      working,
      widen(elementAt(tracer.tensor(left), outer.with(rank - 1, along)), typeOf(left)),
      widen(elementAt(tracer.tensor(right), outer.with(rank - 2, along)), typeOf(right)),
    );
  const fold = foldOf(add, working, sizes, nth(left.type.shape, rank - 1), productAt);
  const first = widen(tracer.of(start), type);
  const isNeutral = neutrality(add, working, first);
  const total = register(tracer, { ...fold, bits: bitWidth(type), startsFromZero: isNeutral === 'near' }, sizes);
  return convert(isNeutral ? total : combined(add, working, first, total), working, type);
}

export function evaluateHistogram(tracer: Tracer, op: Op): Term {
  const [input, mask, result] = [operandOf(op), op.operands[1], resultOf(op)];
  if (input.type.shape.length !== 1)
    throw new Unproved('tt.histogram of several dimensions is not known', { kernel: op });
  const countAt = (bin: Index, along: Term): Term => {
    const wanted = unsigned(elementAt(tracer.tensor(input), [along]), bitWidth(input.type.element));
    return indicator(and(mask ? truthOf(elementAt(tracer.tensor(mask), [along])) : TRUE, equal(wanted, nth(bin, 0))));
  };
  const sizes = shapeOf(result);
  return register(tracer, foldOf('arith.addi', typeOf(result), sizes, nth(input.type.shape, 0), countAt), sizes);
}
