import { Batch } from './batch.js';
import { readKernelOptions, type KernelFlags } from './flags.js';
import { Input } from './input.js';
import { requireOutputFile, writeOutput } from './output.js';
import { render, type ReportFlags } from './render.js';

export async function verify(kernel: string, output: string, flags: KernelFlags & ReportFlags): Promise<number> {
  const options = await readKernelOptions(flags);
  const [source, lowered] = [await Input.fromArgument(kernel).read(), await Input.fromArgument(output).read()];
  requireOutputFile(flags.output);
  const batch = new Batch(flags);
  const kernels = await batch.unwrap(await batch.perform('verify', { source, lowered, options }), source.file);
  if (!kernels) return batch.status;
  await writeOutput(flags.output, await render({ version: 1, kernels }, [], flags, false));
  if (kernels.some(({ findings }) => findings.some(({ severity }) => severity === 'error'))) batch.worsen(1);
  return batch.status;
}
