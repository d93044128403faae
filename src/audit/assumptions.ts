import { isTracked } from '../derive/facts/extract.js';
import { mapDescribed, type BufferContract, type Contract } from '../input/contract/contract.js';
import { GRID_NAMES } from '../input/contract/expression.js';
import { presumedDescriptors } from '../input/ir/opaque-descriptors.js';
import type { Access } from '../input/ir/ops.js';
import { bitWidth, pointeeOf } from '../input/ir/types.js';
import { bytesBehind, elementBehind } from '../input/ir/views.js';
import { placeOf } from '../input/prepare/site.js';
import { atMost } from '../logic/terms/formula.js';
import { describesContents } from '../semantics/contents.js';
import { anyLane } from '../semantics/lanes.js';
import { Reasoner } from '../semantics/reasoner.js';
import { LaunchSpace } from '../semantics/space.js';
import { larger, LARGEST_GRID, signedRange } from '../support/integers.js';
import { rivalsOf } from './safety/meeting.js';

/** A contract as one expression or statement a line. */
export function contractClauses({ args, assume, grid, buffers }: Contract): string[] {
  return [
    ...[...args].map(
      ([name, { value, written }]) =>
        `${name} == ${value}${written ? ` (the bits of ${written}, as expressions read them)` : ''}`,
    ),
    ...assume.map(({ text }) => text),
    ...(grid ? [`the grid is [${grid.map(({ text }) => text).join(', ')}]`] : []),
    ...[...buffers].flatMap(([name, buffer]) => bufferClauses(name, buffer)),
  ];
}

/** What the kernel's own `tt.divisibility` says of its arguments. */
export function divisibilityClauses(space: LaunchSpace): string[] {
  const multiples = [...space.args.keys()].filter((name) => space.divisorOf(name) > 1n);
  return multiples.map((name) => `${name} % ${space.divisorOf(name)} == 0 (tt.divisibility)`);
}

function bufferClauses(name: string, buffer: BufferContract): string[] {
  const { size, values, data, elements, sorted, maxGap, distinct, marker, unsigned, view, alias } = mapDescribed(
    buffer,
    ({ text }) => text,
  );
  const aside = marker === undefined ? '' : `, apart from ${marker}`;
  return [
    (size ?? data) && `the size of ${name} is ${size ?? data?.length}`,
    view && `${name} has the shape [${view.shape.join(', ')}] and the strides [${view.strides.join(', ')}]`,
    values && `${name} holds values from ${values[0]} to ${values[1]}${aside}`,
    ...[...(elements ?? [])].map(([index, value]) => `${name}[${index}] is ${value}`),
    sorted && `${name} is sorted${maxGap ? `, with gaps of at most ${maxGap}` : ''}`,
    distinct && `${name} has no repeats${aside}`,
    unsigned && `${name} is unsigned`,
    buffer.padding === 'nan' && `${name} is padded with NaN`,
    alias &&
      `${name} points ${alias.offset} elements${alias.bytes === '0' ? '' : ` and ${alias.bytes} bytes`} into ${alias.buffer}`,
  ].filter((clause) => typeof clause === 'string');
}

