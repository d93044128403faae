// The ops of arith and math.
import { ENUMERATIONS, readConstant } from '../../ir/attributes.js';
import { FLOAT_OPS, INTEGER_OPS } from '../../ir/ops.js';
import { bitWidth } from '../../ir/types.js';
import { FLAGS, type Flag } from '../model.js';
import { sameTypes, SORTS, typesOf, type OpReader, type Reader } from '../op-reader.js';
import { BOOLEAN, elementOf, isScalar, isStatic, sameType, withElement, type ScalarType, type Type } from '../types.js';

/** Whether the elements of the operands and results fit together. */
type Rule = (operands: readonly ScalarType[], results: readonly ScalarType[]) => boolean;
type Class = (type: ScalarType) => boolean;

const isInteger: Class = ({ kind }) => kind === 'int';
const isFloat: Class = ({ kind }) => kind === 'float';
const isIndex: Class = (type) => type.kind === 'int' && type.isIndex === true;
const isSized: Class = (type) => isInteger(type) && !isIndex(type);

/** So many operands of one type, and results that follow from it. */
function uniform(has: Class, count: number, results = (type: ScalarType) => [type]): Rule {
  return ([first, ...others], given) =>
    first !== undefined &&
    has(first) &&
    sameTypes(others, Array<Type>(count - 1).fill(first)) &&
    sameTypes(given, results(first));
}

function converts(holds: (from: ScalarType, to: ScalarType) => boolean): Rule {
  return ([from, ...others], [to, ...more]) => !!from && !!to && others.length + more.length === 0 && holds(from, to);
}

const resizes = (has: Class, sign: number): Rule =>
  converts((from, to) => has(from) && has(to) && Math.sign(bitWidth(to) - bitWidth(from)) === sign);
const tests = (has: Class, count: number): Rule => uniform(has, count, () => [BOOLEAN]);
const twice = (type: ScalarType): ScalarType[] => [type, type];
const named = (names: string, rule: Rule): [string, Rule][] => names.split(' ').map((name) => [name, rule]);
const upstream = (counts: Map<string, number>, has: Class): [string, Rule][] =>
  [...counts].filter(([name]) => !name.startsWith('tt.')).map(([name, count]) => [name, uniform(has, count)]);

const RULES = new Map<string, Rule>([
  ...upstream(INTEGER_OPS, isInteger),
  ...upstream(FLOAT_OPS, isFloat),
  ['math.ipowi', uniform(isInteger, 2)],
  ['math.clampf', uniform(isFloat, 3)],
  ['math.sincos', uniform(isFloat, 1, twice)],
  ['arith.addui_extended', uniform(isInteger, 2, (type) => [type, BOOLEAN])],
  ...named('arith.mulsi_extended arith.mului_extended', uniform(isInteger, 2, twice)),
  ['arith.cmpi', tests(isInteger, 2)],
  ['arith.cmpf', tests(isFloat, 2)],
  ...named('math.isnan math.isinf math.isfinite math.isnormal', tests(isFloat, 1)),
  [
    'math.fpowi',
    ([base, power, more], given) => !!base && !!power && !more && isSized(power) && uniform(isFloat, 1)([base], given),
  ],
  ...named('arith.extsi arith.extui', resizes(isSized, 1)),
  ['arith.trunci', resizes(isSized, -1)],
  ['arith.extf', resizes(isFloat, 1)],
  ['arith.truncf', resizes(isFloat, -1)],
  ['arith.bitcast', resizes((type) => !isIndex(type), 0)],
  ...named(
    'arith.sitofp arith.uitofp',
    converts((from, to) => isSized(from) && isFloat(to)),
  ),
  ...named(
    'arith.fptosi arith.fptoui',
    converts((from, to) => isFloat(from) && isSized(to)),
  ),
  ...named(
    'arith.index_cast arith.index_castui',
    converts((from, to) => isInteger(from) && isInteger(to) && isIndex(from) !== isIndex(to)),
  ),
]);

