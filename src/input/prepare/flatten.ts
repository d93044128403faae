import { Refusal } from '../../support/errors.js';
import type { Contract } from '../contract/contract.js';
import { dominatorOrder } from '../ir/dominance.js';
import { LIMITS } from '../ir/limits.js';
import {
  argumentsOf,
  terminatorOf,
  textAttribute,
  type Block,
  type Func,
  type Module,
  type Op,
  type Value,
} from '../ir/model.js';
import { isKnown } from '../ir/ops.js';
import type { Type } from '../ir/types.js';
import { descriptorParts, expandBlockOp, partTypes } from './block-pointers.js';
import { OpWriter } from './op-writer.js';
import { hasHint } from './simplify.js';

/** What stands in the copy for each value of one call. */
type Bindings = Map<Value, Value[]>;

interface Call {
  readonly resultTypes: readonly Type[];
  readonly bindings: Bindings;
  /** Where the two arms of each block's branch meet again. */
  readonly joins: Map<Block, Block | undefined>;
}

/** A copy of a kernel as one block: calls inlined, branches turned into `scf.if`, block pointers taken apart. */
export function flatten(module: Module, kernel: Func, contract: Contract): { body: Block; lostHints: Op[] } {
  const flattener = new Flattener(module);
  return { body: flattener.kernel(kernel, contract), lostHints: [...flattener.lostHints] };
}

class Flattener {
  readonly lostHints = new Set<Op>();
  private readonly callers: Func[] = [];
  private copiedOps = 0;
  private depth = 0;

  constructor(private readonly module: Module) {}

  kernel(func: Func, { buffers }: Contract): Block {
    const given = argumentsOf(func);
    const body: Block = { parameters: given.map(({ name, type }) => ({ name, type: partTypes(type)[0]! })), ops: [] };
    const out = new OpWriter(body, terminatorOf(func.blocks.at(-1)!), 'descriptor');
    const parts = given.map(({ name, type: { element } }, at) => {
      if (element.kind === 'blockPointer')
        throw new Refusal(`%${name} is a block pointer, which no launch can pass`, func.place);
      if (element.kind !== 'descriptor') return [body.parameters[at]!];
      const count = 1 + 2 * element.block.shape.length;
      const layout = body.parameters.slice(at, at + count);
      if (
        layout.length < count ||
        layout.slice(1).some(({ type }) => type.element.kind !== 'int' || type.shape.length > 0)
      ) {
        throw new Refusal(`the descriptor %${name} is not followed by its sizes and strides`, func.place);
      }
      return descriptorParts(out, element.block, layout, buffers.get(name)?.padding === 'nan');
    });
    out.op('tt.return', this.call(func, parts, body, func.place).flat(), []);
    return body;
  }

  private call(func: Func, operands: Value[][], into: Block, place: Op['place']): Value[][] {
    if (this.callers.includes(func)) throw new Refusal(`@${func.name} is recursive, and cannot be inlined`, place);
    this.callers.push(func);
    const call = { resultTypes: func.resultTypes, bindings: new Map(), joins: findJoins(func.blocks) };
    const returned = this.nested(place, () => this.follow(call, func.blocks[0]!, operands, undefined, into));
    this.callers.pop();
    return returned;
  }

  /** Copies blocks until `stop` or a return is reached, and gives the values passed to it. */
  private follow(call: Call, start: Block, operands: Value[][], stop: Block | undefined, into: Block): Value[][] {
    const { bindings } = call;
    for (let block: Block | undefined = start; block && block !== stop;) {
      block.parameters.forEach((parameter, at) => bindings.set(parameter, operands[at]!));
      for (const op of block.ops.slice(0, -1)) this.copy(op, bindings, into);
      const ending = terminatorOf(block);
      if (ending.name === 'cf.cond_br') {
        block = call.joins.get(block);
        operands = this.branch(call, ending, block, into);
      } else {
        block = ending.successors[0]?.block;
        operands = (ending.successors[0] ?? ending).operands.map((value) => bindings.get(value)!);
      }
    }
    return operands;
  }

  private branch(call: Call, branch: Op, join: Block | undefined, into: Block): Value[][] {
    const arms = branch.successors.map(({ block, operands }) => {
      const arm: Block = { parameters: [], ops: [] };
      const passed = operands.map((value) => call.bindings.get(value)!);
      const yielded = this.nested(branch.place, () => this.follow(call, block, passed, join, arm));
      new OpWriter(arm, branch, '').op('scf.yield', yielded.flat(), []);
      return arm;
    });
    const results = (join?.parameters ?? call.resultTypes.map((type) => ({ name: 'returned', type }))).map(freshParts);
    new OpWriter(into, branch, '').op('scf.if', call.bindings.get(branch.operands[0]!)!, results.flat(), {}, arms);
    return results;
  }

