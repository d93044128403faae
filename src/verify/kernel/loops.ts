// A loop is evaluated for one iteration that stands for all.
import { allOps, bodyOf, type Op } from '../../input/ir/model.js';
import { accessOf } from '../../input/ir/ops.js';
import { bitWidth } from '../../input/ir/types.js';
import { asCountedLoop } from '../../input/ir/views.js';
import type { Term } from '../../logic/terms/term.js';
import { larger } from '../../support/integers.js';
import { Counting } from '../meaning/counting.js';
import { truthOf } from '../meaning/integers.js';
import { nth } from '../meaning/tensors.js';
import { Guessed } from './carried.js';
import type { Loop } from './trace.js';
import { typeOf, type Tracer } from './tracer.js';

type Iteration = Pick<Loop, 'before' | 'body'> & { readonly next: readonly Term[]; readonly results: readonly Term[] };

function evaluateLoop(
  tracer: Tracer,
  op: Op,
  counting: Counting | undefined,
  iterate: (iteration: Term, carried: readonly Term[]) => Iteration,
): Term[] {
  const { symbols, region, path, time } = tracer;
  const writes = allOps(op.regions.flat()).some((inner) => (accessOf(inner)?.kind ?? 'load') !== 'load');
  const entry = symbols.now;
  // A variable with one value is a constant, which `atEnd` could not replace by the number of trips.
  const iteration = symbols.variable(
    'iteration',
    'iteration',
    0n,
    larger(counting?.lastIteration ?? 2n ** 64n - 1n, 1n),
  );
  const guesses = op.operands
    .slice(counting ? 3 : 0)
    .map((value) => new Guessed(tracer, value, tracer.of(value), iteration, counting?.trips.high ?? 2n ** 64n, entry));
  for (;;) {
    if (writes) tracer.time++;
    const { before, body, next, results } = iterate(
      iteration,
      guesses.map((guess) => guess.suppose()),
    );
    const carried = guesses.map((guess, at) => guess.confirm(nth(next, at))).filter((one) => one !== undefined);
    if (carried.length < guesses.length) continue;
    if (writes) tracer.time++;
    const end = symbols.now;
    const last = counting?.trips ?? symbols.variable('trips', 'other', 0n, iteration.high);
    const atEnd = symbols.afresh(entry, end, [iteration, last]);
    const loop: Loop = { kind: 'loop', op, time, path, writes, iteration, counting, carried, before, body, atEnd };
    region.loops.push(loop);
    if (writes) region.effects.push(loop);
    return results.map(atEnd);
  }
}

export function evaluateFor(tracer: Tracer, op: Op): Term[] {
  const { lower, upper, step, counter, isUnsigned } = asCountedLoop(op);
  const [type, bounds] = [typeOf(counter), { lower: tracer.of(lower), upper: tracer.of(upper), step: tracer.of(step) }];
  const counting = new Counting({ ...bounds, width: bitWidth(type), isUnsigned });
  return evaluateLoop(tracer, op, counting, (count, carried) => {
    const { region, result } = tracer.apart(() => tracer.run(bodyOf(op), [counting.at(count).counter, ...carried]));
    return { body: region, next: result, results: carried };
  });
}

export function evaluateWhile(tracer: Tracer, op: Op): readonly Term[] {
  return evaluateLoop(tracer, op, undefined, (_, carried) => {
    const before = tracer.apart(() => tracer.run(bodyOf(op), carried));
    const passed = before.result.slice(1);
    const { region, result } = tracer.apart(() => tracer.run(bodyOf(op, 1), passed));
    const goesOn = truthOf(nth(before.result, 0));
    return { before: { region: before.region, goesOn }, body: region, next: result, results: passed };
  });
}
