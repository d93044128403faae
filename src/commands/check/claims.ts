// Joins the recordings of several processes into one. Each entry is claimed by one of the processes that saw it.
import { distinct } from '../../support/collections.js';
import { unreachable } from '../../support/errors.js';
import type {
  Beginning,
  CallRequest,
  CompiledKernel,
  Entry,
  Point,
  RealLaunch,
  Recording,
  WrapperPath,
  Wrappers,
} from './protocol.js';

/** An entry as its own process knows it, but with positions among the joint launches. */
interface Offer extends Entry {
  readonly process: number;
}

interface Claim {
  readonly offer: Offer;
  /** Those of other processes, or of other callers, that it stands for. */
  readonly others: Offer[];
  /** Of them all. */
  readonly launches: number[];
  hasFailed?: boolean;
}

export class Claims {
  private readonly claims: Claim[] = [];
  /** By process, and by position among its own launches. */
  private positions: (number | undefined)[][] = [];

  constructor(private readonly processes: readonly Wrappers[]) {}

  /** An id is a hash of the TTIR, and so the same in every process. */
  kernel(id: string): CompiledKernel | undefined {
    return this.processes.find(({ kernels }) => kernels.has(id))?.kernels.get(id);
  }

  /**
   * `isInShard` counts the wrappers by name, and then the kernels that were launched outside any. That order does not
   * depend on which process ran which test, or when. `gone` counts the processes that gave no recording.
   */
  async recording(isInShard: (position: number) => boolean): Promise<Recording & { gone: number; total: number }> {
    const answers = await Promise.all(this.processes.map((process) => process.recording()));
    const recordings = answers.map((recording) => recording ?? { launches: [], entries: [] });
    const identityOf = ({ kernel, contract }: RealLaunch): string => JSON.stringify([kernel, contract]);
    const identities = recordings.map(({ launches }) => launches.map(identityOf));
    const all = new Map<string, RealLaunch>();
    for (const launch of recordings.flatMap(({ launches }) => launches))
      if (!all.has(identityOf(launch))) all.set(identityOf(launch), launch);

    const wrapperOf = ({ name, place }: Entry): string => `${name} ${place}`;
    const kernelOf = ({ kernel }: RealLaunch): string => this.kernel(kernel)?.name ?? kernel;
    const owners = new Map<string | undefined, Set<string>>();
    for (const [at, { entries }] of recordings.entries())
      for (const entry of entries)
        for (const identity of entry.launches.map((position) => identities[at]?.[position]))
          owners.set(identity, (owners.get(identity) ?? new Set<string>()).add(wrapperOf(entry)));
    const parts = [
      ...distinct(recordings.flatMap(({ entries }) => entries.map(wrapperOf))).sort(),
      ...distinct([...all].flatMap(([identity, launch]) => (owners.has(identity) ? [] : kernelOf(launch)))).sort(),
    ];
    const ours = new Set(parts.filter((_, position) => isInShard(position)));
    const kept = [...all].filter(([identity, launch]) =>
      [...(owners.get(identity) ?? [kernelOf(launch)])].some((part) => ours.has(part)),
    );
    // Among processes, what came first is chance.
    if (recordings.length > 1) kept.sort(([, a], [, b]) => kernelOf(a).localeCompare(kernelOf(b), 'en'));

    const joint = new Map(kept.map(([identity], position) => [identity, position]));
    this.positions = identities.map((own) => own.map((identity) => joint.get(identity)));
    const offers = recordings.flatMap(({ entries }, at) => this.offersOf(at, entries));
    return {
      launches: kept.map(([, launch]) => launch),
      entries: this.claim(offers.filter((offer) => ours.has(wrapperOf(offer)))),
      gone: answers.filter((recording) => !recording).length,
      total: all.size,
    };
  }

  async begin(entry: number): Promise<Beginning> {
    const { claim, process } = this.claimed(entry);
    const { offer, others } = claim;
    const first = await process.begin(offer.id);
    if (first.outcome === 'failed') {
      claim.hasFailed = true;
      // Each of the others has calls inside it that only its own process knows.
      return { ...first, entries: this.claim([...this.offersOf(offer.process, first.entries), ...others]) };
    }
    const seeds = others.flatMap(({ sizes }) => sizes.map((one) => pointOf(offer, one) ?? {}));
    // A size that turned out to be fixed has lost its symbol.
    const varied = (seed: Point): Point =>
      Object.fromEntries(Object.entries(seed).filter(([name]) => name in first.point));
    return {
      ...first,
      seeds: [...first.seeds, ...seeds.map(varied)],
      unrepeated: this.jointPositions(offer.process, first.unrepeated),
      entries: this.claim(this.offersOf(offer.process, first.entries)),
    };
  }

  explore(request: CallRequest): Promise<WrapperPath> {
    const { claim, process } = this.claimed(request.entry);
    return process.explore({ ...request, entry: claim.offer.id });
  }

  call(request: CallRequest): Promise<WrapperPath> {
    const { claim, process } = this.claimed(request.entry);
    return process.call({ ...request, entry: claim.offer.id });
  }

  private claimed(entry: number): { claim: Claim; process: Wrappers } {
    const claim = this.claims[entry] ?? unreachable(`nobody has claimed entry ${entry}`);
    return { claim, process: this.processes[claim.offer.process] ?? unreachable('an offer has no process') };
  }

  private offersOf(process: number, entries: readonly Entry[]): Offer[] {
    return entries.map((entry) => ({ ...entry, process, launches: this.jointPositions(process, entry.launches) }));
  }

  private jointPositions(process: number, own: readonly number[]): number[] {
    return own.flatMap((position) => this.positions[process]?.[position] ?? []);
  }

  /** Gives the new claims. The most general offer stands for the others, and of equal ones the least busy process's. */
  private claim(offers: readonly Offer[]): Entry[] {
    const first = this.claims.length;
    const load = ({ process }: Offer): number => this.claims.filter(({ offer }) => offer.process === process).length;
    const symbols = ({ pattern }: Offer): number => distinct(pattern.filter((size) => typeof size === 'string')).length;
    for (const next of offers.toSorted((a, b) => symbols(b) - symbols(a))) {
      let claim = this.claims.find(({ offer, hasFailed }) => !hasFailed && standsFor(offer, next));
      if (!claim) {
        const equals = offers.filter((other) => other.key === next.key && `${other.pattern}` === `${next.pattern}`);
        claim = { offer: equals.reduce((a, b) => (load(b) < load(a) ? b : a), next), others: [], launches: [] };
        this.claims.push(claim);
      }
      if (claim.offer !== next) claim.others.push(next);
      for (const position of next.launches) claim.launches.push(position);
    }
    return this.claims.slice(first).map(({ offer, launches }, at) => ({ ...offer, id: first + at, launches }));
  }
}

function standsFor(entry: Entry, other: Entry): boolean {
  return entry.key === other.key && other.sizes.every((sizes) => pointOf(entry, sizes));
}

/** The values of an entry's symbols at which it has these sizes, if there are any. */
function pointOf({ pattern }: Entry, sizes: readonly number[]): Point | undefined {
  const point: Record<string, string> = {};
  const fits = pattern.every((size, at) =>
    typeof size === 'string' ? (point[size] ??= String(sizes[at])) === String(sizes[at]) : size === sizes[at],
  );
  return fits ? point : undefined;
}
