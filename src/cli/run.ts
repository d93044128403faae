import { plain } from '../report/sanitize.js';
import { Batch, type BatchFlags } from './batch.js';
import { Input } from './input.js';
import { print } from './terminal.js';

interface RunFlags extends BatchFlags {
  readonly launch: string;
}

export async function run(file: string, { native, engine, ...flags }: RunFlags): Promise<number> {
  const inputs = [Input.fromArgument(file), Input.fromArgument(flags.launch)] as const;
  const [source, launch] = [await inputs[0].read(), await inputs[1].read()];
  const batch = new Batch({ native, engine });
  const buffers = await batch.unwrap(await batch.perform('run', { source, launch, native, engine }), source.file);
  if (buffers) await print(formatBuffers(buffers));
  return batch.status;
}

/** One buffer a line. `JSON.stringify` would drop the sign of a zero. */
function formatBuffers(buffers: Record<string, (number | string)[]>): string {
  const spell = (element: number | string): string => (Object.is(element, -0) ? '-0.0' : JSON.stringify(element));
  const lines = Object.entries(buffers).map(
    ([name, elements]) => `  ${plain(JSON.stringify(name))}: [${elements.map(spell).join(', ')}]`,
  );
  return `{"buffers": {\n${lines.join(',\n')}\n}}\n`;
}
