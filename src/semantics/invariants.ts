import { allOps, bodyOf, terminatorOf, type Op, type Value } from '../input/ir/model.js';
import { isBoolean } from '../input/ir/types.js';
import { operandOf } from '../input/ir/views.js';
import type { Kernel } from '../input/prepare/kernel.js';
import { isLoop } from '../input/prepare/nesting.js';
import type { Answer } from '../logic/smt/solver.js';
import { Evaluation } from '../logic/terms/evaluate.js';
import { and, atMost, below, equal, implies, not, positive } from '../logic/terms/formula.js';
import { maximum } from '../logic/terms/operations.js';
import { fromAtom, number, plus, ZERO } from '../logic/terms/polynomial.js';
import { nodesOf, type Formula, type Term } from '../logic/terms/term.js';
import { oncePer } from '../support/memo.js';
import type { Reasoner } from './reasoner.js';

/** An inequality between carried integers, given their values. */
type Guess = (valueOf: (parameter: Value) => Term) => Formula;

const MOST_CARRIED = 4;
const loopsOf = oncePer((kernel: Kernel) => kernel.ops.filter(isLoop));

/**
 * For the integers that a loop carries without a closed form, such as the ends of a binary search: guesses how they
 * compare with each other, with 0, with their starts and with their likely ends, and keeps the guesses that an induction proves together.
 */
export async function findInvariants(reasoner: Reasoner): Promise<void> {
  for (const loop of loopsOf(reasoner.kernel)) {
    const invariant = await proveGuesses(reasoner, loop);
    if (invariant.kind !== 'truth') reasoner.path.invariants.set(loop, invariant);
  }
}

/** What the roughly known integers of the loops in a formula really are after one iteration. */
export function secondIteration(reasoner: Reasoner, formula: Formula): Formula {
  const { kernel, wrapping } = reasoner;
  const names = new Set(nodesOf([formula]).flatMap((node) => (node.kind === 'apply' ? [node.name] : [])));
  const equations = loopsOf(kernel)
    .filter((loop) => bodyOf(loop).parameters.some(({ name }) => names.has(`lane ${name}`)))
    .flatMap((loop) => {
      const at = (count: number, value: Value): Term =>
        wrapping.control.atIteration(loop, number(count), wrapping.exact(value, []));
      return roughlyCarried(reasoner, loop).map((parameter) =>
        equal(at(1, parameter), at(0, kernel.nesting.mergeOf(parameter)!.incoming[1]!)),
      );
    });
  return and(...equations);
}

function roughlyCarried({ kernel, wrapping }: Reasoner, loop: Op): Value[] {
  const isRough = (parameter: Value): boolean =>
    nodesOf([wrapping.exact(parameter, [])]).some(
      (node) => node.kind === 'apply' && node.name === `lane ${parameter.name}`,
    );
  return bodyOf(loop).parameters.filter(
    (parameter) =>
      parameter.type.element.kind === 'int' &&
      parameter.type.shape.length === 0 &&
      !isBoolean(parameter.type) &&
      kernel.nesting.mergeOf(parameter) &&
      isRough(parameter),
  );
}

async function proveGuesses(reasoner: Reasoner, loop: Op): Promise<Formula> {
  const { kernel, wrapping } = reasoner;
  const arriving = (position: number) => (parameter: Value) =>
    wrapping.exact(kernel.nesting.mergeOf(parameter)!.incoming[position]!, []);
  const [start, next, current] = [arriving(0), arriving(1), (parameter: Value): Term => wrapping.exact(parameter, [])];
  const carried = roughlyCarried(reasoner, loop);
  if (carried.length > MOST_CARRIED) return and();

  const limits = [ZERO, ...carried.map(start)];
  const guesses = carried.flatMap((one): Guess[] => [
    ...limits.flatMap((limit): Guess[] => [(of) => atMost(limit, of(one)), (of) => atMost(of(one), limit)]),
    ...endsOf(reasoner, loop, one).flatMap((end): Guess[] => [
      (of) => below(of(one), end),
      (of) => atMost(of(one), end),
    ]),
    ...carried
      .filter((other) => other !== one)
      .map(
        (other): Guess =>
          (of) =>
            atMost(of(one), of(other)),
      ),
  ]);
  const keep = async (from: Guess[], site: Op, valueOf: typeof start, given: Formula): Promise<Guess[]> => {
    const ask = (some: Guess[]): Promise<Answer> => {
      const fails = not(and(...some.map((guess) => guess(valueOf))));
      return reasoner.ask(reasoner.at(site, and(fails, given, wrapping.control.reach(site))), 'quick');
    };
    // What breaks one guess mostly breaks several, so they are tried together for as long as that gets answers.
    let answer = await ask(from);
    for (; answer.status === 'possible'; answer = await ask(from)) {
      const evaluation = new Evaluation(answer.solution);
      const unbroken = from.filter((guess) => evaluation.holds(guess(valueOf)));
      if (unbroken.length === from.length) break;
      from = unbroken;
    }
    if (answer.status === 'impossible') return from;
    const kept: Guess[] = [];
    for (const guess of from) if ((await ask([guess])).status === 'impossible') kept.push(guess);
    return kept;
  };
  const ending = terminatorOf(bodyOf(loop, loop.regions.length - 1));
  for (let held = await keep(guesses, loop, start, and()); ;) {
    const invariant = and(...held.map((guess) => guess(current)));
    const kept = await keep(held, ending, next, invariant);
    if (kept.length === held.length) return and(invariant, previousIteration(reasoner, loop, carried, invariant));
    held = kept;
  }
}

/** The bound of a counter that the loop uses, and what the loop tests a carried value or its successor to be equal to. */
function endsOf({ kernel: { nesting }, wrapping }: Reasoner, loop: Op, parameter: Value): Term[] {
  const isOurs = (value: Value): boolean =>
    value === parameter || (value.op?.name === 'arith.addi' && value.op.operands.includes(parameter));
  const ops = allOps(loop.regions.flat());
  const counter = loop.name === 'scf.for' ? bodyOf(loop).parameters[0] : undefined;
  const counted = ops.some(({ operands }) => operands.includes(counter!)) ? [operandOf(loop, 1)] : [];
  const tested = ops
    .filter(({ name, attributes }) => name === 'arith.cmpi' && ['eq', 'ne'].includes(attributes.predicate as string))
    .flatMap(({ operands }) => (operands.some(isOurs) ? operands : []))
    .filter((value) => !nesting.ownersAround(value).includes(loop));
  return [...counted, ...tested].map((end) => wrapping.exact(end, []));
}

/** A value that only depends on itself is given in terms of its previous one, of which all the same is known. */
function previousIteration({ wrapping }: Reasoner, loop: Op, carried: readonly Value[], invariant: Formula): Formula {
  const { control } = wrapping;
  const iteration = control.iteration(loop);
  const previous = maximum(plus(iteration, -1), ZERO);
  const links = carried.flatMap((parameter) => {
    const current = wrapping.exact(parameter, []);
    return nodesOf([current]).flatMap((node) =>
      node.kind === 'apply' && node.name === `lane ${parameter.name}` && node.args.at(-1)!.key === previous.key
        ? [equal(fromAtom(node), control.atIteration(loop, plus(iteration, -1), current))]
        : [],
    );
  });
  if (links.length === 0) return and();
  return implies(positive(iteration), and(...links, control.atIteration(loop, plus(iteration, -1), invariant)));
}
