import { foldsNarrowFloats, plainCombiner } from '../../input/ir/folds.js';
import { allOps, bodyOf, terminatorOf, type Block, type Op, type Value } from '../../input/ir/model.js';
import { DIVISIONS, isLaneWise } from '../../input/ir/ops.js';
import { operandOf, resultOf } from '../../input/ir/views.js';
import type { Nesting } from '../../input/prepare/nesting.js';
import { isView } from './chunk.js';
import type { Overlap } from './overlap.js';

/** How the loops of one op, the consumer, read a value. */
interface Use {
  /** Some lane is read more than once, or one at a time. */
  readonly isRepeated: boolean;
  /** Each lane is read only for the same lane of the consumer. */
  readonly isInStep: boolean;
  /** The consumer's code holds many copies of the read. */
  readonly isUnrolled?: boolean;
}

const IN_STEP: Use = { isRepeated: false, isInStep: true };
const ONCE: Use = { isRepeated: false, isInStep: false };
const REPEATED: Use = { isRepeated: true, isInStep: false };

/** Ops that read each lane of their operands once, in whole chunks. */
const SWEEPING = /^(?:scf\.|tt\.(?:load|store|reduce|join|cat|assert)$)/;
const SHORT_FLOAT_OPS = /^arith\.(?:addf|subf|mulf|negf|extf|select)$/;
/** Arithmetic on indices of up to this many ops is done anew wherever it is needed. */
const MOST_RECOMPUTED = 40;

/** Ops whose result is their operand's buffer, read in another way. */
export const sharesBuffer = (op: Op): boolean => op.name === 'tt.split' || (op.name === 'tt.reshape' && !isView(op));

/** Ops of which any chunk can be computed by itself. */
export function isChunkWise(op: Op): boolean {
  if (op.name === 'tt.load') return op.attributes.isVolatile !== true;
  if (op.name === 'arith.constant') return (op.attributes.value as readonly unknown[]).length === 1;
  return isLaneWise(op) || isView(op) || op.name === 'tt.make_range' || op.name === 'ub.poison';
}

/** A reduction by one op, to which the order of the lanes makes no difference beyond rounding. */
export function takesAnyOrder(op: Op): boolean {
  const name = op.name === 'tt.reduce' ? (plainCombiner(op)?.name ?? '') : '';
  return (
    /^arith\.(?:m(?:ax|in)\w+|(?:and|x?or|add|mul)i)$/.test(name) ||
    (/^arith\.(?:add|mul)f$/.test(name) && !foldsNarrowFloats(op))
  );
}

const isTensor = ({ type }: Value): boolean => type.shape.length > 0;

/** Decides which tensors get a buffer. Any other is computed inside the loops of the ops that need it. */
export class Schedule {
  /** The reductions that fill their operand's buffer as they go. */
  readonly fillingReductions = new Set<Op>();
  private readonly fused = new Set<Value>();
  private readonly needsBuffer = new Set<Value>();
  private readonly uses = new Map<Value, Map<Op, Use>>();
  /** The number of ops in each value that is cheap enough to compute again. */
  private readonly cheap = new Map<Value, number>();
  private readonly indices = new Set<Value>();

  constructor(
    body: Block,
    private readonly nesting: Nesting,
    private readonly overlap: Overlap,
  ) {
    const ops = allOps([body]);
    for (const op of ops) if (isChunkWise(op) && op.results.some(isTensor)) this.weigh(op);
    for (const op of ops.reverse()) this.place(op);
  }

  /** Whether the op's place passes without its result being stored. */
  isFused(value: Value): boolean {
    return this.fused.has(value);
  }

  /** Whether a value follows from lane numbers and scalars alone, and so can be computed anywhere. */
  isIndex(value: Value): boolean {
    return this.indices.has(value);
  }

  /** Whether two ops run in each iteration of one loop. */
  repeatsWith(a: Op, b: Op): boolean {
    const loop = this.nesting.loopsAround(a).at(-1);
    return loop !== undefined && loop === this.nesting.loopsAround(b).at(-1);
  }

  /** The carried tensor whose buffer a stored value can be written straight over. */
  replaces(value: Value): Value | undefined {
    const [op, block] = [value.op!, this.nesting.blockOf(value)];
    const loop = this.nesting.ownerOf(block);
    const slot = terminatorOf(block).operands.indexOf(value);
    if (loop?.name !== 'scf.for' || slot < 0) return undefined;
    const carried = bodyOf(loop).parameters[slot + 1]!;
    const isDone = ([consumer, { isInStep }]: [Op, Use]): boolean =>
      consumer === op ? isInStep : this.nesting.positionOf(consumer) < this.nesting.positionOf(op);
    return [...this.usesOf(carried)].every(isDone) ? carried : undefined;
  }

