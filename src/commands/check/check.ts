import { NARROWED } from '../../audit/beyond-overflow.js';
import type { ContractJson } from '../../input/contract/contract.js';
import { distinct, groupBy } from '../../support/collections.js';
import { counted, shortPlace } from '../../report/phrases.js';
import { loadPolicy } from '../../report/policy.js';
import type { Finding, KernelReport, Report } from '../../report/report.js';
import { groupOf } from '../audit.js';
import { auditAsRan, sampleLaunches } from './as-ran.js';
import { assumptionsOf, contentsAssumed } from './assumptions.js';
import { Budgets, isCostly, type Budget } from './budget.js';
import { Explorer, type FoundPath } from './explore.js';
import { mergeFindings } from './merge.js';
import type { Observed } from './observed.js';
import type { CompiledKernel, Entry, FirstPath, RealLaunch, Recording } from './protocol.js';
import { kernelOf, type CheckOptions, type Services } from './services.js';
import { Suspects } from './suspects.js';
import { outputsBeyondAudits } from './unaudited-outputs.js';
import { Variants, type Variant } from './variants.js';

const NOT_ON_A_PATH = 'no path that was explored launches the kernel with their flags';

interface Generalized {
  readonly entry: Entry;
  readonly first: FirstPath;
  readonly paths: readonly FoundPath[];
  readonly variants: readonly Variant[];
  readonly observed: readonly Observed[];
  readonly unexplored: readonly string[];
  readonly assumptions: readonly string[];
}

export interface Checked {
  readonly report: Report;
  /** Each TTIR that was audited, with its contracts. */
  readonly audited: ReadonlyMap<CompiledKernel, ContractJson[]>;
  /** The kernels that could not be audited, and why. */
  readonly failures: ReadonlyMap<string, string>;
}

export async function checkRecording(
  services: Services,
  recording: Recording,
  options: CheckOptions,
): Promise<Checked> {
  const reasons = new Map<RealLaunch, string>();
  const launchesOf = ({ launches }: Pick<Entry, 'launches'>): RealLaunch[] =>
    launches.map((position) => recording.launches[position]!);
  const nameOf = ({ kernel }: { kernel: string }): string => kernelOf(services, kernel).name;
  const follow = async (entries: Entry[]): Promise<Generalized[]> => {
    const pending: Promise<Generalized>[] = [];
    const budgets = new Budgets(options.effort);
    const budgetFor = (launches: readonly RealLaunch[]): Budget =>
      budgets.next(
        launches.map(nameOf),
        launches.every(({ isInBenchmark }) => isInBenchmark),
      );
    // An entry that cannot be followed gives way to those inside it.
    for (const entry of entries) {
      const first = await services.wrappers.begin(entry.id);
      if (first.outcome === 'accepted') {
        for (const launch of launchesOf({ launches: first.unrepeated }))
          reasons.set(launch, `${entry.name} launches otherwise when it is called again, as if a global had changed`);
        pending.push((await generalize(services, options, budgetFor(launchesOf(entry)), entry, first)).result);
      } else
        for (const launch of launchesOf(entry))
          reasons.set(launch, `${entry.name} cannot be run on symbolic shapes: ${first.reason}`);
      entries.push(...first.entries);
    }
    return Promise.all(pending);
  };
  const generalized = (await Promise.all(groupBy(recording.entries, ({ process }) => process).map(follow))).flat();
  const real = recording.launches;
  const repeated = new Set(
    generalized.flatMap(({ entry, first }) =>
      launchesOf({ launches: entry.launches.filter((position) => !first.unrepeated.includes(position)) }),
    ),
  );
  // No entry covers a launch unless some path makes its like. A backward pass runs outside its entry.
  const siteOf = ({ flags, place }: Pick<RealLaunch, 'flags' | 'place'>): string => `${flags} ${place}`;
  const followed = new Set(generalized.flatMap(({ paths }) => paths.flatMap(({ path }) => path.launches.map(siteOf))));
  const covered = new Set(
    real.filter((launch) => (repeated.has(launch) || launch.isInBackward) && followed.has(siteOf(launch))),
  );

  const variants = generalized.flatMap((one) => one.variants);
  const [failures, audited] = [new Map<string, string>(), new Map<CompiledKernel, ContractJson[]>()];
  const keep = (kernel: string, contract: ContractJson): unknown =>
    audited.set(kernelOf(services, kernel), [...(audited.get(kernelOf(services, kernel)) ?? []), contract]);
  for (const { launch, contract, report } of variants) {
    const result = await report;
    // `audit` refuses a contract under which no op runs.
    if (
      typeof result === 'string' ||
      result.findings.some(({ check }) => check !== 'launch-limit' && check !== 'unwritten-output')
    )
      keep(launch.kernel, contract);
    if (typeof result === 'string') failures.set(nameOf(launch), result);
  }
  const policy = await loadPolicy(options.policy);
  const kernels = distinct([...real, ...variants.map(({ launch }) => launch)].map(nameOf)).map(
    async (name): Promise<KernelReport> => {
      const [launches, from] = [
        real.filter((launch) => nameOf(launch) === name),
        generalized.filter((one) => one.variants.some(({ launch }) => nameOf(launch) === name)),
      ];
      const own = from.flatMap((one) => one.variants).filter(({ launch }) => nameOf(launch) === name);
      const isSparing = own[0] !== undefined && isCostly(await own[0].report);
      const { taken, leftOut } = sampleLaunches(
        launches,
        (launch) => covered.has(launch) && repeated.has(launch),
        isSparing,
      );
      const asRan = await Promise.all(
        taken.map((launch) => auditAsRan(services, options, launch, covered.has(launch))),
      );
      for (const { kernel, contract } of taken) keep(kernel, contract);
      for (const result of asRan) if (typeof result === 'string') failures.set(name, result);
      const observed = [
        ...from.flatMap((one) => one.observed),
        ...asRan.flatMap((result) => (typeof result === 'string' ? [] : result)),
      ];
      const findings: Finding[] = [];
      for (const finding of mergeFindings(
        observed.filter(({ kernel }) => kernel === name),
        from.length > 0,
      )) {
        const { check, verdict, op, onlyWith } = finding;
        const severity = await policy.severityOf({
          check,
          group: groupOf(check),
          verdict,
          hasContract: true,
          kernel: name,
          op,
          isOrdinary: !onlyWith,
        });
        findings.push({ ...finding, severity });
      }
      const whyAsRan = launches
        .filter((launch) => !covered.has(launch))
        .map((launch) =>
          repeated.has(launch) ? NOT_ON_A_PATH : (reasons.get(launch) ?? whyNoEntry(launch, options, generalized)),
        );
      return {
        file: options.target,
        name,
        contract: options.target,
        assumptions: distinct([...from.flatMap(({ assumptions }) => assumptions), ...(await contentsAssumed(own))]),
        accesses: [],
        findings,
        scope: {
          entries: from.map(({ first }) => ({ ...first.call, gradients: undefined })),
          variants: own.length,
          launches: taken.length,
          asRan: distinct(whyAsRan),
          unexplored: distinct([
            ...((await isNarrowed(own)) ? [NARROWED] : []),
            ...from.flatMap(({ unexplored }) => unexplored),
            ...(leftOut > 0 ? [`${counted(leftOut, 'more launch', 'more launches')} of the run`] : []),
          ]),
        },
      };
    },
  );
  // What is undefined is left out, so that a report is the same after a trip through JSON.
  return {
    report: JSON.parse(JSON.stringify({ version: 1, kernels: await Promise.all(kernels) })) as Report,
    audited,
    failures,
  };
}

