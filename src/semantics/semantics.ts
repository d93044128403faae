import type { Analysis } from '../derive/analysis/analysis.js';
import { Flow } from '../derive/analysis/flow.js';
import { constantLanes, numberAttribute, type Op, type Value } from '../input/ir/model.js';
import { accessOf, SHAPE_OPS } from '../input/ir/ops.js';
import { bitWidth, byteSize, isBoolean, pointeeOf } from '../input/ir/types.js';
import {
  asAddPointer,
  asCountedLoop,
  asGather,
  asSelect,
  bytesBehind,
  definingOp,
  operandOf,
  steeringOf,
} from '../input/ir/views.js';
import { hidesArithmetic } from '../input/ir/wrapping.js';
import { directInputsOf } from '../input/prepare/inputs.js';
import type { Kernel } from '../input/prepare/kernel.js';
import { and, between, differ, either, isZero, not, or } from '../logic/terms/formula.js';
import { apply, choice, fitsWidth, floorMod, indicator, wrap } from '../logic/terms/operations.js';
import { compact, negate, number, plus, scale, sum, ZERO } from '../logic/terms/polynomial.js';
import type { Formula, Term } from '../logic/terms/term.js';
import { larger, signedRange, smaller } from '../support/integers.js';
import { Memo, oncePer } from '../support/memo.js';
import { lookUp } from './contents.js';
import { Control } from './control.js';
import { exchangedValue } from './exchanges.js';
import { foldedValue } from './folds.js';
import { asUnsigned, comparison, integerResult, type Operands } from './integer-ops.js';
import { anyLane, atLane, flatIndex, operandLane, originOf, type Lane } from './lanes.js';
import { loadedValue, writtenWithAliases } from './loads.js';
import type { Meaning } from './meaning.js';
import { isProvisional, mergedAspect } from './merges.js';
import type { LaunchSpace } from './space.js';

/** "Unbounded" arithmetic wraps here, which keeps the bounds in a hash function from growing without end. */
const UNBOUNDED_WIDTH = 256;
const FAR = 2n ** 128n;

/** Stands for memory that is no argument's. */
export const UNKNOWN_BUFFER = -1n;

/**
 * The meaning of a kernel's integers and pointers, lane by lane, as terms over the launch, the program id and the
 * iterations. It follows the ops themselves and uses none of the rules' forms, which are checked against it.
 */
export class Semantics implements Meaning {
  readonly kernel: Kernel;
  readonly memo = new Memo();
  readonly control: Control;
  readonly wrapping: Semantics;
  readonly written: ReadonlySet<Value>;
  /** For each unknown function, the values or terms that it was computed from. */
  readonly hidden = new Map<string, { values: readonly Value[]; term?: Term; mayWrap?: Value }>();
  readonly countsBytes: boolean;

  readonly knownLoads: ReadonlySet<Op>;

  /** Given the machine's semantics, this is its twin with unbounded arithmetic. Without `flow`, all its numbers are signed. */
  constructor(
    readonly analysis: Analysis,
    readonly space: LaunchSpace,
    { knownLoads = new Set(), runaways = new Set() }: { knownLoads?: ReadonlySet<Op>; runaways?: ReadonlySet<Op> } = {},
    private readonly ideal?: { machine: Semantics; flow?: Flow },
  ) {
    this.kernel = analysis.kernel;
    this.knownLoads = knownLoads;
    this.wrapping = ideal?.machine ?? this;
    this.control = new Control(this, runaways, ideal?.machine.control);
    this.written = writtenWithAliases(analysis, space);
    this.countsBytes = countsBytes(this.kernel);
  }

  unitsOf(elementBytes: number): bigint {
    return this.countsBytes ? BigInt(elementBytes) : 1n;
  }

  modular(value: Value, lane: Lane): Term {
    if (isBoolean(value.type)) return indicator(this.truth(value, lane));
    return this.memo.get(keyFor('modular', value, lane), () => {
      const term = compact(this.compute(value, lane));
      if (fitsWidth(term, UNBOUNDED_WIDTH)) return term;
      return wrap(term, this.wrapping === this ? bitWidth(value.type.element) : UNBOUNDED_WIDTH);
    });
  }

  exact(value: Value, lane: Lane): Term {
    const term = this.modular(value, lane);
    if (this.wrapping !== this || isBoolean(value.type) || this.isKnownToFit(value)) return term;
    return wrap(term, bitWidth(value.type.element));
  }

  signed(value: Value, lane: Lane): Term {
    return isBoolean(value.type) ? negate(this.exact(value, lane)) : this.exact(value, lane);
  }

  truth(value: Value, lane: Lane): Formula {
    return this.memo.get(keyFor('truth', value, lane), () => this.computeTruth(value, lane));
  }

