import { textAttribute, type Op, type Value } from '../../input/ir/model.js';
import { bitWidth, isBoolean } from '../../input/ir/types.js';
import { elementBehind, operandOf } from '../../input/ir/views.js';
import { Refusal } from '../../support/errors.js';
import { names, type Ssa } from '../emit/builder.js';
import { widen } from '../emit/floats.js';
import { scalarConstant } from '../emit/scalar-ops.js';
import { scalarType } from '../emit/types.js';
import { addressAt } from './accesses.js';
import { bytesOf, POINTER } from './buffers.js';
import type { Chunk } from './chunk.js';
import type { Context } from './context.js';
import { rounded } from './lane-ops.js';
import { bufferFor, forEachLane } from './sweeps.js';
import type { Lanes, VectorBuilder } from './vector-builder.js';

/** The position of each atomic op's mask. */
export const ATOMICS: ReadonlyMap<string, number | undefined> = new Map(
  Object.entries({ rmw: 2, cas: undefined, load: 1, store: 2, poll: undefined }).map(([kind, mask]) => [
    `tt.atomic_${kind}`,
    mask,
  ]),
);

const INTEGER_UPDATES: Record<string, string> = { and: '_and', or: '_or', xor: '_xor', exch: 'xchg' };
const FLOAT_UPDATES: Record<string, string> = { fadd: 'arith.addf', max: 'arith.maxnumf', min: 'arith.minnumf' };

/** One element of memory, as an integer, with the order that the op asks for. */
class Cell {
  constructor(
    private readonly out: VectorBuilder,
    private readonly address: Ssa,
    readonly bits: string,
    private readonly order: string,
  ) {}

  load(order = this.order): Ssa {
    return this.out.value(
      `llvm.load ${this.address.name} ${this.atomic(order)} : ${POINTER} -> ${this.bits}`,
      this.bits,
      true,
    );
  }

  store(value: Ssa): void {
    this.out.op(`llvm.store ${names([value, this.address])} ${this.atomic(this.order)} : ${this.bits}, ${POINTER}`);
  }

  update(kind: string, value: Ssa): Ssa {
    const text = `llvm.atomicrmw ${kind} ${names([this.address, value])} ${this.order} : ${POINTER}, ${this.bits}`;
    return this.out.value(text, this.bits, true);
  }

  /** Gives what was there. */
  exchange(expected: Ssa, wanted: Ssa): Ssa {
    const [pair, ifUnequal] = [`!llvm.struct<(${this.bits}, i1)>`, /^acq/.test(this.order) ? 'acquire' : 'monotonic'];
    const text = `llvm.cmpxchg ${names([this.address, expected, wanted])} ${this.order} ${ifUnequal}`;
    const both = this.out.value(`${text} : ${POINTER}, ${this.bits}`, pair, true);
    return this.out.value(`llvm.extractvalue ${both.name}[0] : ${pair}`, this.bits);
  }

  private atomic(order: string): string {
    return `atomic ${order} {alignment = ${bytesOf(this.bits)} : i64}`;
  }
}

/** Each lane is one atomic operation of the machine. Every scope is the whole system. */
export function emitAtomic(context: Context, op: Op): void {
  const { out, scratch } = context;
  const [pointer, [result]] = [operandOf(op), op.results];
  if (isBoolean({ element: elementBehind(pointer), shape: [] }))
    throw new Refusal(`${op.name} on i1 has no atomic instruction`, op.place);
  const mask: Value | undefined = op.operands[ATOMICS.get(op.name) ?? -1];
  const buffer = result && result.type.shape.length > 0 ? bufferFor(context, result) : undefined;
  const began = op.name === 'tt.atomic_poll' && op.operands[2] ? clock(out) : undefined;
  forEachLane(context, pointer.type.shape, (chunk) => {
    const [old] = out.branch(
      mask && context.lanes(mask, chunk),
      () => operate(context, op, chunk, began),
      () => op.results.map(({ type }) => scalarConstant(out, type.element, 0)),
    );
    if (buffer) scratch.write(buffer, chunk, old!);
    else if (result) context.scalars.set(result, old!);
  });
  if (buffer) context.buffers.set(result!, buffer);
}

const clock = (out: VectorBuilder): Ssa => out.call('strideproof_nanoseconds', [], [out.index(0)])[0]!;

/** Lets other programs run while this one goes round a loop that only they can end. */
export function emitPause(context: Context): void {
  context.waits = true;
  context.out.call('strideproof_pause', []);
}

function operate(context: Context, op: Op, chunk: Chunk, began: Ssa | undefined): Lanes[] {
  const { out } = context;
  const element = elementBehind(operandOf(op));
  const type = scalarType(element);
  const order = (textAttribute(op, 'sem') || 'relaxed').replace('relaxed', 'monotonic');
  const cell = new Cell(out, addressAt(context, operandOf(op), chunk), `i${bitWidth(element)}`, order);
  const given = (position: number): Lanes => context.lanes(operandOf(op, position), chunk);
  const toBits = (value: Lanes): Lanes => out.cast('arith.bitcast', value, cell.bits);
  const fromBits = (bits: Ssa): Lanes => out.cast('arith.bitcast', bits, type);
  if (op.name === 'tt.atomic_load') return [fromBits(cell.load())];
  if (op.name === 'tt.atomic_store') return (cell.store(toBits(given(1))), []);
  if (op.name === 'tt.atomic_cas') return [fromBits(cell.exchange(toBits(given(1)), toBits(given(2))))];
  if (op.name === 'tt.atomic_poll') {
    const look = (): Lanes[] => {
      const isSeen = out.compare('cmpi', 'eq', cell.load(), given(1));
      const hasTime = began ? [out.compare('cmpi', 'ult', out.apply('arith.subi', clock(out), began), given(2))] : [];
      return [out.conjunction([out.apply('arith.xori', isSeen, out.integer(1, 'i1')), ...hasTime])!, isSeen];
    };
    return out.repeat([], look, () => (emitPause(context), []));
  }
  const [kind, value] = [textAttribute(op, 'kind'), given(1)];
  const combiner = element.kind === 'float' ? FLOAT_UPDATES[kind] : undefined;
  if (!combiner) return [fromBits(cell.update(INTEGER_UPDATES[kind] ?? kind, toBits(value)))];
  const attempt = ([guess]: Lanes[]): Lanes[] => {
    const wanted = rounded(out, out.apply(combiner, widen(out, fromBits(guess!)), widen(out, value)), type);
    const found = cell.exchange(guess!, toBits(wanted));
    return [out.compare('cmpi', 'ne', found, guess!), found];
  };
  return out.repeat([cell.load('monotonic')], attempt, (found) => found).map(fromBits);
}
