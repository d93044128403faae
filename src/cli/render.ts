import type { KernelFacts, Report } from '../report/report.js';
import type { SarifView } from '../report/sarif.js';
import { formatJson } from './json.js';
import { isStandardOutput } from './output.js';
import { locatePython, readSource } from './source-reader.js';
import { hasColor } from './terminal.js';
import { packageVersion } from './version.js';

export interface ReportFlags {
  readonly format: 'text' | 'json' | 'sarif' | 'html';
  readonly output?: string;
}

export async function render(
  report: Report,
  facts: KernelFacts[],
  flags: ReportFlags,
  summary: boolean,
  failures: SarifView['failures'] = [],
): Promise<string> {
  switch (flags.format) {
    case 'json':
      return formatJson(report);
    case 'sarif':
      return (await import('../report/sarif.js')).formatSarif(report, {
        version: packageVersion(),
        locate: locatePython,
        readSource,
        failures,
      });
    case 'html':
      return (await import('../report/html.js')).formatHtml(report, facts, { readSource });
    case 'text': {
      const color = isStandardOutput(flags.output) && hasColor(process.stdout);
      return (await import('../report/text.js')).formatReport(report, { color, summary, readSource });
    }
  }
}
