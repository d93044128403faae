import type { Place } from '../support/errors.js';
import { codeFrame } from './code-frame.js';
import { digest } from './digest.js';
import { counted } from './phrases.js';
import type { AccessRefusal, LemmaResult, Report } from './report.js';
import { plain, plainLine } from './sanitize.js';
import { Sources, type SourceReader } from './sources.js';
import { styleOf } from './style.js';
import { checkParagraphs } from './text-check.js';
import { exampleLines, launchLine } from './text-example.js';
import { kernelParagraphs } from './text-kernel.js';
import { totalsPhrase } from './totals.js';

export type { SourceReader };

export interface TextView {
  color: boolean;
  /** Whether a report ends with its totals. */
  summary?: boolean;
  readSource: SourceReader;
}

// Every formatter's text is empty, or ends with a line feed.

export function formatReport(report: Report, view: TextView): string {
  const [style, sources] = [styleOf(view.color), new Sources(view.readSource)];
  if (report.kernels.some(({ scope }) => scope)) return joinParagraphs(checkParagraphs(report, style, sources));
  const digests = report.kernels.map(digest);
  const paragraphs = report.kernels.flatMap((kernel, at) => kernelParagraphs(kernel, digests[at]!, style, sources));
  return joinParagraphs([...paragraphs, view.summary ? [style.strong(totalsPhrase(report, digests))] : []]);
}

/** The accesses of one TTIR file that `--strict` or the policy will not compile. */
export function formatRefusals(file: string, refusals: readonly AccessRefusal[], view: TextView): string {
  const [style, sources] = [styleOf(view.color), new Sources(view.readSource)];
  return joinParagraphs(
    refusals.map(({ kernel, message, counterexample, ...located }) => [
      `${style.error('error')}: ${style.strong(plainLine(`cannot compile ${kernel}: ${message}`))}`,
      ...codeFrame(sources.excerpt(file, located), style, style.error),
      ...(counterexample ? [...exampleLines(counterexample, style), launchLine(counterexample, style)] : []),
    ]),
  );
}

export function formatError({ reason, place }: { reason: string; place?: Place }, view: TextView): string {
  const style = styleOf(view.color);
  const [first, ...rest] = plain(reason).split('\n');
  const frame = place ? codeFrame(new Sources(view.readSource).at(place), style, style.error) : [];
  return joinParagraphs([
    [`${style.error('error')}: ${style.strong(first!)}`, ...frame, ...rest.map((line) => `  ${line}`)],
  ]);
}

export function formatLemmas(results: readonly LemmaResult[], view: Pick<TextView, 'color'>): string {
  const style = styleOf(view.color);
  const width = Math.max(0, ...results.map(({ name }) => plainLine(name).length));
  const lines = results.map(({ name, statement, verdict }) => {
    const paint = verdict === 'proved' ? style.good : style.error;
    return `${paint(verdict.padEnd(7))}  ${plainLine(name).padEnd(width)}  ${plainLine(statement)}`.trimEnd();
  });
  const proved = results.filter(({ verdict }) => verdict === 'proved').length;
  return joinParagraphs([lines, [style.strong(`${proved} of ${counted(results.length, 'lemma')} proved`)]]);
}

function joinParagraphs(paragraphs: readonly string[][]): string {
  return paragraphs
    .filter((lines) => lines.length > 0)
    .map((lines) => `${lines.join('\n')}\n`)
    .join('\n');
}
