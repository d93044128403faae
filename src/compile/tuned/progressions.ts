import { constantLanes, textAttribute, type Op, type Value } from '../../input/ir/model.js';
import { isLaneWise } from '../../input/ir/ops.js';
import { bitWidth } from '../../input/ir/types.js';
import { bytesBehind, operandOf, resultOf } from '../../input/ir/views.js';
import type { Ssa } from '../emit/builder.js';
import { scalarType } from '../emit/types.js';
import { chunkBehind, isView, keyOf, oneLane, type Chunk } from './chunk.js';
import type { Context } from './context.js';

/** A number that is known now, or at run time. */
export type Step = bigint | Ssa;

/**
 * Where all the conditions hold, lane `i` of a chunk is its first lane plus `i * step`, modulo the width of its type.
 * A pointer's step counts bytes. Only integers and pointers have a step other than 0.
 */
export interface Progression {
  readonly step: Step;
  readonly conditions: readonly Ssa[];
}

const CONSTANT: Progression = { step: 0n, conditions: [] };

/** Finds how values run within a chunk. It proves nothing: whatever it needs is tested as the code runs. */
export class Progressions {
  private readonly known = new Map<Value, Map<string, Progression | undefined>>();

  constructor(private readonly context: Context) {}

  of(value: Value, chunk: Chunk): Progression | undefined {
    if (chunk.axis === undefined || value.type.shape.length === 0) return CONSTANT;
    if (!this.known.has(value)) this.known.set(value, new Map());
    const [known, key] = [this.known.get(value)!, keyOf(chunk)];
    if (!known.has(key)) known.set(key, this.find(value, chunk));
    return known.get(key);
  }

  private find(value: Value, chunk: Chunk): Progression | undefined {
    const { context } = this;
    // What a stored value was computed from may be gone.
    if (context.buffers.has(value) && !context.schedule.isIndex(value)) return this.observed(value, chunk);
    const op = value.op!;
    if (isView(op)) return this.of(operandOf(op), chunkBehind(context.out, op, chunk));
    if (op.name === 'tt.make_range') return { step: 1n, conditions: [] };
    if (op.name === 'arith.constant' || op.name === 'ub.poison') return CONSTANT;
    if (!isLaneWise(op)) return undefined;
    const operands = op.operands.flatMap((operand) => this.of(operand, chunk) ?? []);
    if (operands.length < op.operands.length) return undefined;
    const steps = operands.map(({ step }) => step);
    const own = steps.every((step) => step === 0n) ? CONSTANT : this.ofOp(op, steps, chunk);
    return own && { step: own.step, conditions: [...new Set([...operands, own].flatMap((one) => one.conditions))] };
  }

  /** Stored pointers are most often neighbours all the same, which a look at them shows. */
  private observed(value: Value, chunk: Chunk): Progression | undefined {
    if (value.type.element.kind !== 'pointer') return undefined;
    const { out } = this.context;
    const bytes = bytesBehind(value);
    const expected = out.apply('arith.addi', this.first(value, chunk), out.countUp('i64', chunk.width, bytes));
    const agrees = out.compare('cmpi', 'eq', this.context.lanes(value, chunk), expected);
    return { step: BigInt(bytes), conditions: [out.allOf(agrees)] };
  }

  /** Some operand's step is not 0. The conditions are the op's own. */
  private ofOp(op: Op, steps: Step[], chunk: Chunk): Progression | undefined {
    const { out } = this.context;
    const [a, b, c] = steps as [Step, Step, Step];
    const type = scalarType(resultOf(op).type.element);
    const always = (step: Step): Progression => ({ step, conditions: [] });
    const firstOf = (position: number): Step => this.firstAsStep(operandOf(op, position), chunk);
    const extended = (isSigned: boolean, position = 0): Progression | undefined => {
      const fits = this.staysInRange(operandOf(op, position), steps[position]!, chunk, isSigned);
      return fits && { step: this.resized(steps[position]!, type), conditions: fits };
    };
    switch (op.name) {
      case 'arith.addi':
      case 'arith.subi':
        return always(this.combine(op.name, a, b, type));
      case 'arith.muli':
        if (a !== 0n && b !== 0n) return undefined;
        return always(this.combine(op.name, a === 0n ? b : a, firstOf(a === 0n ? 0 : 1), type));
      case 'arith.shli': {
        const amount = b === 0n ? firstOf(1) : undefined;
        const isSmall = typeof amount === 'bigint' && amount >= 0n && amount < 64n;
        return isSmall ? always(this.combine('arith.muli', a, 1n << amount, type)) : undefined;
      }
      case 'arith.extsi':
      case 'arith.extui':
        return extended(op.name === 'arith.extsi');
      case 'arith.trunci':
        return type === 'i1' ? undefined : always(this.resized(a, type));
      case 'tt.addptr': {
        const offset = bitWidth(operandOf(op, 1).type.element) === 64 ? always(b) : extended(true, 1);
        if (!offset) return undefined;
        const bytes = this.combine('arith.muli', offset.step, BigInt(bytesBehind(resultOf(op))), type);
        return { step: this.combine('arith.addi', a, bytes, type), conditions: offset.conditions };
      }
      case 'tt.bitcast':
        return resultOf(op).type.element.kind === 'float' ? undefined : always(a);
      case 'tt.int_to_ptr':
      case 'tt.ptr_to_int':
        return always(a);
      case 'arith.select': {
        if (a !== 0n) return undefined;
        const test = this.first(operandOf(op), chunk);
        return always(b === c ? b : out.select(test, this.emitted(b, type), this.emitted(c, type)));
      }
      case 'arith.cmpi':
        return this.comparison(op, [a, b], chunk);
      case 'arith.divsi':
      case 'arith.divui':
      case 'arith.remsi':
      case 'arith.remui':
        return b === 0n && typeof a === 'bigint' && a > 0n ? this.division(op, a, chunk) : undefined;
      default:
        return undefined;
    }
  }

