import { NO_CONTRACT } from '../contract/contract.js';
import { allOps, type Block, type Func, type Module, type Op, type Value } from '../ir/model.js';
import { accessOf, DESCRIPTOR_MADE, isPure, TERMINATORS, type Access } from '../ir/ops.js';
import { flatten } from './flatten.js';
import { Nesting } from './nesting.js';
import { simplify } from './simplify.js';
import { slice } from './slice.js';

/** A kernel as the later stages see it: one structured block, with plain pointers and a unique name for each value. */
export interface Kernel {
  readonly func: Func;
  readonly body: Block;
  /** In program order, without the bodies of reductions and scans. */
  readonly ops: readonly Op[];
  readonly accesses: readonly Access[];
  readonly values: ReadonlyMap<string, Value>;
  readonly nesting: Nesting;
  /** The hinted calls and block-pointer ops of the input, which no one op of the body stands for. */
  readonly lostHints: readonly Op[];
}

/**
 * Of the contract, only the padding of descriptor arguments is read. A block pointer that asks for no padding gets zeros,
 * unless `padsBlocks` is false. Triton leaves those lanes undefined.
 */
export function prepareKernel(
  module: Module,
  func: Func,
  { keepUnused = false, marksDescriptors = false, padsBlocks = true, contract = NO_CONTRACT } = {},
): Kernel {
  const { body: whole, lostHints } = flatten(module, func, contract);
  if (!padsBlocks)
    for (const op of allOps([whole])) if (op.attributes.isUnpadded) op.operands = op.operands.slice(0, 2);
  simplify(whole);
  const body = keepUnused
    ? whole
    : slice(
        whole,
        new Nesting(whole),
        allOps([whole]).filter((op) => hasEffect(op) && (marksDescriptors || op.name !== DESCRIPTOR_MADE)),
      ).body;
  const nesting = new Nesting(body);
  const everyOp = allOps([body]);
  for (const op of everyOp) for (const result of op.results) result.op = op;
  const ops = everyOp.filter((op) => nesting.isStructural(op));
  const defined = everyOp.flatMap((op) => [...op.results, ...op.regions.flatMap(([block]) => block!.parameters)]);
  return {
    func: { ...func, blocks: [body] },
    body,
    ops,
    accesses: ops.flatMap((op) => accessOf(op) ?? []),
    values: nameUniquely([...body.parameters, ...defined]),
    nesting,
    lostHints,
  };
}

/** An unused load is kept: it may still be out of bounds. */
function hasEffect(op: Op): boolean {
  if (TERMINATORS.has(op.name)) return op.name === 'tt.return';
  return !isPure(op) && op.name !== 'scf.for' && op.name !== 'scf.if';
}

/** Sibling regions and inlined calls reuse names. The first use keeps its name, and later ones get `.2`, `.3`. */
function nameUniquely(values: Value[]): Map<string, Value> {
  const written = new Set(values.map((value) => value.name));
  const named = new Map<string, Value>();
  const copies = new Map<string, number>();
  for (const value of values) {
    const base = value.name;
    while (named.has(value.name) || (value.name !== base && written.has(value.name))) {
      copies.set(base, (copies.get(base) ?? 1) + 1);
      value.name = `${base}.${copies.get(base)}`;
    }
    named.set(value.name, value);
  }
  return named;
}
