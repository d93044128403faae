import { isTracked } from '../facts/extract.js';
import { bodyOf, type Op, type Value } from '../ir/model.js';
import { firstLane } from '../semantics/lanes.js';
import { ZERO } from '../terms/polynomial.js';
import type { Ssa } from './builder.js';
import type { Context } from './context.js';
import type { BlockEmitter } from './folds.js';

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

/** What to pass so that the merges receive these values. With `reuses`, a tensor is written over the merge's own. */
function pass(context: Context, merges: readonly Value[], incoming: readonly Value[], reuses = false): Ssa[] {
  const { analysis, values, forms, terms, out } = context;
  return merges.flatMap((merge, at) => {
    const value = incoming[at]!;
    const kind = carriage(context, merge);
    if (kind === 'scalar') return [values.laneFor(merge, value, firstLane(value))];
    if (kind === 'anchored') {
      const amounts = [undefined, ...analysis.stepsOf(merge)].map((step) =>
        value === analysis.anchorOf(merge) ? ZERO : forms.carriedAt(merge, value, step),
      );
      return out.named(`${merge.name}_next`, () => amounts.map((amount) => terms.term(amount)));
    }
    const [own, stored] = [reuses ? values.stored.get(merge)!.ssa : undefined, values.stored.get(value)];
    const canPass =
      stored && !stored.borrows && !values.needsAddress(merge, value) && (!own || stored.continues === own);
    return [canPass ? stored.ssa : values.copy(value, (lane) => values.laneFor(merge, value, lane), own).ssa];
  });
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
  const arm = (region: number) => (): Ssa[] => pass(context, op.results, emitBlock(bodyOf(op, region)));
  receive(
    context,
    op.results,
    context.out.branch(context.values.scalar(op.operands[0]!), arm(0), arm(1), hintsFor(context, op.results)),
  );
}

/**
 * The bounds of a loop in `index`, and its counter at an index. The last step must not wrap: a narrow counter has room
 * for it, and a loop with a 64-bit one counts its trips instead.
 */
function rangeOf({ out, values }: Context, loop: Op): [bounds: [Ssa, Ssa, Ssa], counterAt: (index: Ssa) => Ssa] {
  const { unsigned } = loop.attributes;
  const given = loop.operands.slice(0, 3).map((bound) => values.scalar(bound));
  const widen = unsigned ? 'arith.index_castui' : 'arith.index_cast';
  const [lower, upper, step] = given.map((bound) => out.cast(widen, bound, 'index')) as [Ssa, Ssa, Ssa];
  const { type } = given[0]!;
  const furthest = (): bigint => values.boundsOf(loop.operands[1]!).high + values.boundsOf(loop.operands[2]!).high;
  if (type !== 'i64' || (!unsigned && furthest() <= 2n ** 63n))
    return [[lower, upper, step], (index) => out.resize(index, type)];

  const [zero, one] = [out.integer(0), out.integer(1)];
  const span = out.apply('arith.subi', out.apply('arith.subi', upper, lower), one);
  const count = out.apply('arith.addi', out.apply('arith.divui', span, out.apply('arith.maxui', step, one)), one);
  // More trips than an index can count never end anyway.
  const trips = out.apply('arith.minui', count, out.integer(2n ** 63n - 1n));
  return [
    [zero, out.select(out.compare('cmpi', unsigned ? 'ult' : 'slt', lower, upper), trips, zero), one],
    (trip) => out.resize(out.apply('arith.addi', lower, out.apply('arith.muli', trip, step)), type),
  ];
}

export function emitFor(context: Context, op: Op, emitBlock: BlockEmitter): void {
  const { out, values } = context;
  const [counter, ...merges] = bodyOf(op).parameters as [Value, ...Value[]];
  const starts = op.operands.slice(3);
  const [bounds, counterAt] = rangeOf(context, op);
  const body = (index: Ssa, carried: Ssa[]): Ssa[] => {
    values.scalars.set(
      counter,
      out.named(counter.name, () => counterAt(index)),
    );
    receive(context, merges, carried);
    return pass(context, merges, emitBlock(bodyOf(op)), true);
  };
  const results = out.loop(
    bounds,
    pass(context, merges, starts),
    body,
    [`${counter.name}_index`, ...hintsFor(context, merges)],
    hintsFor(context, op.results),
  );
  receive(
    context,
    op.results,
    results,
    (_, result) => values.stored.get(starts[op.results.indexOf(result)]!)?.continues,
  );
}

export function emitWhile(context: Context, op: Op, emitBlock: BlockEmitter): void {
  const [before, after] = [bodyOf(op, 0), bodyOf(op, 1)];
  const test = (carried: Ssa[]): Ssa[] => {
    receive(context, before.parameters, carried);
    const [condition, ...passed] = emitBlock(before);
    return [context.values.scalar(condition!), ...pass(context, after.parameters, passed)];
  };
  const step = (passed: Ssa[]): Ssa[] => {
    receive(context, after.parameters, passed);
    return pass(context, before.parameters, emitBlock(after));
  };
  receive(context, op.results, context.out.repeat(pass(context, before.parameters, op.operands), test, step));
}
