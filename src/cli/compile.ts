import type { Compilation } from '../commands/compile.js';
import { Batch } from './batch.js';
import { discover, takeShard } from './discover.js';
import { readKernelOptions, type KernelFlags } from './flags.js';
import { isOutputFolder, Mirror } from './mirror.js';
import { requireOutputFile, writeOutput } from './output.js';
import { readSource } from './source-reader.js';
import { count, hasColor, remark } from './terminal.js';

interface CompileFlags extends KernelFlags {
  readonly strict?: boolean;
  readonly plain?: boolean;
  readonly verify?: boolean;
}

export async function compile(paths: string[], flags: CompileFlags): Promise<number> {
  const { output } = flags;
  const options = {
    ...(await readKernelOptions(flags)),
    strict: flags.strict,
    plain: flags.plain,
    verify: flags.verify,
  };
  const { found, failures, hasDirectory } = discover(paths, output);
  const isMany = hasDirectory || found.length > 1;
  const mirror = isOutputFolder(output, isMany) ? new Mirror(output!, found) : undefined;
  if (!mirror) requireOutputFile(output);

  const files = takeShard(found, flags.shard);
  const batch = new Batch(flags, files.length);
  for (const failure of failures) await batch.fail(failure);
  const results = await batch.map(files, async (file) => {
    const target = mirror?.targetOf(file);
    const result = await batch.perform('compile', { source: await file.input.read(), options });
    if (target && result.value?.mlir !== undefined) await writeOutput(target, result.value.mlir);
    return result;
  });

  const compiled: Compilation[] = [];
  for (const [at, { input }] of files.entries()) {
    const compilation = await batch.unwrap(results[at]!, input.name);
    if (compilation?.mlir !== undefined) compiled.push(compilation);
    else if (compilation) {
      const { formatRefusals } = await import('../report/text.js');
      const view = { color: hasColor(process.stderr), readSource };
      process.stderr.write(formatRefusals(input.name, compilation.refusals, view));
      batch.worsen(1);
    }
  }
  if (!mirror && compiled.length > 0)
    await writeOutput(output, compiled.map(({ mlir }) => mlir).join('\n// -----\n\n'));
  if (isMany && found.length > 0) remark(summarize(compiled, files.length));
  return batch.status;
}

function summarize(compiled: readonly Compilation[], files: number): string {
  const accesses = compiled.flatMap(({ kernels }) => kernels.flatMap((kernel) => kernel.accesses));
  const guards = accesses.filter(({ guarded }) => guarded).length;
  const outcome = `${count(accesses.length, 'access', 'accesses')}, ${guards} guarded`;
  return `compiled ${compiled.length} of ${count(files, 'file')}: ${outcome}`;
}
