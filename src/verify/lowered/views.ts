// The ops that make a view or a tensor of another, and move no element.
import type { OpOf, Range, Value } from '../../input/lowered/model.js';
import { isStatic, layoutOf, type Extent, type MemrefType } from '../../input/lowered/types.js';
import { and, equal, implies, nonNegative, or, positive, TRUE } from '../../logic/terms/formula.js';
import { choice } from '../../logic/terms/operations.js';
import { constantOf, number, ONE, plus, product, sum, ZERO } from '../../logic/terms/polynomial.js';
import type { Formula, Term } from '../../logic/terms/term.js';
import { signed } from '../meaning/integers.js';
import {
  anyIndex,
  countOf,
  dotProduct,
  elementAt,
  isInside,
  isUnit,
  nth,
  renaming,
  reshaped,
  rowMajor,
  sameSizes,
  squeezed,
  tensorOf,
  type Index,
} from '../meaning/tensors.js';
import { Unproved } from '../prover/unproved.js';
import { read } from './accesses.js';
import { everywhere } from './layers.js';
import type { Machine } from './machine.js';
import { advance, requireLoans } from './progress.js';
import { settled, spelledIn } from './settle.js';
import { allocate, endLoans, forget, isWhole, viewOfAll } from './temporaries.js';
import { ENDLESS, tensorValue, type Held, type Memref, type TensorValue, type View } from './values.js';

export const viewOfMemory = (address: Term, type: View['type'], isArgument?: true): Memref => {
  const [sizes, strides] = isArgument ? [[ENDLESS], [ONE]] : [[], []];
  const view: View = { storage: { kind: 'memory', address }, type, offset: ZERO, sizes, strides, isArgument };
  return { kind: 'memref', views: [{ when: TRUE, view }] };
};

async function derived(
  machine: Machine,
  { views }: Memref,
  derive: (view: View) => View | Promise<View>,
): Promise<Memref> {
  const all: Memref['views'][number][] = [];
  for (const { when, view } of views) all.push({ when, view: await machine.where(when, async () => derive(view)) });
  return { kind: 'memref', views: all };
}

export function sizeOf(source: TensorValue | Memref, dim: number): Term {
  if (source.kind === 'tensor') return nth(source.sizes, dim);
  const sizes = source.views.map(({ when, view }) => ({ when, size: nth(view.sizes, dim) }));
  if (sizes.some(({ size }) => size.key === ENDLESS.key))
    throw new Unproved("the size of an argument's own memref is not known");
  return sizes.reduce((others, { when, size }) => choice(when, size, others), nth(sizes, 0).size);
}

/** A tensor at its use. */
export async function tensorIn(machine: Machine, value: Value): Promise<TensorValue> {
  const held = machine.shaped(value);
  if (held.kind !== 'tensor')
    throw new Unproved('a tensor over memory of no fixed size is known only to tensor.extract');
  await requireLoans(machine, held.loans);
  return held;
}

/** Compiled code believes a type and not the descriptor, so the two must agree wherever there is an element. */
async function believing(machine: Machine, type: MemrefType, view: View): Promise<View> {
  const layout = layoutOf(type);
  const isTypeOnly = view.isArgument ?? view.isTypeOnly;
  const opensSize = type.shape.some((extent, dim) => extent === '?' && view.sizes[dim]?.key !== ENDLESS.key);
  if (isTypeOnly && (opensSize || !hasStaticLayout(type)))
    throw new Unproved("the layout of an argument's own memref is not known");
  const believed = (claimed: readonly Extent[], actual: readonly Term[]): Term[] =>
    claimed.map((extent, at) => {
      const term = extent === '?' ? actual[at] : number(extent);
      if (!term) throw new Unproved('an argument as a memref of several open sizes is not known');
      return term;
    });
  const [sizes, strides] = [believed(type.shape, view.sizes), believed(layout.strides, view.strides)];
  const offset = nth(believed([layout.offset], [view.offset]), 0);
  if (!view.isArgument) {
    if (sizes.length !== view.sizes.length) throw new Unproved('it claims another rank than its source has');
    const hasSteps = strides.map((stride, dim) =>
      or(equal(stride, nth(view.strides, dim)), equal(nth(sizes, dim), ONE)),
    );
    const isLaidOut = implies(and(...sizes.map(positive)), and(equal(offset, view.offset), ...hasSteps));
    await machine.require(and(areEqual(sizes, view.sizes), isLaidOut), 'claim another shape than its source has');
  }
  return { storage: view.storage, type: view.type, offset, sizes, strides, isTypeOnly };
}

function hasStaticLayout(type: MemrefType): boolean {
  const { offset, strides } = layoutOf(type);
  return isStatic([offset, ...strides]);
}

