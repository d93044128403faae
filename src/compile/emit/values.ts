import type { Analysis } from '../../derive/analysis/analysis.js';
import { isTracked } from '../../derive/facts/extract.js';
import { plainCombiner } from '../../input/ir/folds.js';
import { bodyOf, constantLanes, numberAttribute, type Op, type Value } from '../../input/ir/model.js';
import { SHAPE_OPS } from '../../input/ir/ops.js';
import { bitWidth, byteSize, pointeeOf, type ElementType } from '../../input/ir/types.js';
import { operandOf } from '../../input/ir/views.js';
import { between } from '../../logic/terms/formula.js';
import { maximum, minimum } from '../../logic/terms/operations.js';
import { number, ZERO } from '../../logic/terms/polynomial.js';
import type { Bounded } from '../../logic/terms/term.js';
import { anyLane, firstLane, operandLane, originOf, type Lane } from '../../semantics/lanes.js';
import type { Semantics } from '../../semantics/semantics.js';
import { unreachable } from '../../support/errors.js';
import type { Builder, Ssa } from './builder.js';
import { emitScalarOp, evidentBounds, scalarConstant } from './scalar-ops.js';
import type { Tensor, TensorEmitter } from './tensors.js';
import type { TermEmitter } from './terms.js';
import { scalarType } from './types.js';

/** LLVM unrolls a deeper nest of short loops whole, which takes minutes for the 2 x 2 x ... tensors of `tl.sort`. */
const DEEPEST_LOOP_NEST = 4;

/** What stands in the output for each value of the kernel, and the exact value of any lane of it. */
export class Values {
  /** Scalars, and tensors that hold one value in every lane. */
  readonly scalars = new Map<Value, Ssa>();
  readonly stored = new Map<Value, Tensor>();
  /** For an anchored merge: its drift, then the count of each step. */
  readonly carried = new Map<Value, Ssa[]>();
  /** The memref of each pointer argument. */
  readonly memory = new Map<Value, Ssa>();
  private readonly lanes = new Map<string, Ssa>();
  private readonly analysis: Analysis;

  constructor(
    private readonly out: Builder,
    private readonly terms: TermEmitter,
    private readonly tensors: TensorEmitter,
    private readonly semantics: Semantics,
  ) {
    this.analysis = semantics.analysis;
  }

  scalar(value: Value): Ssa {
    return this.lane(value, firstLane(value));
  }

  /** Computes a scalar at its op's place. */
  define(value: Value): Ssa {
    return this.compute(value, []);
  }

  lane(value: Value, lane: Lane): Ssa {
    const scalar = this.scalars.get(value);
    if (scalar) return scalar;
    const tensor = this.stored.get(value);
    if (tensor) return this.tensors.read(tensor, lane);
    const key = `${value.name} ${lane.map((index) => index.key).join()}`;
    if (!this.lanes.get(key)?.scope.isOpen)
      this.lanes.set(
        key,
        this.out.named(value.name, () => this.compute(value, lane)),
      );
    return this.lanes.get(key)!;
  }

  /** A lane as `user` holds it. A pointer that meets one of another argument becomes an address. */
  laneFor(user: Value, value: Value, lane: Lane): Ssa {
    return this.needsAddress(user, value) ? this.address(value, lane) : this.lane(value, lane);
  }

  needsAddress(user: Value, value: Value): boolean {
    return (
      value.type.element.kind === 'pointer' &&
      !this.analysis.argumentOf(user) &&
      this.analysis.argumentOf(value) !== undefined
    );
  }

  /** A lane as it would be stored: a pointer as its address in bytes. */
  address(value: Value, lane: Lane): Ssa {
    const argument = value.type.element.kind === 'pointer' ? this.analysis.argumentOf(value) : undefined;
    if (!argument) return this.lane(value, lane);
    return this.advance(this.out.resize(this.startOf(argument), 'i64'), this.lane(value, lane), value);
  }

  startOf(argument: Value): Ssa {
    const memory = this.memory.get(argument)!;
    return this.out.pure(
      `memref.extract_aligned_pointer_as_index ${memory.name} : ${memory.type} -> index`,
      'index',
      [memory],
      `${argument.name}_address`,
    );
  }

  /** The stored lanes of a value, computed here if it is fused. */
  tensor(value: Value): Tensor {
    return this.shaped(value) ?? this.copy(value);
  }

  /** The stored tensor, if it has the value's own type. */
  shaped(value: Value): Tensor | undefined {
    const tensor = this.stored.get(value);
    return tensor?.isFlat ? undefined : tensor;
  }

  /** Computes every lane of a value, for its users to read. */
  store(value: Value): void {
    const { shape, element } = value.type;
    const flat = (): Tensor => this.tensors.computeFlat(shape, scalarType(element), (lane) => this.lane(value, lane));
    const isDeep = shape.filter((size) => size > 1).length > DEEPEST_LOOP_NEST;
    this.stored.set(value, isDeep ? this.out.named(value.name, flat) : this.copy(value));
  }

