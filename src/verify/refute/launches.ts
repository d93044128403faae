// Launches that the contract allows, the plainest first.
import { bindContract } from '../../input/contract/bind.js';
import { jsonNumber, mapDescribed, type BufferJson, type ContractJson } from '../../input/contract/contract.js';
import { fixLaunch } from '../../input/contract/fix-launch.js';
import type { Launch } from '../../input/contract/launch.js';
import { readContract } from '../../input/contract/read.js';
import type { Func } from '../../input/ir/model.js';
import { bitWidth, pointeeOf } from '../../input/ir/types.js';
import { Search } from '../../logic/smt/search.js';
import type { Solver } from '../../logic/smt/solver.js';
import { clamp, Evaluation, type Assignment } from '../../logic/terms/evaluate.js';
import { and, atMost, between, nonNegative, TRUE } from '../../logic/terms/formula.js';
import { fromAtom, number } from '../../logic/terms/polynomial.js';
import { variablesOf, type Formula, type Variable } from '../../logic/terms/term.js';
import type { LaunchSpace } from '../../semantics/space.js';
import { distinct } from '../../support/collections.js';
import { InputError } from '../../support/errors.js';
import { larger } from '../../support/integers.js';
import { nth } from '../meaning/tensors.js';

/** A value for each variable of the space, and one of several ways to fill the buffers that the contract leaves open. */
export interface Candidate {
  readonly values: Assignment;
  readonly contents: number;
  readonly only?: readonly number[];
}

/** From the launches that everyone makes to those that few do. */
export type Kind = 'small' | 'negative' | 'huge' | 'huge grid';

/** With none, element `i` holds `i`. */
const CONTENTS: readonly (readonly [number, number] | undefined)[] = [undefined, [1, 13], [0, 4]];
const FEW = 3n;
const SMALL = 300n;

export class Launches {
  readonly variables: readonly Variable[];
  /** The sizes of the kernel's blocks, and its small constants. */
  private readonly landmarks: readonly bigint[];
  private seed = 1;

  constructor(
    readonly space: LaunchSpace,
    private readonly func: Func,
  ) {
    this.variables = variablesOf(...space.args.values(), ...space.grid, space.hypothesis);
    const sizes = [...space.kernel.values.values()].flatMap(({ type }) => type.shape).map(BigInt);
    this.landmarks = distinct([2n, ...sizes]).filter((size) => size > 1n);
  }

  private pick<T>(list: readonly T[]): T {
    this.seed = (Math.imul(this.seed, 1_103_515_245) + 12_345) >>> 0;
    return nth(list, (this.seed >>> 8) % list.length);
  }

  random(kind: Kind, round: number): Candidate | undefined {
    const valueOf = ({ role }: Variable): bigint => {
      if (role !== 'argument') return role === 'grid' ? this.pick([1n, 1n, 2n, FEW]) : 0n;
      const block = this.pick(this.landmarks);
      if (kind !== 'small' && this.pick([true, false, false]))
        return kind === 'negative'
          ? -this.pick([1n, 2n, 3n, block])
          : this.pick([2n ** 30n, 2n ** 31n - 1n, 2n ** 30n + 1n, 2n ** 16n, 2n ** 26n]);
      return this.pick([
        1n,
        1n,
        2n,
        3n,
        4n,
        5n,
        8n,
        block - 1n,
        block,
        block + 1n,
        2n * block + 1n,
        round % 4 === 3 ? 0n : 7n,
      ]);
    };
    // A variable for a multiple of 16 counts in sixteens.
    const scaled = (variable: Variable): bigint => {
      const [value, factor] = [valueOf(variable), BigInt(/ \/\/ (\d+)$/.exec(variable.name)?.[1] ?? 1)];
      return value / factor || clamp(value, -1n, 1n);
    };
    return this.allowed(new Map(this.variables.map((one) => [one.key, clamp(scaled(one), one.low, one.high)])), round);
  }

