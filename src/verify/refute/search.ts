// Looks for a small launch on which the two sides differ.
import type { ContractJson } from '../../input/contract/contract.js';
import type { Solver } from '../../logic/smt/solver.js';
import type { Formula } from '../../logic/terms/term.js';
import { magnitude } from '../../support/integers.js';
import { compareOn, type Difference, type Pair } from './compare.js';
import { type Candidate, type Kind, type Launches } from './launches.js';

export interface Refutation {
  readonly launch: ContractJson;
  readonly difference: Difference;
  readonly candidate: Candidate;
}

/** In the interpreters' steps: for one run, for each stage, and for making a launch smaller. */
const BUDGETS = { run: 30_000_000, stage: 2_000_000, shrinking: 3_000_000 };

/** Launches that the proof's open questions point to, or else so many random ones. */
const STAGES: readonly { kind: Kind; random?: number }[] = [
  { kind: 'small' },
  { kind: 'small', random: 60 },
  { kind: 'negative' },
  { kind: 'huge' },
  { kind: 'negative', random: 30 },
  { kind: 'huge', random: 30 },
  { kind: 'huge grid' },
];

const PLAINEST = 5;

/**
 * How readily a user can see the fault again. `run` accepts only a launch on which the kernel stays after its pointers.
 * A wrong result shows by itself, and a stray read only if it would leave a buffer that is just large enough.
 */
function plainness({ difference: { reachesBack, wrong, lowered, leavesSpan } }: Refutation): number {
  return 3 * Number(!reachesBack) + ((wrong ?? lowered.fault) ? 2 : Number(leavesSpan));
}

export class Refuter {
  /** How many launches ran to their end on both sides, and agreed. */
  agreed = 0;
  private steps = 0;
  private readonly tried = new Set<string>();

  constructor(
    private readonly pair: Pair,
    private readonly launches: Launches,
    private readonly solver: Solver,
  ) {}

  async find(questions: readonly Formula[]): Promise<Refutation | undefined> {
    let best: Refutation | undefined;
    for (const { kind, random } of STAGES) {
      if (best && (kind === 'huge grid' || (kind !== 'small' && !best.difference.reachesBack))) break;
      const limit = this.steps + BUDGETS.stage;
      for await (const candidate of this.candidates(kind, random, questions)) {
        const found = await this.try(candidate);
        if (found && plainness(found) === PLAINEST) return this.shrunk(found);
        // Large offsets are likelier than negative arguments.
        const isLikelier = kind === 'huge' && best?.difference.reachesBack === true;
        if (found && (!best || isLikelier || plainness(found) > plainness(best))) best = found;
        if (this.steps > limit || (found && kind.startsWith('huge'))) break;
      }
    }
    return best && this.shrunk(best);
  }

  private async *candidates(
    kind: Kind,
    random: number | undefined,
    questions: readonly Formula[],
  ): AsyncGenerator<Candidate> {
    for (let round = 0; round < (random ?? 2); round++) {
      for (const question of random ? [undefined] : questions) {
        const candidate = question
          ? await this.launches.from(question, kind, this.solver, round)
          : this.launches.random(kind, round);
        if (candidate) yield candidate;
      }
    }
  }

  private async try(candidate: Candidate): Promise<Refutation | undefined> {
    const fixed = await this.launches.launchOf(candidate);
    const key = JSON.stringify([fixed?.json, candidate.only]);
    if (!fixed || this.tried.has(key)) return undefined;
    this.tried.add(key);
    const comparison = compareOn(this.pair, { ...fixed, only: candidate.only }, BUDGETS.run);
    this.steps += comparison.steps;
    if (comparison.kind === 'same' && !candidate.only) this.agreed++;
    return comparison.kind === 'differs' ? { launch: fixed.json, difference: comparison, candidate } : undefined;
  }

  /** Moves each value toward 1 while the fault stays, and stays as plain to see. */
  private async shrunk(first: Refutation): Promise<Refutation> {
    if (first.candidate.only) return first;
    let best = first;
    const limit = this.steps + BUDGETS.shrinking;
    const improves = async (candidate: Candidate | undefined): Promise<boolean> => {
      const found = candidate && this.steps <= limit ? await this.try(candidate) : undefined;
      if (found && plainness(found) >= plainness(best)) best = found;
      return found === best;
    };
    await improves({ ...best.candidate, contents: 0 });
    for (const { key } of this.launches.variables.toSorted(
      (a, b) => Number(b.role === 'grid') - Number(a.role === 'grid'),
    )) {
      for (let isSmaller = true; isSmaller;) {
        const { values, contents } = best.candidate;
        const value = values.get(key) ?? 0n;
        const options = [
          1n,
          2n,
          -1n,
          magnitude(value) < 2n ** 20n ? value / 2n : 16n,
          ...(magnitude(value) < 20n ? [value - 1n] : []),
        ];
        isSmaller = false;
        for (const smaller of options.filter(
          (one) => one !== 0n && (one > 0n || value < 0n) && magnitude(one) < magnitude(value),
        )) {
          const candidate = this.launches.allowed(new Map(values).set(key, smaller), contents);
          isSmaller ||= candidate?.values.get(key) === smaller && (await improves(candidate));
        }
      }
    }
    return best;
  }
}
