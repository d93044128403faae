import type { Scalar } from '../../input/contract/contract.js';
import { numbersAttribute, type Op } from '../../input/ir/model.js';
import { byteSize, pointeeOf, type ElementType } from '../../input/ir/types.js';
import { atomicUpdate } from './atomics.js';
import { elementAt, makeElements, type Elements, type Pointer, type Window } from './elements.js';
import { unsupported } from './fault.js';
import { fault, Stopped, zeroOf, type RunningProgram } from './program.js';
import { advance, footprintOf, scalarsOf, type Footprint } from './windows.js';

/** The op's results, if it touches memory. */
export function evaluateAccess(op: Op, operands: readonly Elements[], program: RunningProgram): Elements[] | undefined {
  const [address, second, third] = operands;
  if (!address) return undefined;
  switch (op.name) {
    case 'tt.load':
      return [load(op, begin(op, address, second, program), third ?? padding(op, op.attributes.padding), program)];
    case 'tt.store':
      return store(op, begin(op, address, third, program), second!, program);
    case 'tt.atomic_rmw':
      return [atomic(op, begin(op, address, third, program), second!, second!, program)];
    case 'tt.atomic_cas':
      return [atomic(op, begin(op, address, undefined, program), second!, third!, program)];
    case 'tt.descriptor_load': {
      const window = describedBlock(op, address, operands.slice(1));
      return [load(op, begin(op, [window], undefined, program), padding(op, window.padding), program)];
    }
    case 'tt.descriptor_store':
      return store(
        op,
        begin(op, [describedBlock(op, address, operands.slice(2))], undefined, program),
        second!,
        program,
      );
    case 'tt.descriptor_reduce': {
      const window = describedBlock(op, address, operands.slice(2));
      atomic(op, begin(op, [window], undefined, program), second!, second!, program);
      return [];
    }
    case 'tt.descriptor_gather':
    case 'tt.descriptor_scatter': {
      const rows = second!.map((row) => describedBlock(op, address, [[row], third!]));
      const lanes = begin(op, rows, undefined, program);
      return operands[3]
        ? store(op, lanes, operands[3], program)
        : [load(op, lanes, padding(op, rows[0]!.padding), program)];
    }
    default:
      return undefined;
  }
}

const elementOf = (op: Op): ElementType => pointeeOf(op.operands[0]!.type)!;

function describedBlock(op: Op, descriptor: Elements, offsets: readonly Elements[]): Window {
  if (op.operands[0]!.type.element.kind !== 'descriptor') unsupported(op, "through a descriptor in a GPU's own format");
  return advance(descriptor[0] as Window, scalarsOf(offsets));
}

function padding(op: Op, kind: unknown): Elements {
  const element = elementOf(op);
  return [kind === 'nan' && element.kind === 'float' ? NaN : zeroOf(element)];
}

function footprint(op: Op, address: Elements, mask: Elements | undefined, program: RunningProgram): Footprint {
  const { element } = op.operands[0]!.type;
  if (element.kind !== 'blockPointer' && element.kind !== 'descriptor') {
    return { pointers: address as Pointer[], active: address.map((_, lane) => !mask || elementAt(mask, lane) !== 0n) };
  }
  const checked =
    element.kind === 'descriptor' ? [...element.block.shape.keys()] : numbersAttribute(op, 'boundaryCheck');
  const blocks = address.map((window) => footprintOf(op, window as Window, element.block, checked, program));
  return { pointers: blocks.flatMap(({ pointers }) => pointers), active: blocks.flatMap(({ active }) => active) };
}

/** Shows the access to the observer and checks its bounds, before any lane touches memory. */
function begin(op: Op, address: Elements, mask: Elements | undefined, program: RunningProgram): Footprint {
  const { memory, options, iterations } = program;
  const { pointers, active } = footprint(op, address, mask, program);
  if (options.observer?.access?.({ op, iterations, pointers, active }) === 'stop') throw new Stopped();
  if (options.checkBounds !== false) {
    const size = BigInt(byteSize(elementOf(op)));
    const stray = pointers.find((pointer, lane) => active[lane] && !memory.holds(pointer, size));
    if (stray) fault(program, op, 'out-of-bounds', `${op.name} is out of bounds: it touches ${memory.describe(stray)}`);
  }
  return { pointers, active };
}

function load(op: Op, { pointers, active }: Footprint, other: Elements, { memory }: RunningProgram): Elements {
  const element = elementOf(op);
  return makeElements(pointers.length, (lane) =>
    active[lane] ? memory.load(pointers[lane]!, element) : elementAt(other, lane),
  );
}

function store(op: Op, { pointers, active }: Footprint, values: Elements, { memory }: RunningProgram): Elements[] {
  const element = elementOf(op);
  pointers.forEach((pointer, lane) => {
    if (active[lane]) memory.store(pointer, element, elementAt(values, lane));
  });
  return [];
}

function atomic(
  op: Op,
  { pointers, active }: Footprint,
  a: Elements,
  b: Elements,
  { memory }: RunningProgram,
): Elements {
  const element = elementOf(op);
  const update = atomicUpdate(op, element);
  return makeElements(pointers.length, (lane) => {
    if (!active[lane]) return zeroOf(element);
    const old = memory.load(pointers[lane]!, element) as Scalar;
    memory.store(pointers[lane]!, element, update(old, elementAt(a, lane) as Scalar, elementAt(b, lane) as Scalar));
    return old;
  });
}
