import { bodyOf, terminatorOf, type Block, type Op, type Value } from '../ir/model.js';
import { TERMINATORS } from '../ir/ops.js';
import type { Nesting } from './nesting.js';

export interface Slice {
  readonly body: Block;
  /** The copy of each op that was kept. Values are shared with the original. */
  readonly copies: ReadonlyMap<Op, Op>;
}

/**
 * A copy of a kernel's body with only the given ops and values, and what they need to run. Unless it is needed itself,
 * each of the `markers` stays as an op that does nothing.
 */
export function slice(
  body: Block,
  nesting: Nesting,
  wanted: readonly (Op | Value)[],
  markers: readonly Op[] = [],
): Slice {
  const live = findLive(nesting, wanted, markers);
  const copies = new Map<Op, Op>();
  const copyBlock = (block: Block, owner?: Op): Block => {
    const carries = owner?.name.startsWith('scf.');
    const ops = block.ops
      .filter((op) => live.has(op) || markers.includes(op) || TERMINATORS.has(op.name))
      .map((op) => copyOp(op, owner));
    return { parameters: block.parameters.filter((parameter) => !carries || live.has(parameter)), ops };
  };
  const copyOp = (op: Op, owner?: Op): Op => {
    const receivers = receiversOf(op, owner);
    const copy: Op = {
      ...op,
      operands: op.operands.filter((_, at) => !receivers[at] || live.has(receivers[at])),
      results: op.results.filter((result) => !op.name.startsWith('scf.') || live.has(result)),
      regions: op.regions.map(([block]) => [copyBlock(block!, op)]),
    };
    if (op.name === 'tt.return' && !live.has(op)) copy.operands = [];
    const isIdle = markers.includes(op) && !live.has(op);
    copies.set(op, isIdle ? { ...op, name: 'gpu.barrier', operands: [], results: [], regions: [] } : copy);
    return copies.get(op)!;
  };
  return { body: copyBlock(body), copies };
}

/** For each operand that is only passed along by a loop or a branch, the value that receives it. */
export function receiversOf(op: Op, owner: Op | undefined): readonly (Value | undefined)[] {
  switch (op.name) {
    case 'scf.for':
      return [undefined, undefined, undefined, ...op.results];
    case 'scf.while':
      return bodyOf(op).parameters;
    case 'scf.condition':
      return [undefined, ...owner!.results];
    case 'scf.yield':
      return owner!.name === 'scf.while' ? bodyOf(owner!).parameters : owner!.results;
    default:
      return [];
  }
}

function findLive(nesting: Nesting, wanted: readonly (Op | Value)[], markers: readonly Op[]): Set<Op | Value> {
  const live = new Set([...wanted, ...markers.flatMap((marker) => nesting.ownersAround(marker))]);
  for (const item of live) {
    if ('type' in item) {
      const merge = nesting.mergeOf(item);
      for (const needed of [item.op, merge?.owner, merge?.twin, ...(merge?.incoming ?? [])])
        if (needed) live.add(needed);
      const owner = nesting.ownerOf(nesting.blockOf(item));
      if (owner) live.add(owner);
      continue;
    }
    const owner = nesting.ownerOf(nesting.blockOf(item));
    const receivers = receiversOf(item, owner);
    if (owner) live.add(owner);
    for (const [at, operand] of item.operands.entries()) if (!receivers[at]) live.add(operand);
    for (const [block] of item.regions) live.add(terminatorOf(block!));
    if (item.name === 'scf.for') live.add(bodyOf(item).parameters[0]!);
  }
  return live;
}
