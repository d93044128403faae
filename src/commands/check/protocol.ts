// What `python/strideproof/generalize/session.py` says and is asked: one line of JSON each way.
import { createInterface } from 'node:readline';
import type { Readable, Writable } from 'node:stream';
import type { Call } from '../../audit/witness/counterexample.js';
import type { BufferJson, ContractJson } from '../../input/contract/contract.js';

export interface CompiledKernel {
  readonly id: string;
  readonly name: string;
  readonly ttir: string;
}

export interface Layout {
  readonly type: string;
  readonly shape: readonly (number | string)[];
  readonly strides: readonly (number | string)[];
}

/** A launch of the script's own run. */
export interface RealLaunch {
  readonly kernel: string;
  /** The same for the variants of a kernel that differ only in numbers, and not in flags or types. */
  readonly flags: string;
  readonly contract: ContractJson;
  /** The wrapper's `file:line:column`. */
  readonly place: string;
  /** For each integer tensor whose contents are not real: the kernel that was not run, if that is known. */
  readonly unreal: Readonly<Record<string, string | null>>;
  readonly call?: Call;
  readonly isInBenchmark?: boolean;
  readonly isInBackward?: boolean;
}

export interface Entry {
  readonly id: number;
  /** The same for calls that differ only in their sizes, in every process. */
  readonly key: string;
  readonly name: string;
  readonly place: string;
  /** The dimensions of all its tensors in a row: each one's symbol or fixed size, and their sizes in each call. */
  readonly pattern: readonly (string | number)[];
  readonly sizes: readonly (readonly number[])[];
  /** Which process runs it, where there are several. */
  readonly process?: number;
  /** Positions among the real launches. */
  readonly launches: readonly number[];
}

export interface Recording {
  readonly launches: readonly RealLaunch[];
  readonly entries: readonly Entry[];
}

/** Each symbol's value, in digits. */
export type Point = Readonly<Record<string, string>>;

/** The tensors whose layout differs from the run's. A variant has at most one. */
export interface Variation {
  readonly tensors: readonly string[];
  readonly how: 'strided' | 'transposed' | 'contiguous';
}

export interface Decision {
  readonly condition: string;
  readonly kind: 'assert' | 'branch' | 'width' | 'block' | 'value' | 'unit' | 'empty' | 'data' | 'torch';
  readonly place: string;
  /** The calls that led to it. */
  readonly stack: string;
}

export interface PathLaunch extends Omit<RealLaunch, 'call'> {
  /** Counts the wrapper's launches from 1. The configs of an autotuner share a step. */
  readonly step: number;
  readonly tensors: Readonly<Record<string, Placement>>;
}

export interface Placement extends Layout {
  readonly storage: number;
  readonly offset: string;
  /** The tensor is all of its allocation. */
  readonly isWhole: boolean;
  /** It comes from `torch.empty` inside the entry, and PyTorch has not written it. */
  readonly isFresh: boolean;
  /** It comes from `torch.empty` too, and at some time PyTorch writes only a part of it. */
  readonly isPatched: boolean;
  /** The input whose elements it holds. */
  readonly input: string | null;
}

/** What every run of a wrapper tells, however it ends. */
export interface Decided {
  readonly decisions: readonly Decision[];
  readonly axioms: readonly string[];
  readonly point: Point;
  /** The bytes of each input, before any decision. */
  readonly inputBytes: readonly string[];
  /** The wrapper asked whether an input with any strides is contiguous, and was told no. */
  readonly askedLayout?: boolean;
  /** A new tensor took its layout from such an input, whose dimensions were taken to lie in order. */
  readonly passedLayoutOn?: boolean;
}

/** A tensor from `torch.empty` that is returned, or that PyTorch reads, after so many steps. */
export interface Output {
  readonly storage: number;
  readonly step: number;
  readonly how: string;
  readonly isWhole: boolean;
  /** The calls that led to its allocation, which tell it from the others on every path. */
  readonly madeAt: string;
  /** How many elements are used. */
  readonly size: string;
}

