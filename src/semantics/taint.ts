import { Flow } from '../derive/analysis/flow.js';
import { numberAttribute, numbersAttribute, type Op, type Value } from '../input/ir/model.js';
import { accessOf, isLaneWise, SHAPE_OPS } from '../input/ir/ops.js';
import { isBoolean } from '../input/ir/types.js';
import { asGather, asSelect, operandOf, testOf } from '../input/ir/views.js';
import { inputsOf } from '../input/prepare/inputs.js';
import type { Merge } from '../input/prepare/nesting.js';
import { and, atMost, between, either, FALSE, isZero, not, or, positive, TRUE } from '../logic/terms/formula.js';
import { apply, choice, floorMod, maximum } from '../logic/terms/operations.js';
import { atomOf, difference, number, ONE, plus, variable, ZERO } from '../logic/terms/polynomial.js';
import { Substitution } from '../logic/terms/substitute.js';
import { variablesOf, type Formula, type Term } from '../logic/terms/term.js';
import { Memo } from '../support/memo.js';
import { sortedInto } from './exchanges.js';
import { anyLane, atLane, operandLane, originOf, type Lane } from './lanes.js';
import type { Meaning } from './meaning.js';

/** For each value that has them, which of its lanes are bad: divided by zero, undefined, or against a hint. */
export type Sources = ReadonlyMap<Value, (lane: Lane) => Formula>;

/** Beyond this many lanes of one carried value, every lane may be tainted. */
const MOST_CARRIED_LANES = 8;
const CARRIED = 'carried ';

/**
 * Whether a lane depends on a bad lane. It errs toward "yes". Where any of several lanes or iterations will do, as in a
 * reduction, an unknown function picks one.
 */
export class Taint {
  readonly reached: ReadonlySet<Value>;
  private readonly memo = new Memo();
  /** A goal may take this for true, and a premise for false. */
  private readonly perhaps: Formula;
  private readonly carriedLanes = new Map<Value, Set<string>>();

  /** The terms of the `arbitrary` values hold just one of the values that they may have, so nothing is shielded by them. */
  constructor(
    name: string,
    private readonly meaning: Meaning,
    flow: Flow,
    private readonly sources: Sources,
    private readonly arbitrary: ReadonlySet<Value>,
  ) {
    this.perhaps = positive(apply(`perhaps ${name}`, [], [ZERO, ONE]));
    this.reached = flow.downstreamOf(sources.keys());
  }

  of(value: Value, lane: Lane): Formula {
    if (!this.reached.has(value)) return FALSE;
    const own = (at: Lane): Formula => or(this.sources.get(value)?.(at) ?? FALSE, this.inherited(value, at));
    return this.memo.get(`${value.name} ${keyOfLane(lane)}`, () =>
      or(own(lane), ...(this.arbitrary.has(value) ? leadersOf(value, lane).map(own) : [])),
    );
  }

  private inherited(value: Value, lane: Lane): Formula {
    const { kernel } = this.meaning;
    const merge = kernel.nesting.mergeOf(value);
    if (merge) return this.merged(value, merge, lane);
    const { op } = value;
    // A counter's bounds are a sink of their own.
    if (!op) return FALSE;
    const at = (operand: Value): Formula => this.of(operand, operandLane(operand, lane));
    const access = accessOf(op);
    if (access) {
      const { pointer, mask, other } = access;
      return mask ? or(at(mask), this.chosen(mask, lane, at(pointer), other ? at(other) : FALSE)) : at(pointer);
    }
    if (op.name === 'arith.select') {
      const { test, ifTrue, ifFalse } = asSelect(op);
      const unsorted = this.isSortAlone(value) ? sortedInto(value) : undefined;
      if (unsorted)
        return this.of(
          unsorted,
          this.someLane(unsorted, value.name, [...this.meaning.control.instance(value), ...lane]),
        );
      return or(at(test), this.chosen(test, operandLane(test, lane), at(ifTrue), at(ifFalse)));
    }
    if (op.name === 'arith.andi' || op.name === 'arith.muli' || (op.name === 'arith.ori' && isBoolean(value.type))) {
      const [a, b] = [operandOf(op), operandOf(op, 1)];
      const through = (one: Value, other: Value): Formula =>
        at(one).key === 'false' ? FALSE : and(at(one), this.mayBe(op.name !== 'arith.ori', other, lane));
      // A side shields the other only as long as it is good itself.
      return or(through(a, b), through(b, a), and(at(a), at(b)));
    }
    if (isLaneWise(op)) return or(...op.operands.map(at));
    if (!SHAPE_OPS.has(op.name))
      return or(...inputsOf(op, kernel).map((input, slot) => this.acrossLanes(value, op, input, slot, lane)));
    const origin = originOf(value, op, lane);
    const first = this.of(operandOf(op), origin.lane);
    return origin.isFirst ? either(origin.isFirst, first, this.of(operandOf(op, 1), origin.lane)) : first;
  }

