import type { ContractJson } from '../../input/contract/contract.js';
import { distinct } from '../../support/collections.js';
import { symbolsIn } from './conditions.js';

/** Reports read these conditions out as `MEASURES_OF_SIZE`, so none may ask for more than those words do. */
export function modestSizes({ buffers = {}, symbols = [] }: ContractJson): string[] {
  const measures = Object.values(buffers).map(({ size, shape = [], strides = [] }) =>
    String(size ?? shape.map((length, dim) => `(${length}) * max(${strides[dim]}, 1)`).join(' + ')),
  );
  const named = new Set(measures.flatMap(symbolsIn));
  // Beside a size of 0, another may be huge in a tensor with no elements.
  const others = symbols.filter((name) => name.includes('.size.') && !named.has(name));
  return distinct([...measures.filter((measure) => symbolsIn(measure).length > 0), ...others]).map(
    (measure) => `${measure} <= 2**30`,
  );
}
