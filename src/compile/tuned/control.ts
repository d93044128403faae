import { allOps, bodyOf, terminatorOf, type Block, type Op, type Value } from '../../input/ir/model.js';
import { asCountedLoop, operandOf } from '../../input/ir/views.js';
import { emitPause } from './atomics.js';
import type { Context } from './context.js';
import { synchronizes } from './overlap.js';
import { bufferFor, copyAll, stored } from './sweeps.js';
import type { Lanes } from './vector-builder.js';

// Scalars pass through loops and branches as values. Each tensor that does has one buffer, which is written over.

const isScalar = ({ type }: Value): boolean => type.shape.length === 0;

/** Gives the tensors among `merges` a buffer each, which their twins share. */
function setAside(context: Context, merges: readonly Value[], twins: readonly Value[] = merges): void {
  for (const [at, merge] of merges.entries()) {
    if (isScalar(merge)) continue;
    const buffer = bufferFor(context, merge);
    context.buffers.set(merge, buffer).set(twins[at]!, buffer);
  }
}

/** Writes the tensors to the buffers of `merges`, and gives the scalars. */
function pass(context: Context, merges: readonly Value[], values: readonly Value[]): Lanes[] {
  const copies = values.flatMap((value, at) =>
    isScalar(value) ? [] : [{ value, into: context.buffers.get(merges[at]!)! }],
  );
  copyAll(context, copies);
  return values.filter(isScalar).map((value) => context.scalar(value));
}

function receive(context: Context, merges: readonly Value[], scalars: readonly Lanes[]): void {
  merges.filter(isScalar).forEach((merge, at) => context.scalars.set(merge, scalars[at]!));
}

const run = (context: Context, block: Block): readonly Value[] => context.emitter.block(context, block);

export function emitIf(context: Context, op: Op): void {
  setAside(context, op.results);
  const arm = (region: number) => () => pass(context, op.results, run(context, bodyOf(op, region)));
  receive(context, op.results, context.out.branch(context.scalar(operandOf(op)), arm(0), arm(1)));
}

export function emitFor(context: Context, op: Op): void {
  const { out, schedule } = context;
  const [body, { lower, upper, step, counter, isUnsigned }] = [bodyOf(op), asCountedLoop(op)];
  const merges = body.parameters.slice(1);
  setAside(context, merges, op.results);
  const iterate = (index: Lanes, carried: Lanes[]): Lanes[] => {
    receive(context, [counter, ...merges], [index, ...carried]);
    const next = run(context, body);
    const mustWait = merges.some((merge) => schedule.isReadOutOfStep(merge, terminatorOf(body)));
    return pass(context, merges, mustWait ? next.map((value) => copied(context, value)) : next);
  };
  const bounds = [context.scalar(lower), context.scalar(upper), context.scalar(step)] as const;
  const starts = pass(context, merges, op.operands.slice(3));
  receive(context, op.results, out.loop(bounds, starts, iterate, [counter.name], [], isUnsigned));
}

/** A stand-in for a value, in a buffer that nothing else writes. */
function copied(context: Context, value: Value): Value {
  if (isScalar(value)) return value;
  const copy = { name: value.name, type: value.type };
  context.buffers.set(copy, stored(context, value));
  return copy;
}

export function emitWhile(context: Context, op: Op): void {
  const [before, after] = [bodyOf(op, 0), bodyOf(op, 1)];
  const inner = allOps([before, after]);
  const mayWait = inner.some(synchronizes) && !inner.some(({ name }) => name === 'tt.dot');
  setAside(context, before.parameters);
  setAside(context, after.parameters, op.results);
  const test = (carried: Lanes[]): Lanes[] => {
    receive(context, before.parameters, carried);
    const [condition, ...passed] = run(context, before);
    return [context.scalar(condition!), ...pass(context, after.parameters, passed)];
  };
  const step = (passed: Lanes[]): Lanes[] => {
    receive(context, after.parameters, passed);
    if (mayWait) emitPause(context);
    return pass(context, before.parameters, run(context, after));
  };
  receive(context, op.results, context.out.repeat(pass(context, before.parameters, op.operands), test, step));
}
