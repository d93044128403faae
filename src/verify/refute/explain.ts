// A difference between two runs, in words and as two blocks.
import type { Cell, Counterexample } from '../../audit/witness/counterexample.js';
import { drawPicture, flatLane, type CellAt } from '../../audit/witness/picture.js';
import type { Pointer } from '../../execute/interpreter/elements.js';
import type { Memory } from '../../execute/interpreter/memory.js';
import type { LoweredAccess } from '../../execute/lowered/interpreter.js';
import { jsonNumber, type ContractJson, type Scalar } from '../../input/contract/contract.js';
import type { Op as KernelOp } from '../../input/ir/model.js';
import { byteSize, laneCount } from '../../input/ir/types.js';
import type { Op as LoweredOp } from '../../input/lowered/model.js';
import { number } from '../../logic/terms/polynomial.js';
import { laneAt } from '../../semantics/lanes.js';
import { floorDivide } from '../../support/integers.js';
import type { Difference, WrongElement } from './compare.js';
import { valueAt, type KernelAccess } from './kernel-run.js';

export interface Explanation {
  readonly message: string;
  readonly kernel: KernelOp | undefined;
  readonly lowered: LoweredOp | undefined;
  readonly counterexample: Counterexample;
}

type Shown = Omit<Counterexample, 'launch' | 'involves'>;

const isSameList = (a: readonly number[], b: readonly number[]): boolean => a.join() === b.join();

function cellOf(value: Scalar): Cell {
  return typeof value === 'bigint' || Number.isSafeInteger(value) || !Number.isFinite(value)
    ? jsonNumber(value)
    : String(Number(value.toPrecision(6)));
}

function elementName(memory: Memory, { buffer, bytes }: Pointer): string {
  const element = memory.views.get(buffer)?.element;
  return element ? `${buffer}[${floorDivide(bytes, BigInt(byteSize(element)))}]` : memory.describe({ buffer, bytes });
}

function shapeOf({ op, pointers }: KernelAccess): readonly number[] {
  const shapes = [...op.results, ...op.operands].map(({ type }) => type.shape);
  return shapes.find((shape) => laneCount(shape) === pointers.length) ?? [pointers.length];
}

const indexAt = (shape: readonly number[], flat: number): number[] =>
  laneAt(shape, number(flat)).map(({ constant }) => Number(constant));

export function explain(difference: Difference, launch: ContractJson): Explanation {
  const { kernel, lowered, stray, wrong } = difference;
  const { fault } = lowered;
  const leaves =
    wrong &&
    `leaves ${cellOf(wrong.actual)} in ${elementName(kernel.memory, wrong.pointer)}, where the kernel leaves ${cellOf(wrong.expected)}`;
  const last = lowered.accesses.at(-1);
  const culprit = fault?.kind === 'out-of-bounds' ? (stray ?? last) : fault ? undefined : stray;
  const part = culprit
    ? explainStray(difference, culprit)
    : wrong
      ? explainWrong(difference, wrong)
      : explainFault(difference);
  const touches =
    culprit && `${culprit.kind}s ${elementName(kernel.memory, culprit.pointer)}, which the kernel never touches`;
  const message = fault
    ? `the lowered code ${fault.kind === 'out-of-bounds' ? 'leaves its buffer' : 'fails'}: ${fault.reason.replace(/, in program .*/, '')}`
    : `the lowered code ${[touches, leaves].filter(Boolean).join(', and ')}`;
  const counterexample = { launch, ...part.shown, involves: Object.keys(launch.args ?? {}) };
  return { message, kernel: part.access?.op, lowered: part.op, counterexample };
}

interface Part {
  readonly access: KernelAccess | undefined;
  readonly op: LoweredOp | undefined;
  readonly shown: Shown;
}

const blank = (programId: readonly number[], iterations: readonly number[] = []): Shown => ({
  programId: [...programId],
  iterations: [...iterations],
  lane: [],
  expected: null,
  actual: null,
});

/** The kernel's access that the lowered code had not got past. */
function explainFault({ kernel, lowered: { fault, accesses, memory } }: Difference): Part {
  const programId = fault?.programId ?? [0, 0, 0];
  const done = new Set(
    accesses.filter((one) => isSameList(one.programId, programId)).map(({ pointer }) => memory.addressOf(pointer)),
  );
  const access = kernel.accesses.find(
    (one) =>
      isSameList(one.programId, programId) &&
      one.pointers.some((pointer, lane) => one.active[lane] && !done.has(kernel.memory.addressOf(pointer))),
  );
  return { access, op: fault?.op, shown: blank(programId, access?.iterations) };
}

