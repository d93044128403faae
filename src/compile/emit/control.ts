import { isTracked } from '../../derive/facts/extract.js';
import { bodyOf, terminatorOf, type Op, type Value } from '../../input/ir/model.js';
import { isLaneWise } from '../../input/ir/ops.js';
import { asCountedLoop } from '../../input/ir/views.js';
import { ZERO } from '../../logic/terms/polynomial.js';
import { firstLane } from '../../semantics/lanes.js';
import type { Ssa } from './builder.js';
import type { Context } from './context.js';
import type { BlockEmitter } from './folds.js';
import type { Tensor } from './tensors.js';
import { scalarType, tensorType } from './types.js';

/** How a merge travels: as a drift and counts, as one scalar, or as a tensor. */
function carriage({ analysis }: Context, merge: Value): 'anchored' | 'scalar' | 'tensor' {
  if (merge.type.shape.length === 0) return 'scalar';
  if (!isTracked(merge)) return 'tensor';
  return analysis.anchorOf(merge) ? 'anchored' : analysis.isUniform(merge) ? 'scalar' : 'tensor';
}

function hintsFor(context: Context, merges: readonly Value[]): string[] {
  return merges.flatMap((merge) =>
    carriage(context, merge) === 'anchored'
      ? [`${merge.name}_drift`, ...context.analysis.stepsOf(merge).map(() => `${merge.name}_count`)]
      : [merge.name],
  );
}

/** What a merge receives of a value. A tensor is left for `store` to place. */
function parcel<T>(context: Context, merge: Value, value: Value, store: () => T): (Ssa | T)[] {
  const { analysis, values, forms, terms, out } = context;
  const kind = carriage(context, merge);
  if (kind === 'tensor') return [store()];
  if (kind === 'scalar') return [values.laneFor(merge, value, firstLane(value))];
  const amounts = [undefined, ...analysis.stepsOf(merge)].map((step) =>
    value === analysis.anchorOf(merge) ? ZERO : forms.carriedAt(merge, value, step),
  );
  return out.named(`${merge.name}_next`, () => amounts.map((amount) => terms.term(amount)));
}

function copyFor({ values }: Context, merge: Value, value: Value, into?: Ssa): Tensor {
  return values.copy(value, (lane) => values.laneFor(merge, value, lane), into);
}

function handOver(context: Context, merge: Value, value: Value, user: Op): Tensor | undefined {
  return context.values.needsAddress(merge, value) ? undefined : context.handOver(value, user);
}

/** What `user` passes so that the merges receive these values. */
function pass(context: Context, merges: readonly Value[], incoming: readonly Value[], user: Op): Ssa[] {
  return merges.flatMap((merge, at) => {
    const value = incoming[at]!;
    return parcel(
      context,
      merge,
      value,
      () => (handOver(context, merge, value, user) ?? copyFor(context, merge, value)).ssa,
    );
  });
}

/** Storage that a tensor is written over. */
type Destination = Pick<Tensor, 'ssa' | 'continues'>;

const carriedDestinations = (carried: readonly Ssa[]): Destination[] => carried.map((ssa) => ({ ssa, continues: ssa }));

/**
 * Passes values on within a loop, each tensor written over the place in its position. What still needs an old tensor
 * is computed aside first. Otherwise bufferization would allocate in each iteration.
 */
function passOver(
  context: Context,
  merges: readonly Value[],
  incoming: readonly Value[],
  places: readonly (Destination | undefined)[],
): Ssa[] {
  const { values, tensors } = context;
  const slots = merges.flatMap((merge, at) =>
    parcel(context, merge, incoming[at]!, () => ({ merge, value: incoming[at]! })),
  );
  const writes = slots.map((slot, at): (() => Ssa) => {
    if (!('merge' in slot)) return () => slot;
    const [{ merge, value }, place] = [slot, places[at]];
    const own = place?.ssa.type === tensorType(merge.type.shape, scalarType(merge.type.element)) ? place : undefined;
    const stored = values.stored.get(value);
    if (own?.continues && stored?.continues === own.continues && !values.needsAddress(merge, value))
      return () => stored.ssa;
    if (own && !readsCarried(context, value, own.continues)) return () => copyFor(context, merge, value, own.ssa).ssa;
    const aside = copyFor(context, merge, value);
    return () => (own ? values.copy(value, (lane) => tensors.read(aside, lane), own.ssa) : aside).ssa;
  });
  return writes.map((write) => write());
}

