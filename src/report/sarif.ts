import { ALL_CHECKS } from '../audit/finding.js';
import { fingerprintsOf } from './acceptance.js';
import { callPhrase, inAuthorsWords } from './calls.js';
import { CHECK_GUIDE } from './check-guide.js';
import { originOf, type Cause } from './digest.js';
import { boundPhrase, foldedPhrase, lanePhrase, launchPhrase } from './phrases.js';
import type { KernelReport, Report } from './report.js';
import { plain, plainLine } from './sanitize.js';
import { parseSource, Sources, type Located, type SourceReader } from './sources.js';

export interface SarifView {
  version: string;
  /** The path of a Python file that a TTIR file names, or undefined if it is not there. */
  locate: (sourceFile: string, ttirFile: string) => string | undefined;
  readSource?: SourceReader;
  /** The inputs that could not be checked. */
  failures?: readonly { file?: string; reason: string }[];
}

const RULES = Object.entries(ALL_CHECKS).flatMap(([group, checks]) =>
  checks.map((id) => {
    const { holds, otherwise } = CHECK_GUIDE[id];
    return {
      id,
      name: id.replace(/(?:^|-)(.)/g, (_, letter: string) => letter.toUpperCase()),
      shortDescription: { text: holds },
      fullDescription: { text: `${holds} Where this is refuted: ${otherwise}` },
      help: { text: otherwise },
      defaultConfiguration: { level: 'warning' },
      properties: { tags: [group] },
    };
  }),
);

/** SARIF 2.1.0, with one result for each cause. */
export function formatSarif(report: Report, view: SarifView): string {
  const sources = new Sources(view.readSource ?? (() => undefined));
  const results = report.kernels.flatMap((kernel) =>
    [...fingerprintsOf(kernel, sources)].map(([cause, fingerprint]) => ({
      ...resultOf(cause, kernel, view),
      partialFingerprints: { 'strideproof/v1': fingerprint },
    })),
  );
  const { failures = [] } = view;
  const toolExecutionNotifications = failures.map(({ file, reason }) => ({
    level: 'error',
    message: { text: literal(reason) },
    locations: file === undefined ? undefined : [{ physicalLocation: { artifactLocation: { uri: uriOf(file) } } }],
  }));
  const invocations = [{ executionSuccessful: failures.length === 0, toolExecutionNotifications }];
  const log = {
    $schema: 'https://json.schemastore.org/sarif-2.1.0.json',
    version: '2.1.0',
    runs: [{ tool: { driver: { name: 'strideproof', version: view.version, rules: RULES } }, invocations, results }],
  };
  return `${plain(JSON.stringify(log, undefined, 2))}\n`;
}

function resultOf(cause: Cause, kernel: KernelReport, view: SarifView): object {
  const { finding, repeats, severity } = cause;
  const { check, verdict, safeWhen, counterexample, wraps, lowered } = finding;
  const inTtir = ({ line }: Located): object => physicalLocation(kernel.file, line);
  const inPython = ({ source }: Located): object | undefined => {
    const place = parseSource(source);
    const file = place && view.locate(place.file, kernel.file);
    return file ? physicalLocation(file, place.line, place.column) : undefined;
  };
  const best = (located: Located): object => inPython(located) ?? inTtir(located);

  const origin = originOf(finding);
  const related: [text: string, location: object][] = [];
  // `check` keeps no TTIR file.
  if (inPython(origin) && !kernel.scope) related.push(['in the TTIR', inTtir(origin)]);
  for (const affected of wraps ? [finding, ...repeats] : repeats) related.push(['an affected op', best(affected)]);
  if (lowered) related.push(['in the lowered code', physicalLocation(lowered.file, lowered.line)]);
  if (counterexample?.other) related.push(["the other program's access", best(counterexample.other)]);
  return {
    ruleId: check,
    ruleIndex: RULES.findIndex(({ id }) => id === check),
    level: severity,
    message: { text: messageOf(cause) },
    locations: [{ physicalLocation: best(origin), logicalLocations: [{ name: kernel.name, kind: 'function' }] }],
    relatedLocations: related.map(([text, physicalLocation], id) => ({ id, physicalLocation, message: { text } })),
    occurrenceCount: repeats.length + 1,
    properties: { verdict, safeWhen, launch: counterexample?.launch },
  };
}

function messageOf(cause: Cause): string {
  const { verdict, message, counterexample, advice, needs } = cause.finding;
  const example = counterexample ? [launchPhrase(counterexample), lanePhrase(counterexample)] : [];
  const bound = boundPhrase(cause);
  const lines = [
    verdict === 'refuted' ? message : `${verdict}: ${message}`,
    counterexample?.call ? `this call fails: ${callPhrase(counterexample.call)}` : example.filter(Boolean).join('; '),
    bound && counterexample?.call ? inAuthorsWords(bound) : bound,
    advice && `help: ${advice}`,
    needs?.length && `needs ${needs.join(' ')}`,
    foldedPhrase(cause),
  ];
  return lines.flatMap((line) => (line ? [literal(line)] : [])).join('\n');
}

/** In a SARIF message, `[text](target)` is a link and `{0}` is a placeholder. */
function literal(line: string): string {
  return plainLine(line).replace(/\]\(/g, '] (').replace(/[{}]/g, '$&$&');
}

function physicalLocation(file: string, line: number, column?: number): object {
  return {
    artifactLocation: { uri: uriOf(file) },
    region: { startLine: Math.max(1, line), startColumn: column || undefined },
  };
}

/** A relative path stays relative, so that a code host can match it with a file of the repository. */
function uriOf(path: string): string {
  // The round trip replaces lone surrogates, which have no encoding.
  const encode = (text: string): string => Buffer.from(text).toString().split('/').map(encodeURIComponent).join('/');
  if (/^[A-Za-z]:[\\/]/.test(path)) return `file:///${path.slice(0, 2)}${encode(path.slice(2).replaceAll('\\', '/'))}`;
  if (path.startsWith('/')) return `file://${encode(path)}`;
  return encode((process.platform === 'win32' ? path.replaceAll('\\', '/') : path).replace(/^(?:\.\/+)+/, ''));
}
