import type { Baseline } from '../report/acceptance.js';
import type { Report } from '../report/report.js';
import { InputError } from '../support/errors.js';
import { readArgument } from './input.js';
import { formatJson } from './json.js';
import { requireOutputFile, writeOutput } from './output.js';
import { readSource } from './source-reader.js';
import { count, remark } from './terminal.js';

export interface AcceptanceFlags {
  readonly baseline?: string;
  readonly writeBaseline?: string;
}

/** Reads the baseline before any long work. `isWhole` says that no input failed, so that a new baseline loses nothing. */
export async function prepareAcceptance(
  flags: AcceptanceFlags,
): Promise<(report: Report, isWhole: boolean) => Promise<Report>> {
  if (flags.baseline !== undefined && flags.writeBaseline !== undefined)
    throw new InputError('give --baseline or --write-baseline, not both');
  requireOutputFile(flags.writeBaseline);
  const source = await readArgument(flags.baseline);
  const given =
    source &&
    (
      await (
        await import('../support/json-document.js')
      ).readJsonDocument<Baseline>(source.text, source.file, 'baseline')
    ).value;
  return async (report, isWhole) => {
    const [{ baselineOf, withBaseline, withComments }, { Sources }] = await Promise.all([
      import('../report/acceptance.js'),
      import('../report/sources.js'),
    ]);
    const [sources, complaints] = [new Sources(readSource), new Set<string>()];
    const open = withComments(report, sources, (text) => complaints.add(text));
    for (const text of complaints) remark(text);
    if (flags.writeBaseline === undefined) return given ? withBaseline(open, given, sources) : open;
    if (!isWhole) {
      remark(`${flags.writeBaseline} is not written, because not everything could be checked`);
      return open;
    }
    const baseline = baselineOf(open, sources);
    await writeOutput(flags.writeBaseline, formatJson(baseline));
    remark(`wrote ${count(baseline.findings.length, 'finding')} to ${flags.writeBaseline}`);
    return withBaseline(open, baseline, sources);
  };
}
