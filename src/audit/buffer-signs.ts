// An order, a marker or a single element means other bits for each sign, so such a buffer needs one.
import type { Contract } from '../input/contract/contract.js';
import { bitWidth } from '../input/ir/types.js';
import { elementBehind } from '../input/ir/views.js';
import { mayBeUnsigned, signByNumbers } from '../semantics/contents.js';
import type { Setting } from '../semantics/reasoner.js';
import { LaunchSpace } from '../semantics/space.js';
import { signedRange } from '../support/integers.js';

/** Gives those buffers a sign where the contract has none, and says where that leaves launches out. */
export function withSigns(
  { analysis, flow }: Setting,
  contract: Contract,
): { contract: Contract; assumptions: string[] } {
  const { kernel } = analysis;
  const [buffers, assumptions] = [new Map(contract.buffers), [] as string[]];
  let space: LaunchSpace | undefined;
  for (const [name, given] of contract.buffers) {
    const argument = kernel.values.get(name);
    if (!argument || given.unsigned !== undefined || given.data || !(given.sorted || given.marker || given.elements))
      continue;
    const [buffer, width] = [
      (space ??= new LaunchSpace(kernel, contract, 'audit')).buffer(name),
      bitWidth(elementBehind(argument)),
    ];
    const numbers = [buffer.values?.[1], buffer.marker, ...(buffer.elements?.values() ?? [])];
    const isSameForBoth =
      (buffer.values || !buffer.sorted) && numbers.every((one) => !one || one.high <= signedRange(width)[1]);
    if (isSameForBoth || width === 1 || elementBehind(argument).kind !== 'int') continue;
    const isReadUnsigned = kernel.accesses.some(
      ({ op, pointer }) =>
        analysis.rootsOf(pointer).includes(argument) && op.results.some((result) => flow?.isLoadedUnsigned(result)),
    );
    const sign =
      signByNumbers(buffer, width) ?? (isReadUnsigned || mayBeUnsigned(buffer, width) ? 'unsigned' : 'signed');
    buffers.set(name, { ...given, unsigned: sign === 'unsigned' });
    assumptions.push(`${name} holds ${sign} integers`);
  }
  return { contract: { ...contract, buffers }, assumptions };
}
