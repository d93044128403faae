// Runs one launch on both sides, and compares what they do.
import type { Pointer } from '../../execute/interpreter/elements.js';
import { Memory } from '../../execute/interpreter/memory.js';
import { LoweredFault, runLowered, type LoweredAccess } from '../../execute/lowered/interpreter.js';
import type { Scalar } from '../../input/contract/contract.js';
import type { Func, Module } from '../../input/ir/model.js';
import { byteSize, type ElementType } from '../../input/ir/types.js';
import type { Entry } from '../../input/lowered/convention.js';
import { Refusal } from '../../support/errors.js';
import { larger } from '../../support/integers.js';
import { FILLS, isOutside, runKernel, valueAt, type KernelAccess, type KernelRun, type Run } from './kernel-run.js';
import { compareFloats, toleranceOf } from './tolerance.js';

export interface Pair {
  readonly module: Module;
  readonly func: Func;
  readonly entry: Entry;
}

export interface LoweredTrace {
  readonly memory: Memory;
  readonly accesses: readonly LoweredAccess[];
  readonly fault?: LoweredFault;
  /** The addresses that are left with a value that could be anything, and whether that is poison. */
  readonly undefinedAt: ReadonlyMap<bigint, boolean>;
  readonly steps: number;
}

export interface WrongElement {
  readonly pointer: Pointer;
  readonly type: ElementType;
  readonly expected: Scalar;
  readonly actual: Scalar;
}

export interface Difference {
  readonly kernel: KernelRun;
  readonly lowered: LoweredTrace;
  /** The first access of an element that the kernel never touches. It is a fault in a buffer with no size. */
  readonly stray?: LoweredAccess;
  readonly wrong?: WrongElement;
  /** Whether the kernel touches memory before one of its pointers. */
  readonly reachesBack: boolean;
  /** Whether the lowered code touches a buffer before or after all that the kernel touches of it. */
  readonly leavesSpan: boolean;
}

export type Comparison = { readonly steps: number } & (
  | { readonly kind: 'same'; readonly reads: ReadonlySet<string>; readonly writesAlike: boolean }
  | ({ readonly kind: 'differs' } & Difference)
  | { readonly kind: 'undecided'; readonly reason: string; readonly isKernelUndefined?: boolean }
);

/** In steps: what it takes to record and compare one access. */
const ACCESS_COST = 12;
/** What new memory holds in the runs that tell whether it matters. */
const LEFT_OVER = [0, 77];

export function compareOn(pair: Pair, launch: Run, maxSteps: number): Comparison {
  try {
    return compare(pair, launch, maxSteps);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const isKernelUndefined =
      'kind' in error && ['out-of-bounds', 'assertion', 'assumption'].includes(String(error.kind));
    const steps = isKernelUndefined ? maxSteps / 50 : maxSteps;
    return { kind: 'undecided', reason: error.reason.split('\n')[0] ?? '', isKernelUndefined, steps };
  }
}

