// A loop that finds the least and the greatest of some lanes, as a guard on loaded indices does.
import type { OpOf } from '../../input/lowered/model.js';
import { atMost } from '../../logic/terms/formula.js';
import { apply } from '../../logic/terms/operations.js';
import { constantOf, number } from '../../logic/terms/polynomial.js';
import { nodesOf, type Formula, type Term } from '../../logic/terms/term.js';
import { larger, smaller } from '../../support/integers.js';
import { signed } from '../meaning/integers.js';
import { mentions, nth, renaming, type Index } from '../meaning/tensors.js';
import { Unproved } from '../prover/unproved.js';
import type { Machine } from './machine.js';
import type { Held } from './values.js';

/** Each step of the loop must be a `minsi` or a `maxsi` of what it carries. `counter` takes all values of its range. */
export async function extremes(
  machine: Machine,
  op: OpOf<'for'>,
  counter: Term,
  iterate: (carried: readonly Held[]) => Promise<Held[]>,
): Promise<Held[]> {
  const { symbols, agreement } = machine.given;
  const steps = op.body.yields.map((value, at) => {
    const [step, { type }] = [machine.definitions.get(value), value];
    const isExtreme = step?.kind === 'elementwise' && /^arith\.m(?:in|ax)si$/.test(step.name);
    if (!isExtreme || type.kind !== 'int' || type.width === 1 || step.operands[0] !== op.body.parameters[at])
      throw new Unproved('no loop of the kernel is found for it');
    return { type, isLeast: step.name === 'arith.minsi', operand: nth(step.operands, 1) };
  });
  const carried = steps.map(({ type }) => symbols.value('so far', type));
  const before = machine.state.temporaries;
  await iterate(carried);
  return steps.map(({ type, isLeast, operand }, at) => {
    const [lane, start] = [operand, nth(op.inits, at)].map((value) => signed(machine.scalar(value), type.width)) as [
      Term,
      Term,
    ];
    if (mentions(lane, carried) || before !== machine.state.temporaries)
      throw new Unproved('its iterations depend on each other');
    const name = symbols.name(isLeast ? 'least' : 'greatest');
    const range = [number(smaller(lane.low, start.low)), number(larger(lane.high, start.high))] as const;
    const result = apply(name, machine.position.counters, range);
    const holds = isLeast ? atMost(result, lane) : atMost(lane, result);
    const earlier = renaming([counter], [number(counter.low - 1n)])(lane);
    const startsWithLane = agreement.prover.canonical(earlier).key === agreement.prover.canonical(start).key;
    machine.extremes.push({ name, counter, first: counter.low - BigInt(startsWithLane), last: counter.high, holds });
    return result;
  });
}

/** What the extremes that the facts speak of say about these lanes. */
export function boundsOnLanes({ extremes: all, facts }: Machine, indices: Index): Formula[] {
  if (all.length === 0) return [];
  const names = new Set(nodesOf(facts.all).flatMap((node) => (node.kind === 'apply' ? [node.name] : [])));
  return all
    .filter(({ name }) => names.has(name))
    .flatMap(({ counter, first, last, holds }) =>
      indices
        .filter(
          (index) => index.low >= first && (constantOf(index) === undefined ? index.high === last : index.high <= last),
        )
        .map((index) => renaming([counter], [index])(holds)),
    );
}