/** Whether the op takes and gives these scalars, or tensors of them that have one shape. */
export function typesFit(name: string, operands: readonly Type[], results: readonly Type[]): boolean {
  const [first, ...others] = operands;
  if (!first) return false;
  if (name === 'arith.select') {
    const [result, another] = results;
    if (!result || another || !sameTypes(others, [result, result])) return false;
    return sameType(first, BOOLEAN) || sameType(first, withElement(result, BOOLEAN));
  }
  const shape = withElement(first, BOOLEAN);
  const hasShape = (type: Type): boolean => SORTS.data.has(type) && sameType(withElement(type, BOOLEAN), shape);
  const elements = (list: readonly Type[]): ScalarType[] => list.map(elementOf).filter(isScalar);
  return [...operands, ...results].every(hasShape) && RULES.get(name)?.(elements(operands), elements(results)) === true;
}

const ROUNDINGS = ['to_nearest_even', 'downward', 'upward', 'toward_zero', 'to_nearest_away'];
const FAST = FLAGS.slice(FLAGS.indexOf('reassoc'));

/** Which ops may have the flags that are not about floats. */
const FLAGGED: Partial<Record<Flag, RegExp>> = {
  nsw: /addi|subi|muli|shli|trunci/,
  nuw: /addi|subi|muli|shli|trunci/,
  exact: /\.(?:div|shr)[su]i/,
  nneg: /extui|uitofp|index_castui/,
  toward_zero: /truncf/,
};

export function readFlags(op: OpReader, name = op.name): Flag[] {
  const words = [
    ...op.syntax.words,
    ...op.words('overflowFlags'),
    ...op.words('fastmath'),
    ...(op.isSet('isExact') ? ['exact'] : []),
    ...(op.isSet('nonNeg') ? ['nneg'] : []),
    ...(op.attribute('roundingmode') ? [op.choice('roundingmode', ROUNDINGS)] : []),
  ]
    .filter((word) => word !== 'none' && word !== 'to_nearest_even')
    .flatMap((word) => (word === 'fast' ? FAST : [word]));
  for (const word of words) {
    const flag = FLAGS.find((known) => known === word);
    if (!flag && ROUNDINGS.includes(word)) op.notModelled(`that rounds ${word}`);
    if (!flag || FLAGGED[flag]?.test(name) === false) op.fail(`has no flag ${word}`);
  }
  return FLAGS.filter((flag) => words.includes(flag));
}

function readElementwise(op: OpReader): OpReader['results'] {
  const name = op.name === 'tensor.bitcast' ? 'arith.bitcast' : op.name;
  const [operands, { results }] = [op.takeMany(SORTS.any), op];
  if (/cast/.test(name) && operands.some(({ type }) => SORTS.memory.has(type))) op.notModelled('of a memref');
  op.require(typesFit(name, typesOf(operands), typesOf(results)), 'it is not defined for these types');
  const predicates = name === 'arith.cmpi' ? ENUMERATIONS.cmpi : name === 'arith.cmpf' ? ENUMERATIONS.cmpf : undefined;
  const predicate = predicates && op.choice('predicate', predicates);
  if (!predicate && op.attribute('predicate')) op.fail('takes no predicate');
  op.out.emit({ kind: 'elementwise', name, predicate, flags: readFlags(op), operands, results });
  return results;
}

const readConstantOp: Reader = (op: OpReader) => {
  const value = op.attribute('value');
  if (value?.kind === 'text' && value.text.startsWith('dense_resource')) op.notModelled('of a resource');
  if (value?.kind !== 'literals') op.fail('needs a number and its type');
  const result = op.result(SORTS.data);
  const { type } = result;
  const [element, shape] = type.kind === 'tensor' ? [type.element, type.shape] : [type, []];
  op.require(sameType(value.type ?? type, type), 'its value has another type');
  op.require(value.isList === (type.kind === 'tensor') && isStatic(shape), 'dense<...> goes with a static tensor');
  if (bitWidth(element) === 1 && value.texts[0]?.startsWith('"')) op.notModelled('of packed bits');
  const elements = readConstant(value.texts, { element, shape: shape.map(Number) }, (reason) =>
    op.fail(`is wrong: ${reason}`),
  );
  const [first] = elements;
  if (type.kind === 'int' && typeof first === 'bigint') op.around.constants.set(result, first);
  op.out.emit({ kind: 'constant', elements, result });
  return [result];
};

export const ELEMENTWISE_READERS: [string, Reader][] = [
  ...[...RULES.keys(), 'arith.select', 'tensor.bitcast'].map((name): [string, Reader] => [name, readElementwise]),
  ['arith.constant', readConstantOp],
];
