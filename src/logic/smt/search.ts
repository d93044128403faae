import { ceilDivide, floorDivide, larger, magnitude, smaller } from '../../support/integers.js';
import { clamp, Evaluation, type Assignment } from '../terms/evaluate.js';
import { conjunctsOf } from '../terms/formula.js';
import { negate, splitFactor } from '../terms/polynomial.js';
import {
  byKey,
  childrenOf,
  nodesOf,
  ROLES,
  type Application,
  type Formula,
  type Node,
  type Term,
  type Variable,
} from '../terms/term.js';

type Unknown = Variable | Application;
type Reader = () => bigint;
type Chooser = (unknown: Unknown, low: bigint, high: bigint, attempt: number) => bigint;

/** An unknown, and what can be evaluated and checked once it and all before it have values. */
interface Stage {
  readonly unknown: Unknown;
  readonly steps: (() => void)[];
  readonly checks: Reader[];
  /** Checks of the form `slope * unknown + rest >= 0`. */
  readonly bounds: { slope: Reader; rest: Reader }[];
}

const ATTEMPTS_FOR_EACH_UNKNOWN = 5;
const MOST_EXHAUSTED = 1n << 14n;
const RESAMPLES = 200;
const RELOCATIONS = 4;

const isPlace = (unknown: Unknown): boolean =>
  unknown.kind === 'variable' && (unknown.role === 'lane' || unknown.role === 'program');
const isLaunchVariable = (unknown: Unknown): boolean => unknown.kind === 'variable' && ROLES.indexOf(unknown.role) <= 1;

/**
 * Looks for values that make a formula true by trying them. Most false obligations fail on an extreme or a tiny
 * launch, which this finds sooner than Z3 starts. The tries are the same on every run.
 */
export class Search {
  private readonly stages: Stage[];
  private readonly constants: (() => void)[] = [];
  private readonly evaluation = new Evaluation(new Map());
  private readonly hasPlaces: boolean;
  private seed = 1;

  /** The unknowns in `others` get values too. */
  constructor(
    private readonly formula: Formula,
    others: readonly Node[] = [],
  ) {
    const [nodes, { evaluation }] = [nodesOf([formula, ...others]), this];
    const bound = (slope: Term, rest: Term): Stage['bounds'][number] => ({
      slope: evaluation.readerOf(slope),
      rest: evaluation.readerOf(rest),
    });
    this.stages = orderUnknowns(nodes).map((unknown) => ({ unknown, steps: [], checks: [], bounds: [] }));
    this.hasPlaces = this.stages.some(({ unknown }) => isPlace(unknown));
    const levels = new Map(this.stages.map(({ unknown }, level) => [unknown.key, level]));
    for (const node of nodes) {
      const level = childrenOf(node).reduce(
        (last, { key }) => Math.max(last, levels.get(key)!),
        levels.get(node.key) ?? -1,
      );
      levels.set(node.key, level);
      (this.stages[level]?.steps ?? this.constants).push(evaluation.stepFor(node));
    }
    for (const check of conjunctsOf(formula)) {
      const stage = this.stages[levels.get(check.key)!];
      stage?.checks.push(evaluation.readerOf(check));
      if (!stage || (check.kind !== 'nonNegative' && check.kind !== 'zero')) continue;
      const { cofactor: slope, rest } = splitFactor(check.term, stage.unknown);
      const isEarlier = (atom: Node): boolean => levels.get(atom.key)! < levels.get(check.key)!;
      if (![...childrenOf(slope), ...childrenOf(rest)].every(isEarlier)) continue;
      stage.bounds.push(bound(slope, rest));
      if (check.kind === 'zero') stage.bounds.push(bound(negate(slope), negate(rest)));
    }
  }

  find(tries: number): Assignment | undefined {
    return this.solutions(tries).next().value ?? undefined;
  }

  /** Early tries use small values, and later ones extremes. */
  *solutions(tries: number): Generator<Assignment, void> {
    for (let round = 0; round < tries; round++) {
      const style = round % 8;
      const found = this.complete((unknown, low, high, attempt) => this.guess(unknown, low, high, style, attempt));
      if (found) yield found;
    }
  }