  copy(value: Value, laneAt = (lane: Lane): Ssa => this.lane(value, lane), into?: Ssa): Tensor {
    return this.out.named(value.name, () =>
      this.tensors.compute(value.type.shape, scalarType(value.type.element), laneAt, into),
    );
  }

  constant(element: ElementType, value: bigint | number): Ssa {
    return scalarConstant(this.out, element, value);
  }

  /** Bounds on every lane of an integer, under the contract. Inside a reduction's body, those of its type. */
  boundsOf(value: Value): Bounded {
    const isDescribed = isTracked(value) && this.analysis.kernel.nesting.isStructural(value);
    return isDescribed ? this.semantics.signed(value, anyLane(value.type.shape)) : evidentBounds(value);
  }

  private compute(value: Value, lane: Lane): Ssa {
    const { out } = this;
    if (this.carried.has(value)) return this.fromAnchor(value, lane);
    const op = value.op!;
    const [first, second] = op.operands as [Value, Value];
    if (SHAPE_OPS.has(op.name)) {
      const { lane: source, isFirst } = originOf(value, op, lane);
      const [a, b] = op.operands.map((operand) => this.laneFor(value, operand, source));
      return isFirst ? out.select(this.terms.formula(isFirst), a!, b!) : a!;
    }
    switch (op.name) {
      case 'arith.constant':
        return this.constant(value.type.element, constantLanes(op)[0]!);
      case 'ub.poison':
        return this.constant(value.type.element, 0);
      case 'tt.make_range': {
        const index = out.resize(this.terms.term(lane[0]!), 'i32');
        return op.attributes.start === 0n
          ? index
          : out.apply('arith.addi', index, out.integer(op.attributes.start as bigint, 'i32'));
      }
      case 'tt.gather':
        return this.gather(value, op, lane);
      case 'tt.reduce':
        return this.pair(op, lane);
      case 'tt.addptr':
        return this.moved(value, this.lane(first, lane), out.resize(this.lane(second, lane), 'i64'));
      case 'tt.ptr_to_int':
        return this.address(first, lane);
    }
    const operands = op.operands.map((operand) => this.laneFor(value, operand, operandLane(operand, lane)));
    if (value.type.element.kind === 'pointer' && op.name !== 'arith.select') return operands[0]!;
    return emitScalarOp(out, op, operands, (position) => this.boundsOf(op.operands[position]!));
  }

  /** Adds an i64 to an integer, or as many elements to a pointer. */
  private moved(value: Value, start: Ssa, amount: Ssa): Ssa {
    if (value.type.element.kind === 'pointer' && !this.analysis.argumentOf(value))
      return this.advance(start, amount, value);
    const isZero = start === this.out.integer(0, start.type);
    return isZero
      ? this.out.resize(amount, start.type)
      : this.out.apply('arith.addi', start, this.out.resize(amount, start.type));
  }

  private advance(address: Ssa, elements: Ssa, pointer: Value): Ssa {
    const bytes = this.out.apply('arith.muli', elements, this.out.integer(byteSize(pointeeOf(pointer.type)!), 'i64'));
    return this.out.apply('arith.addi', address, bytes);
  }

  private fromAnchor(merge: Value, lane: Lane): Ssa {
    const { out } = this;
    const [drift, ...counts] = this.carried.get(merge)!.map((carried) => out.resize(carried, 'i64'));
    const steps = this.analysis
      .stepsOf(merge)
      .map((step, at) => out.apply('arith.muli', counts[at]!, out.resize(this.lane(step, lane), 'i64')));
    return this.moved(
      merge,
      this.lane(this.analysis.anchorOf(merge)!, lane),
      steps.reduce((a, b) => out.apply('arith.addi', a, b), drift!),
    );
  }

  /** A reduction of two lanes by one op. */
  private pair(op: Op, lane: Lane): Ssa {
    const combiner = plainCombiner(op) ?? unreachable('only a plain reduction is fused');
    const operands = combiner.operands.map((parameter) => {
      const index = number(bodyOf(op).parameters.indexOf(parameter));
      return this.lane(operandOf(op), lane.toSpliced(numberAttribute(op, 'axis'), 0, index));
    });
    return emitScalarOp(this.out, combiner, operands, (position) => this.boundsOf(operandOf(combiner, position)));
  }

  /** An index outside the source is undefined, and gives zero. */
  private gather(value: Value, op: Op, lane: Lane): Ssa {
    const [source, indices] = op.operands as [Value, Value];
    const axis = numberAttribute(op, 'axis');
    const given = this.lane(indices, lane);
    // A GPU takes each index as an i32: a narrower one is zero-extended, and a wider one is cut.
    const word = this.out.cast(bitWidth(indices.type.element) < 32 ? 'arith.extui' : 'arith.trunci', given, 'i32');
    const [index, last] = [this.terms.variable(this.out.resize(word, 'index')), number(source.type.shape[axis]! - 1)];
    const gathered = this.laneFor(value, source, lane.with(axis, maximum(minimum(index, last), ZERO)));
    return this.out.select(
      this.terms.formula(between(ZERO, index, last)),
      gathered,
      this.constant(value.type.element, 0),
    );
  }
}
