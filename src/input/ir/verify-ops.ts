import { numberAttribute, numbersAttribute, textAttribute, type Op } from './model.js';
import { CAST_OPS, FLOAT_OPS, INTEGER_OPS } from './ops.js';
import { accessedType } from './signatures.js';
import { bitWidth, formatType, intType, laneCount, sameShape, sameType, withShape, type Type } from './types.js';

/** Whether an op's operand and result types fit together. A missing type reads as one that fits nothing. */
type Rule = (operands: Type[], result: Type, op: Op) => boolean;
type Arity = [fewestOperands: number, mostOperands: number, results: number | 'any'];

const NOTHING: Type = { element: { kind: 'unknown', text: 'nothing' }, shape: [] };
const MANY = Infinity;

const isInt = (type: Type): boolean => type.element.kind === 'int';
const isFloat = (type: Type): boolean => type.element.kind === 'float';
const isNumber = (type: Type): boolean => isInt(type) || isFloat(type);
const isPointer = (type: Type): boolean => type.element.kind === 'pointer';
const isScalarInt = (type: Type): boolean => isInt(type) && type.shape.length === 0;
const width = (type: Type): number => bitWidth(type.element);
const reshaped = (source: Type, shape: readonly number[], result: Type): boolean =>
  sameType(withShape(source, shape), result);
const masks = (mask: Type | undefined, type: Type): boolean => !mask || sameType(mask, intType(1, type.shape));
const hasAxis = (op: Op, type: Type): boolean =>
  typeof op.attributes.axis === 'bigint' && numberAttribute(op, 'axis') in type.shape;
const checksOwnDimensions = (op: Op, type: Type): boolean =>
  numbersAttribute(op, 'boundaryCheck').every((dim) => dim in type.shape);
const blockOf = (type: Type, kind: 'blockPointer' | 'descriptor'): Type | undefined =>
  type.element.kind === kind ? type.element.block : undefined;

const CASTS: Record<string, (from: Type, to: Type) => boolean> = {
  extsi: (from, to) => isInt(from) && isInt(to) && width(to) > width(from),
  trunci: (from, to) => isInt(from) && isInt(to) && width(to) < width(from),
  fp_to_fp: (from, to) => isFloat(from) && isFloat(to),
  sitofp: (from, to) => isInt(from) && isFloat(to),
  fptosi: (from, to) => isFloat(from) && isInt(to),
  bitcast: (from, to) =>
    isNumber(from) && isNumber(to) ? width(from) === width(to) : isPointer(from) && isPointer(to),
  int_to_ptr: (from, to) => isInt(from) && width(from) === 64 && isPointer(to),
  ptr_to_int: (from, to) => isPointer(from) && isInt(to) && width(to) === 64,
};
const CAST_TWINS: Record<string, string> = {
  extui: 'extsi',
  extf: 'fp_to_fp',
  truncf: 'fp_to_fp',
  uitofp: 'sitofp',
  fptoui: 'fptosi',
};

const compares =
  (isKind: (type: Type) => boolean): Rule =>
  ([a, b], result) =>
    isKind(a!) && sameType(a!, b!) && masks(result, a!);
const testsFloat: [Arity, Rule] = [[1, 1, 1], ([x], result) => isFloat(x!) && masks(result, x!)];
const givesI32: [Arity, Rule] = [[0, 0, 1], (_, result) => sameType(result, intType(32))];

/** A descriptor of the experimental API is a plain pointer, and its ops stay opaque. */
function fitsDescriptor(descriptor: Type, value: Type, offsets: Type[]): boolean {
  const block = blockOf(descriptor, 'descriptor');
  if (!block) return isPointer(descriptor);
  const sameLanes = laneCount(block.shape) === laneCount(value.shape) && reshaped(block, value.shape, value);
  return sameLanes && offsets.length === block.shape.length && offsets.every(isScalarInt);
}