/** A copy takes its sizes and its offset from the descriptor, whatever the type says. */
export function requireDescriptor({ views }: Memref): void {
  if (views.some(({ view }) => view.isTypeOnly)) throw new Unproved("a copy of an argument's own memref is not known");
}

/** Under a type with an open layout, a tensor's buffer may be a part of another's, and need not be row-major. */
function requireKnownLayout({ views }: Memref): void {
  if (views.some(({ view: { storage } }) => storage.kind === 'temporary' && storage.exposes?.hasOpenLayout))
    throw new Unproved("the layout of a tensor's buffer is not known");
}

export const areEqual = (a: readonly Term[], b: readonly Term[]): Formula =>
  and(...a.map((term, at) => equal(term, nth(b, at))));

export async function cast(machine: Machine, { source, result: { type } }: OpOf<'cast'>): Promise<Held> {
  const held = machine.shaped(source);
  if (type.kind === 'unranked') return held;
  if (held.kind === 'memref') {
    if (type.kind === 'tensor') throw new Unproved('a cast of a tensor over memory of no fixed size is not known');
    requireKnownLayout(held);
    return derived(machine, held, (view) => believing(machine, type, view));
  }
  const sizes = type.shape.map((extent, dim) => (extent === '?' ? nth(held.sizes, dim) : number(extent)));
  await machine.require(areEqual(sizes, held.sizes), 'claim another shape than its source has');
  return tensorValue(
    tensorOf(sizes, (index) => elementAt(held, index)),
    held.loans,
  );
}

export function reinterpret(machine: Machine, op: OpOf<'reinterpret'>): Promise<Held> {
  const [sizes, strides] = [op.sizes, op.strides].map((list) => list.map((mixed) => machine.integer(mixed)));
  const offset = machine.integer(op.offset);
  const source = machine.shaped(op.source) as Memref;
  requireKnownLayout(source);
  return derived(machine, source, ({ storage, type }) =>
    believing(machine, op.result.type, { storage, type, offset, sizes: sizes ?? [], strides: strides ?? [] }),
  );
}

export interface Part {
  readonly sizes: readonly Term[];
  readonly offsets: Index;
  readonly steps: readonly Term[];
  /** The whole's index of an index of the part. */
  readonly inWhole: (index: Index) => Index;
  readonly kept: <T>(list: readonly T[]) => T[];
}

export function partOf(machine: Machine, ranges: readonly Range[]): Part {
  const all = (key: 'offset' | 'size' | 'stride'): Term[] => ranges.map((range) => machine.integer(range[key]));
  const kept = <T>(list: readonly T[]): T[] => list.filter((_, dim) => !nth(ranges, dim).isDropped);
  const [offsets, steps, dims] = [all('offset'), all('stride'), kept([...ranges.keys()])];
  const inWhole = (index: Index): Index =>
    offsets.map((offset, dim) => sum(offset, product(index[dims.indexOf(dim)] ?? ZERO, nth(steps, dim))));
  return { sizes: kept(all('size')), offsets, steps, inWhole, kept };
}

export function requireWithin(machine: Machine, { sizes, inWhole }: Part, whole: readonly Term[]): Promise<void> {
  const corners = [sizes.map(() => ZERO), sizes.map((size) => plus(size, -1))];
  const isWithin = implies(
    and(...sizes.map(positive)),
    and(...corners.map((corner) => isInside(whole, inWhole(corner)))),
  );
  return machine.require(and(...sizes.map(nonNegative), isWithin), 'reach outside its tensor');
}

export async function slice(machine: Machine, { source, ranges, result: { type } }: OpOf<'slice'>): Promise<Held> {
  const [held, part] = [machine.shaped(source), partOf(machine, ranges)];
  if (type.kind === 'memref' && held.kind === 'memref') {
    return derived(machine, held, (view) => {
      const offset = signed(sum(view.offset, dotProduct(part.offsets, view.strides)), 64);
      const strides = part.kept(view.strides.map((stride, dim) => signed(product(stride, nth(part.steps, dim)), 64)));
      // A slice of everything is folded into its source.
      const isTypeOnly = view.isTypeOnly && sameSizes(part.sizes, view.sizes);
      return believing(machine, type, { ...view, offset, sizes: part.sizes, strides, isTypeOnly });
    });
  }
  const whole = await tensorIn(machine, source);
  await requireWithin(machine, part, whole.sizes);
  return tensorValue(
    tensorOf(part.sizes, (index) => elementAt(whole, part.inWhole(index))),
    whole.loans,
  );
}

