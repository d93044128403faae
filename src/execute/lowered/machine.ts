import type { Scalar } from '../../input/contract/contract.js';
import type { Op } from '../../input/lowered/model.js';
import type { ScalarType } from '../../input/lowered/types.js';
import { Refusal } from '../../support/errors.js';
import type { Pointer } from '../interpreter/elements.js';
import type { Memory } from '../interpreter/memory.js';
import { describeUndefined, type Cell } from './cells.js';

export type LoweredFaultKind =
  /** An access outside an argument's buffer, or outside a temporary. */
  | ('out-of-bounds' | 'overrun')
  /** Of a copy, which then never ends, or of an allocation. */
  | 'negative-size'
  /** By zero, or of the least integer by -1. */
  | 'division'
  /** An index outside its view, an access along a negative stride, or a cast or reshape that claims another shape. */
  | ('index' | 'negative-stride' | 'shape')
  /** An undefined value as a condition, an index, a size or a divisor. */
  | 'undefined-value'
  /** An access to memory that was freed, or a write to a read-only buffer. */
  | 'ownership'
  | ('assertion' | 'assumption')
  /** These two say nothing of the lowered code. */
  | ('unsupported' | 'budget');

/** The lowered code cannot go on under this launch. */
export class LoweredFault extends Refusal {
  override readonly name = 'LoweredFault';

  constructor(
    readonly kind: LoweredFaultKind,
    reason: string,
    readonly op: Op,
    readonly programId: readonly number[],
  ) {
    super(`${op.origin.name} ${reason}, in program (${programId.join(', ')})`, op.origin.place);
  }
}

export interface LoweredAccess {
  readonly kind: 'read' | 'write';
  /** For a read through a `toTensor`, the op that uses the tensor. */
  readonly op: Op;
  /** The argument, and the distance from it in bytes. */
  readonly pointer: Pointer;
  /** That distance in elements of `type`, rounded down. */
  readonly element: bigint;
  readonly type: ScalarType;
  /** Within the memref or tensor that the op accesses. */
  readonly index: readonly bigint[];
  /** What a write stores. */
  readonly value: Cell | undefined;
  readonly programId: readonly number[];
  /** The 0-based trip of each enclosing `for` and `while`, outermost first. */
  readonly iterations: readonly number[];
}

export interface LoweredOptions {
  /** Is told of each read and write of an argument's buffer, before its bounds are checked. */
  readonly observer?: { access?(event: LoweredAccess): 'stop' | undefined };
  /** Default: true. Without the check, any element of an argument's buffer holds its default contents. */
  readonly checkBounds?: boolean;
  /** Default: true. Without it, a wrong index or cast and a negative stride do what unoptimised native code does. */
  readonly checkViews?: boolean;
  /** What a new allocation holds in every element. By default its elements are undefined. */
  readonly uninitialised?: Scalar;
  /** One step is an op, or an element that an op moves. Default: 10^9. */
  readonly maxSteps?: number;
  readonly print?: (text: string) => void;
}

const DEFAULT_STEPS = 1e9;

/** What every op can see of the launch that runs it. */
export class Machine {
  programId: readonly number[] = [0, 0, 0];
  readonly iterations: number[] = [];
  steps = 0;
  readonly checksViews: boolean;
  private readonly maxSteps: number;

  constructor(
    readonly memory: Memory,
    readonly options: LoweredOptions,
  ) {
    this.checksViews = options.checkViews ?? true;
    this.maxSteps = options.maxSteps ?? DEFAULT_STEPS;
  }

  fault(op: Op, kind: LoweredFaultKind, reason: string): never {
    throw new LoweredFault(kind, reason, op, this.programId);
  }

  charge(op: Op, steps: number): void {
    this.steps += steps;
    if (this.steps > this.maxSteps) this.fault(op, 'budget', `goes beyond the limit of ${this.maxSteps} steps`);
  }

  /** An integer that decides what happens next, and so must not be undefined. */
  decisive(op: Op, cell: Cell, role: string): bigint {
    if (typeof cell !== 'object') return cell as bigint;
    return this.fault(op, 'undefined-value', `has ${role} that depends on ${describeUndefined(cell)}`);
  }
}
