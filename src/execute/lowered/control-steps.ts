import type { Block, Op, OpOf } from '../../input/lowered/model.js';
import { integersOf } from '../interpreter/integers.js';
import { Loan } from './backings.js';
import type { Cell } from './cells.js';
import { assign, heldIn, type Frame, type Step } from './frame.js';
import { computeInto, snapshot } from './temporaries.js';
import { View } from './view.js';

type Values = readonly (Cell | View)[];

const isLoaned = (held: Cell | View): held is View => held instanceof View && held.backing instanceof Loan;

/** Bufferization takes a loop to write to the tensors that it carries, so one that borrows memory is copied. */
function entering(op: OpOf<'for' | 'while'>, frame: Frame): () => Values {
  const inits = frame.slotsOf(op.inits);
  return () => settle(heldIn(inits), (view) => computeInto(frame.machine, op, view, true));
}

function settle(values: (Cell | View)[], copy: (view: View) => View): Values {
  for (const [at, held] of values.entries()) if (isLoaned(held)) values[at] = copy(held);
  return values;
}

/** A block of a loop, as a function from its parameters to what it yields. */
function iterating(op: Op, block: Block, frame: Frame): (values: Values) => Values {
  const [parameters, run, yields] = [frame.slotsOf(block.parameters), frame.block(block), frame.slotsOf(block.yields)];
  const copy = (view: View): View => snapshot(frame.machine, op, view);
  return (values) => {
    frame.machine.charge(op, 1);
    assign(parameters, values);
    run();
    return settle(heldIn(yields), copy);
  };
}

/** The counter wraps, and a step that is not positive is taken as it is. */
export function forStep(op: OpOf<'for'>, frame: Frame): Step {
  const { iterations } = frame.machine;
  const [lower, upper] = [frame.integer(op, op.lower, 'a bound'), frame.integer(op, op.upper, 'a bound')];
  const step = frame.integer(op, op.step, 'a step');
  const [enter, body] = [entering(op, frame), iterating(op, op.body, frame)];
  const [counter, results] = [frame.slot(op.counter), frame.slotsOf(op.results)];
  const { fit, [op.isUnsigned ? 'unsigned' : 'signed']: read } = integersOf(op.counter.type.width, true);
  return () => {
    const [end, level] = [read(upper()), iterations.length];
    let carried = enter();
    for (let [at, trip] = [lower(), 0]; read(at) < end; at = fit(at + step())) {
      iterations[level] = trip++;
      counter.held = at;
      carried = body(carried);
    }
    iterations.length = level;
    assign(results, carried);
  };
}

export function whileStep(op: OpOf<'while'>, frame: Frame): Step {
  const { iterations } = frame.machine;
  const [enter, before, after] = [entering(op, frame), iterating(op, op.before, frame), iterating(op, op.after, frame)];
  const [condition, results] = [frame.integer(op, op.condition, 'a condition'), frame.slotsOf(op.results)];
  return () => {
    const level = iterations.push(0) - 1;
    let passed = before(enter());
    for (let trip = 1; condition() !== 0n; trip++) {
      const carried = after(passed);
      iterations[level] = trip;
      passed = before(carried);
    }
    iterations.length = level;
    assign(results, passed);
  };
}

export function ifStep(op: OpOf<'if'>, frame: Frame): Step {
  const [condition, results] = [frame.integer(op, op.condition, 'a condition'), frame.slotsOf(op.results)];
  const arm = (block: Block): Step => {
    const [run, yields] = [frame.block(block), frame.slotsOf(block.yields)];
    return results.length === 0 ? run : () => (run(), assign(results, heldIn(yields)));
  };
  const [whenTrue, whenFalse] = [arm(op.whenTrue), arm(op.whenFalse)];
  return () => (condition() === 0n ? whenFalse() : whenTrue());
}

export function assertStep(op: OpOf<'assert'>, frame: Frame): Step {
  const { machine } = frame;
  const condition = frame.integer(op, op.condition, 'a condition');
  return () => {
    if (condition() !== 0n) return;
    if (op.message === undefined) machine.fault(op, 'assumption', 'assumes what is false');
    machine.fault(op, 'assertion', `fails: ${op.message}`);
  };
}

export function printStep({ value, isUnsigned, text }: OpOf<'print'>, frame: Frame): Step {
  const slot = value && frame.slot(value);
  const format = (cell: Cell): string => {
    if (typeof cell === 'object') return '?';
    const wraps = isUnsigned && typeof cell === 'bigint' && value?.type.kind === 'int';
    return String(wraps ? BigInt.asUintN(value.type.width, cell) : cell);
  };
  return () => frame.machine.options.print?.((slot ? format(slot.held) : '') + text);
}