  /** A launch of a kind in which a question that the proof could not rule out is met. */
  async from(question: Formula, kind: Kind, solver: Solver, round: number): Promise<Candidate | undefined> {
    const limitOf = (variable: Variable): Formula => {
      const term = fromAtom(variable);
      if (kind === 'huge grid' && (variable.role === 'program' || variable.role === 'grid')) return TRUE;
      if (variable.role === 'program' || variable.role === 'iteration') return atMost(term, number(FEW - 1n));
      if (variable.role === 'grid') return atMost(term, number(FEW));
      if (variable.role !== 'argument') return TRUE;
      return kind.startsWith('huge')
        ? nonNegative(term)
        : between(number(kind === 'small' ? 1n : -SMALL), term, number(SMALL));
    };
    const asked = and(question, this.space.hypothesis);
    const limited = and(asked, ...variablesOf(asked).map(limitOf));
    const answer = await solver.decide(limited, 'quick');
    if (answer.status !== 'possible') return undefined;
    const found = new Search(limited).shrink(answer.solution);
    // What the question does not mention gets a value that lets the kernel do something.
    const ordinary = this.random('small', 0)?.values ?? new Map<string, bigint>();
    const mentioned = new Set(variablesOf(question).map(({ key }) => key));
    const values = new Map(
      this.variables.map(({ key }) => [key, (mentioned.has(key) ? found : ordinary).get(key) ?? 0n]),
    );
    const programs = new Evaluation(found);
    for (const [axis, size] of this.space.grid.entries())
      for (const { key } of variablesOf(size).filter(({ role }) => role === 'grid'))
        values.set(key, larger(values.get(key) ?? 1n, programs.of(nth(this.space.programId, axis)) + 1n));
    const candidate = this.allowed(values, round) ?? this.allowed(found, round);
    const only = kind === 'huge grid' ? this.space.programId.map((id) => Number(programs.of(id))) : undefined;
    const isInGrid = (id: number, axis: number): boolean =>
      id < new Evaluation(candidate?.values ?? found).of(nth(this.space.grid, axis));
    return candidate && (only?.every(isInGrid) ?? true) ? { ...candidate, only } : undefined;
  }

  allowed(values: Assignment, contents: number): Candidate | undefined {
    const { hypothesis } = this.space;
    const met = new Evaluation(values).holds(hypothesis) ? values : new Search(hypothesis).repair(values);
    return met && { values: new Map([...values, ...met]), contents };
  }

  /** The launch as a user would write it, and as `run` reads that. Undefined if no contents meet the contract. */
  async launchOf({ values, contents }: Candidate): Promise<{ json: ContractJson; launch: Launch } | undefined> {
    const { space, func } = this;
    const evaluation = new Evaluation(values);
    const args = new Map([...space.args].map(([name, term]) => [name, jsonNumber(evaluation.of(term))]));
    const buffers = new Map<string, BufferJson>();
    for (const { name, type } of space.kernel.body.parameters) {
      const element = pointeeOf(type);
      if (!element && !args.has(name)) args.set(name, jsonNumber(space.contract.args.get(name)?.value ?? 0.5));
      const open = element && bitWidth(element) === 1 ? ([0, 1] as const) : CONTENTS[contents % CONTENTS.length];
      const buffer = element && this.bufferOf(name, evaluation, open);
      if (buffer && Object.keys(buffer).length > 0) buffers.set(name, buffer);
    }
    const grid = space.grid.map((size) => Number(evaluation.of(size)));
    const json: ContractJson = {
      args: Object.fromEntries([...args].filter(([name]) => !space.contract.symbols.includes(name))),
      grid: grid.slice(0, Math.max(1, grid.findLastIndex((size) => size !== 1) + 1)),
      ...(buffers.size > 0 && { buffers: Object.fromEntries(buffers) }),
    };
    try {
      return {
        json,
        launch: fixLaunch(bindContract(await readContract(JSON.stringify(json), '<launch>'), func), func),
      };
    } catch (error) {
      if (error instanceof InputError) return undefined;
      throw error;
    }
  }

  private bufferOf(name: string, evaluation: Evaluation, open: (typeof CONTENTS)[number]): BufferJson {
    const described = mapDescribed(this.space.buffer(name), (term) => jsonNumber(evaluation.of(term)));
    const {
      size,
      values,
      data,
      elements,
      view,
      alias,
      sorted,
      distinct: isDistinct,
      maxGap,
      marker,
      unsigned,
      padding,
    } = described;
    const isOpen = !(data ?? alias ?? sorted ?? isDistinct);
    const json: BufferJson = {
      ...{ size, sorted, distinct: isDistinct, maxGap, marker, unsigned, padding, alias },
      values: values ? [...values] : isOpen && open ? [...open] : undefined,
      data: data?.map(jsonNumber),
      elements: elements && Object.fromEntries(elements),
      ...(view && { shape: [...view.shape], strides: [...view.strides] }),
    };
    return JSON.parse(JSON.stringify(json)) as BufferJson;
  }
}
