// What each op of the lowered code does to the proof.
import type { Op, OpOf, Value } from '../../input/lowered/model.js';
import { allOps, describeUnknown } from '../../input/lowered/walk.js';
import { and, not, or } from '../../logic/terms/formula.js';
import { choice, floorDiv } from '../../logic/terms/operations.js';
import { atomOf, constantOf, difference, ZERO } from '../../logic/terms/polynomial.js';
import type { Term } from '../../logic/terms/term.js';
import { oncePer } from '../../support/memo.js';
import { listed } from '../meaning/constants.js';
import { truthOf } from '../meaning/integers.js';
import { bitcast } from '../meaning/scalars.js';
import {
  anyIndex,
  elementAt,
  isInside,
  nth,
  renaming,
  sizesOf,
  spread,
  squeezed,
  tensorOf,
} from '../meaning/tensors.js';
import { attempt, Unproved } from '../prover/unproved.js';
import { matchWrite, onlyView, read, requireValue, write } from './accesses.js';
import { branch } from './branches.js';
import { Forecast } from './forecast.js';
import { laneLoop, piecewiseLoop } from './lane-loops.js';
import type { Hint } from './lanes.js';
import type { Machine } from './machine.js';
import { steeringOf } from './poison.js';
import { advance, begin } from './progress.js';
import { elementwise, scalarTypeOf } from './scalars.js';
import { copy, generic, overwritten } from './structured.js';
import { allocate, forgetExposed, isWhole, unknownContents } from './temporaries.js';
import { twinLoop, twinsOf } from './twin-loops.js';
import { requireInitialised } from './uninitialised.js';
import { tensorValue, type Held, type Memref } from './values.js';
import {
  areEqual,
  cast,
  partOf,
  reinterpret,
  requireWithin,
  reshape,
  sizeOf,
  slice,
  tensorIn,
  toBuffer,
  toTensor,
  viewOfMemory,
} from './views.js';

export async function execute(machine: Machine, op: Op): Promise<readonly Held[]> {
  // The test of a `while` has no value yet. It is checked where the loop is matched.
  if (op.kind !== 'while') await requireInitialised(machine, steeringOf(op));
  switch (op.kind) {
    case 'constant':
    case 'alloc':
      return [create(machine, op)];
    case 'poison':
      throw new Unproved('ub.poison is not known');
    case 'elementwise':
      return [await elementwise(machine, op)];
    case 'dim':
      return [sizeOf(machine.shaped(op.source), op.dim)];
    case 'cast':
      return [await cast(machine, op)];
    case 'slice':
      return [await slice(machine, op)];
    case 'reshape':
      return [await reshape(machine, op)];
    case 'reinterpret':
      return [await reinterpret(machine, op)];
    case 'toTensor':
      return [await toTensor(machine, op)];
    case 'toBuffer':
      return [await toBuffer(machine, op)];
    case 'address':
      return [addressOf(machine, op)];
    case 'memoryAt':
      return [viewOfMemory(machine.scalar(op.address), op.result.type.element)];
    case 'load':
      return [await load(machine, op)];
    case 'store':
      return store(machine, op).then(() => []);
    case 'atomic':
      return [await atomic(machine, op)];
    case 'insert':
    case 'insertSlice':
      return [await insert(machine, op)];
    case 'copy':
      return copy(machine, op).then(() => []);
    case 'dealloc':
      return free(machine, op);
    case 'generic':
      return generic(machine, op);
    case 'if':
      return branch(machine, op);
    case 'for':
    case 'while':
      return loop(machine, op);
    case 'assert':
      return assertion(machine, op).then(() => []);
    case 'print':
      return [];
    case 'unknown':
      throw new Unproved(`${describeUnknown(op)} is not known`);
  }
}

function create(machine: Machine, op: OpOf<'constant' | 'alloc'>): Held {
  const [{ type }, element] = [op.result, scalarTypeOf(op.result)];
  const fixed = 'shape' in type ? sizesOf(type.shape.map((extent) => (extent === '?' ? 0n : extent))) : [];
  const sizes = op.kind === 'alloc' ? op.sizes.map((size) => machine.integer(size)) : fixed;
  if (type.kind === 'memref') {
    if (type.layout) throw new Unproved('an allocation with a layout is not known');
    return allocate(machine, { sizes, type: element });
  }
  if (sizes.some(({ low }) => low < 0n)) throw new Unproved('it may have a negative size');
  const value = op.kind === 'constant' ? listed(element, sizes, op.elements) : unknownContents(machine, sizes, element);
  return type.kind === 'tensor' ? tensorValue({ sizes, element: value }) : value;
}

function addressOf(machine: Machine, { source }: OpOf<'address'>): Term {
  return (machine.shaped(source) as Memref).views.reduce((others, { when, view: { storage } }) => {
    if (storage.kind === 'temporary') throw new Unproved("a temporary's address is not known");
    return others === ZERO ? storage.address : choice(when, storage.address, others);
  }, ZERO);
}

function free(machine: Machine, { target }: OpOf<'dealloc'>): Held[] {
  const view = onlyView(machine.shaped(target) as Memref);
  const { storage } = view;
  const isOwn = machine.definitions.get(target)?.origin.name === 'memref.alloc';
  if (storage.kind !== 'temporary' || !isOwn || !isWhole(view) || storage.depth !== machine.position.depth)
    throw new Unproved('it may free memory that is not allocated');
  machine.setContents(storage, { ...machine.contentsOf(storage), version: {}, isFreed: true });
  return [];
}

const storesByValue = oncePer(
  (machine: Machine) =>
    new Map(
      allOps(machine.given.body).flatMap((op) => (op.kind === 'store' ? [[op.value as Value, op] as const] : [])),
    ),
);

