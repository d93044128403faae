// Every linalg op, as a `generic`.
import { LIMITS } from '../../ir/limits.js';
import type { AffineExpr, Block, Indexed, Loop, Value } from '../model.js';
import { sameTypes, SORTS, typesOf, type OpReader, type Reader, type Sort } from '../op-reader.js';
import { INDEX, isScalar, isShaped, sameType, type IntType, type ScalarType, type ShapedType } from '../types.js';
import { checkExpression } from './affine.js';
import { DEFINITIONS, Scalars, type Definition, type Structure } from './named-linalg.js';

type Operand = Value<ShapedType | ScalarType>;

const INPUT: Sort<ShapedType | ScalarType> = {
  what: 'a scalar, a tensor or a ranked memref',
  has: (type) => isScalar(type) || isShaped(type),
};

const rankOf = ({ type }: Operand): number => (isScalar(type) ? 0 : type.shape.length);
const elementIn = ({ type }: Operand): ScalarType => (isScalar(type) ? type : type.element);

/** The generic form of some ops does not say where the outputs start. */
function countInputs(op: OpReader): number {
  const stated = op.attribute('operandSegmentSizes') ?? op.attribute('operand_segment_sizes');
  if (stated) return Number(op.integers('operandSegmentSizes', stated)[0]);
  return op.name === 'linalg.reduce' ? Math.floor(op.remaining / 2) : op.remaining - 1;
}

function loopsOf(
  op: OpReader,
  { iterators }: Structure,
  operands: readonly Indexed<ShapedType | ScalarType>[],
): Loop[] {
  if (iterators.length > 2 * LIMITS.rank) op.fail(`has more loops than the limit of ${2 * LIMITS.rank}`);
  return iterators.map((iterator, loop) => {
    const isLoop = (index: AffineExpr): boolean => index.kind === 'dim' && index.position === loop;
    const places = operands.flatMap(({ value, map }) =>
      map.flatMap((index, dim) => (isLoop(index) ? [{ value: op.narrow(value, SORTS.shaped, ''), dim }] : [])),
    );
    const sizes = new Set(places.map(({ value, dim }) => value.type.shape[dim]).filter((size) => size !== '?'));
    op.require(sizes.size <= 1, `its operands differ in the size of loop ${loop}`);
    const { value, dim } = places[0] ?? op.fail(`has no operand that gives the size of loop ${loop}`);
    return { iterator, size: op.out.sizeOf(value, dim), index: op.out.fresh(INDEX) };
  });
}

function bodyOf(
  op: OpReader,
  { compute }: Structure,
  inputs: ScalarType[],
  outputs: ScalarType[],
  loops: Value<IntType>[],
): Block {
  const { out } = op;
  if (op.syntax.regions.length > 0) {
    // Before MLIR 22, the body of a map does not take the output's element.
    const parameters = [[...inputs, ...outputs], ...(op.name === 'linalg.map' ? [inputs] : [])];
    const body = op.region({ parameters, terminator: 'linalg.yield', yields: outputs, loops });
    const lacking = [...inputs, ...outputs].slice(body.parameters.length).map((type) => out.fresh(type));
    return { ...body, parameters: [...body.parameters, ...lacking] };
  }
  const [output, another] = outputs;
  if (!compute || !output || another) op.fail('lacks a region');
  const [elements, old] = [inputs.map((type) => out.fresh(type)), out.fresh(output)];
  return out.block([...elements, old], (inner) => {
    const element = compute(new Scalars(op, inner), elements, old);
    op.require(sameType(element.type, output), 'the elements differ');
    return [element];
  });
}

function readStructured(op: OpReader, define: Definition): readonly Value[] {
  const [ins, outs] = [op.takeMany(INPUT, countInputs(op)), op.takeMany(SORTS.shaped)];
  const structure = define(op, { inputs: ins.map(rankOf), outputs: outs.map(rankOf) });
  const { maps } = structure;
  const ranks = [...ins, ...outs].map(rankOf);
  op.require(maps.map(({ length }) => length).join() === ranks.join(), "its maps do not fit its operands' ranks");
  for (const index of maps.flat()) checkExpression(op, index);
  const kinds = new Set(
    [...ins, ...outs]
      .map(({ type }) => type)
      .filter(isShaped)
      .map(({ kind }) => kind),
  );
  op.require(kinds.size <= 1, 'it mixes tensors and memrefs');
  op.require(
    sameTypes(typesOf(op.results), kinds.has('tensor') ? typesOf(outs) : []),
    'each tensor output gives a result',
  );

  const inputs = ins.map((value, at) => ({ value, map: maps[at] ?? [] }));
  const outputs = outs.map((value, at) => ({ value, map: maps[ins.length + at] ?? [] }));
  const loops = loopsOf(op, structure, [...inputs, ...outputs]);
  const indices = loops.map(({ index }) => index);
  const body = bodyOf(op, structure, ins.map(elementIn), outs.map(elementIn), indices);
  const results = op.results.map((result) => op.narrow(result, SORTS.tensor, 'as its result'));
  op.out.emit({ kind: 'generic', loops, inputs, outputs, body, results });
  return results;
}

const readIndex: Reader = (op) => {
  const dim = op.integer('dim');
  return [op.around.loops[Number(dim)] ?? op.fail(`is not inside a linalg op that has a loop ${dim}`)];
};

export const LINALG_READERS: [string, Reader][] = [
  ...[...DEFINITIONS].map(([name, define]): [string, Reader] => [`linalg.${name}`, (op) => readStructured(op, define)]),
  ['linalg.index', readIndex],
];
