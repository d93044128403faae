// The lanes of a program are spread over warps, which run apart until a barrier. Two blocks of one shape are taken to be
// spread alike, so that one lane is one thread.
import { Order } from '../../derive/analysis/order.js';
import type { Pointer } from '../../execute/interpreter/elements.js';
import { runProgram } from '../../execute/interpreter/interpreter.js';
import { Memory } from '../../execute/interpreter/memory.js';
import type { Observer } from '../../execute/interpreter/program.js';
import { jsonNumber } from '../../input/contract/contract.js';
import type { Op } from '../../input/ir/model.js';
import type { Access } from '../../input/ir/ops.js';
import { laneCount, sameShape } from '../../input/ir/types.js';
import { placeOf, siteOf } from '../../input/prepare/site.js';
import { and, below, equal, FALSE, not, or, TRUE, truth } from '../../logic/terms/formula.js';
import { plus } from '../../logic/terms/polynomial.js';
import { Substitution } from '../../logic/terms/substitute.js';
import type { Formula, Term } from '../../logic/terms/term.js';
import { askWhether } from '../../semantics/question.js';
import { Reasoner } from '../../semantics/reasoner.js';
import { UserError } from '../../support/errors.js';
import type { Assuming, Outcome } from '../finding.js';
import { orderOf } from '../safety/locks.js';
import { hasUnknownBuffer, meeting, opaqueRival, rivalsOf, runsEarlier, sharesByte } from '../safety/meeting.js';
import { laneOf, undecided, verbOf } from '../site.js';
import type { Counterexample, Instance } from '../witness/counterexample.js';
import { addressValues, elementIndex, pointerIn } from '../witness/picture.js';
import { refute } from '../witness/refute.js';
import { laneBudgetOf } from '../witness/replay.js';
import { sliceFor } from '../witness/slice-for.js';
import { Witness } from '../witness/witness.js';
import { withoutWrapping } from '../wraps.js';
import { isSpreadScalar, runsApart, whyNotModelled } from './beyond-barriers.js';

const WARP = 32;

const longDims = ({ pointer }: Access): number[] => pointer.type.shape.filter((size) => size > 1);
const alongLongDims = <T>({ pointer }: Access, lane: readonly T[]): T[] =>
  lane.filter((_, dim) => pointer.type.shape[dim]! > 1);

/** Whether the check asks about an access: a plain store, or an atomic that a load may meet. */
export function mayNeedBarrier(reasoner: Reasoner, access: Access): boolean {
  if (access.kind !== 'atomic') return access.kind === 'store';
  return rivalsOf(reasoner, access).some(({ kind }) => kind === 'load');
}

/** Asks, for a store or an atomic, whether another thread of its program can touch the same element with no barrier between. */
export async function checkBarriers(reasoner: Reasoner, store: Access): Promise<Assuming> {
  const order = await orderOf(reasoner);
  const isOneWarp = reasoner.contract.warps === 1;
  if (isOneWarp && ![store, ...rivalsOf(reasoner, store)].some((other) => runsApart(order, store, other)))
    return { verdict: 'skipped', message: 'does not apply: the program is a single warp' };
  if (hasUnknownBuffer(reasoner, store)) return UNKNOWN_MEMORY;
  const doubtful = reasoner.kernel.ops.find((op) => order.has('mayBeBarrier', op) && !order.has('barrier', op));
  const reductions = reasoner.kernel.ops.filter((op) => op.name === 'tt.reduce' && order.has('barrier', op));
  let needsBarrier = false;
  let reason = opaqueRival(reasoner);
  let unmodelled = reasoner.kernel.accesses.some((access) => hasUnknownBuffer(reasoner, access))
    ? UNKNOWN_MEMORY
    : undefined;
  // Two atomics never clash, and a plain store asks for itself.
  const rivals = rivalsOf(reasoner, store);
  for (const other of store.kind === 'atomic' ? rivals.filter(({ kind }) => kind === 'load') : [...rivals, store]) {
    const { overlap, premises, copy } = await meeting(reasoner, store, other, 'program');
    const [mine, theirs] = [
      alongLongDims(store, laneOf(store)),
      alongLongDims(other, laneOf(other)).map((index) => copy.in(index)),
    ];
    const isOtherThread = sameShape(longDims(store), longDims(other))
      ? or(...mine.map((index, dim) => not(equal(index, theirs[dim]!))))
      : TRUE;
    const isUnordered = and(overlap, lacksBarrier(reasoner, order, store.op, other.op, copy));
    const gap = await whyNotModelled(reasoner, order, [store, other], { overlap, premises, copy }, isUnordered);
    if (gap) unmodelled = { verdict: 'skipped', message: `not modelled: ${gap}` };
    const goal = and(isUnordered, isOneWarp ? FALSE : isOtherThread);
    const result = await refute(reasoner, askWhether(goal, premises), [withoutWrapping(goal)], (witness) =>
      replayHazard(
        witness,
        order,
        [store, witness.instance(store.op, laneOf(store))],
        [other, witness.instance(other.op, laneOf(other), copy)],
      ),
    );
    if (result.verdict === 'unknown')
      reason = doubtful
        ? `it may rely on the ${doubtful.name === 'tt.reduce' ? 'reduction' : 'call'} at ${placeOf(doubtful)}, which Triton need not make a barrier`
        : result.reason;
    if (result.verdict === 'proved' && reductions.length > 0 && !needsBarrier) {
      const isOtherExecution = or(
        runsEarlier(reasoner, [store.op], [other.op, copy]),
        runsEarlier(reasoner, [other.op, copy], [store.op]),
      );
      const isOtherLane = isSpreadScalar(reasoner, other) ? TRUE : isOtherThread;
      needsBarrier = !(await reasoner.rulesOut(
        askWhether(and(overlap, isOtherLane, isOtherExecution), premises),
        'quick',
      ));
    }
    if (result.verdict !== 'refuted') continue;
    if (store.kind === 'atomic' && store.op.attributes.sem !== 'relaxed') {
      unmodelled = {
        verdict: 'skipped',
        message: 'not modelled: the barriers that Triton puts around an atomic that is not relaxed',
      };
      continue;
    }
    const { actual, buffer } = result.replayed;
    const elsewhere = other === store ? 'in another iteration' : `at ${placeOf(other.op)}`;
    return {
      verdict: 'refuted',
      message: `one lane writes element ${actual} of ${buffer}, which another lane of the same program ${verbOf(other)} ${elsewhere}, with no barrier between`,
      counterexample: result.replayed,
      ...([store, other].every(({ pointer }) => laneCount(pointer.type.shape) <= WARP) && {
        onlyWith: 'a warp whose threads have drifted apart',
      }),
      advice: 'put tl.debug_barrier() between the two: different lanes may be in different warps',
    };
  }
  return reason === undefined
    ? (unmodelled ?? {
        verdict: 'proved',
        message: `a barrier parts this ${store.kind} from every other access of another lane to its elements`,
        assumes: (needsBarrier ? reductions : []).map(
          (op) => `Triton keeps the reduction at ${placeOf(op)}, and its barrier`,
        ),
      })
    : undecided(reason);
}