/** All that narrows the launches beyond the contract's own words. */
export function limitsBeyondContract(reasoner: Reasoner): string[] {
  const { kernel, contract, space } = reasoner;
  // An output must be written in a launch with no program too.
  const hasOutput = [...contract.buffers.values()].some(({ output }) => output);
  const words = new LaunchSpace(kernel, contract, 'words', hasOutput ? 'any' : undefined);
  const open = [...words.args].filter(([name]) => !contract.args.has(name) && space.widthOf(name) > 1);
  const buffers = kernel.body.parameters.filter(({ type }) => pointeeOf(type));
  const separate = buffers.filter((buffer) => space.storageOf(buffer) === buffer.name).map(({ name }) => name);
  const typed = open.flatMap(([name, term]) => {
    const [[lowest, highest], type] = [signedRange(space.widthOf(name)), `(i${space.widthOf(name)})`];
    const divisor = space.divisorOf(name);
    return [
      term.low < lowest && !space.defaulted.has(name) && `${name} >= ${lowest} ${type}`,
      term.high > highest && `${name} <= ${highest} ${type}`,
      divisor > 1n && `${name} % ${divisor} == 0 (tt.divisibility)`,
    ];
  });
  const unlimited = contract.grid ? new LaunchSpace(kernel, contract, 'audit', 'any') : words;
  const axes = (space.largestGrid === 'any' ? [] : space.largestGrid).flatMap((most, axis) => {
    const name = contract.grid ? contract.grid[axis]?.text : most < LARGEST_GRID ? GRID_NAMES[axis] : undefined;
    return name && unlimited.grid[axis]!.high > most ? [`${name} <= ${most} (the largest grid)`] : [];
  });
  const unsized = [...contract.buffers].flatMap(([name, { values }]) => {
    const range = space.valuesOf(name);
    return values && range && !space.sizeOf(name) && atMost(...range).key !== 'true'
      ? [`${values[0].text} <= ${values[1].text} (${name} has no size, and so is not empty)`]
      : [];
  });
  const endless = [...contract.buffers]
    .filter(([name, buffer]) => describesContents(buffer) && !space.sizeOf(name))
    .map(([name]) => `${name} has no size, so what is said of its elements holds wherever it is read`);
  let bare: LaunchSpace | undefined;
  const strides = [...contract.buffers].flatMap(([name, { view }]) =>
    (view?.strides ?? [])
      .filter(
        ({ tree }) =>
          (bare ??= new LaunchSpace(kernel, { ...contract, buffers: new Map() }, 'audit')).quantity(tree).low < 0n,
      )
      .map(({ text }) => `${text} >= 0 (a stride of ${name})`),
  );
  const read = new Set(
    kernel.accesses.flatMap(({ kind, pointer }) => (kind === 'store' ? [] : reasoner.analysis.rootsOf(pointer))),
  );
  const flags = buffers.filter((buffer) => read.has(buffer) && bitWidth(elementBehind(buffer)) === 1);
  const descriptors = presumedDescriptors(kernel.func).flatMap(({ name, block }) => [
    `${name} describes blocks of ${block}, as its uses say (tt.nv_tma_desc)`,
    contract.buffers.get(name)?.padding === undefined && `${name} is padded with 0`,
  ]);
  return [
    ...open.filter(([name, { low }]) => space.defaulted.has(name) && low < 0n).map(([name]) => `${name} >= 0`),
    separate.length > 1 && `${separate.join(', ')} are separate buffers`,
    ...typed,
    ...axes,
    ...unsized,
    ...endless,
    ...strides,
    ...descriptors,
    ...flags.map(({ name }) => `${name} holds only 0 and 1 (i1)`),
    mayWrapAddress(reasoner) && 'no address is 2^63 bytes or more from its argument',
    ...new Set(
      changingLoads(reasoner).map(({ op }) => `threads that share a lane of the load at ${placeOf(op)} see one value`),
    ),
  ].filter((clause) => typeof clause === 'string');
}

/** Addresses are compared as whole numbers, and the machine's have 64 bits. */
function mayWrapAddress({ kernel, wrapping }: Reasoner): boolean {
  return kernel.accesses.some(({ pointer }) => {
    const { low, high } = wrapping.modular(pointer, anyLane(pointer.type.shape));
    const bytes = wrapping.countsBytes ? 1n : BigInt(bytesBehind(pointer));
    return larger(-low, high) * bytes >= 2n ** 63n;
  });
}

/** The loads of integers that can change meanwhile, with no race to report. */
function changingLoads(reasoner: Reasoner): Access[] {
  return reasoner.kernel.accesses.filter(
    (access) =>
      access.kind === 'load' &&
      access.op.results.some(isTracked) &&
      !reasoner.wrapping.knownLoads.has(access.op) &&
      (access.op.attributes.isVolatile === true || rivalsOf(reasoner, access).some(({ kind }) => kind === 'atomic')),
  );
}