/** The rows that a gather or scatter names are each one block of the descriptor. */
function fitsRows([descriptor, rows, column]: Type[], value: Type): boolean {
  const block = blockOf(descriptor!, 'descriptor');
  if (!block) return isPointer(descriptor!);
  const isRow = block.shape.length === 2 && block.shape[0] === 1;
  return (
    isRow &&
    isInt(rows!) &&
    isScalarInt(column!) &&
    reshaped(block, [...rows!.shape, block.shape[1]!], value) &&
    value.shape.length === 2
  );
}

function makesBlock([base, ...numbers]: Type[], block: Type | undefined, numbersEach: number): boolean {
  if (!block || block.shape.length === 0 || numbers.length !== numbersEach * block.shape.length) return false;
  return isPointer(base!) && reshaped(block, [], accessedType(base!)!) && numbers.every(isScalarInt);
}

function multipliesMatrices([a, b, c]: Type[], result: Type): boolean {
  const batch = result.shape.slice(0, -2);
  const [rows, columns, depth] = [result.shape.at(-2)!, result.shape.at(-1)!, a!.shape.at(-1)!];
  if (result.shape.length < 2 || batch.length > 1 || !sameType(c!, result)) return false;
  const sameKinds = [a!, b!].every((factor) => isNumber(factor) && factor.element.kind === result.element.kind);
  return sameKinds && sameShape(a!.shape, [...batch, rows, depth]) && sameShape(b!.shape, [...batch, depth, columns]);
}

const folds =
  (keepsAxis: boolean): Rule =>
  (operands, _, op) => {
    const { shape } = operands[0]!;
    const resultShape = keepsAxis ? shape : shape.toSpliced(numberAttribute(op, 'axis'), 1);
    if (!hasAxis(op, operands[0]!) || op.results.length !== operands.length) return false;
    return operands.every(
      (type, at) => isNumber(type) && sameShape(type.shape, shape) && reshaped(type, resultShape, op.results[at]!.type),
    );
  };

