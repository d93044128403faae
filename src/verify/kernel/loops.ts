// A loop is evaluated for one iteration that stands for all. What it carries is guessed, and kept if the body confirms it.
import { allOps, bodyOf, type Op, type Value } from '../../input/ir/model.js';
import { accessOf } from '../../input/ir/ops.js';
import { bitWidth } from '../../input/ir/types.js';
import { asCountedLoop, bytesBehind } from '../../input/ir/views.js';
import { difference, plus, product, scale, splitMultiples, sum, ZERO } from '../../logic/terms/polynomial.js';
import type { Term } from '../../logic/terms/term.js';
import { Counting } from '../meaning/counting.js';
import { I64, truthOf } from '../meaning/integers.js';
import { opened, residue } from '../meaning/modular.js';
import { normal } from '../meaning/scalars.js';
import { anyIndex, mentions, nth, renaming, scalar } from '../meaning/tensors.js';
import type { Carried, Loop } from './trace.js';
import { shapeOf, typeOf, type Tracer } from './tracer.js';

/** From the most to the least that can be known. With `together`, all lanes move from their start by the same amount. */
type Guess = { readonly kind: 'stepping'; readonly step: Term } | { readonly kind: 'together' | 'apart' | 'any' };

/** A carried value under a guess. */
class Guessed {
  private guess: Guess;
  private isFirstTry = true;
  private moved: Term = ZERO;
  now: Term = ZERO;
  private readonly isPointer: boolean;
  private readonly unit: bigint;

  constructor(
    private readonly tracer: Tracer,
    private readonly value: Value,
    private readonly start: Term,
    private readonly iteration: Term,
    private readonly entry: number,
  ) {
    this.isPointer = value.type.element.kind === 'pointer';
    this.unit = this.isPointer ? BigInt(bytesBehind(value)) : 1n;
    this.guess = { kind: this.isCounted && (this.isPointer || value.type.shape.length > 0) ? 'together' : 'any' };
  }

  private get isCounted(): boolean {
    const type = typeOf(this.value);
    return type.kind === 'int' && type.width > 1;
  }

  private stepped(step: Term, count: Term): Term {
    const exact = sum(this.start, product(count, step));
    return this.isPointer || this.value.type.shape.length > 0 ? exact : normal(exact, typeOf(this.value));
  }

  suppose(): Term {
    const { guess, value, tracer } = this;
    const index = anyIndex(shapeOf(value));
    if (guess.kind === 'stepping') return (this.now = this.stepped(guess.step, this.iteration));
    if (guess.kind === 'any') return (this.now = tracer.symbols.value('carried', typeOf(value), index));
    this.moved = tracer.symbols.value('moved', I64, guess.kind === 'apart' ? index : []);
    return (this.now = sum(this.start, scale(this.moved, this.unit)));
  }

  /** Undefined if the guess has changed, and the body must be evaluated again. */
  confirm(next: Term): Carried | undefined {
    const { guess, value, tracer, entry } = this;
    const [type, sizes] = [typeOf(value), shapeOf(value)];
    const width = bitWidth(type);
    const retry = (better: Guess): undefined => void (this.guess = better);
    const isFirstTry = this.isFirstTry;
    this.isFirstTry = false;
    if (isFirstTry && this.isCounted) {
      const step = opened(difference(next, this.now), width, (atom) => tracer.symbols.usedSince(entry, [atom]));
      if (!tracer.symbols.usedSince(entry, [step])) return retry({ kind: 'stepping', step });
    }
    const [start, now] = [this.start, this.now].map((element) => ({ sizes, element }));
    const carried = { type, start: start!, now: now!, next: { sizes, element: next }, isStepping: false };
    if (guess.kind === 'any') return carried;
    if (guess.kind === 'stepping') {
      const gap = residue(difference(next, this.stepped(guess.step, plus(this.iteration, 1))), width);
      return gap.key === ZERO.key ? { ...carried, isStepping: true } : retry({ kind: 'any' });
    }
    const { multiple: moved, rest } = splitMultiples(difference(next, this.start), this.unit);
    if (rest.key !== ZERO.key) return retry({ kind: 'any' });
    if (guess.kind === 'apart')
      return { ...carried, moved: { now: { sizes, element: this.moved }, next: { sizes, element: moved } } };
    if (mentions(moved, anyIndex(sizes))) return retry({ kind: this.isPointer ? 'apart' : 'any' });
    return { ...carried, moved: { now: scalar(this.moved), next: scalar(moved) } };
  }
}

type Iteration = Pick<Loop, 'before' | 'body'> & { readonly next: readonly Term[]; readonly results: readonly Term[] };

function evaluateLoop(
  tracer: Tracer,
  op: Op,
  counting: Counting | undefined,
  iterate: (iteration: Term, carried: readonly Term[]) => Iteration,
): { iteration: Term; results: readonly Term[] } {
  const { symbols, region, path, time } = tracer;
  const writes = allOps(op.regions.flat()).some((inner) => (accessOf(inner)?.kind ?? 'load') !== 'load');
  const entry = symbols.now;
  const iteration = symbols.variable('iteration', 'iteration', 0n, counting?.lastIteration ?? 2n ** 64n - 1n);
  const guesses = op.operands
    .slice(counting ? 3 : 0)
    .map((value) => new Guessed(tracer, value, tracer.of(value), iteration, entry));
  for (;;) {
    if (writes) tracer.time++;
    const { before, body, next, results } = iterate(
      iteration,
      guesses.map((guess) => guess.suppose()),
    );
    const carried = guesses.map((guess, at) => guess.confirm(nth(next, at))).filter((one) => one !== undefined);
    if (carried.length < guesses.length) continue;
    if (writes) tracer.time++;
    const loop: Loop = { kind: 'loop', op, time, path, writes, iteration, counting, carried, before, body };
    region.loops.push(loop);
    if (writes) region.effects.push(loop);
    return { iteration, results };
  }
}

/** After the loop, the names of the carried values stand for what they are at its end. */
export function evaluateFor(tracer: Tracer, op: Op): Term[] {
  const { lower, upper, step, counter, isUnsigned } = asCountedLoop(op);
  const [type, bounds] = [typeOf(counter), { lower: tracer.of(lower), upper: tracer.of(upper), step: tracer.of(step) }];
  const counting = new Counting({ ...bounds, width: bitWidth(type), isUnsigned });
  const { iteration, results } = evaluateLoop(tracer, op, counting, (count, carried) => {
    const { region, result } = tracer.apart(() => tracer.run(bodyOf(op), [counting.at(count).counter, ...carried]));
    return { body: region, next: result, results: carried };
  });
  return results.map(renaming([iteration], [counting.trips]));
}

export function evaluateWhile(tracer: Tracer, op: Op): readonly Term[] {
  return evaluateLoop(tracer, op, undefined, (_, carried) => {
    const before = tracer.apart(() => tracer.run(bodyOf(op), carried));
    const passed = before.result.slice(1);
    const { region, result } = tracer.apart(() => tracer.run(bodyOf(op, 1), passed));
    const goesOn = truthOf(nth(before.result, 0));
    return { before: { region: before.region, goesOn }, body: region, next: result, results: passed };
  }).results;
}
