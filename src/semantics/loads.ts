import type { Analysis } from '../analysis/analysis.js';
import type { Value } from '../ir/model.js';
import { accessOf, isOpaqueEffect, type Access } from '../ir/ops.js';
import { bitWidth, byteSize, pointeeOf } from '../ir/types.js';
import { larger, smaller } from '../support/integers.js';
import { oncePer } from '../support/memo.js';
import { atMost, below } from '../terms/formula.js';
import { apply, choice, floorDiv, maximum, minimum } from '../terms/operations.js';
import { number, ZERO } from '../terms/polynomial.js';
import type { Term } from '../terms/term.js';
import type { Lane } from './lanes.js';
import type { Semantics } from './semantics.js';

const LONGEST_TABLE = 256;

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

/** The integer that a load or an atomic gives in one lane. */
export function loadedValue(semantics: Semantics, result: Value, lane: Lane): Term {
  const access = accessOf(result.op!)!;
  const loaded = memoryValue(semantics, access, result, lane);
  if (!access.mask) return loaded;
  const other = access.kind === 'load' ? access.op.operands[2] : undefined;
  // Without `other`, our own code produces zero, but a GPU may produce anything.
  const masked = other
    ? semantics.exact(other, lane)
    : semantics.space.purpose === 'compile'
      ? ZERO
      : semantics.unknown(result, lane, []);
  return choice(semantics.truth(access.mask, lane), loaded, masked);
}

function memoryValue(semantics: Semantics, { pointer, kind }: Access, result: Value, lane: Lane): Term {
  const { space, analysis, control } = semantics;
  const argument = analysis.argumentOf(pointer);
  const element = argument && pointeeOf(argument.type)!;
  if (!argument || element?.kind !== 'int') return semantics.unknown(result, lane, [], 'read');
  const index = floorDiv(semantics.ring(pointer, lane), number(semantics.unitsOf(byteSize(element))));
  const isConstant = !semantics.written.has(argument);
  const isSameType = bitWidth(result.type.element) === element.width;
  const range = loadedRange(semantics, result, isConstant && isSameType ? space.valuesOf(argument.name) : undefined);
  if (!isConstant || space.purpose === 'compile') {
    // The lanes of an atomic take turns, so two at one address see different values.
    const turn = kind === 'atomic' ? lane : [];
    return apply(`load ${result.name}`, [index, ...control.instance(result), ...turn], range, argument.name);
  }
  const data = space.contract.buffers.get(argument.name)?.data as bigint[] | undefined;
  if (!data || data.length === 0) return apply(argument.name, [index], range, argument.name);
  if (data.length <= LONGEST_TABLE) return lookUp(data, index);
  return apply(argument.name, [index], [number(data.reduce(smaller)), number(data.reduce(larger))], argument.name);
}

/** A range that reaches past the signed one describes unsigned numbers, which then read as negative. */
function loadedRange(semantics: Semantics, result: Value, declared: [Term, Term] | undefined): [Term, Term] {
  const [lowest, highest] = semantics.rangeOf(result).map(number) as [Term, Term];
  if (!declared) return [lowest, highest];
  const isSigned = atMost(declared[1], highest);
  return [choice(isSigned, maximum(declared[0], lowest), lowest), minimum(declared[1], highest)];
}

export function lookUp(data: readonly bigint[], index: Term, first = 0): Term {
  if (data.length === 1) return number(data[0]!);
  const half = data.length >> 1;
  return choice(
    below(index, number(first + half)),
    lookUp(data.slice(0, half), index, first),
    lookUp(data.slice(half), index, first + half),
  );
}