function explainWrong({ kernel, lowered }: Difference, { pointer, expected, actual }: WrongElement): Part {
  const address = kernel.memory.addressOf(pointer);
  const isAt = (other: Pointer): boolean => kernel.memory.addressOf(other) === address;
  const laneIn = ({ pointers, active }: KernelAccess): number =>
    pointers.findLastIndex((one, lane) => active[lane] && isAt(one));
  const access = kernel.accesses.findLast((one) => one.writes && laneIn(one) >= 0);
  const writes = lowered.accesses.filter(({ kind }) => kind === 'write');
  const writer = writes.findLast((one) => isAt(one.pointer));
  const op = (writer ?? writes.find((one) => one.pointer.buffer === pointer.buffer))?.op;
  const values = { expected: cellOf(expected), actual: cellOf(actual) };
  if (!access) return { access, op, shown: { ...blank(writer?.programId ?? [0, 0, 0]), ...values } };
  const { programId, iterations, pointers, active, type } = access;
  const [shape, lane] = [shapeOf(access), indexAt(shapeOf(access), laneIn(access))];
  const cellsIn =
    (memory: Memory): CellAt =>
    (index) => {
      const at = flatLane(shape, index);
      return active[at] && pointers[at] ? cellOf(valueAt(memory, pointers[at], type)) : null;
    };
  const labels = { expected: 'the kernel leaves', actual: 'the lowered code leaves' };
  const picture = drawPicture(shape, lane, labels, [
    { iterations, expected: cellsIn(kernel.memory), actual: cellsIn(lowered.memory) },
  ]);
  return { access, op, shown: { ...blank(programId, iterations), ...values, lane, picture } };
}

/**
 * The lowered code's block is the run of accesses around the stray one that are of its kind and in its buffer. The
 * pieces of a block follow each other, so each starts at the first lane that is still free.
 */
function explainStray(difference: Difference, stray: LoweredAccess): Part {
  const { kernel, lowered } = difference;
  const { programId, pointer, kind, op } = stray;
  const candidates = kernel.accesses.filter(
    (one) =>
      isSameList(one.programId, programId) &&
      one.writes === (kind === 'write') &&
      one.pointers.some(({ buffer }) => buffer === pointer.buffer),
  );
  const isSibling = (one: LoweredAccess): boolean =>
    one.kind === kind && one.pointer.buffer === pointer.buffer && isSameList(one.programId, programId);
  const own = lowered.accesses.filter(isSibling);
  const offsetOf = (one: Pointer): Cell => jsonNumber(floorDivide(one.bytes, BigInt(byteSize(stray.type))));
  for (const access of candidates) {
    const shape = shapeOf(access);
    const isDue = (one: LoweredAccess): boolean =>
      isSameList(one.iterations.slice(0, access.iterations.length), access.iterations);
    const placed = isDue(stray) ? placeInBlock(shape, own.filter(isDue), stray, access.active) : undefined;
    const flat = placed?.indexOf(stray) ?? -1;
    if (!placed || flat < 0) continue;
    const expected: CellAt = (index) => {
      const [at, { active, pointers }] = [flatLane(shape, index), access];
      return active[at] && pointers[at] ? offsetOf(pointers[at]) : null;
    };
    const actual: CellAt = (index) => {
      const one = placed[flatLane(shape, index)];
      return one ? offsetOf(one.pointer) : null;
    };
    const [lane, { iterations }] = [indexAt(shape, flat), access];
    const labels = { expected: `the kernel ${kind}s`, actual: `the lowered code ${kind}s` };
    const picture = drawPicture(shape, lane, labels, [{ iterations, expected, actual }]);
    const shown = {
      ...blank(programId, iterations),
      lane,
      expected: expected(lane),
      actual: actual(lane),
      buffer: pointer.buffer,
      picture,
    };
    return { access, op, shown };
  }
  const { wrong } = difference;
  const shown = wrong
    ? explainWrong(difference, wrong).shown
    : { ...blank(programId), actual: offsetOf(pointer), buffer: pointer.buffer };
  return { access: candidates[0], op, shown };
}

/** Only where the buffer has one access in the iteration, or the stray one is in the first block that fills up. */
function placeInBlock(
  shape: readonly number[],
  accesses: readonly LoweredAccess[],
  stray: LoweredAccess,
  active: readonly boolean[],
): (LoweredAccess | undefined)[] | undefined {
  const placed = Array<LoweredAccess | undefined>(laneCount(shape)).fill(undefined);
  let origin: number[] = [];
  for (const access of accesses) {
    const index = [
      ...Array<number>(Math.max(0, shape.length - access.index.length)).fill(0),
      ...access.index.map(Number),
    ];
    if (index.every((at) => at === 0)) {
      const free = placed.findIndex((one, lane) => !one && (active[lane] || placed.every((other) => !other)));
      const start = free >= 0 ? free : placed.indexOf(undefined);
      if (start < 0) break;
      origin = indexAt(shape, start);
    }
    const lane = index.map((at, dim) => at + (origin[dim] ?? 0));
    if (lane.length !== shape.length || lane.some((at, dim) => at >= (shape[dim] ?? 0))) break;
    placed[flatLane(shape, lane)] = access;
  }
  return placed.includes(stray) ? placed : undefined;
}