function compare(pair: Pair, launch: Run, maxSteps: number): Comparison {
  const kernel = runKernel(pair, launch, maxSteps, undefined);
  const lowered = trace(pair, launch, maxSteps);
  let steps = kernel.steps + lowered.steps;
  const touched = bytesTouched(kernel);
  const isStray = ({ pointer, type }: LoweredAccess): boolean =>
    [0, byteSize(type) - 1].some((byte) => !touched.has(kernel.memory.addressOf(pointer) + BigInt(byte)));
  const isUnsized = ({ pointer }: LoweredAccess): boolean =>
    kernel.memory.views.get(pointer.buffer)?.storage.byteLength === undefined;
  const judge = (run: LoweredTrace, others: readonly KernelRun[]): Judgement => {
    const strays = run.accesses.filter(isStray);
    const elements = run.fault ? { isClose: false } : compareElements(pair, kernel, others, run);
    // If only one program is run, another may touch what it does not.
    const breaks = Boolean(run.fault ?? elements.wrong ?? (!launch.only && strays.find(isUnsized)));
    return { ...elements, breaks, stray: strays.find(isUnsized) ?? strays[0] };
  };
  const undecided = (reason: string): Comparison => ({ kind: 'undecided', reason, steps });
  let verdict = judge(lowered, []);
  const isSuspect = verdict.breaks || verdict.isClose;
  const others =
    isSuspect && kernel.isOpen ? FILLS.slice(1).map((fill) => runKernel(pair, launch, maxSteps, fill)) : [];
  steps += others.length * kernel.steps;
  if (others.some((other) => !touchesAlike(kernel, other))) return undecided('an undefined lane steers the kernel');
  if (others.length > 0) verdict = judge(lowered, others);
  if (!verdict.breaks && !verdict.isClose) return { kind: 'same', steps, ...footprint(kernel, lowered) };
  if (kernel.isUnspecified) return undecided('the kernel has an op whose result is undefined');
  if ([...lowered.undefinedAt.values()].includes(true)) return undecided('the lowered code stores poison');
  // What the tracking calls undefined may not matter, so only a difference between real values counts.
  const isOpen = lowered.undefinedAt.size > 0 || lowered.fault?.kind === 'undefined-value';
  for (const contents of isOpen ? LEFT_OVER : [undefined]) {
    const run = contents === undefined ? lowered : trace(pair, launch, maxSteps, { uninitialised: contents });
    const { breaks, stray, wrong } = judge(run, others);
    steps += contents === undefined ? 0 : run.steps;
    if (breaks && run.fault?.kind !== 'undefined-value' && run.undefinedAt.size === 0)
      return {
        kind: 'differs',
        steps,
        kernel,
        lowered: run,
        stray,
        wrong,
        reachesBack: reachesBack(kernel),
        leavesSpan: leavesSpan(kernel, run),
      };
  }
  return undecided(
    isOpen ? 'the lowered code may use uninitialised memory' : 'the floats are near the limit of the tolerance',
  );
}

interface Judgement {
  readonly breaks: boolean;
  readonly isClose: boolean;
  readonly stray?: LoweredAccess;
  readonly wrong?: WrongElement;
}

/** A comparison goes on where a view is misused, as unoptimised code does. That may refute, but it proves nothing. */
export function keepsToViews(pair: Pair, launch: Run, maxSteps: number): boolean {
  return !trace(pair, launch, maxSteps, { checkViews: true }).fault;
}

function trace(
  { func, entry }: Pair,
  { launch, only }: Run,
  maxSteps: number,
  { uninitialised, checkViews = false }: { uninitialised?: number; checkViews?: boolean } = {},
): LoweredTrace {
  const [memory, accesses] = [new Memory(func, launch), [] as LoweredAccess[]];
  const observer = {
    access(access: LoweredAccess): undefined {
      const { pointer, type, op, programId } = access;
      accesses.push({ ...access, index: [...access.index], iterations: [...access.iterations] });
      if (!isOutside(memory, pointer, type)) return;
      throw new LoweredFault('out-of-bounds', `${access.kind}s ${memory.describe(pointer)}`, op, programId);
    },
  };
  try {
    const run = runLowered(entry, launch, {
      memory,
      observer,
      maxSteps,
      programs: only && [only],
      uninitialised,
      checkBounds: false,
      checkViews,
    });
    const open = run.undefinedElements.map(
      ({ pointer, cause }) => [memory.addressOf(pointer), cause === 'poison'] as const,
    );
    return { memory, accesses, undefinedAt: new Map(open), steps: run.steps + ACCESS_COST * accesses.length };
  } catch (error) {
    if (!(error instanceof LoweredFault) || error.kind === 'unsupported' || error.kind === 'budget') throw error;
    return { memory, accesses, fault: error, undefinedAt: new Map(), steps: accesses.length };
  }
}

function* activeLanes(accesses: readonly KernelAccess[]): Generator<{ pointer: Pointer; type: ElementType }> {
  for (const { pointers, active, type } of accesses)
    for (const [lane, pointer] of pointers.entries()) if (active[lane]) yield { pointer, type };
}

/** The first and the last byte of each element. */
function bytesTouched({ memory, accesses }: KernelRun): Set<bigint> {
  const touched = new Set<bigint>();
  for (const { pointer, type } of activeLanes(accesses)) {
    const address = memory.addressOf(pointer);
    touched.add(address).add(address + BigInt(byteSize(type) - 1));
  }
  return touched;
}