/** The index at which an op finds or puts a value in a block of fixed sizes. */
function hintsFrom(machine: Machine, op: Op | undefined): Hint[] {
  if (op?.kind !== 'load' && op?.kind !== 'store') return [];
  const { shape } = (op.kind === 'load' ? op.source : op.target).type;
  const ahead = new Forecast(machine, (value) =>
    ['elementwise', 'constant'].includes(machine.definitions.get(value)?.kind ?? ''),
  );
  const sizes = sizesOf(shape.map((extent) => (extent === '?' ? 0n : extent)));
  return shape.includes('?') || shape.length === 0
    ? []
    : [{ sizes, index: op.indices.map((index) => ahead.of(index)) }];
}

const touchesMemory = ({ views }: Memref): boolean => views.some(({ view }) => view.storage.kind === 'memory');

async function load(machine: Machine, op: OpOf<'load'>): Promise<Term> {
  const [source, index] = [machine.shaped(op.source), op.indices.map((one) => machine.integer(one))];
  if (source.kind === 'tensor') {
    await machine.require(isInside(source.sizes, index), 'use an index outside its tensor');
    return elementAt(await tensorIn(machine, op.source), index);
  }
  if (!touchesMemory(source)) return (await read(machine, source, { index, hints: [] })).value;
  await advance(machine);
  const hints = hintsFrom(machine, storesByValue(machine).get(op.result));
  return (await read(machine, source, { index, hints })).value;
}

async function beginWrite(machine: Machine, target: Memref): Promise<void> {
  if (!touchesMemory(target) || machine.position.outside) return;
  await advance(machine);
  begin(machine);
}

async function store(machine: Machine, op: OpOf<'store'>): Promise<void> {
  const [target, index] = [machine.shaped(op.target) as Memref, op.indices.map((one) => machine.integer(one))];
  await beginWrite(machine, target);
  const hints = touchesMemory(target) ? hintsFrom(machine, machine.definitions.get(op.value)) : [];
  await write(machine, onlyView(target), { index, hints }, async () => machine.scalar(op.value));
}

async function atomic(machine: Machine, op: OpOf<'atomic'>): Promise<Term> {
  const [target, index] = [machine.shaped(op.target) as Memref, op.indices.map((one) => machine.integer(one))];
  if (!touchesMemory(target)) throw new Unproved('an atomic on a temporary is not known');
  await beginWrite(machine, target);
  const view = onlyView(target);
  const matched = await matchWrite(machine, view, { index, hints: [] });
  const { atomic: own, type, value, op: kernel } = matched.write;
  if (!own || own.combiner !== op.combine || !own.expected !== !op.expected)
    throw new Unproved("it is not the kernel's atomic", { kernel });
  await requireValue(machine, matched, [machine.scalar(op.value), value], view.type);
  if (op.expected && own.expected)
    await requireValue(machine, matched, [machine.scalar(op.expected), own.expected], view.type);
  return bitcast(elementAt(own.fetched.contents, matched.match.lane), type, view.type);
}

async function insert(machine: Machine, op: OpOf<'insert' | 'insertSlice'>): Promise<Held> {
  const target = await tensorIn(machine, op.target);
  const { sizes, element: old } = target;
  forgetExposed(machine);
  if (op.kind === 'insert') {
    const index = op.indices.map((one) => machine.integer(one));
    await machine.require(isInside(sizes, index), 'use an index outside its tensor');
    const element = choice(areEqual(anyIndex(sizes), index), machine.scalar(op.value), old);
    return tensorValue({ sizes, element }, overwritten(target));
  }
  const [source, part] = [await tensorIn(machine, op.source), partOf(machine, op.ranges)];
  await requireWithin(machine, part, sizes);
  await machine.require(areEqual(source.sizes, part.sizes), 'insert a tensor of another size');
  const inserted = tensorOf(sizes, (index) => {
    const own = index.map((term, dim) => {
      const [distance, step] = [difference(term, nth(part.offsets, dim)), nth(part.steps, dim)];
      if ((constantOf(step) ?? 0n) < 1n)
        throw new Unproved('a slice with a step that is no positive constant is not known');
      return floorDiv(distance, step);
    });
    const isIn = and(isInside(part.sizes, part.kept(own)), areEqual(part.inWhole(part.kept(own)), index));
    return choice(isIn, elementAt(source, part.kept(own)), old);
  });
  return tensorValue(inserted, overwritten(target));
}

async function loop(machine: Machine, op: OpOf<'for' | 'while'>): Promise<readonly Held[]> {
  const twins = await twinsOf(machine, op);
  const [before, failures] = [machine.state, [] as Unproved[]];
  const alone = (): Promise<readonly Held[]> =>
    op.kind === 'for' ? laneLoop(machine, op) : piecewiseLoop(machine, op);
  for (const way of [...twins.map((twin) => () => twinLoop(machine, op, twin)), alone]) {
    machine.state = before;
    const results = await attempt(way);
    if (!(results instanceof Unproved)) return results;
    failures.push(results);
  }
  throw nth(failures, 0);
}

/** An assertion must follow from the kernel's own, at the lane that the loops around it count. */
async function assertion(machine: Machine, { condition }: OpOf<'assert'>): Promise<void> {
  const counters = machine.position.counters.filter(atomOf);
  const claims = machine.position.regions
    .flatMap((region) => region.claims)
    .filter(({ sizes }) => squeezed(sizes, sizes).length === counters.length)
    .map(({ sizes, holds }) => {
      const lane = spread(sizes, counters);
      return or(not(isInside(sizes, lane)), renaming(anyIndex(sizes), lane)(holds));
    });
  await machine.where(and(...claims), () =>
    machine.require(truthOf(machine.scalar(condition)), 'fail where the kernel does not'),
  );
}
