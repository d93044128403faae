// An op's operands and results by name. The verifier has checked each op's arity, so a missing one is a bug of ours.
import { unreachable } from '../../support/errors.js';
import { bodyOf, terminatorOf, type Op, type Value } from './model.js';
import { byteSize, pointeeOf, type ElementType } from './types.js';

function required(values: readonly Value[], position: number, op: Op): Value {
  return values[position] ?? unreachable(`${op.name} at line ${op.place.line} lacks a value`);
}

export const operandOf = (op: Op, position = 0): Value => required(op.operands, position, op);
export const resultOf = (op: Op): Value => required(op.results, 0, op);

export function definingOp(value: Value): Op {
  return value.op ?? unreachable(`%${value.name} is no result of an op`);
}

/** What a pointer points at. */
export function elementBehind({ name, type }: Value): ElementType {
  return pointeeOf(type) ?? unreachable(`%${name} is no pointer`);
}

export const bytesBehind = (pointer: Value): number => byteSize(elementBehind(pointer));

export function asDivision(op: Op): { dividend: Value; divisor: Value; result: Value } {
  return { dividend: operandOf(op), divisor: operandOf(op, 1), result: resultOf(op) };
}

export function asSelect(op: Op): { test: Value; ifTrue: Value; ifFalse: Value } {
  return { test: operandOf(op), ifTrue: operandOf(op, 1), ifFalse: operandOf(op, 2) };
}

export function asAddPointer(op: Op): { pointer: Value; offset: Value } {
  return { pointer: operandOf(op), offset: operandOf(op, 1) };
}

export function asGather(op: Op): { source: Value; indices: Value } {
  return { source: operandOf(op), indices: operandOf(op, 1) };
}

export interface CountedLoop {
  readonly lower: Value;
  readonly upper: Value;
  readonly step: Value;
  readonly counter: Value;
  readonly isUnsigned: boolean;
}

export function asCountedLoop(op: Op): CountedLoop {
  return {
    lower: operandOf(op),
    upper: operandOf(op, 1),
    step: operandOf(op, 2),
    counter: required(bodyOf(op).parameters, 0, op),
    isUnsigned: op.attributes.unsigned === true,
  };
}

/** What an `scf.if` or an `scf.while` tests, and what an assertion or an assumption states. */
export function testOf(op: Op): Value {
  return operandOf(op.name === 'scf.while' ? terminatorOf(bodyOf(op)) : op);
}

/** The values that decide whether, and how often, the regions of a loop or a branch run. */
export function steeringOf(op: Op): Value[] {
  return op.name === 'scf.for' ? op.operands.slice(0, 3) : [testOf(op)];
}

/** The first op of a loop's body proper, which a `while` loop only gets to when its test holds. */
export function entryOf(loop: Op): Op {
  return bodyOf(loop, loop.regions.length - 1).ops[0] ?? unreachable('a block has a terminator');
}