/** Resolves once the paths are found, so that the next entry can be explored while these are audited. */
async function generalize(
  services: Services,
  options: CheckOptions,
  budget: Budget,
  entry: Entry,
  first: FirstPath,
): Promise<{ result: Promise<Generalized> }> {
  const variants = new Variants(services, options, budget);
  const explorer = new Explorer(services, options, entry, first, variants.add, budget);
  await explorer.explore();
  await variants.addPostponed();
  const unexplored = [
    ...(first.backwardFailure ? [`the backward pass of ${entry.name}: ${first.backwardFailure}`] : []),
    ...variants.cutShort.map((name) => `some autotune configs of ${name}`),
    ...explorer.unexplored,
  ];
  const assumptions = assumptionsOf(first, explorer.paths, options);
  const observing = [
    new Suspects(services, entry, first, budget.share).resolve(variants.all),
    outputsBeyondAudits(services, options, entry, explorer.paths),
  ];
  return {
    result: Promise.all(observing).then((observed) => ({
      entry,
      first,
      paths: explorer.paths,
      variants: variants.all,
      observed: observed.flat(),
      unexplored,
      assumptions,
    })),
  };
}

function whyNoEntry(
  { place, isInBackward }: RealLaunch,
  { isAsRun, isShard }: CheckOptions,
  generalized: readonly Generalized[],
): string {
  if (isAsRun) return '--as-run was given';
  if (!isInBackward)
    return `the launch at ${shortPlace({ line: 0, source: place })} is in no function that takes a tensor`;
  const failure = generalized.find(({ first }) => first.backwardFailure)?.first.backwardFailure;
  if (isShard && !failure) return 'a backward pass is followed only in the shard that has its wrapper';
  if (failure) return `the backward pass cannot be run on symbolic shapes: ${failure}`;
  return 'the backward pass is followed only from a wrapper that is, with a gradient for each of its results';
}

async function isNarrowed(variants: readonly Variant[]): Promise<boolean> {
  const reports = await Promise.all(variants.map(({ report }) => report));
  return reports.some((report) => typeof report !== 'string' && report.assumptions.includes(NARROWED));
}
