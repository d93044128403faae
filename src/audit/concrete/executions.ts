import type { Element, Pointer } from '../../execute/interpreter/elements.js';
import { KernelFault } from '../../execute/interpreter/fault.js';
import { runProgram } from '../../execute/interpreter/interpreter.js';
import { Memory } from '../../execute/interpreter/memory.js';
import type { Observer } from '../../execute/interpreter/program.js';
import type { Op, Value } from '../../input/ir/model.js';
import { accessOf } from '../../input/ir/ops.js';
import { bitWidth, laneCount } from '../../input/ir/types.js';
import { bytesBehind, operandOf } from '../../input/ir/views.js';
import { unreachable, UserError } from '../../support/errors.js';
import { idealize } from '../witness/idealize.js';
import { meterOf } from '../witness/meter.js';
import type { Snapshot } from '../witness/picture.js';
import { sliceFor } from '../witness/slice-for.js';
import { Witness } from '../witness/witness.js';
import { isDetermined, isOpenArgument } from './determined.js';

/** One execution of a site. */
export interface Execution extends Snapshot {
  readonly programId: number[];
}

export interface Run {
  readonly executions: readonly Execution[];
  /** Whether every program ran to its end, or to a statement that stops it. */
  readonly isComplete: boolean;
  readonly breaksStatement: boolean;
  /** The ops whose results the launch left open, or that hung on the order of the programs. */
  readonly open: ReadonlySet<Op>;
}

export interface RunRequest {
  readonly site: Op;
  readonly watched: readonly Value[];
  readonly programs: readonly number[][];
  readonly lanes: number;
  readonly arithmetic?: 'wrapping' | 'unbounded';
}

/** Runs some programs of a launch on one memory, with only the ops that the watched values need. */
export function runSite(witness: Witness, { site, watched, programs, lanes, arithmetic }: RunRequest): Run {
  const { reasoner, launch } = witness;
  const { body, copies } = sliceFor(reasoner, site, watched, { keepsLaterWrites: programs.length > 1 });
  const open = new Set([...copies].flatMap(([op, copy]) => (isDetermined(reasoner, copy) ? [] : [op])));
  if (watched.some((value) => isOpenArgument(reasoner, value))) open.add(site);
  const replaced = arithmetic === 'unbounded' ? idealize(body, reasoner.flow) : undefined;
  const watchedOp = replaced?.get(copies.get(site)!) ?? copies.get(site);
  const originals = new Map([...copies].map(([op, copy]) => [replaced?.get(copy) ?? copy, op]));
  const func = { ...reasoner.kernel.func, blocks: [body] };
  const memory = new Memory(func, launch);
  const executions: Execution[] = [];
  const visits = new Map<bigint, { reader?: Op; programs: Set<number[]>; isWritten: boolean; isContested?: boolean }>();
  const meter = meterOf(reasoner.setting);
  let [left, breaksStatement] = [lanes, false];
  for (const programId of programs) {
    const observer: Observer = {
      access({ op: copy, pointers, active }) {
        const op = originals.get(copy) ?? copy;
        const { kind, pointer, other } = accessOf(op) ?? unreachable('a prepared kernel has only plain accesses');
        if (kind !== 'store' && !other && active.includes(false)) open.add(op);
        const hit = new Set<bigint>();
        for (const at of pointers.filter((_, lane) => active[lane])) {
          const address = memory.addressOf(at);
          const visit = visits.get(address) ?? { programs: new Set(), isWritten: false };
          visits.set(address, visit);
          if (kind !== 'store' && !visit.isWritten && !isGiven(witness, at, pointer)) open.add(op);
          if (kind !== 'store' && visit.isContested) open.add(op);
          if (kind !== 'store') visit.reader = op;
          // Any of the lanes that store to one element may be the last.
          else visit.isContested ||= hit.has(address);
          hit.add(address);
          visit.isWritten ||= kind !== 'load';
          visit.programs.add(programId);
          if (visit.reader && visit.isWritten && visit.programs.size > 1) open.add(visit.reader);
        }
        return undefined;
      },
      divisionByZero: (op) => void open.add(originals.get(op) ?? op),
      after(op, iterations, read) {
        meter.count(op);
        if (shiftsTooFar(op, read)) open.add(originals.get(op) ?? op);
        if (op === watchedOp)
          executions.push({ programId, iterations, lanes: new Map(watched.map((value) => [value, read(value)])) });
        left -= laneCount((op.results[0] ?? op.operands[0] ?? watched[0])?.type.shape ?? []);
        return left < 0 ? 'stop' : undefined;
      },
    };
    try {
      runProgram({ functions: [func] }, func, launch, programId, memory, {
        arithmetic,
        checkBounds: false,
        laneBudget: 2 * lanes,
        observer,
      });
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      if (error instanceof KernelFault && (error.kind === 'assertion' || error.kind === 'assumption'))
        breaksStatement = true;
      else left = -1;
    }
    if (left < 0) break;
  }
  return { executions, isComplete: left >= 0, breaksStatement, open };
}

function shiftsTooFar(op: Op, read: (value: Value) => readonly Element[]): boolean {
  if (!op.name.startsWith('arith.sh')) return false;
  const width = bitWidth(operandOf(op).type.element);
  return read(operandOf(op, 1)).some((amount) => typeof amount === 'bigint' && (amount < 0n || amount >= width));
}

/** Whether the contract itself says what an element starts with. */
function isGiven({ reasoner: { space, wrapping } }: Witness, { buffer, bytes }: Pointer, pointer: Value): boolean {
  const { data } = space.buffer(buffer);
  return !wrapping.countsBytes && data !== undefined && bytes >= 0n && bytes < data.length * bytesBehind(pointer);
}