  /** An order between two progressions changes at most once, so it is constant if both ends agree. */
  private comparison(op: Op, steps: [Step, Step], chunk: Chunk): Progression | undefined {
    const { out } = this.context;
    const predicate = textAttribute(op, 'predicate');
    if (predicate === 'eq' || predicate === 'ne') return undefined;
    const [left, right] = op.operands.map((operand, at) => {
      const first = this.first(operand, chunk);
      const span = this.combine('arith.muli', steps[at]!, BigInt(chunk.width - 1), first.type);
      const last = span === 0n ? first : out.apply('arith.addi', first, this.emitted(span, first.type));
      return { first, last, fits: this.staysInRange(operand, steps[at]!, chunk, predicate.startsWith('s')) };
    });
    if (!left?.fits || !right?.fits) return undefined;
    const atFirst = out.compare('cmpi', predicate, left.first, right.first);
    const atLast = out.compare('cmpi', predicate, left.last, right.last);
    return { step: 0n, conditions: [...left.fits, ...right.fits, out.compare('cmpi', 'eq', atFirst, atLast)] };
  }

  /** Between two multiples of the divisor, a quotient is constant and a remainder follows its dividend. */
  private division(op: Op, step: bigint, chunk: Chunk): Progression | undefined {
    const { out } = this.context;
    const [dividend, divisor] = [this.first(operandOf(op), chunk), this.first(operandOf(op, 1), chunk)];
    const [span, known] = [step * BigInt(chunk.width - 1), this.firstAsStep(operandOf(op, 1), chunk)];
    const fits = this.staysInRange(operandOf(op), step, chunk, true);
    if (!fits || (typeof known === 'bigint' && known <= span)) return undefined;
    const [zero, own] = [out.integer(0, dividend.type), this.first(resultOf(op), chunk)];
    const isRemainder = op.name.startsWith('arith.rem');
    const signedRest = (): Ssa =>
      isRemainder ? own : out.apply('arith.subi', dividend, out.apply('arith.muli', own, divisor));
    // Where the dividend is not negative they agree, and by a constant this one is the shorter.
    const rest = typeof known === 'bigint' ? out.apply('arith.remui', dividend, divisor) : signedRest();
    const conditions = [
      ...fits,
      out.compare('cmpi', 'sge', dividend, zero),
      out.compare('cmpi', 'slt', out.apply('arith.addi', rest, out.integer(span, rest.type)), divisor),
    ];
    return { step: isRemainder ? step : 0n, conditions };
  }

  /** The conditions under which no lane of a chunk has wrapped around, if there are any. */
  private staysInRange(value: Value, step: Step, chunk: Chunk, isSigned: boolean): Ssa[] | undefined {
    if (step === 0n) return [];
    const { out } = this.context;
    const [bits, first] = [BigInt(bitWidth(value.type.element)), this.first(value, chunk)];
    const [lowest, highest] = isSigned ? [-(1n << (bits - 1n)), (1n << (bits - 1n)) - 1n] : [0n, (1n << bits) - 1n];
    const compare = (number: Ssa, predicate: string, bound: bigint): Ssa =>
      out.compare('cmpi', predicate, number, out.integer(bound, number.type));
    if (typeof step === 'bigint') {
      const [span, sign] = [step * BigInt(chunk.width - 1), isSigned ? 's' : 'u'];
      if ((span < 0n ? -span : span) >= 1n << (bits - 1n)) return undefined;
      return [span > 0n ? compare(first, `${sign}le`, highest - span) : compare(first, `${sign}ge`, lowest - span)];
    }
    if (bits > 32n) return undefined;
    const span = out.apply('arith.muli', out.resize(step, 'i64'), out.index(chunk.width - 1));
    const last = out.apply('arith.addi', out.cast(isSigned ? 'arith.extsi' : 'arith.extui', first, 'i64'), span);
    return [compare(last, 'sge', lowest), compare(last, 'sle', highest)];
  }

  private first(value: Value, { lane }: Chunk): Ssa {
    return this.context.lanes(value, oneLane(lane));
  }

  private firstAsStep(value: Value, chunk: Chunk): Step {
    const { op } = value;
    const isLiteral = op?.name === 'arith.constant' && constantLanes(op).length === 1;
    return isLiteral ? BigInt(constantLanes(op)[0]!) : this.first(value, chunk);
  }

  private combine(name: string, a: Step, b: Step, type: string): Step {
    if (typeof a === 'bigint' && typeof b === 'bigint') {
      const exact = name === 'arith.muli' ? a * b : name === 'arith.addi' ? a + b : a - b;
      return BigInt.asIntN(Number(type.slice(1)), exact);
    }
    return this.context.out.apply(name, this.emitted(a, type), this.emitted(b, type));
  }

  private resized(step: Step, type: string): Step {
    return typeof step === 'bigint' ? BigInt.asIntN(Number(type.slice(1)), step) : this.context.out.resize(step, type);
  }

  private emitted(step: Step, type: string): Ssa {
    return typeof step === 'bigint' ? this.context.out.integer(step, type) : step;
  }
}