export interface AcceptedPath extends Decided {
  readonly outcome: 'accepted';
  readonly launches: readonly PathLaunch[];
  readonly inputs: Readonly<Record<string, Layout & { storage: number; isContiguous: boolean; contents?: BufferJson }>>;
  readonly outputs: readonly Output[];
  /** The bytes of each tensor that is an input or that a kernel gets. */
  readonly allocations: readonly string[];
  /** Conditions that the run's kind of data meets. */
  readonly usual: readonly string[];
  /** Where the wrapper read a tensor, and got the answer that it got in the run. */
  readonly presumed: readonly string[];
  /** The same for floats, which no counterexample needs to choose. */
  readonly presumedFloats: readonly string[];
  /** What else the path takes for granted, in words. */
  readonly provisos: readonly string[];
  /** On plain numbers, the same call makes other launches. */
  readonly isInDoubt: boolean;
  readonly forwardSteps: number;
  readonly call: Call;
  readonly backwardFailure?: string;
}

/** `rejected`: the wrapper refuses the call. `failed`: it cannot be followed. */
export type WrapperPath =
  AcceptedPath | (Decided & { readonly outcome: 'rejected' | 'failed'; readonly reason: string });

export interface FirstPath extends AcceptedPath {
  readonly assumptions: readonly string[];
  /** How the sizes of different tensors compared in the run. */
  readonly relations: readonly string[];
  /** The sizes of the script's other calls. */
  readonly seeds: readonly Point[];
  /** The real launches of those calls that do something else when they are made again. */
  readonly unrepeated: readonly number[];
  /** Such calls once more, with their objects put back as they were. */
  readonly entries: readonly Entry[];
}

export type Beginning =
  FirstPath | { readonly outcome: 'failed'; readonly reason: string; readonly entries: readonly Entry[] };

export interface CallRequest {
  readonly entry: number;
  readonly point: Point;
  readonly layout?: Variation;
  /** The elements of the integer inputs. Left out, they are the run's own. */
  readonly data?: Readonly<Record<string, readonly (number | string)[]>>;
}

/** The parameters that a kernel may write through. Python asks while it runs a wrapper. */
export type WrittenBy = (kernel: CompiledKernel) => Promise<string[]>;

/** The script's Python, once the script has run. It answers one request at a time. */
export class Wrappers {
  readonly kernels = new Map<string, CompiledKernel>();
  private readonly lines: AsyncIterator<string>;
  private last: Promise<unknown> = Promise.resolve();

  constructor(
    replies: Readable,
    private readonly requests: Writable,
    private readonly writtenBy: WrittenBy,
  ) {
    this.lines = createInterface({ input: replies, crlfDelay: Infinity })[Symbol.asyncIterator]();
  }

  recording(): Promise<Recording | undefined> {
    return this.exchange();
  }

  async begin(entry: number): Promise<Beginning> {
    return (
      (await this.exchange<Beginning>({ kind: 'begin', entry })) ?? { outcome: 'failed', reason: GONE, entries: [] }
    );
  }

  /** On symbolic shapes, taking the branches that the point takes. */
  explore(request: CallRequest): Promise<WrapperPath> {
    return this.path({ kind: 'explore', ...request });
  }

  /** On just the shapes of the point. */
  call(request: CallRequest): Promise<WrapperPath> {
    return this.path({ kind: 'call', ...request });
  }

  private async path(request: object): Promise<WrapperPath> {
    return (
      (await this.exchange<WrapperPath>(request)) ?? {
        outcome: 'failed',
        reason: GONE,
        decisions: [],
        axioms: [],
        point: {},
        inputBytes: [],
      }
    );
  }

  private exchange<T>(request?: object): Promise<T | undefined> {
    const reply = this.last.then(async () => {
      if (request) this.requests.write(`${JSON.stringify(request)}\n`);
      for (let line = await this.lines.next(); !line.done; line = await this.lines.next()) {
        if (!line.value.startsWith('reply ')) continue;
        const message = JSON.parse(line.value.slice('reply '.length)) as T & {
          kernels: CompiledKernel[];
          asksWrittenBy?: string;
        };
        for (const kernel of message.kernels) this.kernels.set(kernel.id, kernel);
        const asked = this.kernels.get(message.asksWrittenBy ?? '');
        if (!asked) return message;
        this.requests.write(`${JSON.stringify(await this.writtenBy(asked))}\n`);
      }
      return undefined;
    });
    this.last = reply;
    return reply;
  }
}

const GONE = "the script's Python ended";
