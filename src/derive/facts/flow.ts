import { isComputedFold } from '../../input/ir/combiners.js';
import { constantLanes, textAttribute, type Value } from '../../input/ir/model.js';
import { accessOf, DIVISIONS, isOpaqueEffect, isPure, SHAPE_OPS, type Access } from '../../input/ir/ops.js';
import { asCountedLoop, asDivision, resultOf } from '../../input/ir/views.js';
import { inputsOf } from '../../input/prepare/inputs.js';
import type { Kernel } from '../../input/prepare/kernel.js';
import { hasHint } from '../../input/prepare/simplify.js';
import { collectRows, type Row } from './rows.js';

/** The input relations of `rules/schema/flow.dl`. `signOf` gives what the contract says of a load's elements. */
export function extractFlowFacts(kernel: Kernel, signOf: (access: Access) => string | undefined): Map<string, Row[]> {
  return collectRows((add) => {
    const { nesting } = kernel;
    for (const value of kernel.values.values()) {
      if (!nesting.isStructural(value)) continue;
      const {
        name,
        type: { element },
      } = value;
      if (element.kind === 'int' && element.width > 1) add('integer', name, element.width);
      for (const incoming of nesting.mergeOf(value)?.incoming ?? []) add('merges', name, incoming.name);
    }
    for (const { name } of kernel.body.parameters) add('argument', name);
    for (const op of kernel.ops) {
      const position = nesting.positionOf(op);
      add('op', position, op.name);
      inputsOf(op, kernel).forEach(({ name }, slot) => add('operand', position, slot, name));
      for (const { name } of op.results) add('result', position, name);
      if (op.name === 'arith.cmpi') add('predicate', position, textAttribute(op, 'predicate'));
      if (op.name === 'scf.for') add('counter', asCountedLoop(op).counter.name, position);
      if (isPure(op) && !isOpaqueEffect(op)) add('pure', position);
      for (const { name } of op.results.filter(isComputedFold)) add('total', name);
      const judge = (role: string, values: readonly Value[]): void => {
        for (const { name, type } of values) if (type.shape.length === 0) add('judgedScalar', name, position, role);
      };
      if (DIVISIONS.has(op.name)) judge('divisor', [asDivision(op).divisor]);
      if (hasHint(op) && !accessOf(op)) judge('hint', op.results);
      if (SHAPE_OPS.has(op.name)) add('shuffles', position);
      if (op.name === 'arith.constant' && constantLanes(op).every((lane) => lane < 0 && lane >= -65536))
        add('smallNegative', resultOf(op).name);
    }
    for (const access of kernel.accesses) {
      const sign = access.kind === 'store' ? undefined : signOf(access);
      if (sign) add('declared', resultOf(access.op).name, sign);
    }
  });
}
