import { type Digest } from './digest.js';
import { distinct } from '../support/collections.js';
import { counted } from './phrases.js';
import type { Report, Severity } from './report.js';

/** "3 kernels in 2 files: 1 error, 2 warnings; 40 proved, ...". Severities count causes, and verdicts findings. */
export function totalsPhrase({ kernels }: Report, digests: readonly Digest[]): string {
  const causes = digests.flatMap(({ limits, wideLimits, faults }) => [...limits, ...wideLimits, ...faults]);
  const findings = kernels.flatMap((kernel) => kernel.findings);
  const severities = (['error', 'warning', 'note'] satisfies Severity[])
    .map((severity) => ({ severity, count: causes.filter((cause) => cause.severity === severity).length }))
    .filter(({ severity, count }) => count > 0 || severity !== 'note')
    .map(({ severity, count }) => counted(count, severity));
  const verdicts = ['proved', 'refuted', 'unknown', 'skipped'].map(
    (verdict) => `${findings.filter((finding) => finding.verdict === verdict).length} ${verdict}`,
  );
  const files = distinct(kernels.map(({ file }) => file));
  const scope = `${counted(kernels.length, 'kernel')} in ${counted(files.length, 'file')}`;
  return `${scope}: ${severities.join(', ')} (checks: ${verdicts.join(', ')})`;
}
