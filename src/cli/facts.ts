import { join } from 'node:path';
import type { FactsOptions } from '../commands/options.js';
import type { FactsReport } from '../report/report.js';
import { Batch } from './batch.js';
import { Input } from './input.js';
import { formatJson } from './json.js';
import { writeOutputs } from './output.js';
import type { Reply } from './tasks.js';
import { count, hasColor, print, remark } from './terminal.js';

interface FactsFlags extends FactsOptions {
  readonly format: 'text' | 'json';
  readonly dump?: string;
}

export async function facts(file: string, { value, why, engine, format, dump }: FactsFlags): Promise<number> {
  const source = await Input.fromArgument(file).read();
  const batch = new Batch({ engine });
  const options = { value, why, engine };
  const kernels = await batch.unwrap(await batch.perform('facts', { source, options }), source.file);
  if (!kernels) return batch.status;
  if (dump !== undefined) {
    const dumps = await batch.unwrap(await batch.perform('factFiles', { source }), source.file);
    if (dumps) await writeFactFiles(dump, dumps);
  }
  const { formatFacts } = await import('../report/text-facts.js');
  const report: FactsReport = { version: 1, kernels };
  await print(format === 'json' ? formatJson(report) : formatFacts(report, { color: hasColor(process.stdout) }));
  return batch.status;
}

async function writeFactFiles(root: string, dumps: Reply<'factFiles'>): Promise<void> {
  const taken = new Set<string>();
  for (const { kernel, files } of dumps) {
    const folder = dumps.length === 1 ? root : join(root, folderName(kernel, taken));
    await writeOutputs(new Map(Object.entries(files).map(([name, text]) => [join(folder, name), text])));
    remark(`wrote ${count(Object.keys(files).length, 'file')} of facts to ${folder}`);
  }
}

/** A kernel's name can be any string, and several modules can use the same. */
function folderName(kernel: string, taken: Set<string>): string {
  const stem = kernel.replace(/\W/g, '_').slice(0, 100) || 'kernel';
  let name = stem;
  for (let copy = 2; taken.has(name.toLowerCase()); copy++) name = `${stem}-${copy}`;
  taken.add(name.toLowerCase());
  return name;
}