  private copy(op: Op, bindings: Bindings, into: Block): void {
    if (++this.copiedOps > LIMITS.opsAfterInlining) {
      throw new Refusal(`the kernel has more ops than the limit of ${LIMITS.opsAfterInlining} once inlined`, op.place);
    }
    const operands = op.operands.map((value) => bindings.get(value)!);
    const out = new OpWriter(into, op, op.results[0]?.name ?? 'block');
    const expanded = expandBlockOp(out, op, operands);
    if ((expanded || op.name === 'tt.call') && hasHint(op)) this.lostHints.add(op);
    const results = expanded ?? this.copyPlain(op, operands, bindings, into, out);
    op.results.forEach((result, at) => bindings.set(result, results[at]!));
  }

  private copyPlain(op: Op, operands: Value[][], bindings: Bindings, into: Block, out: OpWriter): Value[][] {
    const resultParts = op.results.map(freshParts);
    if (op.name === 'tt.call') {
      const callee = this.module.functions.find(({ name }) => name === textAttribute(op, 'callee'))!;
      return this.call(callee, operands, into, op.place);
    }
    if (op.name === 'arith.select' || op.name === 'ub.poison') {
      resultParts[0]!.forEach((part, at) =>
        out.op(
          op.name,
          operands.map((parts) => parts[at] ?? parts[0]!),
          [part],
          op.attributes,
        ),
      );
      return resultParts;
    }
    // What an unknown op does with its regions is unknown too, so they are left out.
    const regions = (isKnown(op) ? op.regions : []).map((blocks) =>
      this.nested(op.place, () => this.region(blocks, bindings)),
    );
    const attributes = {
      ...op.attributes,
      ...(regions.length < op.regions.length && { hidesRegions: true }),
      // Triton's own passes do not see such an op behind a call.
      ...(this.callers.length > 1 && ['gpu.barrier', 'tt.atomic_cas'].includes(op.name) && { isBehindCall: true }),
    };
    out.op(op.name, operands.flat(), resultParts.flat(), attributes, regions);
    return resultParts;
  }

  private region(blocks: readonly Block[], bindings: Bindings): Block {
    const parts = blocks[0]!.parameters.map(freshParts);
    const copy: Block = { parameters: parts.flat(), ops: [] };
    const joins = findJoins(blocks);
    const ending = blocks.map(terminatorOf).find(({ successors }) => successors.length === 0)!;
    const call = { resultTypes: ending.operands.map(({ type }) => type), bindings, joins };
    const passed = this.follow(call, blocks[0]!, parts, undefined, copy);
    new OpWriter(copy, ending, '').op(ending.name, passed.flat(), [], ending.attributes);
    return copy;
  }

  private nested<T>(place: Op['place'], work: () => T): T {
    if (++this.depth > 2 * LIMITS.nesting) {
      throw new Refusal(`calls, branches and loops nest deeper than the limit of ${2 * LIMITS.nesting}`, place);
    }
    const result = work();
    this.depth--;
    return result;
  }
}

function freshParts({ name, type }: { name: string; type: Type }): Value[] {
  return partTypes(type).map((partType) => ({ name, type: partType }));
}

/** The immediate post-dominators. Blocks come in reverse post-order, so a branch to an earlier one closes a loop. */
function findJoins(blocks: readonly Block[]): Map<Block, Block | undefined> {
  const indices = new Map(blocks.map((block, at) => [block, at + 1]));
  const predecessors: number[][] = [[], ...blocks.map(() => [])];
  for (const [block, at] of indices) {
    const ending = terminatorOf(block);
    const targets = ending.successors.map((successor) => indices.get(successor.block)!);
    if (targets.some((target) => target <= at)) {
      throw new Refusal(`${ending.name} closes a loop. Triton writes loops as scf.for and scf.while`, ending.place);
    }
    for (const target of targets.length > 0 ? targets : [0]) predecessors[target]!.push(at);
  }
  return new Map(
    dominatorOrder(predecessors)
      .slice(1)
      .map(([at, join]) => [blocks[at - 1]!, blocks[join - 1]]),
  );
}