  buffer(pointer: Value, lane: Lane): Term {
    const positions = this.analysis.rootsOf(pointer).map((root) => BigInt(this.kernel.body.parameters.indexOf(root)));
    if (positions.length <= 1) return number(positions[0] ?? UNKNOWN_BUFFER);
    const range = [positions.reduce(smaller), positions.reduce(larger)] as const;
    const of = (source: Value, at: Lane): Term => this.buffer(source, at);
    return this.memo.get(
      keyFor('buffer', pointer, lane),
      () => this.moved(pointer, lane, 'buffer', of, range) ?? of(operandOf(definingOp(pointer)), lane),
    );
  }

  rangeOf({ type }: Value): [bigint, bigint] {
    return isBoolean(type) ? [0n, 1n] : signedRange(bitWidth(type.element));
  }

  unknown(value: Value, lane: Lane, inputs: readonly Value[], tag = 'value', range = this.termRange(value)): Term {
    const name = `${tag} ${value.name}`;
    if (!this.hidden.has(name)) this.hide(name, inputs);
    return apply(name, [...this.control.instance(value), ...lane], range);
  }

  private termRange(value: Value): readonly [Term, Term] {
    return this.rangeOf(value).map(number) as [Term, Term];
  }

  hide(name: string, values: readonly Value[]): void {
    this.hidden.set(name, { values });
  }

  hideTerm(name: string, term: Term): void {
    this.hidden.set(name, { values: [], term });
  }

  /** The premises bound an argument by its type, and the counter of an ordinary loop by its bounds. */
  private isKnownToFit(value: Value): boolean {
    const loop = this.loopCountedBy(value);
    if (loop) return !asCountedLoop(loop).isUnsigned && !this.control.runaways.has(loop);
    return !value.op && this.space.args.has(value.name) && this.kernel.nesting.blockOf(value) === this.kernel.body;
  }

  /** An operand as its user reads it. Only unbounded arithmetic can tell the two signs apart. */
  takesForUnsigned(user: Value, used: Value): boolean {
    const flow = this.ideal?.flow;
    return flow !== undefined && (flow.readsUnsigned(user, used) || flow.holdsUnsigned(used));
  }

  private asRead(user: Value, used: Value, term: Term): Term {
    return this.ideal?.flow?.readsUnsigned(user, used) ? asUnsigned(term, bitWidth(used.type.element)) : term;
  }

  private loopCountedBy(value: Value): Op | undefined {
    const block = this.kernel.nesting.blockOf(value);
    const owner = this.kernel.nesting.ownerOf(block);
    return owner?.name === 'scf.for' && block.parameters[0] === value ? owner : undefined;
  }

  /** For the ops that pass lanes on as they are, an aspect of the lane that is passed on. */
  private moved(
    value: Value,
    lane: Lane,
    name: string,
    of: (source: Value, lane: Lane) => Term,
    range: readonly [bigint, bigint],
  ): Term | undefined {
    const { op } = value;
    const merge = this.kernel.nesting.mergeOf(value);
    if (merge && !this.control.changesWith(merge.owner, lane))
      return mergedAspect(this, value, { name, lane, range, of: (incoming) => of(incoming, lane) });
    if (merge) {
      // The value is followed back through the iterations, and its lane must not go with it.
      const any = anyLane(value.type.shape, 'moving');
      const merged = this.moved(value, any, name, of, range)!;
      if (!isProvisional(merged)) return atLane(merged, any, lane);
      const inputs = [...merge.incoming, ...steeringOf(merge.owner)];
      return this.unknown(value, lane, inputs, `moving ${name}`, [number(range[0]), number(range[1])]);
    }
    if (op?.name === 'arith.select') {
      const { test, ifTrue, ifFalse } = asSelect(op);
      return choice(this.truth(test, operandLane(test, lane)), of(ifTrue, lane), of(ifFalse, lane));
    }
    if (op?.name === 'tt.gather') {
      const { source, indices } = asGather(op);
      const [axis, index] = [
        numberAttribute(op, 'axis'),
        this.operands(value, lane).unsigned(op.operands.indexOf(indices)),
      ];
      const unknown = this.unknown(value, lane, op.operands, name, [number(range[0]), number(range[1])]);
      // The index may change with a loop's iteration, and must stay out of the steps that a closed form sums.
      const any = anyLane(source.type.shape, 'gathered');
      const gathered = of(source, any);
      if (isProvisional(gathered)) return unknown;
      const isInside = between(ZERO, index, number(source.type.shape[axis]! - 1));
      return choice(isInside, atLane(gathered, any, lane.with(axis, index)), unknown);
    }
    if (!op || !SHAPE_OPS.has(op.name)) return undefined;
    const origin = originOf(value, op, lane);
    const first = of(operandOf(op), origin.lane);
    return origin.isFirst ? choice(origin.isFirst, first, of(operandOf(op, 1), origin.lane)) : first;
  }

