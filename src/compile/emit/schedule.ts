import type { Analysis } from '../../derive/analysis/analysis.js';
import { isTracked } from '../../derive/facts/extract.js';
import { viewedDimensions } from '../../derive/facts/views.js';
import { plainCombiner } from '../../input/ir/folds.js';
import { allOps, constantLanes, numberAttribute, type Op, type Value } from '../../input/ir/model.js';
import { isLaneWise, SHAPE_OPS } from '../../input/ir/ops.js';
import { laneCount } from '../../input/ir/types.js';
import { operandOf } from '../../input/ir/views.js';
import type { Kernel } from '../../input/prepare/kernel.js';

const LONGEST_FUSED_CHAIN = 64;
/** Each shuffle in a chain can double the lanes that one result needs, so it counts as this many ops. */
const LENGTH_OF_A_SHUFFLE = 12;
const MOST_REPEATED_INTEGER_OPS = 24;

/** Where the lanes of a fused value are computed: in which ops, and whether more than once a lane. */
interface Demand {
  readonly ops: Set<Op>;
  repeats: boolean;
}

/** Whether a load may read in place, without a copy. */
export type InPlace = { kind: 'never' | 'always' } | { kind: 'ifApartFrom'; store: Op };

/** Decides which tensors are stored and which are fused into their users, and which loads need no copy. */
export class Schedule {
  private readonly kernel: Kernel;
  private readonly users = new Map<Value, Op[]>();
  private readonly addressing = new Set<Value>();
  private readonly stored = new Set<Value>();
  private readonly demands = new Map<Value, Demand>();
  private readonly writePositions: number[];
  private readonly ends = new Map<Op, number>();

  constructor(private readonly analysis: Analysis) {
    this.kernel = analysis.kernel;
    const { ops, accesses, nesting } = this.kernel;
    for (const op of allOps([this.kernel.body])) {
      for (const operand of op.operands)
        this.users
          .set(operand, this.users.get(operand) ?? [])
          .get(operand)!
          .push(op);
    }
    this.writePositions = accesses.filter(({ kind }) => kind !== 'load').map(({ op }) => nesting.positionOf(op));
    this.findAddressing();
    const work = this.cutLongChains();
    for (const op of ops.toReversed()) for (const result of op.results) this.place(result, op, work.get(result) ?? 0);
    for (const op of ops)
      for (const [block] of op.regions)
        for (const parameter of block!.parameters) this.demands.set(parameter, this.demandOf(parameter));
  }

  /** Whether a tensor is computed where its lanes are needed, and never stored. */
  isFused(value: Value): boolean {
    return value.op !== undefined && canFuse(value.op) && !this.stored.has(value);
  }

  /**
   * A load can read in place if nothing is written while its value is in use. If its only user is a store, it can
   * where the two blocks turn out to be apart, and that store is given.
   */
  inPlace(load: Op): InPlace {
    const { nesting } = this.kernel;
    const value = load.results[0]!;
    if (this.addressing.has(value)) return { kind: 'never' };
    const level = nesting.blocksAround(load).length - 1;
    const users = [...this.demands.get(value)!.ops];
    const last = users.reduce((end, user) => Math.max(end, this.endOf(nesting.ownersAround(user)[level] ?? user)), 0);
    const firstWrite = this.firstWriteAfter(nesting.positionOf(load));
    if (firstWrite > last) return { kind: 'always' };
    const [store] = users;
    const isOnlyStored =
      users.length === 1 && store?.name === 'tt.store' && nesting.blockOf(store) === nesting.blockOf(load);
    return isOnlyStored && firstWrite === last ? { kind: 'ifApartFrom', store } : { kind: 'never' };
  }

  /** Whether nothing reads a tensor after this one use of it, so that the user may take over its storage. */
  isSpent(value: Value, user: Op): boolean {
    const leadsToUser = (result: Value): boolean => this.isFused(result) && !!this.demands.get(result)?.ops.has(user);
    const uses = this.users.get(value)!.filter((one) => one === user || one.results.some(leadsToUser));
    return uses.length === 1 && this.endsBy(value, user, this.kernel.nesting.positionOf(user));
  }

  /** Whether nothing reads a tensor once a branch has run. */
  endsIn(value: Value, branch: Op): boolean {
    return this.endsBy(value, branch, this.endOf(branch));
  }

  private endsBy(value: Value, op: Op, position: number): boolean {
    const { nesting } = this.kernel;
    const arms = nesting.blocksAround(op).filter((block) => nesting.ownerOf(block)?.name === 'scf.if');
    const isInOtherArm = (user: Op): boolean =>
      arms.some((arm) =>
        nesting.blocksAround(user).some((block) => block !== arm && nesting.ownerOf(block) === nesting.ownerOf(arm)),
      );
    return (
      !this.addressing.has(value) &&
      nesting.loopsAround(value).length === nesting.loopsAround(op).length &&
      [...this.demands.get(value)!.ops].every((user) => nesting.positionOf(user) <= position || isInOtherArm(user))
    );
  }