const RULES = new Map<string, [Arity, Rule]>(
  Object.entries<[Arity, Rule]>({
    'arith.constant': [[0, 0, 1], (_, result) => isNumber(result)],
    'ub.poison': [[0, 0, 1], () => true],
    'arith.cmpi': [[2, 2, 1], compares(isInt)],
    'arith.cmpf': [[2, 2, 1], compares(isFloat)],
    'arith.select': [
      [3, 3, 1],
      ([test, a, b], result) =>
        (masks(test, NOTHING) || masks(test, result)) && sameType(a!, b!) && sameType(a!, result),
    ],
    'math.isnan': testsFloat,
    'math.isinf': testsFloat,
    'math.isfinite': testsFloat,
    'math.fpowi': [
      [2, 2, 1],
      ([x, n], result) => isFloat(x!) && isInt(n!) && sameType(x!, result) && sameShape(x!.shape, n!.shape),
    ],
    'tt.get_program_id': givesI32,
    'tt.get_num_programs': givesI32,
    'tt.make_range': [
      [0, 0, 1],
      (_, result, { attributes: { start, end } }) =>
        typeof start === 'bigint' &&
        typeof end === 'bigint' &&
        start >= -(2n ** 31n) &&
        end <= 2n ** 31n &&
        sameType(result, intType(32, [Number(end - start)])),
    ],
    'tt.splat': [[1, 1, 1], ([x], result) => reshaped(result, [], x!)],
    'tt.unsplat': [[1, 1, 1], ([x], result) => laneCount(x!.shape) === 1 && reshaped(x!, [], result)],
    'tt.broadcast': [
      [1, 1, 1],
      ([x], result) =>
        reshaped(
          x!,
          x!.shape.map((size, dim) => (size === 1 ? result.shape[dim]! : size)),
          result,
        ),
    ],
    'tt.expand_dims': [
      [1, 1, 1],
      ([x], result, op) =>
        hasAxis(op, result) && reshaped(x!, x!.shape.toSpliced(numberAttribute(op, 'axis'), 0, 1), result),
    ],
    'tt.trans': [
      [1, 1, 1],
      ([x], result, op) => {
        const order = numbersAttribute(op, 'order');
        return (
          sameShape(
            order.toSorted((a, b) => a - b),
            [...x!.shape.keys()],
          ) &&
          reshaped(
            x!,
            order.map((dim) => x!.shape[dim]!),
            result,
          )
        );
      },
    ],
    'tt.reshape': [
      [1, 1, 1],
      ([x], result) => laneCount(x!.shape) === laneCount(result.shape) && reshaped(x!, result.shape, result),
    ],
    'tt.join': [[2, 2, 1], ([a, b], result) => sameType(a!, b!) && reshaped(a!, [...a!.shape, 2], result)],
    'tt.split': [
      [1, 1, 2],
      ([x], result, op) => reshaped(result, [...result.shape, 2], x!) && sameType(result, op.results[1]!.type),
    ],
    'tt.cat': [
      [2, 2, 1],
      ([a, b], result) => sameType(a!, b!) && reshaped(a!, [2 * a!.shape[0]!, ...a!.shape.slice(1)], result),
    ],
    'tt.gather': [
      [2, 2, 1],
      ([x, indices], result, op) =>
        isInt(indices!) &&
        hasAxis(op, x!) &&
        reshaped(x!, indices!.shape, result) &&
        sameShape(
          x!.shape.with(numberAttribute(op, 'axis'), indices!.shape[numberAttribute(op, 'axis')]!),
          indices!.shape,
        ),
    ],
    'tt.histogram': [
      [1, 2, 1],
      ([x, mask], result) => [x!, result].every((type) => isInt(type) && type.shape.length === 1) && masks(mask, x!),
    ],
    'tt.addptr': [
      [2, 2, 1],
      ([pointer, offset], result) =>
        isPointer(result) && sameType(pointer!, result) && isInt(offset!) && sameShape(offset!.shape, result.shape),
    ],
    'tt.load': [
      [1, 3, 1],
      ([pointer, mask, other], result, op) =>
        sameType(accessedType(pointer!) ?? NOTHING, result) &&
        pointer!.element.kind !== 'descriptor' &&
        masks(mask, result) &&
        sameType(other ?? result, result) &&
        checksOwnDimensions(op, result),
    ],
    'tt.store': [
      [2, 3, 0],
      ([pointer, value, mask], _, op) =>
        sameType(accessedType(pointer!) ?? NOTHING, value!) &&
        pointer!.element.kind !== 'descriptor' &&
        masks(mask, value!) &&
        checksOwnDimensions(op, value!),
    ],
    'tt.atomic_rmw': [
      [2, 3, 1],
      ([pointer, value, mask], result, { attributes: { kind } }) =>
        isPointer(pointer!) &&
        sameType(accessedType(pointer!)!, result) &&
        sameType(value!, result) &&
        masks(mask, result) &&
        (kind === 'exch' ? isNumber : kind === 'fadd' ? isFloat : isInt)(result),
    ],
    'tt.atomic_cas': [
      [3, 3, 1],
      ([pointer, ...values], result) =>
        isPointer(pointer!) &&
        isNumber(result) &&
        [accessedType(pointer!)!, ...values].every((type) => sameType(type, result)),
    ],
    'tt.make_tensor_ptr': [
      [1, MANY, 1],
      (operands, result) => makesBlock(operands, blockOf(result, 'blockPointer'), 3),
    ],
    'tt.make_tensor_descriptor': [
      [1, MANY, 1],
      (operands, result) => makesBlock(operands, blockOf(result, 'descriptor'), 2),
    ],
    'tt.advance': [
      [1, MANY, 1],
      ([pointer, ...steps], result) =>
        sameType(pointer!, result) &&
        blockOf(result, 'blockPointer')?.shape.length === steps.length &&
        steps.every(isScalarInt),
    ],
    'tt.descriptor_load': [
      [1, MANY, 1],
      ([descriptor, ...offsets], result) => fitsDescriptor(descriptor!, result, offsets),
    ],
    'tt.descriptor_store': [
      [2, MANY, 0],
      ([descriptor, value, ...offsets]) => fitsDescriptor(descriptor!, value!, offsets),
    ],
    'tt.descriptor_reduce': [
      [2, MANY, 0],
      ([descriptor, value, ...offsets], _, op) =>
        fitsDescriptor(descriptor!, value!, offsets) &&
        (isInt(value!) || /^(?:fadd|min|max)$/.test(textAttribute(op, 'kind'))),
    ],
    'tt.descriptor_gather': [[3, 3, 1], fitsRows],
    'tt.descriptor_scatter': [[4, 4, 0], (operands) => fitsRows(operands, operands[3]!)],
    'tt.dot': [[3, 3, 1], multipliesMatrices],
    'tt.dot_scaled': [
      [3, 5, 1],
      (operands, result, { attributes }) =>
        isFloat(result) &&
        sameType(operands[2]!, result) &&
        result.shape.length >= 2 &&
        operands.length === 3 + Number(attributes.hasLhsScale) + Number(attributes.hasRhsScale) &&
        operands.every((type) => isNumber(type) && type.shape.length === result.shape.length),
    ],
    'tt.reduce': [[1, MANY, 'any'], folds(false)],
    'tt.scan': [[1, MANY, 'any'], folds(true)],
    'tt.map_elementwise': [
      [1, MANY, 'any'],
      (operands, result, op) =>
        op.results.length > 0 &&
        numberAttribute(op, 'pack') > 0 &&
        laneCount(result.shape) % numberAttribute(op, 'pack') === 0 &&
        [...operands, ...op.results.map(({ type }) => type)].every((type) => sameShape(type.shape, result.shape)),
    ],
    'tt.extern_elementwise': [
      [0, MANY, 1],
      (operands, result) => operands.every((type) => sameShape(type.shape, result.shape)),
    ],
    'tt.assert': [[1, 1, 0], ([test]) => isInt(test!)],
    'tt.print': [[0, MANY, 0], () => true],
    'gpu.barrier': [[0, 0, 0], () => true],
    'tt.grid_dependency': [[0, 0, 0], () => true],
    'llvm.intr.assume': [[1, 1, 0], ([test]) => masks(test, NOTHING)],
    'scf.for': [
      [3, MANY, 'any'],
      ([lower, upper, step]) =>
        isScalarInt(lower!) && width(lower!) > 1 && sameType(lower!, upper!) && sameType(lower!, step!),
    ],
    'scf.if': [[1, 1, 'any'], ([test]) => masks(test, NOTHING)],
    'cf.br': [[0, 0, 0], (_, __, op) => op.successors.length === 1],
    'cf.cond_br': [[1, 1, 0], ([test], _, op) => masks(test, NOTHING) && op.successors.length === 2],
  }),
);

