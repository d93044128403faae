import { undecided } from '../../audit/site.js';
import type { Finding } from '../../report/report.js';
import type { RealLaunch } from './protocol.js';

/** A finding on one variant or one launch, on its way into the report. */
export interface Observed {
  readonly kernel: string;
  readonly finding: Omit<Finding, 'severity'>;
  /** Whether the finding is about every input of a path, or about one launch of the run. */
  readonly isGeneral: boolean;
  /** Of a launch of the run: whether a path stands for it too. */
  readonly isCovered?: boolean;
}

/** The same in every variant. An op that wraps is mended where it wraps. */
export function causeOf({ check, source, op, line }: Omit<Finding, 'severity'>): string {
  return JSON.stringify([check, op, op ? (source ?? line) : '']);
}

/** A grid is mended in the wrapper. */
export const placedAt =
  ({ place }: Pick<RealLaunch, 'place'>) =>
  (finding: Finding): Finding =>
    finding.check === 'launch-limit' && !finding.op && place ? { ...finding, source: place } : finding;

/** A fault that depends on integers which nobody knows is no counterexample. */
export function onUnrealData(
  { check, line, op, source }: Finding,
  buffer: string,
  kernel: string | null | undefined,
): Observed['finding'] {
  if (kernel === null) {
    const message = `needs real contents of ${buffer}: the script passes it straight from torch.empty`;
    return { check, line, op, source, verdict: 'skipped', message };
  }
  const maker = kernel
    ? `${kernel}, whose launch was not run (see STRIDEPROOF_INTERPRET_SECONDS)`
    : 'a computation that was not followed';
  return { check, line, op, source, ...undecided(`it depends on what ${buffer} holds, which comes from ${maker}`) };
}
