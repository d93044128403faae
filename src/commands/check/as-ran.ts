// The launches of the script's own run.
import { describesContents } from '../../semantics/contents.js';
import { groupBy } from '../../support/collections.js';
import type { RealLaunch } from './protocol.js';
import type { CheckOptions, Services } from './services.js';
import { onUnrealData, placedAt, type Observed } from './observed.js';
import { auditVariant } from './variants.js';

/** For each variant of a kernel. A sweep makes hundreds, which differ only in their sizes. */
const MOST_LAUNCHES = { generalized: 1, benchmarked: 2, withIndices: 4, other: 32 };

export interface Sample {
  readonly taken: readonly RealLaunch[];
  readonly leftOut: number;
}

/** `isGeneralized` says whether an entry's paths cover a launch. With `isSparing`, one such stands for all variants. */
export function sampleLaunches(
  launches: readonly RealLaunch[],
  isGeneralized: (launch: RealLaunch) => boolean,
  isSparing: boolean,
): Sample {
  const kindOf = (launch: RealLaunch): keyof typeof MOST_LAUNCHES => {
    if (!isGeneralized(launch)) return launch.isInBenchmark ? 'benchmarked' : 'other';
    // The paths take what integer tensors hold from one call, and another call's may differ.
    const hasIndices = Object.values(launch.contract.buffers ?? {}).some(describesContents);
    return hasIndices && !launch.isInBenchmark && !isSparing ? 'withIndices' : 'generalized';
  };
  const taken = groupBy(
    launches,
    (launch) => `${isSparing && isGeneralized(launch) ? '' : launch.kernel} ${kindOf(launch)}`,
  ).flatMap((same) => {
    const count = Math.min(same.length, MOST_LAUNCHES[kindOf(same[0]!)]);
    return Array.from(
      { length: count },
      (_, at) => same[count === 1 ? 0 : Math.round((at * (same.length - 1)) / (count - 1))]!,
    );
  });
  return { taken, leftOut: launches.filter((launch) => !isGeneralized(launch) && !taken.includes(launch)).length };
}

/** Gives why, if the kernel cannot be audited. */
export async function auditAsRan(
  services: Services,
  { checks }: CheckOptions,
  launch: RealLaunch,
  isCovered: boolean,
): Promise<Observed[] | string> {
  const report = await auditVariant(services, launch.kernel, launch.contract, checks);
  if (typeof report === 'string') return report;
  return report.findings.map(placedAt(launch)).map((finding): Observed => {
    const { counterexample } = finding;
    const unreal = counterexample?.reads?.find((buffer) => buffer in launch.unreal);
    const shown = counterexample
      ? { ...finding, isInRun: true, counterexample: { ...counterexample, call: launch.call } }
      : finding;
    return {
      kernel: report.name,
      isGeneral: false,
      isCovered,
      finding: unreal ? onUnrealData(finding, unreal, launch.unreal[unreal]) : shown,
    };
  });
}
