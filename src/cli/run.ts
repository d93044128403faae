import type { RunOptions } from '../commands/options.js';
import { Batch } from './batch.js';
import { Input } from './input.js';
import { print } from './terminal.js';

interface RunFlags extends RunOptions {
  readonly launch: string;
}

export async function run(file: string, { launch: launchFile, ...options }: RunFlags): Promise<number> {
  const inputs = [Input.fromArgument(file), Input.fromArgument(launchFile)] as const;
  const [source, launch] = [await inputs[0].read(), await inputs[1].read()];
  const batch = new Batch({ native: options.native, engine: options.engine });
  let piece = await batch.unwrap(await batch.perform('run', { source, launch, options }), source.file);
  while (piece !== undefined && (await print(piece))) {
    piece = await batch.unwrap(await batch.perform('readOn', {}), source.file);
  }
  return batch.status;
}
