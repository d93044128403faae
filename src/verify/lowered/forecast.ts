// Looks ahead at scalars that have not been run yet. Nothing here is trusted: it only gives guesses to prove.
import type { OpOf, Value } from '../../input/lowered/model.js';
import { allOps, resultsOf, usedIn } from '../../input/lowered/walk.js';
import { choice } from '../../logic/terms/operations.js';
import { difference, product, sum } from '../../logic/terms/polynomial.js';
import type { Term } from '../../logic/terms/term.js';
import { I64, truthOf } from '../meaning/integers.js';
import { opened } from '../meaning/modular.js';
import { constant, normal } from '../meaning/scalars.js';
import { nth } from '../meaning/tensors.js';
import { countingOf } from './lane-loops.js';
import type { Machine } from './machine.js';
import { laneOf } from './scalars.js';

const DEEPEST = 400;

export class Forecast {
  private readonly known = new Map<Value, Term>();
  private depth = 0;

  /** The values in `ahead` are computed afresh. Any other is what the machine last gave it. */
  constructor(
    private readonly machine: Machine,
    private readonly isAhead: (value: Value) => boolean,
    private readonly outer?: Forecast,
  ) {}

  of(value: Value): Term {
    let term = this.known.get(value);
    if (!term) {
      this.depth++;
      term = (this.depth < DEEPEST ? this.compute(value) : undefined) ?? this.machine.given.symbols.value('guess', I64);
      this.depth--;
      this.known.set(value, term);
    }
    return term;
  }

  /** What each iteration adds to each value that a loop carries, where that is always the same. */
  stepsOf(loop: OpOf<'for' | 'while'>): (Term | undefined)[] {
    const { symbols } = this.machine.given;
    const blocks = loop.kind === 'for' ? [loop.body] : [loop.before, loop.after];
    const inside = new Set(
      blocks.flatMap((block) => [...block.parameters, ...allOps(block).flatMap((op) => resultsOf(op))]),
    );
    if (loop.kind === 'for') inside.add(loop.counter);
    // What comes from outside is named first, so that it does not look as if it changed.
    for (const block of blocks)
      for (const value of usedIn(block)) if (!inside.has(value) && value.type.kind === 'int') this.of(value);
    const [entry, body] = [symbols.now, new Forecast(this.machine, (value) => inside.has(value), this)];
    if (loop.kind === 'while')
      for (const [at, parameter] of loop.after.parameters.entries())
        if (parameter.type.kind === 'int') body.known.set(parameter, body.of(nth(loop.before.yields, at)));
    return nth(blocks, 0).parameters.map((parameter, at) => {
      if (parameter.type.kind !== 'int' || parameter.type.width === 1) return undefined;
      const moved = difference(body.of(nth(nth(blocks, blocks.length - 1).yields, at)), body.of(parameter));
      const step = opened(moved, parameter.type.width, (atom) => symbols.usedSince(entry, [atom]));
      return symbols.usedSince(entry, [step]) ? undefined : step;
    });
  }

  private compute(value: Value): Term | undefined {
    const { machine, outer } = this;
    const { type } = value;
    if (type.kind !== 'int') return undefined;
    if (!this.isAhead(value)) {
      const held = outer?.of(value) ?? machine.peek(value);
      return held?.kind === 'sum' ? held : undefined;
    }
    const op = machine.definitions.get(value);
    if (op?.kind === 'constant') return constant(type, nth(op.elements, 0));
    if (op?.kind === 'elementwise' && op.operands.every((operand) => operand.type.kind === 'int'))
      return laneOf(
        op,
        op.operands.map((operand) => this.of(operand)),
        machine.position.outside !== undefined,
      );
    if (op?.kind === 'if') {
      const arm = ({ yields }: OpOf<'if'>['whenTrue']): Term => this.of(nth(yields, op.results.indexOf(value)));
      return choice(truthOf(this.of(op.condition)), arm(op.whenTrue), arm(op.whenFalse));
    }
    const at = op?.kind === 'for' ? op.results.indexOf(value) : -1;
    const step = op?.kind === 'for' ? this.stepsOf(op)[at] : undefined;
    if (op?.kind !== 'for' || !step) return machine.given.symbols.value('guess', type);
    const total = sum(this.of(nth(op.inits, at)), product(countingOf((bound) => this.of(bound), op).trips, step));
    return type.isIndex ? total : normal(total, type);
  }
}