  /** Tries every assignment, if there are few and each unknown is a variable. */
  exhaust(): Assignment | 'none' | undefined {
    const count = this.stages.reduce((all, { unknown }) => all * (unknown.high - unknown.low + 1n), 1n);
    if (count > MOST_EXHAUSTED || this.stages.some(({ unknown }) => unknown.kind === 'apply')) return undefined;
    const [{ evaluation }, steps] = [this, [...this.constants, ...this.stages.flatMap((stage) => stage.steps)]];
    for (let number = 0n; number < count; number++) {
      let digits = number;
      const assignment = new Map(
        this.stages.map(({ unknown: { key, low, high } }) => {
          const value = low + (digits % (high - low + 1n));
          digits /= high - low + 1n;
          return [key, value];
        }),
      );
      evaluation.restart(assignment);
      for (const step of steps) step();
      if (evaluation.known(this.formula) === 1n) return assignment;
    }
    return 'none';
  }

  /** Moves the values of a solution toward 0, one after another, as long as it stays a solution. */
  shrink(solution: Assignment): Assignment {
    const descended = this.descend(solution);
    const resampled = this.resample(descended);
    return resampled === descended ? descended : this.descend(resampled);
  }

  /** Some values can only shrink together, so this tries the whole box below a small solution. */
  private resample(solution: Assignment): Assignment {
    const weigh = (values: Assignment): bigint =>
      this.stages.reduce(
        (total, { unknown }) => total + (isLaunchVariable(unknown) ? magnitude(values.get(unknown.key) ?? 0n) : 0n),
        0n,
      );
    for (let tries = 0; tries < RESAMPLES && weigh(solution) > 8n && weigh(solution) < 400n; tries++) {
      const smaller = this.complete((unknown, low, high, attempt) => {
        const value = solution.get(unknown.key) ?? 0n;
        if (!isLaunchVariable(unknown))
          return attempt === 0 ? clamp(value, low, high) : this.guess(unknown, low, high, 0, attempt);
        return clamp(value > 0n && this.random(2) === 0 ? BigInt(this.random(Number(value) + 1)) : value, low, high);
      });
      if (smaller && weigh(smaller) < weigh(solution)) solution = smaller;
    }
    return solution;
  }

  private descend(solution: Assignment): Assignment {
    for (let round = 0, changed = true; changed && round < 3; round++) {
      const before = solution;
      for (const { unknown } of this.largestFirst(solution)) solution = this.shrinkOne(solution, unknown);
      changed = solution !== before;
    }
    return solution;
  }

  /** Changes only what it must to give the unknowns of an earlier solution values that suit this formula. */
  repair(solution: Assignment): Assignment | undefined {
    return this.complete(({ key }, low, high, attempt) => {
      const tried = [solution.get(key) ?? 0n, high, low, 1n, (solution.get(key) ?? 0n) / 2n];
      return clamp(tried[attempt]!, low, high);
    });
  }

  /** Keeps a launch, and looks for another program, iteration and lane in it. */
  private relocate(solution: Assignment): Assignment | undefined {
    let found: Assignment | undefined;
    for (let tries = 0; !found && tries < RELOCATIONS; tries++) {
      found = this.complete((unknown, low, high, attempt) =>
        isPlace(unknown)
          ? this.guess(unknown, low, high, 3 + (tries % 2), attempt)
          : clamp(solution.get(unknown.key) ?? 0n, low, high),
      );
    }
    return found;
  }

  private largestFirst(solution: Assignment): Stage[] {
    const isLarge = ({ unknown }: Stage): number => Number(magnitude(solution.get(unknown.key) ?? 0n) > 64n);
    // A long loop is slow to replay, so iterations shrink before the sizes that could stand in for them.
    const isIteration = ({ unknown }: Stage): number =>
      Number(unknown.kind === 'variable' && unknown.role === 'iteration');
    return this.stages.toSorted((a, b) => isIteration(b) - isIteration(a) || isLarge(b) - isLarge(a));
  }

  private shrinkOne(solution: Assignment, unknown: Unknown): Assignment {
    const valueOf = (): bigint => solution.get(unknown.key) ?? 0n;
    const accepts = (value: bigint): boolean => {
      const wanted = new Map(solution).set(unknown.key, value);
      const repaired = this.repair(wanted) ?? (this.hasPlaces ? this.relocate(wanted) : undefined);
      const isBetter =
        repaired &&
        magnitude(repaired.get(unknown.key)!) < magnitude(valueOf()) &&
        this.growsLittle(solution, repaired);
      if (isBetter) solution = repaired;
      return isBetter === true;
    };
    if ([0n, 1n, 2n, 3n, 4n].some((small) => small < magnitude(valueOf()) && accepts(small))) return solution;
    const sign = valueOf() < 0n ? -1n : 1n;
    if (magnitude(valueOf()) <= 4n || !(accepts(valueOf() / 2n) || accepts(valueOf() - sign))) return solution;
    for (let failed = 4n; magnitude(valueOf()) - failed > 1n;) {
      const middle = (failed + magnitude(valueOf())) / 2n;
      if (!accepts(sign * middle)) failed = middle;
    }
    return solution;
  }

