import { InputError } from '../../support/errors.js';
import { LIMITS } from './limits.js';
import { numberAttribute, textAttribute, type Block, type Func, type Module, type Op, type Value } from './model.js';
import { isKnown, TERMINATORS } from './ops.js';
import { formatType, intType, laneCount, sameType, type ElementType, type Type } from './types.js';
import { typeProblem } from './verify-ops.js';

const typesOf = (values: readonly Value[]): Type[] => values.map((value) => value.type);

/** What the last op of a block must be, and the types that it passes on. */
interface Ending {
  readonly name: string;
  readonly types: readonly Type[];
}

/** The endings of the regions that may have several blocks. */
const MAY_BRANCH = new Set(['tt.return', 'tt.map_elementwise.return']);

export function checkType({ element, shape }: Type, fail: (reason: string) => never): void {
  if (shape.includes(0)) fail('a tensor has a dimension of size 0');
  if (shape.length > LIMITS.rank) fail(`a tensor has more dimensions than the limit of ${LIMITS.rank}`);
  if (laneCount(shape) > LIMITS.lanes) fail(`a tensor has more elements than the limit of ${LIMITS.lanes}`);
  if (element.kind === 'int' && (element.width < 1 || element.width > 64)) fail(`i${element.width} is no Triton type`);
  if (element.kind === 'unknown' && /^[a-z]+\d/.test(element.text)) fail(`${element.text} is no type that Triton has`);
  if (element.kind === 'pointer') checkType({ element: element.pointee, shape: [] }, fail);
  if (element.kind === 'blockPointer' || element.kind === 'descriptor') {
    if (shape.length > 0 || !isPlain(element.block.element))
      fail(`${formatType({ element, shape })} is no Triton type`);
    checkType(element.block, fail);
  }
}

function isPlain(element: ElementType): boolean {
  return element.kind === 'int' || element.kind === 'float';
}

export function verifyModule(module: Module): void {
  const functions = new Map<string, Func>();
  for (const func of module.functions) {
    if (functions.has(func.name)) throw new InputError(`@${func.name} is defined twice`, func.place);
    functions.set(func.name, func);
  }
  for (const func of module.functions) {
    for (const block of func.blocks)
      verifyBlock(block, func, { name: 'tt.return', types: func.resultTypes }, functions);
  }
}

function verifyBlock(block: Block, owner: Func | Op, ending: Ending | undefined, functions: Map<string, Func>): void {
  for (const op of block.ops) {
    const problem = typeProblem(op);
    if (problem) throw new InputError(`${op.name} ${problem}`, op.place);
    if (TERMINATORS.has(op.name) && op !== block.ops.at(-1)) {
      throw new InputError(`${op.name} is not the last op of its block`, op.place);
    }
    if (op.name === 'tt.call') verifyCall(op, functions);
    for (const { block: target, operands } of op.successors) {
      expectTypes(op, 'passes', typesOf(operands), typesOf(target.parameters));
    }
    verifyRegions(op, functions);
  }
  const last = block.ops.at(-1);
  if (!ending || (MAY_BRANCH.has(ending.name) && last?.name.startsWith('cf.') && isKnown(last))) return;
  if (last?.name !== ending.name) throw new InputError(`the block must end in ${ending.name}`, (last ?? owner).place);
  expectTypes(last, 'passes', typesOf(last.operands), ending.types);
}

function verifyCall(op: Op, functions: Map<string, Func>): void {
  const callee = functions.get(textAttribute(op, 'callee'));
  if (!callee) throw new InputError(`undefined function @${textAttribute(op, 'callee')}`, op.place);
  expectTypes(op, 'passes', typesOf(op.operands), typesOf(callee.blocks[0]!.parameters));
  expectTypes(op, 'returns', typesOf(op.results), callee.resultTypes);
}

function verifyRegions(op: Op, functions: Map<string, Func>): void {
  if (!isKnown(op)) {
    for (const block of op.regions.flat()) verifyBlock(block, op, undefined, functions);
    return;
  }
  const expected = expectedRegions(op);
  if (
    op.regions.length !== expected.length ||
    op.regions.some((region, at) => region.length > 1 && !MAY_BRANCH.has(expected[at]![1].name))
  ) {
    throw new InputError(`${op.name} needs ${expected.length} regions of one block each`, op.place);
  }
  for (const [at, [parameters, ending]] of expected.entries()) {
    const block = op.regions[at]![0]!;
    expectTypes(op, 'has a region that takes', typesOf(block.parameters), parameters);
    for (const each of op.regions[at]!) verifyBlock(each, op, ending, functions);
  }
}

function expectedRegions(op: Op): [parameters: Type[], ending: Ending][] {
  const [operands, results] = [typesOf(op.operands), typesOf(op.results)];
  const yields = (types: Type[]): Ending => ({ name: 'scf.yield', types });
  switch (op.name) {
    case 'scf.for':
      expectTypes(op, 'starts with', operands.slice(3), results);
      return [[operands.slice(2), yields(results)]];
    case 'scf.if':
      return [0, 1].map(() => [[], yields(results)]);
    case 'scf.while':
      return [
        [operands, { name: 'scf.condition', types: [intType(1), ...results] }],
        [results, yields(operands)],
      ];
    case 'tt.reduce':
    case 'tt.scan': {
      const lanes = operands.map(({ element }) => ({ element, shape: [] }));
      return [[[...lanes, ...lanes], { name: `${op.name}.return`, types: lanes }]];
    }
    case 'tt.map_elementwise': {
      const packed = (types: Type[]): Type[] =>
        types.flatMap(({ element }) => Array<Type>(numberAttribute(op, 'pack')).fill({ element, shape: [] }));
      return [[packed(operands), { name: `${op.name}.return`, types: packed(results) }]];
    }
    default:
      return [];
  }
}

function expectTypes(op: Op, verb: string, actual: readonly Type[], expected: readonly Type[]): void {
  if (actual.length === expected.length && actual.every((type, at) => sameType(type, expected[at]!))) return;
  const [got, wanted] = [actual, expected].map((types) => `(${types.map(formatType).join(', ')})`);
  throw new InputError(`type mismatch: ${op.name} ${verb} ${got} where ${wanted} is needed`, op.place);
}
