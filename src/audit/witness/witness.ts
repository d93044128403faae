import { jsonNumber, type ContractJson, type Scalar } from '../../input/contract/contract.js';
import { namesIn } from '../../input/contract/expression.js';
import type { Launch, LaunchBuffer } from '../../input/contract/launch.js';
import type { Op, Value } from '../../input/ir/model.js';
import { bitWidth, pointeeOf } from '../../input/ir/types.js';
import { clamp, Evaluation, type Assignment } from '../../logic/terms/evaluate.js';
import type { Substitution } from '../../logic/terms/substitute.js';
import { variablesOf, type Formula, type Term } from '../../logic/terms/term.js';
import type { Lane } from '../../semantics/lanes.js';
import type { Reasoner } from '../../semantics/reasoner.js';
import { larger } from '../../support/integers.js';
import type { Counterexample, Instance } from './counterexample.js';

const LONGEST_DATA = 4096n;
const MOST_FIXED_SHOWN = 8;

/** A solution, read as a launch and as places in it. */
export class Witness {
  readonly evaluation: Evaluation;
  readonly launch: Launch;
  /** The highest element of each buffer that a replay has touched. */
  readonly touched = new Map<string, bigint>();

  constructor(
    readonly reasoner: Reasoner,
    readonly solution: Assignment,
    private readonly goal: Formula,
    everything: Formula,
  ) {
    const { space, kernel, contract } = reasoner;
    this.evaluation = new Evaluation(solution);
    this.evaluation.holds(everything);
    const args = new Map<string, Scalar>();
    const buffers = new Map<string, LaunchBuffer>();
    for (const { name, type } of kernel.body.parameters) {
      if (pointeeOf(type)) buffers.set(name, this.buffer(name));
      else
        args.set(name, space.args.has(name) ? this.of(space.args.get(name)!) : (contract.args.get(name)?.value ?? 1));
    }
    this.launch = { args, buffers, grid: space.grid.map((size) => Number(this.of(size))) as [number, number, number] };
  }

  of(term: Term): bigint {
    return this.evaluation.of(term);
  }

  /** `copy` renames the variables to those of a second program. */
  instance(site: Op | Value, lane: Lane, copy?: Substitution): Instance {
    const { space, kernel, wrapping } = this.reasoner;
    const numbers = (terms: readonly Term[]): number[] => terms.map((term) => Number(this.of(copy?.in(term) ?? term)));
    const iterations = kernel.nesting.loopsAround(site).map((loop) => wrapping.control.iteration(loop));
    return { programId: numbers(space.programId), iterations: numbers(iterations), lane: numbers(lane) };
  }

  /** The parts of a counterexample that say which launch it is. */
  describe(): Pick<Counterexample, 'launch' | 'involves' | 'loaded'> {
    const { args, grid, buffers } = this.launch;
    const loaded: NonNullable<Counterexample['loaded']> = [];
    const described = [...buffers].flatMap(([name, buffer]) => {
      const data = buffer.data ?? this.dataOf(name, buffer);
      for (const [index, value] of data ? [] : (buffer.cells ?? []))
        loaded.push({ buffer: name, index: jsonNumber(index), value: jsonNumber(value) });
      const values = buffer.values?.map(jsonNumber) as [number, number] | undefined;
      const json = data
        ? { data: data.map(jsonNumber) }
        : { ...(buffer.size !== undefined && { size: jsonNumber(buffer.size) }), ...(values && { values }) };
      return Object.keys(json).length > 0 ? [[name, json] as const] : [];
    });
    const launch: ContractJson = {
      args: Object.fromEntries([...args].map(([name, value]) => [name, jsonNumber(value)])),
      grid: grid.slice(0, Math.max(1, grid.findLastIndex((size) => size > 1) + 1)),
      ...(described.length > 0 && { buffers: Object.fromEntries(described) }),
    };
    return { launch, involves: this.involvedArguments(), ...(loaded.length > 0 && { loaded }) };
  }

  private involvedArguments(): string[] {
    const { space, contract } = this.reasoner;
    const used = variablesOf(this.goal);
    const isUsed = (term: Term): boolean =>
      variablesOf(term).some(({ key }) => used.some((other) => other.key === key));
    const sizing = used.some(({ role }) => role === 'program')
      ? (contract.grid ?? []).flatMap(({ tree }) => namesIn(tree))
      : [];
    return [...space.args]
      .filter(
        ([name, term]) =>
          isUsed(term) || sizing.includes(name) || (contract.args.has(name) && contract.args.size <= MOST_FIXED_SHOWN),
      )
      .map(([name]) => name);
  }

  /** The elements that the solution does not name hold the same as one that it does. */
  private buffer(name: string): LaunchBuffer {
    const { space, contract } = this.reasoner;
    const [size, range] = [
      space.sizeOf(name),
      space.valuesOf(name)?.map((bound) => this.of(bound)) as [bigint, bigint] | undefined,
    ];
    const { data } = contract.buffers.get(name) ?? {};
    const sized = { size: size && this.of(size), data };
    const read = this.evaluation.applications().filter(({ application }) => application.buffer === name);
    if (data) return sized;
    if (read.length === 0) return { ...sized, values: range && range[0] <= range[1] ? range : undefined };
    // Where the kernel also writes, the solution may name a value that the buffer cannot start with.
    const initial = (value: bigint): bigint =>
      range && range[0] <= range[1] ? allowedNear(value, range, this.widthOf(name)) : value;
    const cells = new Map(read.toReversed().map(({ args, value }) => [args[0]!, initial(value)]));
    return { ...sized, cells, values: [initial(read[0]!.value), initial(read[0]!.value)] };
  }

  private widthOf(buffer: string): number {
    return bitWidth(pointeeOf(this.reasoner.kernel.values.get(buffer)!.type)!);
  }

  private dataOf(name: string, { size, cells, values }: LaunchBuffer): bigint[] | undefined {
    if (!cells || [...cells.values()].every((value) => value === values![0])) return undefined;
    const length = size ?? [...cells.keys()].reduce(larger, this.touched.get(name) ?? 0n) + 1n;
    if (length > LONGEST_DATA) return undefined;
    return Array.from({ length: Number(length) }, (_, index) => cells.get(BigInt(index)) ?? values![0]);
  }
}

/** A range may describe unsigned numbers, which a solution holds as negative ones. */
function allowedNear(value: bigint, [low, high]: [bigint, bigint], width: number): bigint {
  const unsigned = BigInt.asUintN(width, value);
  return value < low && unsigned <= high ? larger(unsigned, low) : clamp(value, low, high);
}
