import type { Reasoner } from '../../semantics/reasoner.js';

/** How the user can say what some buffers hold. */
export function adviseRange({ setting, contract }: Reasoner, buffers: readonly string[]): string {
  const names = buffers.join(' and ');
  return setting.isFromWrapper
    ? `assert the range of ${names} in the wrapper`
    : `give the "values" of ${names} in ${contract.place ? 'the' : 'a'} contract`;
}
