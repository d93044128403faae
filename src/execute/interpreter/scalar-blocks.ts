import { bodyOf, constantLanes, terminatorOf, type Block, type Op, type Value } from '../../input/ir/model.js';
import { resultOf } from '../../input/ir/views.js';
import type { Element } from './elements.js';
import { coerce } from './encoding.js';

/** The parser has checked the types, so each function states the kinds of lane that it takes. */
export type LaneFunction = (a: never, b: never, c: never, d: never) => Element;

type Runner = (operands: readonly Element[]) => Element[];

/** A block of lane-wise ops, `scf.if` and `scf.while` on scalars as a function, with each op looked up only once. */
export function blockFunction(body: Block, functionOf: (op: Op) => LaneFunction): LaneFunction {
  const cells = new Map<Value, { lane: Element }>();
  const cellOf = (value: Value): { lane: Element } => cells.get(value) ?? cells.set(value, { lane: 0n }).get(value)!;
  const reader = (values: readonly Value[]): (() => Element[]) => {
    const read = values.map(cellOf);
    return () => read.map(({ lane }) => lane);
  };
  const writer = (values: readonly Value[]): ((lanes: readonly Element[]) => void) => {
    const written = values.map(cellOf);
    return (lanes) => written.forEach((cell, at) => (cell.lane = lanes[at]!));
  };

  const stepOf = (op: Op): (() => void) => {
    if (op.regions.length > 0) {
      const [read, write] = [reader(op.operands), writer(op.results)];
      const run = (op.name === 'scf.if' ? branching : looping)(runnerOf(bodyOf(op, 0)), runnerOf(bodyOf(op, 1)));
      return () => write(run(read()));
    }
    const result = cellOf(resultOf(op));
    if (op.name === 'arith.constant') {
      const lane = coerce(resultOf(op).type.element, constantLanes(op)[0]!);
      return () => (result.lane = lane);
    }
    const [apply, [a, b, c]] = [functionOf(op), op.operands.map(cellOf)];
    return () => (result.lane = apply(a?.lane as never, b?.lane as never, c?.lane as never, undefined as never));
  };
  const runnerOf = (block: Block): Runner => {
    const [enter, leave] = [writer(block.parameters), reader(terminatorOf(block).operands)];
    const steps = block.ops.slice(0, -1).map(stepOf);
    return (operands) => {
      enter(operands);
      for (const step of steps) step();
      return leave();
    };
  };

  const run = runnerOf(body);
  return (...operands) => run(operands)[0]!;
}

function branching(whenTrue: Runner, whenFalse: Runner): Runner {
  return ([test]) => (test === 0n ? whenFalse : whenTrue)([]);
}

function looping(before: Runner, after: Runner): Runner {
  return (carried) => {
    for (;;) {
      const [test, ...passed] = before(carried);
      if (test === 0n) return passed;
      carried = after(passed);
    }
  };
}
