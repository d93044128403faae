// How much is spent on one entry. It counts work and not time, so a report does not depend on the machine.
import type { VariantReport } from '../audit.js';

/** In accesses, each of which costs about as much as `SOLVER_WORK_OF_ACCESS` of the solver's units. */
const MOST_WORK = 400;
const SOLVER_WORK_OF_ACCESS = 100;
const MOST_RUNS = 96;
/** So many audits may be under way before the first one's cost is known. */
const AUDITS_AHEAD = 4;
const LEAST_SHARE = 0.05;

export class Budget {
  private runs = 1;
  private work = 0;
  private workOnConfigs = 0;
  private readonly unsettled: { estimate: number; isConfig: boolean; report: Promise<VariantReport | string> }[] = [];

  /** `share` is 1 for the first entry of a function. */
  constructor(
    private readonly effort: number,
    readonly share: number,
  ) {}

  /** The part of a whole budget that has gone. */
  get used(): number {
    return Math.min(this.share, Math.max(this.runs / MOST_RUNS, this.work / MOST_WORK) / this.effort);
  }

  hasRoom(): boolean {
    return this.work < MOST_WORK * this.effort * this.share;
  }

  hasRoomForRun(): boolean {
    return this.hasRoom() && this.runs < MOST_RUNS * this.effort * this.share;
  }

  /** More autotune configs must leave half to the wrapper's other paths, for as long as there are any. */
  hasRoomForConfig(): boolean {
    return this.hasRoom() && this.workOnConfigs < (MOST_WORK * this.effort * this.share) / 2;
  }

  spendOnRun(cost: number): void {
    this.runs += cost;
  }

  async spendOnAudit(ttir: string, report: Promise<VariantReport | string>, isConfig: boolean): Promise<void> {
    const estimate = 2 + (ttir.match(/tt\.(?:load|store|atomic_|descriptor_)/g)?.length ?? 0);
    this.charge(estimate, isConfig);
    this.unsettled.push({ estimate, isConfig, report });
    const oldest = this.unsettled.length >= AUDITS_AHEAD ? this.unsettled.shift() : undefined;
    const result = await oldest?.report;
    if (oldest && typeof result === 'object')
      this.charge(Math.max((result.work ?? 0) / SOLVER_WORK_OF_ACCESS - oldest.estimate / 2, 0), oldest.isConfig);
  }

  private charge(work: number, isConfig: boolean): void {
    this.work += work;
    if (isConfig) this.workOnConfigs += work;
  }
}

/** Calls of one function with other types or settings take much the same paths, so they share two whole budgets. */
export class Budgets {
  private readonly given = new Map<string, Budget[]>();

  constructor(private readonly effort: number) {}

  next(name: string): Budget {
    const earlier = this.given.get(name) ?? [];
    const left = earlier.reduce((rest, { used }) => rest - used, 2);
    const budget = new Budget(this.effort, Math.max(left / 2, LEAST_SHARE));
    this.given.set(name, [...earlier, budget]);
    return budget;
  }
}
