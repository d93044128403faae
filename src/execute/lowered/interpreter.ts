import type { Launch } from '../../input/contract/launch.js';
import { byteSize } from '../../input/ir/types.js';
import type { Entry } from '../../input/lowered/convention.js';
import type { Op } from '../../input/lowered/model.js';
import { argumentLanes } from '../interpreter/arguments.js';
import { programIds } from '../interpreter/interpreter.js';
import { Memory } from '../interpreter/memory.js';
import { Stopped } from '../interpreter/program.js';
import * as accesses from './access-steps.js';
import type { UndefinedElement } from './buffers.js';
import * as control from './control-steps.js';
import { assign, Frame, type Step } from './frame.js';
import { Machine, type LoweredOptions } from './machine.js';
import * as values from './value-steps.js';
import * as views from './view-steps.js';

export type { UndefinedElement } from './buffers.js';
export type { Cell, Undefined } from './cells.js';
export { LoweredFault, type LoweredAccess, type LoweredFaultKind, type LoweredOptions } from './machine.js';

export interface LoweredRun {
  /** Its `contents()` are what the TTIR interpreter's `runLaunch` gives. */
  readonly memory: Memory;
  readonly undefinedElements: readonly UndefinedElement[];
  /** Whether the observer ended the run. */
  readonly wasStopped: boolean;
  readonly steps: number;
}

export interface Selection {
  /** Default: the whole grid, x fastest. */
  readonly programs?: Iterable<readonly number[]>;
  /** Default: the launch's starting contents. It is changed in place, and so shows how far a run got that faults. */
  readonly memory?: Memory;
}

/** Runs a launch of a lowered function. It throws a `LoweredFault` where the code cannot go on. */
export function runLowered(entry: Entry, launch: Launch, options: LoweredOptions & Selection = {}): LoweredRun {
  const { memory = new Memory(entry.kernel, launch), programs = programIds(launch.grid) } = options;
  const machine = new Machine(memory, options);
  const frame = new Frame(machine, stepOf);
  bindArguments(entry, launch, frame);
  assign(frame.slotsOf(entry.grid), launch.grid.map(BigInt));
  const [run, programId] = [frame.block(entry.func.body), frame.slotsOf(entry.programId)];
  let wasStopped = false;
  try {
    // A function with no op takes no step, and so its grid could be endless.
    for (const [x = 0, y = 0, z = 0] of entry.func.body.ops.length > 0 ? programs : []) {
      machine.programId = [x, y, z];
      assign(programId, machine.programId.map(BigInt));
      run();
    }
  } catch (error) {
    if (!(error instanceof Stopped)) throw error;
    wasStopped = true;
  }
  return { memory, undefinedElements: frame.buffers.undefinedElements(), wasStopped, steps: machine.steps };
}

const ENDLESS = 2n ** 63n - 1n;

/** As in a native run, a pointer's descriptor has one dimension, which reaches to the end of its allocation. */
function bindArguments({ kernel, arguments: parameters }: Entry, launch: Launch, frame: Frame): void {
  const { memory, options } = frame.machine;
  for (const [at, lane] of argumentLanes(kernel, launch).entries()) {
    const [parameter, buffer = ''] = [parameters[at], kernel.argumentNames[at]];
    if (parameter && typeof lane !== 'object') frame.slot(parameter).held = lane;
    const given = memory.views.get(buffer);
    if (!given || parameter?.type.kind !== 'unranked') continue;
    const { element } = parameter.type;
    const end = options.checkBounds === false ? undefined : given.storage.byteLength;
    const size = end === undefined ? ENDLESS : (end - given.start) / BigInt(byteSize(element));
    frame.slot(parameter).held = new views.ArgumentView(frame.buffers.at({ buffer, bytes: 0n }, element), 0n, [size]);
  }
}

function stepOf(op: Op, frame: Frame): Step {
  switch (op.kind) {
    case 'constant':
    case 'poison':
      return values.constantStep(op, frame);
    case 'elementwise':
      return values.elementwiseStep(op, frame);
    case 'generic':
      return values.genericStep(op, frame);
    case 'dim':
      return views.dimStep(op, frame);
    case 'cast':
      return views.castStep(op, frame);
    case 'slice':
      return views.sliceStep(op, frame);
    case 'reshape':
      return views.reshapeStep(op, frame);
    case 'reinterpret':
      return views.reinterpretStep(op, frame);
    case 'toTensor':
      return views.toTensorStep(op, frame);
    case 'toBuffer':
      return views.toBufferStep(op, frame);
    case 'alloc':
      return accesses.allocStep(op, frame);
    case 'dealloc':
      return accesses.deallocStep(op, frame);
    case 'address':
      return accesses.addressStep(op, frame);
    case 'memoryAt':
      return accesses.memoryAtStep(op, frame);
    case 'load':
      return accesses.loadStep(op, frame);
    case 'store':
      return accesses.storeStep(op, frame);
    case 'atomic':
      return accesses.atomicStep(op, frame);
    case 'insert':
      return accesses.insertStep(op, frame);
    case 'insertSlice':
      return accesses.insertSliceStep(op, frame);
    case 'copy':
      return accesses.copyStep(op, frame);
    case 'for':
      return control.forStep(op, frame);
    case 'while':
      return control.whileStep(op, frame);
    case 'if':
      return control.ifStep(op, frame);
    case 'assert':
      return control.assertStep(op, frame);
    case 'print':
      return control.printStep(op, frame);
    case 'unknown':
      return () => frame.machine.fault(op, 'unsupported', `${op.detail ?? ''} cannot be interpreted`.trimStart());
  }
}
