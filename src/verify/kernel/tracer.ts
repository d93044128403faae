import type { Block, Op, Value } from '../../input/ir/model.js';
import { formatElement } from '../../input/ir/types.js';
import type { ScalarType } from '../../input/lowered/types.js';
import { TRUE } from '../../logic/terms/formula.js';
import type { Formula, Term } from '../../logic/terms/term.js';
import type { LaunchSpace } from '../../semantics/space.js';
import { unreachable } from '../../support/errors.js';
import { I64 } from '../meaning/integers.js';
import type { Symbols } from '../meaning/symbols.js';
import { sizesOf, type Tensor } from '../meaning/tensors.js';
import { Unproved } from '../prover/unproved.js';
import { Region } from './trace.js';

/** A pointer is its address. */
export function typeOf({ type: { element }, op }: Value): ScalarType {
  if (element.kind === 'int' || element.kind === 'float') return element;
  if (element.kind === 'pointer') return I64;
  throw new Unproved(`the kernel's type ${formatElement(element)} is not known`, { kernel: op });
}

export const shapeOf = ({ type }: Value): Term[] => sizesOf(type.shape);

/** Where the evaluation of a kernel stands. */
export class Tracer {
  region = new Region();
  path: Formula = TRUE;
  time = 0;
  /** The address of each pointer argument. */
  readonly bases = new Map<string, Term>();
  /** Loads of the same addresses at the same time see the same memory, and so share a name. */
  readonly memoryNames = new Map<string, string>();
  private readonly values = new Map<Value, Tensor>();

  constructor(
    readonly space: LaunchSpace,
    readonly symbols: Symbols,
    /** The arguments whose contents the contract describes for as long as the kernel runs. */
    readonly unwritten: ReadonlySet<string>,
    private readonly evaluate: (tracer: Tracer, op: Op) => readonly Term[],
  ) {}

  tensor(value: Value): Tensor {
    return this.values.get(value) ?? unreachable(`%${value.name} has no value`);
  }

  /** Its element at any index. */
  of(value: Value): Term {
    return this.tensor(value).element;
  }

  bind(values: readonly Value[], elements: readonly Term[]): void {
    for (const [at, value] of values.entries())
      this.values.set(value, { sizes: shapeOf(value), element: elements[at] ?? unreachable('a missing result') });
  }

  /** Gives what the block's terminator passes on. */
  run({ ops, parameters }: Block, given: readonly Term[] = []): Term[] {
    this.bind(parameters, given);
    for (const op of ops.slice(0, -1)) this.bind(op.results, this.evaluate(this, op));
    return (ops.at(-1)?.operands ?? []).map((value) => this.of(value));
  }

  /** Runs work in a region of its own. */
  apart<T>(work: () => T): { region: Region; result: T } {
    const { region: outer, path } = this;
    const region = new Region();
    [this.region, this.path] = [region, TRUE];
    const result = work();
    region.end = this.time;
    [this.region, this.path] = [outer, path];
    return { region, result };
  }
}
