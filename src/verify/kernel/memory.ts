import { textAttribute, type Op } from '../../input/ir/model.js';
import type { Access as KernelAccess } from '../../input/ir/ops.js';
import { bitWidth, byteSize } from '../../input/ir/types.js';
import { elementBehind, operandOf, resultOf } from '../../input/ir/views.js';
import type { ScalarType } from '../../input/lowered/types.js';
import { and, isZero, not, TRUE } from '../../logic/terms/formula.js';
import { apply, choice, indicator } from '../../logic/terms/operations.js';
import { atomOf, constantOf, difference, number, splitMultiples, ZERO } from '../../logic/terms/polynomial.js';
import type { Formula, Term } from '../../logic/terms/term.js';
import { signedPart } from '../../semantics/contents.js';
import { larger, smaller } from '../../support/integers.js';
import { rangeOf } from '../meaning/floats.js';
import { truthOf } from '../meaning/integers.js';
import { normal, typeInMemory } from '../meaning/scalars.js';
import { anyIndex } from '../meaning/tensors.js';
import { Unproved } from '../prover/unproved.js';
import type { Access, Fetched } from './trace.js';
import { typeOf, type Tracer } from './tracer.js';

const INTEGER_UPDATES: Record<string, string> = {
  and: 'arith.andi',
  or: 'arith.ori',
  xor: 'arith.xori',
  add: 'arith.addi',
  max: 'arith.maxsi',
  min: 'arith.minsi',
  umax: 'arith.maxui',
  umin: 'arith.minui',
};
const FLOAT_UPDATES: Record<string, string> = { fadd: 'arith.addf', max: 'arith.maxnumf', min: 'arith.minnumf' };

/** The argument that an address counts from, if it plainly does. */
export function bufferOf(bases: ReadonlyMap<string, Term>, address: Term): string | undefined {
  const found = [...bases].filter(([, base]) =>
    address.monomials.some(({ key, coefficient }) => key === atomOf(base)?.key && coefficient === 1n),
  );
  return found.length === 1 ? found[0]?.[0] : undefined;
}

export function evaluateAccess(tracer: Tracer, { op, kind, pointer, mask, other }: KernelAccess): Term[] {
  const { region, symbols } = tracer;
  const isOn = mask ? truthOf(tracer.of(mask)) : TRUE;
  const type = typeInMemory(typeOf(kind === 'store' ? operandOf(op, 1) : resultOf(op)));
  const access = { op, time: tracer.time, address: tracer.tensor(pointer), active: and(tracer.path, isOn), type };
  if (kind === 'load') {
    const place = `${tracer.time} ${JSON.stringify([type, pointer.type.shape])} ${access.address.element.key}`;
    const name = (!op.attributes.isVolatile && tracer.memoryNames.get(place)) || symbols.name('memory');
    tracer.memoryNames.set(place, name);
    const fetched = fetch(tracer, access, described(tracer, access, name), name, isOn, other && tracer.of(other));
    region.loads.push({ ...access, fetched });
    return [fetched.value.element];
  }
  tracer.time++;
  const operand = (position: number): Term => tracer.of(operandOf(op, position));
  if (kind === 'store') {
    region.effects.push({ ...access, kind: 'write', value: operand(1) });
    return [];
  }
  const name = symbols.name('old');
  const fetched = fetch(tracer, access, apply(name, anyIndex(access.address.sizes), rangeOf(type)), name, isOn);
  region.effects.push(
    op.name === 'tt.atomic_cas'
      ? { ...access, kind: 'write', value: operand(2), atomic: { combiner: undefined, expected: operand(1), fetched } }
      : { ...access, kind: 'write', value: operand(1), atomic: { combiner: updateOf(op, type), fetched } },
  );
  return [fetched.value.element];
}

function updateOf(op: Op, type: ScalarType): string | undefined {
  const word = textAttribute(op, 'kind');
  const combiner = (type.kind === 'float' ? FLOAT_UPDATES : INTEGER_UPDATES)[word];
  if (!combiner && word !== 'exch') throw new Unproved(`the atomic ${word} is not known for its type`, { kernel: op });
  return combiner;
}

function fetch(tracer: Tracer, access: Access, contents: Term, name: string, isOn: Formula, other?: Term): Fetched {
  const [{ sizes }, valueType] = [access.address, typeOf(resultOf(access.op))];
  const loaded = bitWidth(valueType) === 1 ? indicator(not(isZero(contents))) : contents;
  const undefinedLanes = other || isOn.key === TRUE.key ? undefined : tracer.symbols.name('undefined');
  const maskedOff = undefinedLanes ? apply(undefinedLanes, anyIndex(sizes), rangeOf(valueType)) : (other ?? loaded);
  const value = { sizes, element: choice(isOn, loaded, normal(maskedOff, valueType)) };
  const fetched = { name, contents: { sizes, element: contents }, value, valueType, undefinedLanes };
  tracer.region.fetched.push(fetched);
  return fetched;
}

/** The memory behind a load, within what the contract says of its buffer. */
function described({ bases, unwritten, space }: Tracer, { address, type }: Access, name: string): Term {
  const index = anyIndex(address.sizes);
  const buffer = bufferOf(bases, address.element) ?? '';
  const [base, argument] = [bases.get(buffer), space.kernel.values.get(buffer)];
  const anything = apply(name, index, rangeOf(type));
  if (!base || !argument || !unwritten.has(buffer) || type.kind !== 'int') return anything;
  const element = elementBehind(argument);
  const { multiple: position, rest } = splitMultiples(difference(address.element, base), BigInt(byteSize(type)));
  if (element.kind !== 'int' || element.width !== type.width || rest.key !== ZERO.key) return anything;
  const contents = space.buffer(buffer);
  const data = contents.data?.map(BigInt) ?? [];
  const known = data[Number(constantOf(position) ?? -1)];
  if (known !== undefined) return number(known);
  if (data.length === 0) return apply(name, index, signedPart(contents, type.width));
  return apply(name, index, [number(data.reduce(smaller)), number(data.reduce(larger))]);
}