export async function reshape(machine: Machine, op: OpOf<'reshape'>): Promise<Held> {
  const [held, { type }] = [machine.shaped(op.source), op.result];
  const sizes = op.sizes.map((size) => machine.integer(size));
  const requireCount = (from: readonly Term[]): Promise<void> =>
    machine.require(
      and(equal(countOf(from), countOf(sizes)), ...sizes.map(nonNegative)),
      'change the number of elements',
    );
  if (type.kind === 'tensor' || held.kind === 'tensor') {
    const source = await tensorIn(machine, op.source);
    await requireCount(source.sizes);
    return tensorValue(reshaped(source, sizes), source.loans);
  }
  requireKnownLayout(held);
  return derived(machine, held, async (view) => {
    await requireCount(view.sizes);
    const steps = squeezed(view.sizes, view.strides);
    const keepsDims = sameSizes(squeezed(view.sizes, view.sizes), squeezed(sizes, sizes));
    if (!keepsDims && !sameSizes(steps, squeezed(view.sizes, rowMajor(view.sizes))))
      throw new Unproved('a reshape of a view that is not contiguous is not known');
    const strides = keepsDims ? sizes.map((size) => (isUnit(size) ? ONE : (steps.shift() ?? ONE))) : rowMajor(sizes);
    return believing(machine, type, { ...view, sizes, strides });
  });
}

/** Every element of a memref whose sizes are constants. */
export async function readWhole(machine: Machine, memref: Memref, sizes: readonly Term[]): Promise<TensorValue> {
  const [{ view }, isOnly] = [nth(memref.views, 0), memref.views.length === 1];
  if (isOnly) recogniseSpelled(machine, view);
  const index = anyIndex(sizes);
  // The index is matched like that of a loop, whose counters must not be the kernel's own.
  const counters = sizes.map((size) => machine.given.symbols.variable('lane', 'lane', 0n, size.high - 1n));
  const inMemory = memref.views.some(({ view: { storage } }) => storage.kind === 'memory');
  const { position } = machine;
  const { value, loans } = await (inMemory
    ? machine.moved(
        { counters: [...position.counters, ...counters], outside: position.outside ?? position.facts },
        () => read(machine, memref, { index: counters, hints: [{ sizes, index: counters }] }),
      )
    : read(machine, memref, { index, hints: [] }));
  const element = await settled(machine, renaming(counters, index)(value), view.type);
  if (isOnly && isWhole(view) && view.storage.kind === 'temporary')
    machine.setContents(view.storage, { ...machine.contentsOf(view.storage), top: everywhere(element) });
  return tensorValue({ sizes, element }, loans);
}

function recogniseSpelled(machine: Machine, { storage }: View): void {
  if (storage.kind !== 'temporary') return;
  const contents = machine.contentsOf(storage);
  const result = contents.top.below && spelledIn(machine, contents.top, storage.sizes, storage.type);
  if (result) machine.setContents(storage, { ...contents, top: everywhere(result) });
}

/** Before a temporary is read in parts, it is recognised as a whole if it has been written since. */
export async function recognise(machine: Machine, source: Held): Promise<void> {
  const [first, another] = source.kind === 'memref' ? source.views : [];
  const storage = first?.view.storage;
  if (another || storage?.kind !== 'temporary' || machine.position.outside || !machine.contentsOf(storage).top.below)
    return;
  await readWhole(machine, viewOfAll(storage), storage.sizes);
}

export async function toTensor(machine: Machine, { source, isWritable }: OpOf<'toTensor'>): Promise<Held> {
  const memref = machine.shaped(source) as Memref;
  const storages = memref.views.map(({ view }) => view.storage);
  const inMemory = storages.some(({ kind }) => kind === 'memory');
  if (isWritable && inMemory) throw new Unproved("a writable tensor over an argument's memory is not known");
  if (!isStatic(source.type.shape) && inMemory) return memref;
  const sizes = source.type.shape.map((_, dim) => sizeOf(memref, dim));
  if (sizes.some((size) => (constantOf(size) ?? 0n) < 1n))
    throw new Unproved('a tensor of no fixed size over a temporary is not known');
  // Bufferization may copy it.
  requireDescriptor(memref);
  if (inMemory) await advance(machine);
  const temporaries = storages.filter((storage) => storage.kind === 'temporary');
  for (const temporary of isWritable ? temporaries : []) endLoans(machine, temporary);
  const tensor = await readWhole(machine, memref, sizes);
  if (memref.views.length > tensor.loans.length) throw new Unproved('no load of the kernel is found for its tensor');
  for (const temporary of temporaries) {
    const contents = machine.contentsOf(temporary);
    machine.setContents(temporary, { ...contents, isBorrowed: true });
    // Any later op on the tensor may compute in this memory.
    if (isWritable) forget(machine, temporary, contents.version);
  }
  return tensor;
}

export async function toBuffer(machine: Machine, { source, result }: OpOf<'toBuffer'>): Promise<Held> {
  const { sizes, element, loans } = await tensorIn(machine, source);
  const exposes = { loans, hasOpenLayout: !hasStaticLayout(result.type) };
  const memref = allocate(machine, { sizes, type: source.type.element, exposes }, element);
  return derived(machine, memref, (view) => believing(machine, result.type, view));
}
