import type { AuditOptions } from '../commands/options.js';
import type { KernelFacts, Report } from '../report/report.js';
import { prepareAcceptance, type AcceptanceFlags } from './acceptance.js';
import { Batch } from './batch.js';
import { discover, takeShard } from './discover.js';
import { readKernelOptions, type KernelFlags } from './flags.js';
import type { Input } from './input.js';
import { isStandardOutput, requireOutputFile, writeOutput } from './output.js';
import { render, type ReportFlags } from './render.js';
import { count, remark } from './terminal.js';

interface AuditFlags extends KernelFlags, Pick<AuditOptions, 'checks' | 'model'>, ReportFlags, AcceptanceFlags {}

export async function audit(paths: string[], flags: AuditFlags): Promise<number> {
  const options: AuditOptions = { ...(await readKernelOptions(flags)), checks: flags.checks, model: flags.model };
  const { found, failures, hasDirectory } = discover(paths);
  requireOutputFile(flags.output);
  const accept = await prepareAcceptance(flags);
  const files = takeShard(found, flags.shard);
  const audits = files.flatMap(({ input, contracts }): { input: Input; contract?: Input }[] =>
    options.contract || contracts.length === 0 ? [{ input }] : contracts.map((contract) => ({ input, contract })),
  );
  const beside = audits.filter(({ contract }) => contract).length;
  if (beside > 0) remark(`using ${count(beside, 'contract')} found beside the kernels, with one audit for each`);

  const batch = new Batch(flags, audits.length);
  for (const failure of failures) await batch.fail(failure);
  const results = await batch.map(audits, async ({ input, contract }) =>
    batch.perform('audit', {
      source: await input.read(),
      options: { ...options, contract: (await contract?.read()) ?? options.contract },
    }),
  );
  const raw: Report = { version: 1, kernels: [] };
  const [audited, failed] = [new Set<Input>(), new Set<Input>()];
  for (const [at, { input }] of audits.entries()) {
    const kernels = await batch.unwrap(results[at]!, input.name);
    (kernels ? audited : failed).add(input);
    raw.kernels.push(...(kernels ?? []));
  }

  const report = await accept(raw, batch.status === 0);
  const isMany = hasDirectory || found.length > 1;
  // An empty shard has an empty report. A command that only failed has none.
  if (audited.size > 0 || batch.status === 0) {
    const facts = flags.format === 'html' ? await factsOf([...audited], batch, flags) : [];
    await writeOutput(flags.output, await render(report, facts, flags, isMany, batch.failures));
  }
  if (isMany && files.length > 0 && (failed.size > 0 || flags.format !== 'text' || !isStandardOutput(flags.output))) {
    const rest = failed.size > 0 ? `; ${failed.size} failed` : '';
    remark(`audited ${files.length - failed.size} of ${count(files.length, 'file')}${rest}`);
  }
  if (report.kernels.some(({ findings }) => findings.some(({ severity }) => severity === 'error'))) batch.worsen(1);
  return batch.status;
}

async function factsOf(inputs: readonly Input[], batch: Batch, { engine }: AuditFlags): Promise<KernelFacts[]> {
  const results = await batch.map(inputs, async (input) =>
    batch.perform('facts', { source: await input.read(), options: { why: true, engine } }),
  );
  const facts: KernelFacts[] = [];
  for (const [at, { name }] of inputs.entries()) facts.push(...((await batch.unwrap(results[at]!, name)) ?? []));
  return facts;
}
