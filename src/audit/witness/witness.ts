import { completeContents } from '../../input/contract/contents.js';
import {
  jsonNumber,
  mapDescribed,
  type BufferJson,
  type ContractJson,
  type Scalar,
} from '../../input/contract/contract.js';
import { namesIn } from '../../input/contract/expression.js';
import type { Launch, LaunchBuffer } from '../../input/contract/launch.js';
import type { Op, Value } from '../../input/ir/model.js';
import { bitWidth, pointeeOf } from '../../input/ir/types.js';
import { clamp, Evaluation, type Assignment } from '../../logic/terms/evaluate.js';
import type { Substitution } from '../../logic/terms/substitute.js';
import { nodesOf, variablesOf, type Node, type Term } from '../../logic/terms/term.js';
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
  /** Whether a replay ran out of its budget. */
  isTooLong = false;
  /** False if no contents of some buffer meet both the contract and the solution. */
  isWhole = true;

  constructor(
    readonly reasoner: Reasoner,
    readonly solution: Assignment,
    private readonly about: readonly Node[],
    everything: readonly Node[],
  ) {
    const { space, kernel, contract } = reasoner;
    this.evaluation = new Evaluation(solution);
    for (const node of everything) this.evaluation.evaluate(node);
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
  describe(): Pick<Counterexample, 'launch' | 'involves' | 'loaded' | 'symbols' | 'reads'> {
    const { args, grid, buffers } = this.launch;
    const loaded: NonNullable<Counterexample['loaded']> = [];
    const described = [...buffers].flatMap(([name, buffer]) => {
      const { contents, listed } = this.describeBuffer(name, buffer);
      for (const [index, value] of listed)
        loaded.push({ buffer: name, index: jsonNumber(index), value: jsonNumber(value) });
      return Object.keys(contents).length > 0 ? [[name, contents] as const] : [];
    });
    const launch: ContractJson = {
      args: Object.fromEntries([...args].map(([name, value]) => [name, jsonNumber(value)])),
      grid: grid.slice(0, Math.max(1, grid.findLastIndex((size) => size !== 1) + 1)),
      ...(described.length > 0 && { buffers: Object.fromEntries(described) }),
    };
    const { contract, space } = this.reasoner;
    const symbols = contract.symbols.map(
      (name) => [name, jsonNumber(this.of(space.quantity({ kind: 'name', name })))] as const,
    );
    const reads = new Set(
      nodesOf(this.about).flatMap((node) => (node.kind === 'apply' && node.buffer ? [node.buffer] : [])),
    );
    return {
      launch,
      involves: this.involvedArguments(),
      ...(symbols.length > 0 && { symbols: Object.fromEntries(symbols) }),
      ...(reads.size > 0 && { reads: [...reads] }),
      ...(loaded.length > 0 && { loaded }),
    };
  }

  private involvedArguments(): string[] {
    const { space, contract } = this.reasoner;
    const used = variablesOf(...this.about);
    const isUsed = (term: Term): boolean =>
      variablesOf(term).some(({ key }) => used.some((other) => other.key === key));
    const sizing = used.some(({ role }) => role === 'program')
      ? (contract.grid ?? []).flatMap(({ tree }) => namesIn(tree))
      : [];
    return [...space.args]
      .filter(
        ([name, term]) =>
          this.launch.args.has(name) &&
          (isUsed(term) ||
            sizing.includes(name) ||
            (contract.args.has(name) && contract.args.size <= MOST_FIXED_SHOWN)),
      )
      .map(([name]) => name);
  }

  /** The elements that the solution does not name hold the same as one that it does, if the contract allows that. */
  private buffer(name: string): LaunchBuffer {
    const fixed = mapDescribed(this.reasoner.space.buffer(name), (term) => this.of(term));
    const range = fixed.values && fixed.values[0] <= fixed.values[1] ? fixed.values : undefined;
    if (fixed.data) return { ...fixed, values: undefined, elements: undefined };
    // Where the kernel also writes, the solution may name a value that the buffer cannot start with.
    const initial = (value: bigint): bigint =>
      range && value !== fixed.marker ? allowedNear(value, range, this.widthOf(name)) : value;
    const read = this.evaluation
      .applications()
      .filter(({ application }) => application.buffer === name)
      .map(({ args: [index = 0n], value }) => [index, initial(value)] as const);
    const isInside = (index: bigint): boolean => index >= 0n && (fixed.size === undefined || index < fixed.size);
    const stated = [...(fixed.elements ?? [])].map(
      ([index, value]) => [index < 0n ? (fixed.size ?? 0n) + index : index, value] as const,
    );
    const elements = new Map([...read.filter(([index]) => isInside(index)).toReversed(), ...stated]);
    const first = read[0]?.[1];
    const isOrdered = fixed.sorted === true || fixed.distinct === true;
    const values =
      isOrdered || first === undefined
        ? (range ?? (fixed.marker === undefined ? undefined : fixed.values))
        : ([first, first] as const);
    const completed =
      fixed.size === 0n
        ? { ...fixed, values: undefined }
        : completeContents({ ...fixed, values, elements }, this.widthOf(name));
    if (!completed) this.isWhole = false;
    return completed ?? {};
  }

  /** Short contents are listed whole. Of long ones, `listed` are the elements that the fault needs. */
  private describeBuffer(
    name: string,
    buffer: LaunchBuffer,
  ): { contents: BufferJson; listed: (readonly [bigint, bigint])[] } {
    const { size, values, marker, maxGap, view, alias } = mapDescribed(buffer, jsonNumber);
    const data = buffer.data ?? this.dataOf(name, buffer);
    const listed = data ? [] : [...(buffer.elements ?? [])];
    const isPlain =
      !buffer.fill && listed.every(([, value]) => value === buffer.values?.[0] && value === buffer.values[1]);
    const hull =
      isPlain || buffer.fill
        ? values
        : mapDescribed(this.reasoner.space.buffer(name), (term) => jsonNumber(this.of(term))).values;
    const contents: BufferJson = {
      ...(data ? { data: data.map(jsonNumber) } : { size, values: hull && [...hull] }),
      ...(!data &&
        !isPlain && {
          elements: Object.fromEntries(listed.map(([index, value]) => [index, jsonNumber(value)])),
          marker,
        }),
      ...(!data && buffer.fill && { sorted: buffer.sorted, distinct: buffer.distinct, maxGap }),
      ...(view && { shape: [...view.shape], strides: [...view.strides] }),
      alias: alias && { buffer: alias.buffer, offset: alias.offset, ...(alias.bytes !== 0 && { bytes: alias.bytes }) },
      empty: buffer.empty,
      output: buffer.output,
    };
    return { contents: JSON.parse(JSON.stringify(contents)) as BufferJson, listed };
  }

  private widthOf(buffer: string): number {
    return bitWidth(pointeeOf(this.reasoner.kernel.values.get(buffer)!.type)!);
  }

  private dataOf(
    name: string,
    { size, elements = new Map<bigint, bigint>(), values, fill }: LaunchBuffer,
  ): bigint[] | undefined {
    if (!fill && [...elements.values()].every((value) => value === values?.[0] && value === values[1]))
      return undefined;
    const length = size ?? [...elements.keys()].reduce(larger, this.touched.get(name) ?? 0n) + 1n;
    if (length > LONGEST_DATA) return undefined;
    return Array.from(
      { length: Number(length) },
      (_, index) => elements.get(BigInt(index)) ?? fill?.(BigInt(index)) ?? values?.[0] ?? 0n,
    );
  }
}

/** A range may describe unsigned numbers, which a solution holds as negative ones. */
function allowedNear(value: bigint, [low, high]: readonly [bigint, bigint], width: number): bigint {
  const unsigned = BigInt.asUintN(width, value);
  return value < low && unsigned <= high ? larger(unsigned, low) : clamp(value, low, high);
}
