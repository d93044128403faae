// The ops of affine, as what `--lower-affine` makes of them.
import { unreachable } from '../../../support/errors.js';
import type { AffineExpr, Value } from '../model.js';
import { readersOf, SORTS, type OpReader, type Reader } from '../op-reader.js';
import type { AffineSyntax } from '../syntax.js';
import { BOOLEAN, INDEX, type IntType, type MemrefType } from '../types.js';
import type { Writer } from '../writer.js';
import { writeFor, writeIf } from './control.js';
import { writeLoad, writeStore } from './memory.js';

type Index = Value<IntType>;

export function checkExpression(op: OpReader, expression: AffineExpr): void {
  if (expression.kind === 'constant' && expression.value !== BigInt.asIntN(64, expression.value)) {
    op.fail('has an affine expression with a number of more than 64 bits');
  }
  if (expression.kind === 'constant' || expression.kind === 'dim') return;
  const { kind, left, right } = expression;
  const divides = kind !== 'add' && kind !== 'mul';
  if (divides && !(right.kind === 'constant' && right.value > 0n))
    op.notModelled(`with a ${kind} by no positive constant`);
  for (const side of [left, right]) checkExpression(op, side);
}

function compute(out: Writer, expression: AffineExpr, variables: readonly Index[]): Index {
  if (expression.kind === 'constant') return out.index(expression.value);
  if (expression.kind === 'dim') return variables[expression.position] ?? unreachable('an undeclared variable');
  const [left, right] = [compute(out, expression.left, variables), compute(out, expression.right, variables)];
  switch (expression.kind) {
    case 'add':
      return out.apply('arith.addi', [left, right], INDEX);
    case 'mul':
      return out.apply('arith.muli', [left, right], INDEX, { flags: ['nsw'] });
    case 'floordiv':
    case 'ceildiv':
      return out.apply(`arith.${expression.kind}si`, [left, right], INDEX);
    case 'mod': {
      const rest = out.apply('arith.remsi', [left, right], INDEX);
      const isNegative = out.apply('arith.cmpi', [rest, out.index(0n)], BOOLEAN, { predicate: 'slt' });
      return out.apply('arith.select', [isNegative, out.apply('arith.addi', [rest, right], INDEX), rest], INDEX);
    }
  }
}

/** The results of a map or set on the next operands. */
function applyMap(op: OpReader, { dims, symbols, results }: AffineSyntax): Index[] {
  const variables = op.takeMany(SORTS.index, dims + symbols);
  for (const result of results) checkExpression(op, result);
  return results.map((result) => compute(op.out, result, variables));
}

function extreme(op: OpReader, which: 'min' | 'max', name: string): Index {
  const values = applyMap(op, op.affine(name));
  if (values.length === 0) op.fail('has a map with no result');
  return values.reduce((a, b) => op.out.apply(`arith.${which}si`, [a, b], INDEX));
}

function subscripts(op: OpReader, { type }: Value<MemrefType>): Index[] {
  const indices = applyMap(op, op.affine('map'));
  op.require(indices.length === type.shape.length, `it has ${indices.length} indices`);
  return indices;
}

const readApply: Reader = (op) => {
  const values = applyMap(op, op.affine('map'));
  return values.length === 1 ? values : op.fail('needs a map with one result');
};

const readLoad: Reader = (op) => {
  const source = op.take(SORTS.memref);
  return writeLoad(op, source, subscripts(op, source));
};

const readStore: Reader = (op) => {
  const [value, target] = [op.take(SORTS.scalar), op.take(SORTS.memref)];
  return writeStore(op, value, target, subscripts(op, target));
};

const readFor: Reader = (op) => {
  const [lower, upper] = [extreme(op, 'max', 'lowerBoundMap'), extreme(op, 'min', 'upperBoundMap')];
  const step = op.integer('step');
  if (step <= 0n) op.fail('needs a positive step');
  return writeFor(op, { lower, upper, step: op.out.index(step) }, 'affine.yield');
};

const readIf: Reader = (op) => {
  const [set, { out }] = [op.affine('condition'), op];
  const equalities = set.equalities ?? op.fail('needs an affine set');
  const holds = applyMap(op, set)
    .map((value, at) =>
      out.apply('arith.cmpi', [value, out.index(0n)], BOOLEAN, { predicate: equalities[at] ? 'eq' : 'sge' }),
    )
    .reduce((a, b) => out.apply('arith.andi', [a, b], BOOLEAN), out.constant(1n, BOOLEAN));
  return writeIf(op, holds, 'affine.yield');
};

export const AFFINE_READERS: [string, Reader][] = [
  ['affine.apply', readApply],
  ...readersOf('affine', 'min max', (op) => [extreme(op, op.name === 'affine.min' ? 'min' : 'max', 'map')]),
  ['affine.load', readLoad],
  ['affine.store', readStore],
  ['affine.for', readFor],
  ['affine.if', readIf],
];