  /** Lanes and program ids may grow to make up for a smaller launch. */
  private growsLittle(before: Assignment, after: Assignment): boolean {
    return this.stages.every(({ unknown }) => {
      return isPlace(unknown) || magnitude(after.get(unknown.key)!) <= magnitude(before.get(unknown.key) ?? 0n) + 1n;
    });
  }

  private complete(choose: Chooser): Assignment | undefined {
    const values = new Map<string, bigint>();
    const { evaluation } = this;
    evaluation.restart(values);
    for (const step of this.constants) step();
    for (const stage of this.stages) {
      const [low, high] = allowedRange(stage, evaluation);
      let holds = false;
      for (let attempt = 0; low <= high && !holds && attempt < ATTEMPTS_FOR_EACH_UNKNOWN; attempt++) {
        values.set(stage.unknown.key, choose(stage.unknown, low, high, attempt));
        for (const step of stage.steps) step();
        holds = stage.checks.every((check) => check() === 1n);
      }
      if (!holds) return undefined;
      values.set(stage.unknown.key, evaluation.known(stage.unknown));
    }
    return evaluation.known(this.formula) === 1n ? values : undefined;
  }

  private guess(unknown: Unknown, low: bigint, high: bigint, style: number, attempt: number): bigint {
    const isLaunch = isLaunchVariable(unknown);
    const isIteration = unknown.kind === 'variable' && unknown.role === 'iteration';
    const near = (span: number): bigint => clamp(larger(low, 0n) + BigInt(this.random(span)), low, high);
    const anySize = (): bigint =>
      clamp((1n << BigInt(this.random(high.toString(2).length + 1))) + BigInt(this.random(3) - 1), low, high);
    const pick = (...options: (() => bigint)[]): bigint => options[this.random(options.length)]!();
    if (isIteration && attempt === 0 && style !== 5) return near(3);
    if (style > 5 && isLaunch) return this.random(3) === 0 ? clamp(1n, low, high) : high;
    if (style < 3)
      return isLaunch
        ? near([5, 20, 300][style]!)
        : pick(
            () => near(3),
            () => near(40),
            () => clamp(1000n, low, high),
            () => clamp(-1n, low, high),
          );
    if (style === 3 && attempt === 0) return high;
    return pick(
      anySize,
      anySize,
      () => high,
      () => near(3),
      () => near(40),
      () => (style === 5 ? low : high),
    );
  }

  private random(limit: number): number {
    this.seed = (this.seed * 48271) % 2147483647;
    return (this.seed >> 4) % limit;
  }
}

/** Variables by role. An application comes as soon as its arguments are known. */
function orderUnknowns(nodes: readonly Node[]): Unknown[] {
  const variables = nodes
    .filter((node) => node.kind === 'variable')
    .sort(
      (a, b) =>
        ROLES.indexOf(a.role) - ROLES.indexOf(b.role) || (a.name < b.name ? -1 : a.name > b.name ? 1 : byKey(a, b)),
    );
  const ranks = new Map(variables.map(({ key }, rank) => [key, rank]));
  for (const node of nodes) {
    ranks.set(
      node.key,
      childrenOf(node).reduce((last, { key }) => Math.max(last, ranks.get(key)!), ranks.get(node.key) ?? -1),
    );
  }
  const unknowns = [...variables, ...nodes.filter((node) => node.kind === 'apply')];
  return unknowns.sort((a, b) => ranks.get(a.key)! - ranks.get(b.key)!);
}

function allowedRange({ unknown, bounds }: Stage, evaluation: Evaluation): [bigint, bigint] {
  let [low, high] =
    unknown.kind === 'apply'
      ? [evaluation.known(unknown.range[0]), evaluation.known(unknown.range[1])]
      : [unknown.low, unknown.high];
  high = larger(low, high);
  for (const bound of bounds) {
    const [slope, rest] = [bound.slope(), bound.rest()];
    if (slope > 0n) low = larger(low, ceilDivide(-rest, slope));
    if (slope < 0n) high = smaller(high, floorDivide(rest, -slope));
  }
  return [low, high];
}