  private firstWriteAfter(position: number): number {
    let [low, high] = [0, this.writePositions.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.writePositions[middle]! > position) high = middle;
      else low = middle + 1;
    }
    return this.writePositions[low] ?? Infinity;
  }

  private endOf(op: Op): number {
    if (!this.ends.has(op)) {
      const last = op.regions.at(-1)?.[0]!.ops.at(-1);
      this.ends.set(op, last ? this.endOf(last) : this.kernel.nesting.positionOf(op));
    }
    return this.ends.get(op)!;
  }

  /** The values that forms and exact addresses may ask for at any later point. */
  private findAddressing(): void {
    const { accesses, nesting, values } = this.kernel;
    for (const { pointer, mask } of accesses)
      for (const value of [pointer, mask]) if (value) this.addressing.add(value);
    for (const value of values.values())
      if (isTracked(value) && this.analysis.anchorOf(value)) this.addressing.add(value);
    for (const value of this.addressing) {
      const sources = nesting.mergeOf(value)?.incoming ?? (value.op && canFuse(value.op) ? value.op.operands : []);
      for (const source of sources) this.addressing.add(source);
    }
  }

  /** Gives the number of ops behind each fused value. */
  private cutLongChains(): Map<Value, number> {
    const [depths, work] = [new Map<Value, number>(), new Map<Value, number>()];
    const sourcesOf = (value: Value): readonly Value[] => {
      const anchor = isTracked(value) ? this.analysis.anchorOf(value) : undefined;
      return anchor
        ? [anchor, ...this.analysis.stepsOf(value)]
        : value.op && canFuse(value.op)
          ? value.op.operands
          : [];
    };
    const depthOf = (value: Value): number =>
      depths.get(value) ??
      sourcesOf(value).reduce((most, source) => Math.max(most, depthOf(source) + lengthOf(value.op)), 0);
    for (const result of this.kernel.ops.flatMap((op) => op.results).filter(({ type }) => type.shape.length > 0)) {
      const isTooDeep = depthOf(result) > LONGEST_FUSED_CHAIN;
      if (isTooDeep) this.stored.add(result);
      depths.set(result, isTooDeep ? 0 : depthOf(result));
      work.set(
        result,
        isTooDeep
          ? 0
          : sourcesOf(result).reduce(
              (total, source) => total + (work.get(source) ?? 0),
              Number(isLaneWise(result.op!)),
            ),
      );
    }
    return work;
  }

  private demandOf(value: Value): Demand {
    const { nesting } = this.kernel;
    const demand: Demand = { ops: new Set(), repeats: false };
    const depth = nesting.loopsAround(value).length;
    for (const user of this.users.get(value) ?? []) {
      const fusedInto = user.results.map((result) => (this.isFused(result) ? this.demands.get(result) : undefined));
      if (fusedInto.length === 0 || fusedInto.includes(undefined)) demand.ops.add(user);
      for (const further of fusedInto) for (const consumer of further?.ops ?? []) demand.ops.add(consumer);
      const widens =
        canFuse(user) && user.results.some(({ type }) => laneCount(type.shape) > laneCount(value.type.shape));
      demand.repeats ||=
        widens || fusedInto.some((further) => further?.repeats) || nesting.loopsAround(user).length > depth;
    }
    return demand;
  }

  private place(value: Value, op: Op, work: number): void {
    if (value.type.shape.length === 0) return;
    const demand = this.demandOf(value);
    this.demands.set(value, demand);
    const isOnFloats =
      !op.name.endsWith('.bitcast') && [value, ...op.operands].some(({ type }) => type.element.kind === 'float');
    const isLong = isLaneWise(op) && work > MOST_REPEATED_INTEGER_OPS && !this.addressing.has(value);
    const isCostly = isLong || (isOnFloats && (isLaneWise(op) || isPairReduction(op)));
    if (isCostly && (demand.ops.size > 1 || demand.repeats)) this.stored.add(value);
  }
}

function lengthOf(op: Op | undefined): number {
  const shuffles =
    op &&
    (['tt.gather', 'tt.trans', 'tt.reduce'].includes(op.name) || (SHAPE_OPS.has(op.name) && !viewedDimensions(op)));
  return shuffles ? LENGTH_OF_A_SHUFFLE : 1;
}

/** A reduction of two lanes by one op, which is how `tl.sort` and `tl.flip` exchange lanes. */
export function isPairReduction(op: Op): boolean {
  if (op.name !== 'tt.reduce' || operandOf(op).type.shape[numberAttribute(op, 'axis')] !== 2) return false;
  return plainCombiner(op) !== undefined;
}

function canFuse(op: Op): boolean {
  if (op.name === 'arith.constant') return constantLanes(op).length === 1;
  if (isPairReduction(op)) return true;
  return isLaneWise(op) || SHAPE_OPS.has(op.name) || ['tt.make_range', 'tt.gather', 'ub.poison'].includes(op.name);
}
