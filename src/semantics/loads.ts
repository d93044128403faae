import type { Analysis } from '../derive/analysis/analysis.js';
import type { Value } from '../input/ir/model.js';
import { accessOf, isOpaqueEffect, type Access } from '../input/ir/ops.js';
import { bitWidth, byteSize } from '../input/ir/types.js';
import { definingOp, elementBehind, resultOf } from '../input/ir/views.js';
import { and, atMost, below, between, equal, implies } from '../logic/terms/formula.js';
import { apply, choice, floorDiv, maximum, minimum } from '../logic/terms/operations.js';
import { fromAtom, number, ONE, plus, ZERO } from '../logic/terms/polynomial.js';
import { nodesOf, type Formula, type Term } from '../logic/terms/term.js';
import { larger, smaller } from '../support/integers.js';
import { oncePer } from '../support/memo.js';
import type { Lane } from './lanes.js';
import type { Meaning } from './meaning.js';
import type { LaunchSpace } from './space.js';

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
  const buffers = tablesOf(semantics, access.pointer);
  if (buffers.length === 0) return semantics.unknown(result, lane, [], 'read');
  const isIn = (buffer: Value): Formula =>
    equal(semantics.buffer(access.pointer, lane), number(semantics.kernel.body.parameters.indexOf(buffer)));
  return buffers
    .map((buffer) => elementOf(semantics, access, buffer, lane))
    .reduce((others, element, at) => choice(isIn(buffers[at]!), element, others));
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

function elementOf(semantics: Meaning, { op, pointer, kind }: Access, buffer: Value, lane: Lane): Term {
  const { space, control } = semantics;
  const [result, element, { name }] = [resultOf(op), elementBehind(buffer), buffer];
  const width = bitWidth(result.type.element);
  const index = floorDiv(semantics.modular(pointer, lane), number(semantics.unitsOf(byteSize(element))));
  const isConstant = !semantics.written.has(buffer) || semantics.initialLoads.has(op);
  const declared = isConstant && bitWidth(element) === width ? space.valuesOf(name) : undefined;
  const range = loadedRange(semantics, result, declared);
  if (!isConstant || space.purpose === 'compile') {
    // The lanes of an atomic take turns, so two at one address see different values.
    const turn = kind === 'atomic' ? lane : [];
    return apply(`load ${result.name} ${name}`, [index, ...control.instance(result), ...turn], range, name);
  }
  const data = space.contract.buffers.get(name)?.data as bigint[] | undefined;
  const within = (low: Term, high: Term): Term => apply(name, [index], [low, high], name);
  if (data?.length && data.length <= LONGEST_TABLE) {
    const element = lookUp(data, index);
    // It stays an application for `distinctnessIn` to find. The element is an argument too: it is only right within the
    // index's bounds, and a later substitution may leave those.
    return element.monomials.length > 0 && isDistinct(data)
      ? apply(name, [index, element], [element, element], name)
      : element;
  }
  if (data?.length) return within(number(data.reduce(smaller)), number(data.reduce(larger)));
  // Triton reads a buffer of booleans as bytes.
  if (bitWidth(element) === 1) {
    const [low, high] = space.valuesOf(name) ?? [ZERO, ONE];
    return within(maximum(low, ZERO), minimum(high, ONE));
  }
  const period = 1n << BigInt(width);
  if (!declared || width >= 32 || declared[0].low < 0n || declared[1].high < period / 2n) return within(...range);
  const unsigned = within(declared[0], minimum(declared[1], number(period - 1n)));
  return choice(below(unsigned, number(period / 2n)), unsigned, plus(unsigned, -period));
}

const isDistinct = oncePer((data: readonly bigint[]) => new Set(data).size === data.length);

/** For the reads in a formula of `data` that has no repeats: equal elements are at one index. */
export function distinctnessIn({ contract }: LaunchSpace, formula: Formula): Formula[] {
  const reads = nodesOf([formula]).flatMap((node) => {
    const data = node.kind === 'apply' && node.name === node.buffer && contract.buffers.get(node.name)?.data;
    if (!data || !isDistinct(data as bigint[])) return [];
    const [index, element] = node.args as [Term, Term?];
    if (element && element.key !== lookUp(data as bigint[], index).key) return [];
    return [{ node, index, isInside: between(ZERO, index, number(data.length - 1)) }];
  });
  return reads.flatMap((a, at) =>
    reads
      .slice(0, at)
      .filter((b) => b.node.name === a.node.name)
      .map((b) =>
        implies(and(a.isInside, b.isInside, equal(fromAtom(a.node), fromAtom(b.node))), equal(a.index, b.index)),
      ),
  );
}

/** A range that reaches past the signed one describes unsigned numbers, which then read as negative. */
function loadedRange(semantics: Meaning, result: Value, declared: [Term, Term] | undefined): [Term, Term] {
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