  private compute(value: Value, lane: Lane): Term {
    const { op, type } = value;
    const loop = this.loopCountedBy(value);
    if (loop) return this.control.counter(loop);
    const exchanged = this.space.purpose === 'audit' ? exchangedValue(this, value, lane) : undefined;
    if (exchanged) return exchanged;
    const moved = this.moved(
      value,
      lane,
      'lane',
      (source, at) => this.asRead(value, source, this.modular(source, at)),
      this.rangeOf(value),
    );
    if (moved) return moved;
    if (!op)
      return type.element.kind === 'pointer' && type.shape.length === 0
        ? ZERO
        : (this.space.args.get(value.name) ?? this.unknown(value, lane, []));
    const [first] = op.operands;
    switch (op.name) {
      case 'arith.constant':
        return lookUp(constantLanes(op) as bigint[], flatIndex(type.shape, lane));
      case 'tt.make_range':
        return plus(lane[0]!, op.attributes.start as bigint);
      case 'tt.get_program_id':
        return this.space.programId[numberAttribute(op, 'axis')]!;
      case 'tt.get_num_programs':
        return this.space.grid[numberAttribute(op, 'axis')]!;
      case 'tt.addptr': {
        const { pointer, offset } = asAddPointer(op);
        return sum(this.modular(pointer, lane), scale(this.signed(offset, lane), this.unitsOf(bytesBehind(pointer))));
      }
      case 'tt.reduce':
      case 'tt.scan':
        return foldedValue(this, value, lane);
    }
    if (op.name.endsWith('.bitcast') && first?.type.element.kind === type.element.kind)
      return this.operands(value, lane).modular(0);
    // No buffer is known for such a pointer, so all that matters of its address is whether it overflows.
    if (op.name === 'tt.int_to_ptr' && this.space.purpose === 'audit') return this.modular(operandOf(op), lane);
    if (type.element.kind === 'pointer') return this.unknown(value, lane, directInputsOf(op, this.kernel));
    if (accessOf(op)) return loadedValue(this, value, lane);
    const isOnIntegers = first?.type.element.kind === 'int';
    return (
      (isOnIntegers ? integerResult(op, this.operands(value, lane)) : undefined) ??
      this.opaque(value, lane, this.termRange(value))
    );
  }

  opaque(value: Value, lane: Lane, bounds?: readonly [Term, Term], tag = 'value'): Term {
    this.hidden.set(`${tag} ${value.name}`, {
      values: directInputsOf(definingOp(value), this.kernel),
      mayWrap: bounds && !hidesArithmetic(value) ? undefined : value,
    });
    return this.unknown(value, lane, [], tag, bounds);
  }

  private computeTruth(value: Value, lane: Lane): Formula {
    const { op } = value;
    const operand = (position: number): Formula =>
      this.truth(operandOf(definingOp(value), position), operandLane(operandOf(definingOp(value), position), lane));
    if (op?.name === 'arith.cmpi') return comparison(op, this.operands(value, lane));
    if (op?.name === 'arith.andi') return and(operand(0), operand(1));
    if (op?.name === 'arith.ori') return or(operand(0), operand(1));
    if (op?.name === 'arith.xori') return differ(operand(0), operand(1));
    if (op?.name === 'arith.select') return either(operand(0), operand(1), operand(2));
    if (op && SHAPE_OPS.has(op.name) && op.operands.length === 1)
      return this.truth(operandOf(op), originOf(value, op, lane).lane);
    return not(isZero(floorMod(this.compute(value, lane), number(2))));
  }

  private operands(user: Value, lane: Lane): Operands {
    const op = definingOp(user);
    const read = (how: 'modular' | 'signed', position: number): Term => {
      const used = operandOf(op, position);
      return this.asRead(user, used, this[how](used, lane));
    };
    return {
      width: bitWidth(operandOf(op).type.element),
      modular: (position) => read('modular', position),
      signed: (position) => read('signed', position),
      unsigned: (position) => {
        const { type } = operandOf(op, position);
        const term = read('signed', position);
        return this.ideal?.flow && !isBoolean(type) ? term : asUnsigned(term, bitWidth(type.element));
      },
      isUnbounded: this.ideal !== undefined,
      beyondWidth: this.ideal
        ? () => this.unknown(user, lane, [], 'shifted', [number(-FAR), number(FAR)])
        : this.space.purpose === 'audit'
          ? () => this.unknown(user, lane, [])
          : undefined,
    };
  }
}

function keyFor(aspect: string, value: Value, lane: Lane): string {
  return `${aspect} ${value.name} ${lane.map((index) => index.key).join()}`;
}

const countsBytes = oncePer((kernel: Kernel) => kernel.ops.some(changesElementSize));

function changesElementSize({ name, operands, results }: Op): boolean {
  const [from, to] = name === 'tt.bitcast' ? [...operands, ...results].map(({ type }) => pointeeOf(type)) : [];
  return from !== undefined && to !== undefined && byteSize(from) !== byteSize(to);
}