  /** Whether all that is bad in a step of a sort comes from the block that went into the sort. */
  private isSortAlone(value: Value): boolean {
    const unsorted = sortedInto(value);
    if (!unsorted) return false;
    const seen = new Set([value]);
    for (const step of seen) {
      if (
        step !== value &&
        (this.sources.has(step) || !step.op || accessOf(step.op) || step.op.name.startsWith('scf.'))
      )
        return false;
      for (const operand of step.op?.operands ?? [])
        if (operand !== unsorted && this.reached.has(operand)) seen.add(operand);
    }
    return true;
  }

  private chosen(test: Value, lane: Lane, ifTrue: Formula, ifFalse: Formula): Formula {
    return ifTrue.key === ifFalse.key ? ifTrue : either(this.meaning.truth(test, lane), ifTrue, ifFalse);
  }

  /** Whether a lane may be other than 0, or may be 0. */
  private mayBe(isSet: boolean, value: Value, lane: Lane): Formula {
    const { op } = value;
    if (!this.arbitrary.has(value)) {
      const set = isBoolean(value.type)
        ? this.meaning.truth(value, lane)
        : not(isZero(this.meaning.exact(value, lane)));
      return isSet ? set : not(set);
    }
    if (op && SHAPE_OPS.has(op.name) && op.operands.length === 1)
      return this.mayBe(isSet, operandOf(op), originOf(value, op, lane).lane);
    if (!isBoolean(value.type) || (op?.name !== 'arith.andi' && op?.name !== 'arith.ori')) return TRUE;
    return this.memo.get(`may be ${isSet} ${value.name} ${keyOfLane(lane)}`, () =>
      ((op.name === 'arith.andi') === isSet ? and : or)(...op.operands.map((part) => this.mayBe(isSet, part, lane))),
    );
  }

  /** For an op that combines lanes, whether one of those of an input that go into a lane is tainted. */
  private acrossLanes(value: Value, op: Op, input: Value, slot: number, lane: Lane): Formula {
    if (!this.reached.has(input)) return FALSE;
    const some = this.someLane(input, `${value.name} ${slot}`, [...this.meaning.control.instance(value), ...lane]);
    if (slot >= op.operands.length) return this.of(input, some);
    const axis = numberAttribute(op, 'axis');
    const along = some[axis] ?? ZERO;
    switch (op.name) {
      case 'tt.reduce':
        return this.of(input, lane.toSpliced(axis, 0, along));
      case 'tt.scan': {
        const own = lane[axis] ?? ZERO;
        return and(
          op.attributes.reverse ? atMost(own, along) : atMost(along, own),
          this.of(input, lane.with(axis, along)),
        );
      }
      case 'tt.gather': {
        const index = this.arbitrary.has(asGather(op).indices) ? along : this.meaning.exact(asGather(op).indices, lane);
        const isInside = between(ZERO, index, number((input.type.shape[axis] ?? 1) - 1));
        return slot === 1 ? this.of(input, lane) : this.of(input, lane.with(axis, choice(isInside, index, along)));
      }
      case 'tt.dot': {
        const depth = slot === 0 ? -1 : -2;
        return this.of(input, slot === 2 ? lane : lane.with(depth, some.at(depth) ?? ZERO));
      }
      case 'tt.histogram': {
        const mask = slot === 0 ? op.operands[1] : undefined;
        return and(this.of(input, some), mask ? this.mayBe(true, mask, some) : TRUE);
      }
      case 'tt.elementwise_inline_asm':
        return this.of(input, numberAttribute(op, 'packed_element') === 1 ? operandLane(input, lane) : some);
      default:
        return this.of(input, some);
    }
  }

