import { codeFrame } from './code-frame.js';
import { originOf, type Cause, type Digest } from './digest.js';
import { distinct } from '../support/collections.js';
import {
  assumptionsPhrase,
  capped,
  counted,
  foldedPhrase,
  proofGroups,
  proofPhrase,
  safePhrase,
  shortPlace,
} from './phrases.js';
import type { KernelReport } from './report.js';
import { plainLine } from './sanitize.js';
import type { Sources } from './sources.js';
import type { Style } from './style.js';
import { exampleLines, launchLine } from './text-example.js';

const MOST_LIMITS = 5;
const MOST_SKIPS = 6;
const SEE_ALL = '--format json or html shows all';

interface Page {
  file: string;
  style: Style;
  sources: Sources;
}

/** A kernel's part of the text report, as paragraphs of lines. */
export function kernelParagraphs(kernel: KernelReport, found: Digest, style: Style, sources: Sources): string[][] {
  const page = { file: kernel.file, style, sources };
  const limits = found.limits.slice(0, found.limits.length > MOST_LIMITS + 1 ? MOST_LIMITS : undefined);
  const unlisted = found.limits.slice(limits.length);
  const paragraphs = [
    limits.flatMap((cause) => limitLines(cause, page)),
    [
      ...inOneLine(unlisted, counted(unlisted.length, 'more limit'), style),
      ...inOneLine(found.wideLimits, '64-bit arithmetic wraps on huge values', style),
    ],
    ...found.faults.map((cause) => faultLines(cause, page)),
  ].filter((lines) => lines.length > 0);
  const [heading, closing] = [headingLines(kernel, style), closingLines(found, style)];
  return paragraphs.length === 0 ? [[...heading, ...closing]] : [heading, ...paragraphs, closing];
}

function headingLines({ name, file, contract, assumptions }: KernelReport, style: Style): string[] {
  const under = contract === undefined ? 'with no contract' : `under ${contract}`;
  return [
    `${style.strong(`kernel ${plainLine(name)}`)} ${plainLine(`in ${file}, ${under}`)}`,
    ...indented(assumptions.length > 0 && `assuming ${assumptionsPhrase(assumptions)}`),
  ];
}

function titleLine({ finding, severity }: Cause, style: Style): string {
  const doubt = finding.verdict === 'refuted' ? '' : `${finding.verdict}: `;
  return `${style[severity](`${severity}[${finding.check}]`)}: ${style.strong(doubt + plainLine(finding.message))}`;
}

function frameLines({ finding, severity }: Cause, { file, style, sources }: Page): string[] {
  return codeFrame(sources.excerpt(file, originOf(finding)), style, style[severity]);
}

function remedyLines(cause: Cause, style: Style): string[] {
  const { advice } = cause.finding;
  return [...indented(safePhrase(cause)).map(style.good), ...indented(advice && `help: ${advice}`)];
}

function limitLines(cause: Cause, page: Page): string[] {
  const placeAndCode = frameLines(cause, page).slice(0, 2);
  return [titleLine(cause, page.style), ...placeAndCode, ...remedyLines(cause, page.style)];
}

function faultLines(cause: Cause, page: Page): string[] {
  const { counterexample, needs, lowered, onlyWith } = cause.finding;
  return [
    titleLine(cause, page.style),
    ...frameLines(cause, page),
    ...(lowered ? codeFrame(page.sources.excerpt(lowered.file, lowered), page.style, page.style[cause.severity]) : []),
    ...(counterexample ? exampleLines(counterexample, page.style) : []),
    ...remedyLines(cause, page.style),
    ...indented(needs?.length && `needs ${needs.join(' ')}`),
    ...indented(foldedPhrase(cause)),
    ...indented(onlyWith && `it takes ${onlyWith}`),
    ...(counterexample ? [launchLine(counterexample, page.style)] : []),
  ];
}

function inOneLine(causes: readonly Cause[], summary: string, style: Style): string[] {
  if (causes.length === 0) return [];
  const { severity } = causes[0]!;
  const checks = distinct(causes.map(({ finding }) => finding.check)).join(', ');
  const places = capped(distinct(causes.map(({ finding }) => shortPlace(originOf(finding)))), 3);
  const text = `${summary}, at ${places} (${SEE_ALL})`;
  return [`${style[severity](`${severity}[${checks}]`)}: ${plainLine(text)}`];
}

function closingLines({ skips, proved, silenced, accepted }: Digest, style: Style): string[] {
  const enablable = skips.filter(({ needs }) => needs.length > 0);
  const others = skips.filter(({ needs }) => needs.length === 0);
  return [
    ...enablable.flatMap(({ checks, needs }) => indented(`skipped ${checks[0]}: give ${capped(needs, 8, ' ')}`)),
    ...others
      .slice(0, MOST_SKIPS)
      .flatMap(({ checks, message }) => indented(`skipped ${capped(checks, 1)}: ${message}`)),
    ...indented(others.length > MOST_SKIPS && `skipped for ${others.length - MOST_SKIPS} more reasons (${SEE_ALL})`),
    ...indented(silenced > 0 && `the policy silences ${counted(silenced, 'finding')}`),
    ...indented(accepted > 0 && `${counted(accepted, 'finding')} accepted`),
    ...proofGroups(proved).map(
      ({ heading, proofs }) => `  ${style.good(heading)} ${proofs.map(proofPhrase).join(', ')}`,
    ),
  ];
}

function indented(text: string | false | 0 | undefined): string[] {
  return text ? [`  ${plainLine(text)}`] : [];
}
