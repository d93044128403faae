import { Batch } from './batch.js';
import { hasColor, print } from './terminal.js';

export async function prove(): Promise<number> {
  const batch = new Batch({});
  const lemmas = await batch.unwrap(await batch.perform('prove', {}));
  if (!lemmas) return batch.status;
  const { formatLemmas } = await import('../report/text.js');
  await print(formatLemmas(lemmas, { color: hasColor(process.stdout) }));
  return lemmas.every(({ verdict }) => verdict === 'proved') ? 0 : 1;
}