  /** For a lane that changes with the loop's iteration, and must not be taken back to an earlier one with the value. */
  private atMovingLane(source: Value, lane: Lane): Formula {
    const any = anyLane(source.type.shape, 'moving');
    const tainted = this.of(source, any);
    if (variablesOf(tainted).some(({ name }) => name.startsWith(CARRIED))) return this.perhaps;
    return atLane(tainted, any, lane);
  }

  private someLane({ type }: Value, name: string, given: readonly Term[]): Lane {
    return type.shape.map((size, dim) => apply(`some lane ${dim} for ${name}`, given, [ZERO, number(size - 1)]));
  }

  private merged(value: Value, { owner, incoming, twin }: Merge, lane: Lane): Formula {
    const { control, kernel } = this.meaning;
    const [first, second] = incoming as [Value, Value?];
    if (owner.name === 'scf.if' && second)
      return this.chosen(testOf(owner), [], this.of(first, lane), this.of(second, lane));
    const isResult = owner.results.includes(value);
    // An earlier run of the loop that is being solved, which reaches this one through an outer loop.
    if (isResult && this.memo.supposed(`solving ${kernel.nesting.positionOf(owner)}`)) return this.perhaps;
    if (control.changesWith(owner, lane)) return this.atMovingLane(value, lane);
    const count = isResult ? control.trips(owner) : control.iteration(owner);
    if (!second) return control.atIteration(owner, count, this.of(first, lane));

    const parameter = isResult ? (twin ?? value) : value;
    const key = `${CARRIED}${parameter.name} ${keyOfLane(lane)}`;
    const placeholder = variable(key, 'other', 0n, 1n);
    if (this.memo.supposed(key)) return positive(placeholder);
    const lanes = this.carriedLanes.get(parameter) ?? new Set();
    this.carriedLanes.set(parameter, lanes);
    // A body that moves the carried lanes about would be followed for ever.
    if (!lanes.has(key) && lanes.size >= MOST_CARRIED_LANES) return this.perhaps;
    lanes.add(key);
    const next = this.memo.suppose(`solving ${kernel.nesting.positionOf(owner)}`, true, () =>
      this.memo.suppose(key, true, () => this.of(second, lane)),
    );
    const fresh = Substitution.of(new Map([[atomOf(placeholder)!.key, ZERO]])).in(next);
    const [start, last] = [this.of(first, lane), maximum(plus(count, -1), ZERO)];
    if (fresh.key === next.key) return either(isZero(count), start, control.atIteration(owner, last, next));
    // The taint may be kept from any earlier iteration.
    const earlier = apply(
      `some iteration for ${parameter.name}`,
      [...control.instance(owner), count, ...lane],
      [ZERO, last],
    );
    return or(start, and(positive(count), control.atIteration(owner, earlier, fresh)));
  }
}

/** The lanes from which a hint lets the compiler work this one out. */
function leadersOf({ op }: Value, lane: Lane): Lane[] {
  return ['tt.contiguity', 'tt.constancy'].flatMap((name) => {
    const counts = op ? numbersAttribute(op, name) : [];
    const first = lane.map((index, dim) => {
      const count = counts[counts.length === 1 ? 0 : dim] ?? 1;
      return count > 1 ? difference(index, floorMod(index, number(count))) : index;
    });
    return keyOfLane(first) === keyOfLane(lane) ? [] : [first];
  });
}

const keyOfLane = (lane: Lane): string => lane.map(({ key }) => key).join();