function reachesBack({ memory, accesses }: KernelRun): boolean {
  for (const { pointer } of activeLanes(accesses)) if (!memory.holds(pointer, 0n)) return true;
  return false;
}

function leavesSpan(kernel: KernelRun, lowered: LoweredTrace): boolean {
  const ends = new Map<string, bigint>();
  for (const { pointer } of activeLanes(kernel.accesses))
    ends.set(pointer.buffer, larger(ends.get(pointer.buffer) ?? 0n, pointer.bytes));
  return lowered.accesses.some(
    ({ pointer }) => pointer.bytes < 0n || pointer.bytes > (ends.get(pointer.buffer) ?? -1n),
  );
}

function touchesAlike(a: KernelRun, b: KernelRun): boolean {
  const isSame = (one: KernelAccess, other: KernelAccess | undefined): boolean =>
    one.op === other?.op &&
    one.active.every(
      (isOn, lane) =>
        isOn === other.active[lane] && (!isOn || one.pointers[lane]?.bytes === other.pointers[lane]?.bytes),
    );
  return a.accesses.length === b.accesses.length && a.accesses.every((access, at) => isSame(access, b.accesses[at]));
}

/** Each element that either side writes, once. */
function written(kernel: KernelRun, lowered: LoweredTrace): Map<bigint, { pointer: Pointer; type: ElementType }> {
  const elements = new Map<bigint, { pointer: Pointer; type: ElementType }>();
  const own = lowered.accesses.filter(({ kind }) => kind === 'write');
  for (const element of [...activeLanes(kernel.accesses.filter(({ writes }) => writes)), ...own]) {
    const address = kernel.memory.addressOf(element.pointer);
    if (!elements.has(address)) elements.set(address, element);
  }
  return elements;
}

/** An element is defined if it is the same whatever the undefined lanes hold. */
function compareElements(
  { module }: Pair,
  kernel: KernelRun,
  others: readonly KernelRun[],
  lowered: LoweredTrace,
): Pick<Judgement, 'wrong' | 'isClose'> {
  const tolerance = toleranceOf(module);
  const elements = [...written(kernel, lowered)]
    .map(([address, { pointer, type }]) => ({
      address,
      pointer,
      type,
      expected: valueAt(kernel.memory, pointer, type),
    }))
    .filter(({ pointer, type, expected }) =>
      others.every(({ memory }) => Object.is(valueAt(memory, pointer, type), expected)),
    );
  const largest = new Map<string, number>();
  for (const { pointer, expected } of elements)
    if (typeof expected === 'number' && Number.isFinite(expected))
      largest.set(pointer.buffer, Math.max(largest.get(pointer.buffer) ?? 0, Math.abs(expected)));
  let isClose = false;
  for (const { address, pointer, type, expected } of elements) {
    const actual = valueAt(lowered.memory, pointer, type);
    const outcome =
      typeof actual === 'number' && typeof expected === 'number'
        ? compareFloats(expected, actual, tolerance, largest.get(pointer.buffer) ?? 0)
        : actual === expected
          ? 'same'
          : 'differs';
    if (outcome === 'same' && !lowered.undefinedAt.has(address)) continue;
    if (outcome === 'differs' && kernel.contested.size === 0)
      return { wrong: { pointer, type, expected, actual }, isClose };
    isClose = true;
  }
  return { isClose };
}

function footprint(kernel: KernelRun, lowered: LoweredTrace): { reads: Set<string>; writesAlike: boolean } {
  const ofKernel = kernel.accesses.filter(({ op }) => op.results.length > 0 || op.name === 'tt.descriptor_reduce');
  const reads = new Set(lowered.accesses.flatMap(({ kind, pointer }) => (kind === 'read' ? [pointer.buffer] : [])));
  for (const { pointer } of activeLanes(ofKernel)) reads.add(pointer.buffer);
  const counts = [
    written(kernel, { ...lowered, accesses: [] }),
    written({ ...kernel, accesses: [] }, lowered),
    written(kernel, lowered),
  ];
  return { reads, writesAlike: new Set(counts.map(({ size }) => size)).size === 1 };
}