  /** Whether `consumer` could overwrite lanes of a value that it has yet to read. */
  isReadOutOfStep(value: Value, consumer: Op): boolean {
    return this.usesOf(value).get(consumer)?.isInStep === false;
  }

  private usesOf(value: Value): Map<Op, Use> {
    if (!this.uses.has(value)) this.uses.set(value, new Map());
    return this.uses.get(value)!;
  }

  private weigh(op: Op): void {
    const [result, operands] = [resultOf(op), op.operands.filter(isTensor)];
    if (op.name === 'tt.load') return;
    if (operands.every((operand) => this.isIndex(operand))) this.indices.add(result);
    const isFree = isView(op) || op.operands.length === 0;
    const isOnIntegers = [result, ...op.operands].every(({ type }) => type.element.kind !== 'float');
    const isSlow =
      op.name === 'tt.extern_elementwise' || (DIVISIONS.has(op.name) && operandOf(op, 1).op?.name !== 'arith.constant');
    const weight = operands.reduce((sum, operand) => sum + (this.cheap.get(operand) ?? 0), isFree ? 0 : 1);
    if (isFree || (isOnIntegers && !isSlow && weight <= MOST_RECOMPUTED)) this.cheap.set(result, weight);
  }

  /** Every user of the op's results has been placed. */
  private place(op: Op): void {
    const [result] = op.results;
    const isComputed = result !== undefined && isTensor(result) && isChunkWise(op);
    if (sharesBuffer(op)) this.needsBuffer.add(operandOf(op));
    if (sharesBuffer(op) || (isComputed && this.mayFuse(op, result))) return this.passUsesOn(op);
    const filler = isComputed ? this.fillerOf(op, result) : undefined;
    if (filler) {
      this.fillingReductions.add(filler);
      this.fused.add(result!);
    }
    for (const [position, operand] of op.operands.entries()) this.record(operand, filler ?? op, useBy(op, position));
  }

  private passUsesOn(op: Op): void {
    for (const result of op.results) {
      if (!sharesBuffer(op)) this.fused.add(result);
      for (const [consumer, use] of this.usesOf(result)) {
        const isRepeated = use.isRepeated || op.name === 'tt.broadcast';
        const isInStep = use.isInStep && !isView(op) && !sharesBuffer(op);
        for (const operand of op.operands) this.record(operand, consumer, { ...use, isRepeated, isInStep });
      }
    }
    // A buffer that is not row-major is copied here.
    if (sharesBuffer(op)) this.record(operandOf(op), op, ONCE);
  }

  private record(value: Value, consumer: Op, use: Use): void {
    if (!isTensor(value)) return;
    const earlier = this.usesOf(value).get(consumer);
    const isInStep = use.isInStep && (earlier?.isInStep ?? true);
    this.usesOf(value).set(consumer, {
      isInStep,
      isRepeated: use.isRepeated || (earlier !== undefined && (earlier.isRepeated || !isInStep)),
      isUnrolled: use.isUnrolled || earlier?.isUnrolled,
    });
  }

  private mayFuse(op: Op, result: Value): boolean {
    if (this.needsBuffer.has(result)) return false;
    const [only, another] = this.usesOf(result);
    if (!only || this.cheap.has(result)) return true;
    const [consumer, { isRepeated, isUnrolled }] = only;
    if (another || isRepeated || (isUnrolled && !SHORT_FLOAT_OPS.test(op.name))) return false;
    return (
      this.nesting.loopsAround(consumer).length === this.nesting.loopsAround(op).length && this.mayWait(op, consumer)
    );
  }

  private mayWait(op: Op, consumer: Op): boolean {
    return op.name !== 'tt.load' || this.overlap.letsWait(op, consumer);
  }

  /** The reduction that is the first to read a value, and so can be the one to compute it. */
  private fillerOf(op: Op, result: Value): Op | undefined {
    const { nesting } = this;
    const [first] = [...this.usesOf(result).keys()].sort((a, b) => nesting.positionOf(a) - nesting.positionOf(b));
    const isFit = first && takesAnyOrder(first) && operandOf(first) === result && !this.needsBuffer.has(result);
    return isFit && nesting.blockOf(first) === nesting.blockOf(op) && this.mayWait(op, first) ? first : undefined;
  }
}

function useBy(op: Op, position: number): Use {
  if (op.name.startsWith('tt.dot')) {
    if (position === 2) return { ...IN_STEP, isUnrolled: true };
    return op.name === 'tt.dot' ? ONCE : REPEATED;
  }
  if (isView(op)) return op.name === 'tt.broadcast' ? REPEATED : ONCE;
  return isChunkWise(op) || SWEEPING.test(op.name) ? IN_STEP : REPEATED;
}
