// How much is spent on one entry. It counts work and not time, so a report does not depend on the machine.
import { distinct } from '../../support/collections.js';
import type { VariantReport } from '../audit.js';
import type { CompiledKernel } from './protocol.js';

/** In accesses, each of which costs about as much as `WORK_OF_ACCESS` of an audit's `work`. */
const MOST_WORK = 400;
const WORK_OF_ACCESS = 100;
const MOST_RUNS = 96;
/** So many audits may be under way before the first one's cost is known. */
const AUDITS_AHEAD = 4;
const LEAST_SHARE = 0.05;

/** What is undecided in one variant mostly is in the next, so there is less to gain. */
function costOf({ work = 0, findings }: VariantReport): number {
  return (work / WORK_OF_ACCESS) * (findings.some(({ verdict }) => verdict === 'unknown') ? 2 : 1);
}

/** Whether one audit takes so much that an entry has room for few. */
export const isCostly = (report: VariantReport | string): boolean =>
  typeof report !== 'string' && costOf(report) > MOST_WORK / 8;

export class Budget {
  private runs = 1;
  private work = 0;
  private workOnConfigs = 0;
  private readonly unsettled: (() => Promise<void>)[] = [];

  /** `share` is 1 for the first entry that launches these kernels. */
  constructor(
    private readonly effort: number,
    readonly share: number,
    private readonly lastCosts: Map<string, number>,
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

  /** More autotune configs must leave most of it to the wrapper's other paths, for as long as there are any. */
  hasRoomForConfig(): boolean {
    return this.hasRoom() && this.workOnConfigs < (MOST_WORK * this.effort * this.share) / 4;
  }

  spendOnRun(cost: number): void {
    this.runs += cost;
  }

  /** Charges what the kernel's last audit cost, and puts that right once this one's cost is known. */
  async spendOnAudit(
    { name, ttir }: CompiledKernel,
    report: Promise<VariantReport | string>,
    isConfig: boolean,
  ): Promise<void> {
    const least = 2 + (ttir.match(/tt\.(?:load|store|atomic_|descriptor_)/g)?.length ?? 0);
    const estimate = Math.max(least, this.lastCosts.get(name) ?? 0);
    this.charge(estimate, isConfig);
    this.unsettled.push(async () => {
      const result = await report;
      const cost = Math.max(least, typeof result === 'string' ? 0 : costOf(result));
      this.lastCosts.set(name, cost);
      this.charge(cost - estimate, isConfig);
    });
    if (this.unsettled.length >= AUDITS_AHEAD) await this.unsettled.shift()?.();
  }

  private charge(work: number, isConfig: boolean): void {
    this.work += work;
    if (isConfig) this.workOnConfigs += work;
  }
}

/** Entries that launch the same kernels take much the same paths, so they share two whole budgets. */
export class Budgets {
  private readonly lastCosts = new Map<string, number>();
  private readonly given = new Map<string, Budget[]>();

  constructor(private readonly effort: number) {}

  /** A benchmark only repeats what an earlier entry did, at other sizes. */
  next(kernels: readonly string[], isBenchmark = false): Budget {
    const name = distinct(kernels).sort().join();
    const earlier = this.given.get(name) ?? [];
    const left = earlier.reduce((rest, { used }) => rest - used, 2);
    const budget = new Budget(
      this.effort,
      isBenchmark && earlier.length > 0 ? LEAST_SHARE : Math.max(left / 2, LEAST_SHARE),
      this.lastCosts,
    );
    this.given.set(name, [...earlier, budget]);
    return budget;
  }
}
