import type { Block, Value } from '../model.js';
import { sameTypes, SORTS, typesOf, type OpReader, type Reader } from '../op-reader.js';
import { BOOLEAN, sameType, type IntType } from '../types.js';

interface Bounds {
  readonly lower: Value<IntType>;
  readonly upper: Value<IntType>;
  readonly step: Value<IntType>;
}

/** The operands that remain are the carried values. */
export function writeFor(op: OpReader, bounds: Bounds, terminator: string): readonly Value[] {
  const [inits, { results }] = [op.takeMany(SORTS.any), op];
  const carried = typesOf(results);
  op.require(sameTypes(typesOf(inits), carried), 'its results differ from what it starts with');
  const { parameters, ...body } = op.region({
    parameters: [[bounds.step.type, ...carried]],
    terminator,
    yields: carried,
  });
  const [counter, ...rest] = parameters as [Value<IntType>, ...Value[]];
  const isUnsigned = op.syntax.words.includes('unsigned') || op.isSet('unsignedCmp');
  op.out.emit({ kind: 'for', counter, ...bounds, isUnsigned, inits, body: { parameters: rest, ...body }, results });
  return results;
}

export function writeIf(op: OpReader, condition: Value<IntType>, terminator: string): readonly Value[] {
  const { results } = op;
  const arm = (): Block => op.region({ parameters: [[]], terminator, yields: typesOf(results) });
  op.out.emit({ kind: 'if', condition, whenTrue: arm(), whenFalse: arm(), results });
  return results;
}

const readFor: Reader = (op) => {
  const [lower, upper, step] = [op.take(SORTS.integer), op.take(SORTS.integer), op.take(SORTS.integer)];
  op.require(sameType(lower.type, step.type) && sameType(upper.type, step.type), 'its bounds and step differ');
  return writeFor(op, { lower, upper, step }, 'scf.yield');
};

const readWhile: Reader = (op) => {
  const [inits, { results }] = [op.takeMany(SORTS.any), op];
  const [carried, passed] = [typesOf(inits), typesOf(results)];
  const test = op.region({ parameters: [carried], terminator: 'scf.condition', yields: [BOOLEAN, ...passed] });
  const [condition, ...yields] = test.yields as [Value<IntType>, ...Value[]];
  const after = op.region({ parameters: [passed], terminator: 'scf.yield', yields: carried });
  op.out.emit({ kind: 'while', inits, before: { ...test, yields }, condition, after, results });
  return results;
};

const readAssert: Reader = (op) => {
  const message = op.name === 'cf.assert' ? (op.text('msg') ?? '') : undefined;
  op.out.emit({ kind: 'assert', condition: op.take(SORTS.boolean), message });
  return [];
};

export const readCall: Reader = (op) =>
  op.around.inline(op.text('callee') ?? op.fail('names no function'), op.takeMany(SORTS.any), typesOf(op.results));

const readIf: Reader = (op) => writeIf(op, op.take(SORTS.boolean), 'scf.yield');

export const CONTROL_READERS: [string, Reader][] = [
  ['scf.for', readFor],
  ['scf.while', readWhile],
  ['scf.if', readIf],
  ['cf.assert', readAssert],
  ['llvm.intr.assume', readAssert],
];
