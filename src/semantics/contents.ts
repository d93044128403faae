// What a contract's description of a buffer implies.
import type { Described } from '../input/contract/contract.js';
import {
  and,
  atMost,
  below,
  between,
  equal,
  FALSE,
  implies,
  isZero,
  nonNegative,
  not,
  or,
  positive,
  TRUE,
} from '../logic/terms/formula.js';
import { apply, choice, maximum, minimum } from '../logic/terms/operations.js';
import { difference, fromAtom, number, ONE, plus, product, sum, ZERO } from '../logic/terms/polynomial.js';
import type { Application, Formula, Node, Term } from '../logic/terms/term.js';
import { larger, signedRange, smaller } from '../support/integers.js';
import { oncePer } from '../support/memo.js';
import { waysIntoView, type View } from './views.js';

const LONGEST_TABLE = 256;

/** How many elements lie from a view's first to its last. */
export function extentOfView({ shape, strides }: View): Term {
  const last = sum(...shape.map((size, dim) => product(plus(size, -1), strides[dim] ?? ZERO)));
  return choice(and(...shape.map(positive)), plus(last, 1), ZERO);
}

/** How many different elements a view of one dimension has. */
function placesInRow({ shape: [length, ...more], strides: [stride = ZERO] }: View): Term | undefined {
  return length && more.length === 0 ? choice(positive(stride), length, minimum(length, ONE)) : undefined;
}

export function describesContents({
  values,
  data,
  elements,
  sorted,
  distinct,
}: Partial<Record<keyof Described<Term>, unknown>>): boolean {
  return Boolean(values ?? data ?? elements ?? (sorted || distinct));
}

/** The condition on a launch under which some buffer meets the description. Compiled code relies on no contents. */
export function canExist(buffer: Described<Term>, width: number, isAudit: boolean): Formula {
  const { size, values, marker, view } = buffer;
  const data = isAudit ? buffer.data : undefined;
  const conditions = [...(size ? [size] : []), ...(view?.shape ?? []), ...(view?.strides ?? [])].map(nonNegative);
  if (size && data) conditions.push(equal(size, number(data.length)));
  const [first, last] = [0n, -1n].map((position) => buffer.elements?.get(position));
  if (isAudit && size && buffer.sorted && first && last) {
    const [rise, steps] = [difference(last, first), plus(size, -1)];
    const isGentle = buffer.maxGap ? atMost(rise, product(buffer.maxGap, steps)) : or(positive(steps), isZero(rise));
    conditions.push(or(isZero(size), and(nonNegative(rise), isGentle)));
  }
  if (!values) return and(...conditions);
  const hasValues = marker ? TRUE : atMost(...values);
  if (size) conditions.push(or(hasValues, isZero(size)));
  // To `audit` a buffer without a size has no end. Compiled code may be given an empty one, which meets any range.
  else if (isAudit || hasValues.key === 'false') conditions.push(hasValues);
  const count = view ? placesInRow(view) : size;
  if (isAudit && count && buffer.distinct && !marker)
    conditions.push(or(atMost(count, plus(difference(values[1], values[0]), 1)), isZero(count)));
  const isAllowed = (element: Term): Formula =>
    or(between(values[0], element, values[1]), marker ? equal(element, marker) : FALSE);
  for (const { index, value } of isAudit ? statedElements(buffer.elements, size) : [])
    conditions.push(implies(and(nonNegative(index), size ? below(index, size) : TRUE), isAllowed(value)));
  for (const element of new Set(data)) {
    // The data is held signed, and the range may describe unsigned numbers.
    if (typeof element === 'bigint')
      conditions.push(or(...[element, BigInt.asUintN(width, element)].map(number).map(isAllowed)));
  }
  return and(...conditions);
}

/** The element at an index of a buffer's starting contents, as a signed integer of its width. */
export function startingElement(name: string, buffer: Described<Term>, width: number, index: Term): Term {
  const within = ([low, high]: readonly [Term, Term]): Term => apply(name, [index], [low, high], name);
  const data = buffer.data as bigint[] | undefined;
  if (data?.length && data.length <= LONGEST_TABLE) {
    const element = lookUp(data, index);
    // It stays an application for `relationsAmong` to find. The element is an argument too: it is only right within the
    // index's bounds, and a later substitution may leave those.
    return element.monomials.length > 0 && isDistinct(data)
      ? apply(name, [index, element], [element, element], name)
      : element;
  }
  if (data?.length) return within([number(data.reduce(smaller)), number(data.reduce(larger))]);
  const declared = declaredRange(buffer);
  // Triton reads a buffer of booleans as bytes.
  if (width === 1) return within([maximum(declared?.[0] ?? ZERO, ZERO), minimum(declared?.[1] ?? ONE, ONE)]);
  const period = 1n << BigInt(width);
  if (!(buffer.unsigned ?? mayBeUnsigned(buffer, width))) return within(signedPart(buffer, width));
  const unsigned = within([
    maximum(declared?.[0] ?? ZERO, ZERO),
    minimum(declared?.[1] ?? number(period), number(period - 1n)),
  ]);
  return choice(below(unsigned, number(period / 2n)), unsigned, plus(unsigned, -period));
}

/** The sign, if some number in a description fits only one. */
export function signByNumbers(
  { values, marker, elements }: Described<Term>,
  width: number,
): 'signed' | 'unsigned' | undefined {
  const numbers = [...(values ?? []), ...(elements?.values() ?? [])];
  const markers = marker ? [marker] : [];
  const highest = signedRange(width)[1];
  // A negative marker may stand for all ones, beside values that only fit without a sign.
  const telling = numbers.some(({ high }) => high > highest) ? numbers : [...numbers, ...markers];
  if (telling.some(({ high }) => high < 0n)) return 'signed';
  const isUnsigned = [...numbers, ...markers].some(({ low }) => low > highest) && !(values && values[0].low < 0n);
  return isUnsigned ? 'unsigned' : undefined;
}

