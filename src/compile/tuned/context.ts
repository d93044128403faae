import type { Block, Op, Value } from '../../input/ir/model.js';
import type { Place } from '../../support/errors.js';
import type { Ssa } from '../emit/builder.js';
import type { Buffer, Scratch } from './buffers.js';
import { keyOf, type Chunk } from './chunk.js';
import type { Cpu } from './cpu.js';
import type { Schedule } from './schedule.js';
import type { Traffic } from './traffic.js';
import type { Lanes, VectorBuilder } from './vector-builder.js';

/** An assertion or a print. The code passes its number to the runtime, which has the words. */
export interface Report {
  readonly text: string;
  readonly place?: Place;
  /** Of a print with an operand. Its lanes come as 64-bit numbers, in row-major order. */
  readonly lanes?: {
    readonly shape: readonly number[];
    readonly kind: 'signed' | 'unsigned' | 'float' | 'hex';
    readonly bytes: number;
  };
}

/** The two ways into the emitter, which call each other. */
export interface Emitter {
  /** A chunk of the result of an op that is `isChunkWise`. */
  compute(context: Context, op: Op, chunk: Chunk): Lanes;
  /** Emits the ops of a block, and gives what its terminator passes on. */
  block(context: Context, block: Block): readonly Value[];
}

/** The state of emitting one kernel. */
export class Context {
  /** In the body of a reduction or an extern function, a scalar may stand for a vector of them. */
  readonly scalars = new Map<Value, Lanes>();
  readonly buffers = new Map<Value, Buffer>();
  readonly reports: Report[] = [];
  /** The program ids, then the grid's sizes. */
  launch: readonly Ssa[] = [];
  /** Whether a program may wait for another. */
  waits = false;
  /** For accesses that have run, or will: where the thread's next one is expected to start. */
  readonly trails = new Map<Op, Buffer>();
  /** For accesses whose tests have passed for the span that is being visited: its lanes, and the first one's address. */
  readonly wholeSpans = new Map<Op, { readonly span: Chunk; readonly start: Ssa }>();
  private turned: ReadonlyMap<Value, ReadonlyMap<number, Buffer>> = new Map();
  private computed = new Map<Value, Map<string, Lanes>>();

  constructor(
    readonly out: VectorBuilder,
    readonly scratch: Scratch,
    readonly schedule: Schedule,
    readonly traffic: Traffic,
    readonly cpu: Cpu,
    readonly emitter: Emitter,
  ) {}

  /** Forgets what was read, since buffers may have changed. `turned` has copies that are contiguous along an axis. */
  startSweep(turned: ReadonlyMap<Value, ReadonlyMap<number, Buffer>>): void {
    this.turned = turned;
    this.computed = new Map();
  }

  bufferOf(value: Value, axis?: number): Buffer | undefined {
    return (axis === undefined ? undefined : this.turned.get(value)?.get(axis)) ?? this.buffers.get(value);
  }

  /** A chunk of any value. It is a scalar if all its lanes are known to be equal. */
  lanes(value: Value, chunk: Chunk): Lanes {
    const scalar = this.scalars.get(value);
    if (scalar) return scalar;
    if (!this.computed.has(value)) this.computed.set(value, new Map());
    const [known, key] = [this.computed.get(value)!, keyOf(chunk)];
    if (!known.get(key)?.scope.isOpen) {
      const buffer = this.bufferOf(value, chunk.axis);
      const compute = (): Lanes =>
        buffer ? this.scratch.read(buffer, chunk) : this.emitter.compute(this, value.op!, chunk);
      known.set(key, this.out.named(value.name, compute));
    }
    return known.get(key)!;
  }

  scalar(value: Value): Lanes {
    return this.scalars.get(value)!;
  }

  /** Runs a block of scalar ops on these lanes. */
  apply(block: Block, given: readonly Lanes[]): Lanes[] {
    block.parameters.forEach((parameter, at) => this.scalars.set(parameter, given[at]!));
    return this.emitter.block(this, block).map((value) => this.scalar(value));
  }
}
