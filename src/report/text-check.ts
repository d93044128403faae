// The report of `check`: each cause once, the gravest first, and then what was shown of each kernel.
import { CHECKS } from '../audit/finding.js';
import { callPhrase, inAuthorsWords } from './calls.js';
import { codeFrame } from './code-frame.js';
import { causesOf, compareCauses, identityOf, originOf, type Cause } from './digest.js';
import { distinct, groupBy } from '../support/collections.js';
import { boundPhrase, capped, counted, foldedPhrase, launchPhrase, shortPlace } from './phrases.js';
import type { KernelReport, Report } from './report.js';
import { plainLine } from './sanitize.js';
import { scopePhrases } from './scope.js';
import { Sources } from './sources.js';
import type { Style } from './style.js';

const [MOST_SKIPS, MOST_PLACES, LONGEST_REPEATED] = [2, 12, 80];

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
  const accepted = kernels.flatMap(({ findings }) => findings).filter((finding) => finding.accepted).length;
  const alike = groupBy(shown, ({ cause }) => kindOf(cause));
  return [
    ...alike.map(([first, ...others]) => causeLines(first!, others, style, sources)),
    [
      ...groupBy(kernels, ({ assumptions, scope }) =>
        JSON.stringify([scope?.entries, scope?.asRan, assumptions.length > 0]),
      ).flatMap((same) => scopeLines(same, style)),
      style.strong(
        `${counted(kernels.length, 'kernel')}: ${counts.join(', ')}${accepted > 0 ? `; ${counted(accepted, 'finding')} accepted` : ''}`,
      ),
    ],
  ];
}

/**
 * Causes of one kind are listed under the first: a warning by its place, an error with its message. An unusual input
 * breaks several checks at once, and has one remedy. A huge one has a remedy for each limit that it passes.
 */
function kindOf({ severity, finding: { check, verdict, onlyWith, isInRun } }: Cause): string {
  const hasOneRemedy = severity !== 'error' && onlyWith !== undefined && onlyWith !== 'a huge size';
  return JSON.stringify([severity, verdict, onlyWith, isInRun, !hasOneRemedy && check]);
}

interface Shown {
  readonly kernel: KernelReport;
  readonly cause: Cause;
}

function causeLines({ kernel, cause }: Shown, others: readonly Shown[], style: Style, sources: Sources): string[] {
  const placeOf = (other: Shown): string => shortPlace(originOf(other.cause.finding));
  const { finding, severity } = cause;
  const { check, verdict, message, counterexample, advice, onlyWith, isInRun, occurrences = 1 } = finding;
  const call = counterexample?.call;
  const ran = kernel.scope?.entries.find((entry) => entry.function === call?.function);
  const bound = boundPhrase(cause);
  const failing = isInRun
    ? `your run has this fault${call ? `, in ${callPhrase(call)}` : counterexample && launchPhrase(counterexample) ? `, ${launchPhrase(counterexample)}` : ''}`
    : call &&
      `${ran && callPhrase(ran).length <= LONGEST_REPEATED ? `your run passed with ${callPhrase(ran)}; ` : ''}this call fails: ${callPhrase(call)}`;
  const extent = [
    foldedPhrase(cause),
    isInRun && occurrences > 1 && `found in ${occurrences} launches or variants`,
    onlyWith && `it takes ${onlyWith}`,
    ...groupBy(severity === 'error' ? [] : others, (other) => other.cause.finding.check).map((same) => {
      const [{ check: theirs }, places] = [same[0]!.cause.finding, capped(distinct(same.map(placeOf)), MOST_PLACES)];
      const count = same.length > 1 ? `${same.length} more times` : 'once more';
      return theirs === check ? `the same ${count}, at ${places}` : `also ${theirs} at ${places}`;
    }),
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
    ...indented(
      extent.filter(Boolean).join('; ') +
        (severity !== 'error' && others.length > 0 ? ' (--format json or html shows all)' : ''),
    ),
    ...(severity === 'error' ? others : []).flatMap((other) => {
      const { message: also, counterexample: example, isInRun: isSeen } = other.cause.finding;
      const phrase = example?.call && callPhrase(example.call);
      const isOtherCall = phrase && !isSeen && phrase !== (call && callPhrase(call));
      return indented(
        `also at ${placeOf(other)}, in ${other.kernel.name}: ${also}${isOtherCall ? `; this call fails: ${phrase}` : ''}`,
      );
    }),
  ];
}

/** For kernels that were checked alike. */
function scopeLines(kernels: readonly KernelReport[], style: Style): string[] {
  const [checked, unexplored] = scopePhrases(kernels);
  const isGeneral = kernels.some(({ scope }) => scope?.entries.length);
  const assumed = distinct(kernels.flatMap(({ assumptions }) => assumptions)).map(inAuthorsWords);
  const skipped = distinct(
    kernels
      .flatMap(({ findings }) => findings)
      .filter(({ verdict, message }) => verdict === 'skipped' && !message.startsWith('does not apply'))
      .map(({ check, message }) => `${check}: ${message}`),
  );
  return [
    ...kernels.map((kernel) => `${style.strong(plainLine(kernel.name))}: ${provedPhrase(kernel)}`),
    ...indented(checked),
    ...indented(isGeneral && `assuming ${assumed.join('; ')}`).map(style.faint),
    ...indented(unexplored),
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
  const order: readonly string[] = Object.values(CHECKS).flat();
  const checks = order.filter((check) => clean.some((same) => same[0]?.check === check));
  return `proved free of ${checks.join(', ')}${limits.length > 0 ? `, on the inputs that ${limits.join(' and ')}` : ''}`;
}

function indented(text: string | false | undefined): string[] {
  return text ? [`  ${plainLine(text)}`] : [];
}