const UNKNOWN_MEMORY: Outcome = {
  verdict: 'skipped',
  message: 'a pointer is loaded or made from an integer, so no contract says which memory it shares',
};

/** `copy` names the iterations of the second op. */
function lacksBarrier(
  { kernel: { nesting }, wrapping }: Reasoner,
  order: Order,
  first: Op,
  second: Op,
  copy: Substitution,
): Formula {
  const [earlier, later] = nesting.positionOf(first) < nesting.positionOf(second) ? [first, second] : [second, first];
  return nesting
    .loopsAround(first)
    .filter((loop) => nesting.loopsAround(second).includes(loop))
    .reduceRight(
      (inner, loop) => {
        const [mine, theirs] = [wrapping.control.iteration(loop), copy.in(wrapping.control.iteration(loop))];
        const precedes = (a: Op, from: Term, b: Op, to: Term): Formula =>
          order.has('orderedAcross', a, b, loop)
            ? FALSE
            : order.has('fencesEachIteration', loop)
              ? equal(plus(from, 1), to)
              : below(from, to);
        return or(
          precedes(first, mine, second, theirs),
          precedes(second, theirs, first, mine),
          and(equal(mine, theirs), inner),
        );
      },
      truth(first !== second && !order.has('ordered', earlier, later)),
    );
}

/** Runs the program, and counts the barriers that it has passed at each of the two accesses. */
function replayHazard(
  witness: Witness,
  order: Order,
  ...both: [[Access, Instance], [Access, Instance]]
): Counterexample | undefined {
  const { reasoner, launch } = witness;
  const { kernel } = reasoner;
  const [[store, mine], [other, theirs]] = both;
  const barriers = kernel.ops.filter((op) => order.has('mayBeBarrier', op));
  const last = kernel.nesting.positionOf(store.op) > kernel.nesting.positionOf(other.op) ? store.op : other.op;
  const { body, copies } = sliceFor(reasoner, last, [store, other].flatMap(addressValues), {
    markers: [store.op, other.op, ...barriers],
  });
  const fences = new Set(barriers.map((op) => copies.get(op)));
  const seen: { pointer?: Pointer; passed: number }[] = [];
  let passed = 0;
  const after: Observer['after'] = (op, iterations, read) => {
    if (fences.has(op)) passed++;
    for (const [at, [access, instance]] of both.entries()) {
      if (op !== copies.get(access.op) || iterations.join() !== instance.iterations.join()) continue;
      const lanes = new Map(addressValues(access).map((value) => [value, read(value)]));
      seen[at] = { pointer: pointerIn({ iterations, lanes }, access, instance.lane), passed };
    }
    return seen[0] && seen[1] ? 'stop' : undefined;
  };
  const func = { ...kernel.func, blocks: [body] };
  const memory = new Memory(func, launch);
  try {
    runProgram({ functions: [func] }, func, launch, mine.programId, memory, {
      checkBounds: false,
      laneBudget: laneBudgetOf(kernel),
      observer: { after },
    });
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
  }
  const [a, b] = seen;
  if (
    !a?.pointer ||
    !b?.pointer ||
    a.passed !== b.passed ||
    !sharesByte(memory, [a.pointer, store], [b.pointer, other])
  )
    return undefined;
  const { line, source } = siteOf(other.op);
  const [actual, expected] = [a.pointer, b.pointer].map((pointer) => jsonNumber(elementIndex(kernel, pointer)));
  return {
    ...witness.describe(),
    ...mine,
    expected: expected!,
    actual: actual!,
    buffer: a.pointer.buffer,
    other: { ...theirs, line, source },
  };
}
