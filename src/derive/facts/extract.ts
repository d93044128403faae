import { constantLanes, numberAttribute, textAttribute, type Op, type Value } from '../../input/ir/model.js';
import { isLaneWise, isOpaqueEffect, SHAPE_OPS } from '../../input/ir/ops.js';
import { bitWidth, byteSize, isBoolean, pointeeOf } from '../../input/ir/types.js';
import type { Kernel } from '../../input/prepare/kernel.js';
import { collectRows, type Add, type Row } from './rows.js';
import { viewedDimensions } from './views.js';

/** Whether the rules say anything about a value. */
export function isTracked({ type }: Value): boolean {
  return type.element.kind === 'int' || type.element.kind === 'pointer';
}

/** The input relations of `rules/schema/kernel.dl`. */
export function extractFacts(kernel: Kernel): Map<string, Row[]> {
  return collectRows((add) => {
    const { nesting } = kernel;
    const regionName = (owner: Op | undefined): string =>
      owner ? `${owner.name}:${nesting.positionOf(owner)}` : 'kernel';
    const regionOf = (item: Op | Value): string => regionName(nesting.ownerOf(nesting.blockOf(item)));
    const describe = (value: Value): void => {
      describeType(value, add);
      add('definedIn', value.name, regionOf(value));
      const merge = nesting.mergeOf(value);
      if (merge) add('mergedBy', value.name, regionName(merge.owner));
      merge?.incoming.forEach((incoming, position) => add('merges', value.name, position, incoming.name));
    };

    for (const value of kernel.body.parameters.filter(isTracked)) {
      describe(value);
      add('argument', value.name);
    }
    for (const op of kernel.ops) {
      if (op.name.startsWith('scf.') && op.regions.length > 0) {
        add('nestedIn', regionName(op), regionOf(op));
        if (op.name === 'scf.for') add('countedLoop', regionName(op));
        op.regions
          .flatMap(([block]) => block!.parameters)
          .filter(isTracked)
          .forEach(describe);
      }
      for (const result of op.results.filter(isTracked)) {
        describe(result);
        describeOp(op, result, add);
      }
    }
  });
}

function describeType({ name, type }: Value, add: Add): void {
  if (type.element.kind === 'pointer') add('pointer', name);
  else if (isBoolean(type)) add('boolean', name);
  else add('integer', name, bitWidth(type.element));
  add('rank', name, type.shape.length);
  type.shape.forEach((size, dim) => add('size', name, dim, size));
}

function describeOp(op: Op, { name, type }: Value, add: Add): void {
  add('defines', name, op.name);
  if (op.name === 'tt.make_range') add('countsFrom', name, String(op.attributes.start));
  if (op.name === 'arith.constant' && constantLanes(op).length === 1) {
    describeConstant(name, constantLanes(op)[0] as bigint, bitWidth(type.element), add);
  }
  const laneWise = isLaneWise(op) && !isOpaqueEffect(op);
  if (!(laneWise || SHAPE_OPS.has(op.name)) || !op.operands.every(isTracked)) return;
  op.operands.forEach((operand, position) => add('operand', name, position, operand.name));
  if (laneWise) add('laneWise', name);
  if (op.name === 'arith.cmpi') add('predicate', name, textAttribute(op, 'predicate'));
  if (op.name === 'tt.expand_dims') add('axis', name, numberAttribute(op, 'axis'));

  const source = op.operands[0];
  const [from, to] = [source && pointeeOf(source.type), pointeeOf(type)];
  if (op.name === 'tt.bitcast' && from && to && byteSize(from) === byteSize(to)) add('keepsElementSize', name);
  const dimensions = viewedDimensions(op);
  if (dimensions) add('views', name, source!.name);
  dimensions?.forEach((dim, at) => dim !== undefined && add('follows', name, dim, source!.name, at));
}

function describeConstant(name: string, value: bigint, width: number, add: Add): void {
  add('constant', name, String(value));
  if (value >= 0n && value < width - 1) add('exponent', name, String(1n << value));
  if (value > 0n && (value & (value + 1n)) === 0n) add('lowBits', name, String(value + 1n));
}
