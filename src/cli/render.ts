import type { KernelFacts, Report } from '../report/report.js';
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
): Promise<string> {
  switch (flags.format) {
    case 'json':
      return formatJson(report);
    case 'sarif':
      return (await import('../report/sarif.js')).formatSarif(report, {
        version: packageVersion(),
        locate: locatePython,
      });
    case 'html':
      return (await import('../report/html.js')).formatHtml(report, facts, { readSource });
    case 'text': {
      const color = isStandardOutput(flags.output) && hasColor(process.stdout);
      return (await import('../report/text.js')).formatReport(report, { color, summary, readSource });
    }
  }
}