/** A narrow buffer whose range starts at 0 or above, and may end past the signed one. */
export function mayBeUnsigned(buffer: Described<Term>, width: number): boolean {
  const declared = declaredRange(buffer);
  return declared !== undefined && width < 32 && declared[0].low >= 0n && declared[1].high > signedRange(width)[1];
}

function declaredRange({ values, marker }: Described<Term>): readonly [Term, Term] | undefined {
  return values && marker ? [minimum(values[0], marker), maximum(values[1], marker)] : values;
}

/** A range that reaches past the signed one may describe unsigned numbers, which then read as negative. */
export function signedPart(buffer: Described<Term>, width: number): [Term, Term] {
  const [lowest, highest] = width === 1 ? [ZERO, ONE] : (signedRange(width).map(number) as [Term, Term]);
  const declared = declaredRange(buffer);
  if (!declared) return [lowest, highest];
  const isSigned = buffer.unsigned === false ? TRUE : atMost(declared[1], highest);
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

const isDistinct = oncePer((data: readonly bigint[]) => new Set(data).size === data.length);

interface Read {
  readonly index: Term;
  readonly value: Term;
}

/** The reads of starting contents among some nodes, by buffer. */
export function readsIn(nodes: readonly Node[]): Map<string, Application[]> {
  const reads = new Map<string, Application[]>();
  for (const node of nodes)
    if (node.kind === 'apply' && node.name === node.buffer)
      reads.set(node.name, [...(reads.get(node.name) ?? []), node]);
  return reads;
}

/** That a sorted buffer has room to climb from each read to the next. No proof needs this, but an example does. */
export function roomToClimb(
  { size, maxGap, elements, sorted, data }: Described<Term>,
  applications: readonly Application[],
): Formula {
  if (!sorted || !maxGap || data) return TRUE;
  const reads = [
    ...applications.map((node): Read => ({ index: node.args[0] ?? ZERO, value: fromAtom(node) })),
    ...statedElements(elements, size),
  ];
  const fits = (a: Read, b: Read): Formula =>
    implies(
      below(a.index, b.index),
      atMost(difference(b.value, a.value), product(maxGap, difference(b.index, a.index))),
    );
  return and(...reads.flatMap((a) => reads.map((b) => fits(a, b))));
}

function statedElements(elements: Described<Term>['elements'], size: Term | undefined): Read[] {
  return [...(elements ?? [])].flatMap(([position, value]): Read[] =>
    position >= 0n ? [{ index: number(position), value }] : size ? [{ index: plus(size, position), value }] : [],
  );
}

/** What a description says about some reads of one buffer, each and in pairs. */
export function relationsAmong(buffer: Described<Term>, applications: readonly Application[]): Formula[] {
  const { size, values, marker, maxGap, view } = buffer;
  // Only in one dimension do a view's elements lie in their own order.
  const sorted = buffer.sorted && (!view || view.shape.length === 1);
  // Nothing rises for ever, and a lane that is masked off may point anywhere.
  const rises = buffer.distinct && size !== undefined;
  const data = buffer.data as bigint[] | undefined;
  const reads = applications.flatMap((node): Read[] => {
    const [index = ZERO, element] = node.args;
    return element && data && element.key !== lookUp(data, index).key ? [] : [{ index, value: fromAtom(node) }];
  });
  // A lane that is masked off may point between a view's elements, of which nothing is said.
  const isInside = ({ index }: Read): Formula =>
    and(
      nonNegative(index),
      size ? below(index, size) : TRUE,
      view ? or(...waysIntoView(view, index, { byDigits: view.shape.length === 1 })) : TRUE,
    );
  const pairsOf = (all: readonly Read[]): [Read, Read][] =>
    reads.flatMap((a, at) => all.slice(at + 1).map((b): [Read, Read] => [a, b]));
  const differ = ([a, b]: [Read, Read]): Formula =>
    implies(
      and(isInside(a), isInside(b), equal(a.value, b.value), marker && !data ? not(equal(a.value, marker)) : TRUE),
      equal(a.index, b.index),
    );
  if (data) return isDistinct(data) ? pairsOf(reads).map(differ) : [];

  const stated = statedElements(buffer.elements, size);
  const ascends = (a: Read, b: Read): Formula => {
    const [distance, rise] = [difference(b.index, a.index), difference(b.value, a.value)];
    const isGentle = maxGap ? implies(equal(distance, ONE), atMost(rise, maxGap)) : TRUE;
    return implies(
      and(isInside(a), isInside(b), nonNegative(distance)),
      and(atMost(rises ? (view ? minimum(distance, ONE) : distance) : ZERO, rise), isGentle),
    );
  };
  const pairs = pairsOf([...reads, ...stated]);
  return [
    ...(values && marker
      ? reads.map(({ value }) => or(equal(value, marker), between(values[0], value, values[1])))
      : []),
    ...reads.flatMap((read) =>
      stated.map(({ index, value }) =>
        implies(and(isInside(read), equal(read.index, index)), equal(read.value, value)),
      ),
    ),
    ...(sorted ? pairs.flatMap(([a, b]) => [ascends(a, b), ascends(b, a)]) : buffer.distinct ? pairs.map(differ) : []),
  ];
}