/** Whether a value reads the storage of a carried tensor, other than `own` at the very lane that it writes. */
function readsCarried({ analysis, values }: Context, value: Value, own: Ssa | undefined): boolean {
  const [inStep, elsewhere] = [new Set<Value>(), new Set<Value>()];
  (value.type.shape.includes(1) ? elsewhere : inStep).add(value);
  for (const reached of [inStep, elsewhere]) {
    for (const one of reached) {
      const { continues } = values.stored.get(one) ?? {};
      if (continues && (continues !== own || reached === elsewhere)) return true;
      if (values.stored.has(one) || values.scalars.has(one)) continue;
      const anchor = values.carried.has(one) && analysis.anchorOf(one);
      for (const source of anchor ? [anchor, ...analysis.stepsOf(one)] : one.op!.operands)
        (anchor || isLaneWise(one.op!) ? reached : elsewhere).add(source);
    }
  }
  return false;
}

function receive(
  context: Context,
  merges: readonly Value[],
  passed: readonly Ssa[],
  continues = (ssa: Ssa, _merge: Value): Ssa | undefined => ssa,
): void {
  const { analysis, values } = context;
  const rest = [...passed];
  for (const merge of merges) {
    const kind = carriage(context, merge);
    if (kind === 'anchored') values.carried.set(merge, rest.splice(0, 1 + analysis.stepsOf(merge).length));
    else if (kind === 'scalar') values.scalars.set(merge, rest.shift()!);
    else
      values.stored.set(merge, { ssa: rest[0]!, shape: merge.type.shape, continues: continues(rest.shift()!, merge) });
  }
}

export function emitIf(context: Context, op: Op, emitBlock: BlockEmitter): void {
  const { out, values, analysis } = context;
  const places = analysis.kernel.nesting.loopsAround(op).length > 0 ? placesOf(context, op) : undefined;
  const arm = (region: number) => (): Ssa[] => {
    const body = bodyOf(op, region);
    if (!places) return pass(context, op.results, emitBlock(body), terminatorOf(body));
    const inOrder = op.results.flatMap((result) => hintsFor(context, [result]).map(() => places.get(result)));
    return passOver(context, op.results, emitBlock(body), inOrder);
  };
  const results = out.branch(values.scalar(op.operands[0]!), arm(0), arm(1), hintsFor(context, op.results));
  receive(context, op.results, results, (_, result) => places?.get(result)?.continues);
}

/** Where both arms of a branch in a loop leave each tensor: in the carried one that an arm keeps, or in new storage. */
function placesOf(context: Context, branch: Op): Map<Value, Destination> {
  const { analysis, schedule, tensors, values } = context;
  const places = new Map<Value, Destination>();
  for (const result of branch.results.filter((one) => carriage(context, one) === 'tensor')) {
    const kept = analysis.kernel.nesting
      .mergeOf(result)!
      .incoming.map((value) =>
        values.stored.has(value) && schedule.endsIn(value, branch) ? values.stored.get(value) : undefined,
      )
      .find((tensor) => tensor?.continues && ![...places.values()].includes(tensor));
    places.set(result, kept ?? { ssa: tensors.empty(result.type.shape, scalarType(result.type.element)) });
  }
  return places;
}

/** The loop counts in its own type, as Triton's does, so that a counter wraps here where it does on a GPU. */
export function emitFor(context: Context, op: Op, emitBlock: BlockEmitter): void {
  const { out, values } = context;
  const [counter, ...merges] = bodyOf(op).parameters as [Value, ...Value[]];
  const starts = op.operands.slice(3);
  const { lower, upper, step, isUnsigned } = asCountedLoop(op);
  const body = (index: Ssa, carried: Ssa[]): Ssa[] => {
    values.scalars.set(counter, index);
    receive(context, merges, carried);
    return passOver(context, merges, emitBlock(bodyOf(op)), carriedDestinations(carried));
  };
  const results = out.loop(
    [values.scalar(lower), values.scalar(upper), values.scalar(step)],
    pass(context, merges, starts, op),
    body,
    [counter.name, ...hintsFor(context, merges)],
    hintsFor(context, op.results),
    isUnsigned,
  );
  receive(
    context,
    op.results,
    results,
    (_, result) => handOver(context, result, starts[op.results.indexOf(result)]!, op)?.continues,
  );
}

export function emitWhile(context: Context, op: Op, emitBlock: BlockEmitter): void {
  const [before, after] = [bodyOf(op, 0), bodyOf(op, 1)];
  const test = (carried: Ssa[]): Ssa[] => {
    receive(context, before.parameters, carried);
    const [condition, ...passed] = emitBlock(before);
    return [
      context.values.scalar(condition!),
      ...passOver(context, after.parameters, passed, carriedDestinations(carried)),
    ];
  };
  const step = (passed: Ssa[]): Ssa[] => {
    receive(context, after.parameters, passed);
    return passOver(context, before.parameters, emitBlock(after), carriedDestinations(passed));
  };
  receive(context, op.results, context.out.repeat(pass(context, before.parameters, op.operands, op), test, step));
}