for (const [ops, isKind] of [
  [INTEGER_OPS, isInt],
  [FLOAT_OPS, isFloat],
] as const) {
  for (const [name, count] of ops) {
    RULES.set(name, [
      [count, count, 1],
      (operands, result) => isKind(result) && operands.every((type) => sameType(type, result)),
    ]);
  }
}
for (const name of CAST_OPS) {
  const cast = name.slice(name.indexOf('.') + 1);
  const allows = CASTS[CAST_TWINS[cast] ?? cast]!;
  RULES.set(name, [[1, 1, 1], ([from], to) => allows(from!, to) && sameShape(from!.shape, to.shape)]);
}

/** What is wrong with an op's operands and results, if anything. */
export function typeProblem(op: Op): string | undefined {
  const entry = RULES.get(op.name);
  if (!entry) return undefined;
  const [[fewest, most, results], rule] = entry;
  const count = op.operands.length;
  if (count < fewest || count > most) {
    return `takes ${fewest === most ? fewest : most === MANY ? `at least ${fewest}` : `${fewest} to ${most}`} operands, not ${count}`;
  }
  if (results !== 'any' && op.results.length !== results) return `has ${results} results, not ${op.results.length}`;
  const [operandTypes, resultTypes] = [op.operands, op.results].map((values) => values.map((value) => value.type));
  if (rule(operandTypes!, resultTypes![0] ?? NOTHING, op)) return undefined;
  const [from, to] = [operandTypes!, resultTypes!].map((types) => types.map(formatType).join(', '));
  return `has a type mismatch: its attributes and types (${from}) -> (${to}) do not fit together`;
}
