import { distinct, groupBy } from '../support/collections.js';
import type { Check, Verdict } from '../audit/finding.js';
import type { Finding, KernelReport, Severity } from './report.js';
import { parseSource, type Located } from './sources.js';

/** One cause, and every finding that it explains. */
export interface Cause {
  /** The finding that stands for the rest. */
  finding: Finding;
  /** The highest of any finding in it, so that the exit status is always accounted for. */
  severity: Severity;
  /** The same fault at other ops. */
  repeats: Finding[];
  /** Findings whose `causedBy` or `followsFrom` leads here. */
  effects: Finding[];
}

/** A kernel's findings as a person reads them. */
export interface Digest {
  /** With no contract: the sizes at which the kernel overflows or divides by zero. */
  limits: Cause[];
  /** With no contract: overflows of 64-bit ops, which hardly any real launch reaches. */
  wideLimits: Cause[];
  faults: Cause[];
  /** Skipped checks, one entry for each message. */
  skips: { checks: Check[]; message: string; needs: string[]; count: number }[];
  /** `total` also counts the findings of the check that are refuted, unknown, or skipped where the check applies. */
  proved: { check: Check; count: number; total: number }[];
  /** Refuted or unknown findings that the policy gave no severity. */
  silenced: number;
  /** Those that a comment or the baseline accepts. */
  accepted: number;
}

export const SEVERITIES: Severity[] = ['none', 'note', 'warning', 'error'];
const rank = ({ severity }: { severity: Severity }): number => SEVERITIES.indexOf(severity);

export function digest({ findings, contract }: KernelReport): Digest {
  const causes = causesOf(findings);
  const quiet = (...verdicts: Verdict[]): Finding[] =>
    findings.filter(({ severity, verdict }) => severity === 'none' && verdicts.includes(verdict));
  const isLimit = ({ finding: { check, verdict } }: Cause): boolean =>
    contract === undefined && verdict === 'refuted' && (check === 'integer-overflow' || check === 'division-by-zero');
  const isWide = ({ finding }: Cause): boolean => finding.wraps?.width === 64;
  return {
    limits: causes
      .filter((cause) => isLimit(cause) && !isWide(cause))
      .sort((a, b) => Number(!a.finding.wraps) - Number(!b.finding.wraps)),
    wideLimits: causes.filter((cause) => isLimit(cause) && isWide(cause)),
    faults: causes.filter((cause) => !isLimit(cause)),
    skips: groupBy(quiet('skipped'), ({ check, needs, message }) => (needs?.length ? check : message)).map((same) => ({
      checks: distinct(same.map(({ check }) => check)),
      message: same[0]!.message,
      needs: distinct(same.flatMap(({ needs }) => needs ?? [])),
      count: same.length,
    })),
    proved: groupBy(quiet('proved'), ({ check }) => check).map((same) => ({
      check: same[0]!.check,
      count: same.length,
      total: findings.filter(({ check, message }) => check === same[0]!.check && !message.startsWith('does not apply'))
        .length,
    })),
    silenced: quiet('refuted', 'unknown').filter(({ accepted }) => !accepted).length,
    accepted: findings.filter(({ accepted }) => accepted).length,
  };
}

/** Folds the findings that have a severity. The gravest come first, and otherwise the order is kept. */
export function causesOf(findings: readonly Finding[]): Cause[] {
  const shown = findings.filter(({ severity }) => severity !== 'none');
  const onLine = new Map(groupBy(shown, ({ line }) => line).map((same) => [same[0]!.line, same]));
  const placeOf = ({ source, line }: Located): string | number => source ?? line;
  const overflows = new Map(
    shown
      .filter(({ check, verdict }) => check === 'integer-overflow' && verdict === 'refuted')
      .map((finding) => [placeOf(finding), finding]),
  );
  const rootOf = (finding: Finding, seen: Finding[] = []): Finding => {
    if (seen.includes(finding)) return seen[0]!;
    const neighbours = onLine.get(finding.line)!;
    const cause =
      neighbours.find(({ check, verdict }) => check === finding.causedBy && verdict === 'refuted') ??
      (finding.followsFrom && overflows.get(placeOf(finding.followsFrom)));
    return cause ? rootOf(cause, [...seen, finding]) : finding;
  };
  const causes = groupBy(shown, (finding) => identityOf(rootOf(finding))).map((same): Cause => {
    const [finding, ...repeats] = same.filter((member) => rootOf(member) === member);
    const { severity } = same.reduce((a, b) => (rank(b) > rank(a) ? b : a));
    return { finding: finding!, severity, repeats, effects: same.filter((member) => rootOf(member) !== member) };
  });
  return causes.sort(compareCauses);
}

export const compareCauses = (a: Cause, b: Cause): number =>
  rank(b) - rank(a) || urgency(b.finding) - urgency(a.finding);

/** Touching a wrong element comes before touching none, as in a crash, and both before an open question. */
function urgency({ verdict, counterexample }: Finding): number {
  if (verdict !== 'refuted') return 0;
  return counterexample?.actual === null ? 1 : 2;
}

/** Where the author must look: an overflow is mended at the op that wraps, not at the access that it spoils. */
export function originOf(finding: Finding): Located {
  return finding.wraps ?? finding;
}

export function identityOf(finding: Finding): string {
  // The message names the divisor, and a quotient and a remainder by the same one are one fault.
  if (finding.check === 'division-by-zero' && finding.verdict === 'refuted') return finding.message;
  if (finding.wraps) return JSON.stringify([finding.wraps.op, finding.wraps.source ?? finding.wraps.line]);
  const { line, source } = originOf(finding);
  const authored = parseSource(source);
  // One line of Python can run past two buffers, and those are two faults.
  const buffer = finding.counterexample?.buffer;
  return JSON.stringify([finding.check, finding.verdict, authored ? [authored.file, authored.line] : line, buffer]);
}
