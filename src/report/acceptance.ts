// Findings that their owners live with: by a comment on the line, or because a baseline lists them.
import { createHash } from 'node:crypto';
import { causesOf, originOf, SEVERITIES, type Cause } from './digest.js';
import { shortPlace } from './phrases.js';
import type { Finding, KernelReport, Report, Severity } from './report.js';
import { parseSource, type Located, type Sources } from './sources.js';

export interface Baseline {
  version: 1;
  findings: { fingerprint: string; severity: Severity; check: string; kernel: string; code: string }[];
}

const COMMENT = /#\s*strideproof:\s*accept\b\s*([\w-]+(?:\s*,\s*[\w-]+)*)?\s*:?\s*(.*)$/;

function codeAt({ file }: KernelReport, at: Located, sources: Sources): string {
  const { code, fallback } = sources.excerpt(file, at);
  return (code?.text ?? '')
    .replace(fallback || !at.source ? /\sloc\(.*/ : /\s+#.*/, '')
    .trim()
    .replace(/\s+/g, ' ');
}

/** For each cause of a kernel, a name that stays when lines move, when the checkout does, and when the example changes. */
export function fingerprintsOf(kernel: KernelReport, sources: Sources): Map<Cause, string> {
  const seen = new Map<string, number>();
  const lineOf = ({ finding }: Cause): number => parseSource(originOf(finding).source)?.line ?? finding.line;
  const causes = causesOf(kernel.findings);
  const names = causes
    .toSorted((a, b) => lineOf(a) - lineOf(b))
    .map((cause): [Cause, string] => {
      const { check, verdict, wraps, counterexample } = cause.finding;
      const file = parseSource(originOf(cause.finding).source)?.file.split(/[\\/]/).at(-1);
      const code = codeAt(kernel, originOf(cause.finding), sources);
      const key = JSON.stringify([check, verdict, kernel.name, file, code, wraps?.op ?? counterexample?.buffer]);
      seen.set(key, (seen.get(key) ?? 0) + 1);
      return [
        cause,
        createHash('sha256')
          .update(`${key} ${seen.get(key)}`)
          .digest('hex')
          .slice(0, 32),
      ];
    });
  return new Map(names.sort(([a], [b]) => causes.indexOf(a) - causes.indexOf(b)));
}

export function baselineOf({ kernels }: Report, sources: Sources): Baseline {
  const findings = kernels.flatMap((kernel) =>
    [...fingerprintsOf(kernel, sources)].map(([{ finding, severity }, fingerprint]) => ({
      fingerprint,
      severity,
      check: finding.check,
      kernel: kernel.name,
      code: codeAt(kernel, originOf(finding), sources),
    })),
  );
  const gravestLast = findings.toSorted((a, b) => SEVERITIES.indexOf(a.severity) - SEVERITIES.indexOf(b.severity));
  const unique = [...new Map(gravestLast.map((one) => [one.fingerprint, one])).values()];
  return { version: 1, findings: unique.sort((a, b) => (a.fingerprint < b.fingerprint ? -1 : 1)) };
}

/** A verdict stays as it is. Only the severity goes. */
function accepting(report: Report, reasonsIn: (kernel: KernelReport) => [Finding, string][]): Report {
  const kernels = report.kernels.map((kernel) => {
    const reasons = new Map(reasonsIn(kernel));
    const findings = kernel.findings.map((one): Finding =>
      reasons.has(one) ? { ...one, severity: 'none', accepted: reasons.get(one) } : one,
    );
    return { ...kernel, findings };
  });
  return { ...report, kernels };
}

const wholly = ({ finding, repeats, effects }: Cause, reason: string): [Finding, string][] =>
  [finding, ...repeats, ...effects].map((one) => [one, reason]);

/** `complain` hears of a comment that would accept a finding, but lacks the check or the reason. */
export function withComments(report: Report, sources: Sources, complain: (text: string) => void): Report {
  const reasonFor = (kernel: KernelReport, finding: Finding): string | undefined => {
    const place = parseSource(originOf(finding).source);
    const lines = place && sources.lines(place.file, kernel.file);
    if (!place || !lines) return undefined;
    const above = lines[place.line - 2] ?? '';
    for (const line of [lines[place.line - 1] ?? '', /^\s*#/.test(above) ? above : '']) {
      const [comment, checks, reason] = COMMENT.exec(line) ?? [];
      if (comment && !(checks && reason?.trim()))
        complain(
          `${shortPlace(originOf(finding))}: this comment accepts nothing; write "# strideproof: accept ${finding.check}: REASON"`,
        );
      else if (checks?.split(/\s*,\s*/).includes(finding.check)) return reason?.trim();
    }
    return undefined;
  };
  return accepting(report, (kernel) =>
    causesOf(kernel.findings).flatMap((cause) => {
      // The repeats of a division by zero stand on lines of their own.
      const reasons = [cause.finding, ...cause.repeats].map((one) => reasonFor(kernel, one));
      const [first] = reasons;
      return first && reasons.every(Boolean) ? wholly(cause, first) : [];
    }),
  );
}

/** A finding that has become graver is a new one. */
export function withBaseline(report: Report, baseline: Baseline, sources: Sources): Report {
  const known = new Map(
    baseline.findings.map(({ fingerprint, severity }) => [fingerprint, SEVERITIES.indexOf(severity)]),
  );
  return accepting(report, (kernel) =>
    [...fingerprintsOf(kernel, sources)].flatMap(([cause, fingerprint]) =>
      (known.get(fingerprint) ?? -1) >= SEVERITIES.indexOf(cause.severity)
        ? wholly(cause, 'it is in the baseline')
        : [],
    ),
  );
}
