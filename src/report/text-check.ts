// The report of `check`: each cause once, the gravest first, and then what was shown of each kernel.
import { CHECKS } from '../audit/finding.js';
import { callPhrase, inAuthorsWords } from './calls.js';
import { codeFrame } from './code-frame.js';
import { causesOf, compareCauses, distinct, groupBy, identityOf, originOf, type Cause } from './digest.js';
import { capped, counted, foldedPhrase, launchPhrase, safePhrase } from './phrases.js';
import type { KernelReport, Report } from './report.js';
import { plainLine } from './sanitize.js';
import { Sources } from './sources.js';
import type { Style } from './style.js';

const [MOST_UNEXPLORED, MOST_SKIPS] = [5, 2];

export function checkParagraphs({ kernels }: Report, style: Style, sources: Sources): string[][] {
  const causes = kernels.flatMap((kernel) => causesOf(kernel.findings).map((cause) => ({ kernel, cause })));
  // A helper function is one line of source in several kernels.
  const byLine = groupBy(causes, ({ kernel, cause }) =>
    originOf(cause.finding).source ? identityOf(cause.finding) : kernel.name + identityOf(cause.finding),
  );
  const shown = byLine
    .map((same) => same.reduce((a, b) => (compareCauses(b.cause, a.cause) < 0 ? b : a)))
    .sort((a, b) => compareCauses(a.cause, b.cause));
  const counts = (['error', 'warning'] as const).map((severity) =>
    counted(shown.filter(({ cause }) => cause.severity === severity).length, severity),
  );
  return [
    ...shown.map(({ kernel, cause }) => causeLines(kernel, cause, style, sources)),
    [
      ...groupBy(kernels, ({ assumptions, scope }) =>
        JSON.stringify([scope?.entries, scope?.asRan, assumptions.length > 0]),
      ).flatMap((same) => scopeLines(same, style)),
      style.strong(`${counted(kernels.length, 'kernel')}: ${counts.join(', ')}`),
    ],
  ];
}

function causeLines(kernel: KernelReport, cause: Cause, style: Style, sources: Sources): string[] {
  const { finding, severity } = cause;
  const { check, verdict, message, counterexample, advice, onlyWith, isInRun, occurrences = 1 } = finding;
  const call = counterexample?.call;
  const ran = kernel.scope?.entries.find((entry) => entry.function === call?.function);
  const bound =
    safePhrase(cause) ??
    (finding.safeInVariant && `safe when ${finding.safeInVariant.join(' and ')}, in this variant of the kernel`);
  const failing = isInRun
    ? `your run has this fault${call ? `, in ${callPhrase(call)}` : counterexample && launchPhrase(counterexample) ? `, ${launchPhrase(counterexample)}` : ''}`
    : call && `${ran ? `your run passed with ${callPhrase(ran)}; ` : ''}this call fails: ${callPhrase(call)}`;
  const extent = [
    foldedPhrase(cause),
    isInRun && occurrences > 1 && `found in ${occurrences} launches or variants`,
    onlyWith && `it takes ${onlyWith}`,
  ];
  return [
    `${style[severity](`${severity}[${check}]`)}: ${style.strong(plainLine(`${kernel.name}: ${verdict === 'refuted' ? '' : `${verdict}: `}${message}`))}`,
    ...codeFrame(sources.excerpt(kernel.file, originOf(finding)), style, style[severity]).slice(
      0,
      originOf(finding).source ? undefined : 0,
    ),
    ...indented(failing),
    ...indented(bound && inAuthorsWords(bound)).map(style.good),
    ...indented(advice && `help: ${advice}`),
    ...indented(extent.filter(Boolean).join('; ')),
  ];
}

/** For kernels that were checked alike. */
function scopeLines(kernels: readonly KernelReport[], style: Style): string[] {
  const { entries = [], asRan = [] } = kernels[0]?.scope ?? {};
  const general =
    entries.length > 0 && `over the inputs of ${distinct(entries.map((entry) => entry.function)).join(' and ')}`;
  const partly =
    asRan.length > 0 &&
    `${general ? 'and some launches ' : ''}only as ${general ? 'they' : 'it'} ran, because ${capped(asRan, 1, '; ')}`;
  const worded = (texts: readonly string[]): string[] => distinct(texts).map(inAuthorsWords);
  const unexplored = worded(kernels.flatMap(({ scope }) => scope?.unexplored ?? []));
  const skipped = distinct(
    kernels
      .flatMap(({ findings }) => findings)
      .filter(({ verdict, message }) => verdict === 'skipped' && !message.startsWith('does not apply'))
      .map(({ check, message }) => `${check}: ${message}`),
  );
  return [
    ...kernels.map((kernel) => `${style.strong(plainLine(kernel.name))}: ${provedPhrase(kernel)}`),
    ...indented(`checked ${[general, partly].filter(Boolean).join(', ')}`),
    ...indented(general && `assuming ${worded(kernels.flatMap(({ assumptions }) => assumptions)).join('; ')}`).map(
      style.faint,
    ),
    ...indented(unexplored.length > 0 && `not explored: ${capped(unexplored, MOST_UNEXPLORED, '; ')}`),
    ...indented(skipped.length > 0 && `not checked: ${capped(skipped, MOST_SKIPS, '; ')}`),
  ];
}

/** Only a check that is proved at every op. */
function provedPhrase({ findings, scope }: KernelReport): string {
  const applying = findings.filter(({ message }) => !message.startsWith('does not apply'));
  const clean = groupBy(applying, ({ check }) => check).filter((same) =>
    same.every(({ verdict }) => verdict === 'proved'),
  );
  if (clean.length === 0) return 'nothing is ruled out';
  const isQualified = clean.some((same) => same.some(({ restsOn }) => restsOn));
  const limits = [scope?.unexplored.length && 'were explored', isQualified && 'have none of its other findings'].filter(
    Boolean,
  );
  const order = Object.values(CHECKS).flat();
  const checks = order.filter((check) => clean.some((same) => same[0]?.check === check));
  return `proved free of ${checks.join(', ')}${limits.length > 0 ? `, on the inputs that ${limits.join(' and ')}` : ''}`;
}

function indented(text: string | false | undefined): string[] {
  return text ? [`  ${plainLine(text)}`] : [];
}
