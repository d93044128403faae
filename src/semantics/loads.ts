import type { Analysis } from '../derive/analysis/analysis.js';
import type { Sign } from '../derive/analysis/flow.js';
import type { Contract } from '../input/contract/contract.js';
import type { Value } from '../input/ir/model.js';
import { accessOf, isOpaqueEffect, type Access } from '../input/ir/ops.js';
import { bitWidth, byteSize } from '../input/ir/types.js';
import { definingOp, elementBehind, operandOf, resultOf } from '../input/ir/views.js';
import { equal } from '../logic/terms/formula.js';
import { apply, choice, floorDiv, wrap } from '../logic/terms/operations.js';
import { number, sum, ZERO } from '../logic/terms/polynomial.js';
import type { Formula, Term } from '../logic/terms/term.js';
import { oncePer } from '../support/memo.js';
import { describesContents, signByNumbers, signedPart, startingElement } from './contents.js';
import type { Lane } from './lanes.js';
import type { Meaning } from './meaning.js';
import { LaunchSpace } from './space.js';
import { addedBefore, isOnlyWriter } from './tickets.js';

/** The arguments through which a kernel may write. */
export const writtenArguments = oncePer((analysis: Analysis): Set<Value> => {
  const { kernel } = analysis;
  const written = kernel.accesses
    .filter(({ kind }) => kind !== 'load')
    .flatMap(({ pointer }) => analysis.rootsOf(pointer));
  const writesAnywhere =
    written.some((root) => !kernel.body.parameters.includes(root)) || kernel.ops.some(isOpaqueEffect);
  return new Set(writesAnywhere ? kernel.body.parameters : written);
});

/** Those arguments, and the ones that the contract says share memory with them. */
export function writtenWithAliases(analysis: Analysis, space: LaunchSpace): Set<Value> {
  const storages = new Set([...writtenArguments(analysis)].map((argument) => space.storageOf(argument)));
  return new Set(analysis.kernel.body.parameters.filter((argument) => storages.has(space.storageOf(argument))));
}

/** The integer that a load or an atomic gives in one lane. */
export function loadedValue(semantics: Meaning, result: Value, lane: Lane): Term {
  const access = accessOf(definingOp(result))!;
  const loaded = memoryValue(semantics, access, result, lane);
  if (!access.mask) return loaded;
  const { other } = access;
  // Without `other`, our own code produces zero, but a GPU may produce anything.
  const masked = other
    ? semantics.exact(other, lane)
    : semantics.space.purpose === 'compile'
      ? ZERO
      : semantics.unknown(result, lane, []);
  return choice(semantics.truth(access.mask, lane), loaded, masked);
}

function memoryValue(semantics: Meaning, access: Access, result: Value, lane: Lane): Term {
  const store = semantics.knownLoads.has(access.op) ? storeBefore(semantics, access) : undefined;
  // An overflow is not followed through memory.
  if (store) return semantics.wrapping.exact(operandOf(store.op, 1), lane);
  const buffers = tablesOf(semantics, access.pointer);
  if (buffers.length === 0) return semantics.unknown(result, lane, [], 'read');
  const isIn = (buffer: Value): Formula =>
    equal(semantics.buffer(access.pointer, lane), number(semantics.kernel.body.parameters.indexOf(buffer)));
  return buffers
    .map((buffer) => elementOf(semantics, access, buffer, lane))
    .reduce((others, element, at) => choice(isIn(buffers[at]!), element, others));
}

/** The buffer's only store, if it has just written through the very pointers that a load reads. */
export function storeBefore(semantics: Meaning, load: Access): Access | undefined {
  const { kernel, analysis } = semantics;
  const buffer = analysis.argumentOf(load.pointer);
  const store = kernel.accesses.find(({ kind, pointer }) => kind === 'store' && pointer === load.pointer);
  if (!buffer || !store || load.op.attributes.isVolatile || (store.mask && store.mask !== load.mask)) return undefined;
  return kernel.nesting.dominates(store.op, load.op) && isOnlyWriter(semantics, store.op, buffer) ? store : undefined;
}

/** Whether the term for what an access reads has its address in it, so that another address gives another term. */
export function isReadByAddress(semantics: Meaning, { pointer }: Access): boolean {
  return elementBehind(pointer).kind === 'int' && tablesOf(semantics, pointer).length > 0;
}

/** The arguments that a pointer may point into, if it only ever points at whole integers of theirs. */
function tablesOf({ analysis, kernel, space, countsBytes }: Meaning, pointer: Value): Value[] {
  const argument = analysis.argumentOf(pointer);
  const roots = argument ? [argument] : countsBytes || space.purpose === 'compile' ? [] : analysis.rootsOf(pointer);
  const isTable = (root: Value): boolean =>
    kernel.body.parameters.includes(root) &&
    elementBehind(root).kind === 'int' &&
    bitWidth(elementBehind(root)) <= bitWidth(elementBehind(pointer));
  return roots.every(isTable) ? roots : [];
}

function elementOf(semantics: Meaning, access: Access, buffer: Value, lane: Lane): Term {
  const [{ space, control }, { op, pointer, kind }] = [semantics, access];
  const [result, element, { name }] = [resultOf(op), elementBehind(buffer), buffer];
  const width = bitWidth(result.type.element);
  const index = floorDiv(semantics.modular(pointer, lane), number(semantics.unitsOf(byteSize(element))));
  // A volatile load waits for a writer outside the kernel.
  const isWatched = space.purpose === 'audit' && op.attributes.isVolatile === true;
  const isConstant = !isWatched && (!semantics.written.has(buffer) || semantics.knownLoads.has(op));
  const described = isConstant && (bitWidth(element) === width || bitWidth(element) === 1) ? space.buffer(name) : {};
  if (isConstant && space.purpose === 'audit')
    return startingElement(name, described, bitWidth(element) === 1 ? 1 : width, index);
  const isCounter = space.purpose === 'audit' && !isWatched && describesContents(space.buffer(name));
  const added = isCounter ? addedBefore(semantics, access, buffer, index) : undefined;
  if (added) return wrap(sum(startingElement(name, space.buffer(name), width, index), added), width);
  // Two lanes at one address may see different values: those of an atomic take turns, and on a GPU a write can come between any.
  const turn = kind === 'atomic' || space.purpose === 'audit' ? lane : [];
  const range = signedPart(bitWidth(element) === width ? described : {}, width);
  return apply(`load ${result.name} ${name}`, [index, ...control.instance(result), ...turn], range, name);
}

/** What a contract says of the sign of the elements that an access reads. */
export function declaredSigns(analysis: Analysis, contract: Contract): (access: Access) => Sign | undefined {
  const space = new LaunchSpace(analysis.kernel, contract, 'audit');
  return ({ pointer }) => {
    const argument = analysis.argumentOf(pointer);
    if (!argument) return undefined;
    const buffer = space.buffer(argument.name);
    if (buffer.unsigned !== undefined) return buffer.unsigned ? 'unsigned' : 'signed';
    return signByNumbers(buffer, bitWidth(elementBehind(argument)));
  };
}
