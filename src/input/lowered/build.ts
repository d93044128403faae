import { unreachable } from '../../support/errors.js';
import { LIMITS } from '../ir/limits.js';
import { fileOffset } from '../ir/pieces.js';
import type { SourceText } from '../ir/source-text.js';
import { splitBlocks } from '../ir/written.js';
import { failAt, type Flow, type WrittenFunc } from './functions.js';
import { matchPiece } from './match.js';
import type { Block, Func, Module, Op, Origin, Value } from './model.js';
import { Names } from './names.js';
import {
  NotModelled,
  OpReader,
  SORTS,
  typesOf,
  type Composition,
  type RegionShape,
  type Surroundings,
} from './op-reader.js';
import { isKnown, READERS, TERMINATORS } from './ops/known.js';
import type { Written, WrittenBlock } from './syntax.js';
import { BOOLEAN, formatType, isScalar, type IntType, type Type } from './types.js';
import { allOps, blocksOf, operandsOf, resultsOf } from './walk.js';
import { Writer } from './writer.js';

/** Where the next op stands. */
interface Position {
  readonly func: WrittenFunc;
  /** The calls that lead here, the innermost last, and the functions that hold them. */
  readonly caller: Origin | undefined;
  readonly callers: readonly WrittenFunc[];
  readonly depth: number;
  readonly loops: readonly Value<IntType>[];
  readonly names: Names;
  readonly ops: Op[];
}

const IMPLICIT_TERMINATORS = new Set(['scf.yield', 'affine.yield']);

export function buildModule(functions: readonly WrittenFunc[], source: SourceText): Module {
  return new ModuleBuilder(functions, source).build();
}

class ModuleBuilder {
  private readonly functions = new Map<string, WrittenFunc>();
  private readonly visited = new Set<WrittenFunc | WrittenBlock>();
  private readonly constants = new Map<Value, bigint>();
  private readonly compositions = new Map<Value, Composition>();
  private readonly provisional = new Set<Op>();
  /** How many blocks around this point are being built for a second time, and how many ops have been. */
  private repeating = 0;
  private repeatedOps = 0;

  constructor(
    functions: readonly WrittenFunc[],
    private readonly source: SourceText,
  ) {
    for (const func of functions) {
      if (this.functions.has(func.name)) failAt(source, func.written, `@${func.name} is defined twice`);
      this.functions.set(func.name, func);
    }
  }

  build(): Module {
    const written = [...this.functions.values()];
    const functions: Func[] = [];
    for (const func of [
      ...written.filter(({ isPublic }) => isPublic),
      ...written.filter(({ isPublic }) => !isPublic),
    ]) {
      if (func.flow && (func.isPublic || !this.visited.has(func))) functions.push(this.function(func, func.flow));
    }
    return { functions };
  }

  private function(func: WrittenFunc, flow: Flow): Func {
    const [names, ops] = [new Names(this.source), [] as Op[]];
    const at: Position = { func, caller: undefined, callers: [], depth: 0, loops: [], names, ops };
    const parameters = names.parameters(func.written, flow.entry);
    const body = { parameters, ops, yields: this.body(at, flow, parameters) };
    if (this.provisional.size > 0) this.dropUnused(body, new Set());
    return { name: func.name, isPublic: func.isPublic, body, place: this.originOf(at, func.written).place };
  }

  private body(at: Position, flow: Flow, operands: readonly Value[]): readonly Value[] {
    this.visited.add(at.func);
    if (flow.backwards) return this.leave(at, flow.backwards, 'that closes a loop');
    return this.follow(at, flow, flow.entry, operands, undefined);
  }

  /** Builds blocks until `stop` or a return is reached, and gives the values that are passed to it. */
  private follow(
    at: Position,
    flow: Flow,
    start: WrittenBlock,
    given: readonly Value[],
    stop: WrittenBlock | undefined,
  ): readonly Value[] {
    let passed = given;
    for (let block: WrittenBlock | undefined = start; block && block !== stop;) {
      const repeats = Number(this.visited.has(block));
      this.visited.add(block);
      at.names.defineParameters(block, passed);
      this.repeating += repeats;
      for (const op of block.ops.slice(0, -1)) this.op(at, op);
      const ending: Written =
        block.ops.at(-1) ?? failAt(this.source, at.func.written, 'a block must end in return or a branch');
      this.count(ending);
      this.repeating -= repeats;
      if (!isKnown(ending.syntax.name)) return this.leave(at, ending, undefined);
      if (ending.syntax.name === 'func.return') return this.passedBy(at, ending, at.func.resultTypes);
      const { condition, first, second } = this.branch(at, flow, ending);
      const join: WrittenBlock | undefined = flow.joins.get(block);
      [block, passed] =
        condition && second ? [join, this.fork(at, flow, ending, condition, [first, second], join)] : first;
    }
    return passed;
  }

  /** The one or two blocks that a branch leads to, each with what it is passed. */
  private branch(at: Position, flow: Flow, written: Written): { condition?: Value<IntType>; first: Arm; second?: Arm } {
    const { piece, syntax } = written;
    const isConditional = syntax.name === 'cf.cond_br';
    if (!isConditional && syntax.name !== 'cf.br')
      failAt(this.source, written, 'the block must end in return or a branch');
    // The generic form lists what is passed among the branch's own operands.
    const operands = at.names.operands(written);
    const conditions = operands.splice(0, Number(isConditional));
    at.names.expect(written, 'tests', conditions, isConditional ? [BOOLEAN] : []);
    const arms = syntax.successors.map(({ name, operands: slots }): Arm => {
      const target = flow.blocks.get(name) ?? unreachable('a branch to no block');
      const passed = syntax.isGeneric ? operands.splice(0, target.parameters.length) : at.names.use(piece, slots);
      at.names.expect(written, 'passes', passed, typesOf(at.names.parameters(written, target)));
      return [target, passed];
    });
    const [first, second] = arms;
    if (!first || arms.length !== conditions.length + 1 || operands.length > 0) {
      failAt(this.source, written, `${syntax.name} has too few or too many targets or operands`);
    }
    return {
      condition: conditions.find((value): value is Value<IntType> => SORTS.boolean.has(value.type)),
      first,
      second,
    };
  }

  private fork(
    at: Position,
    flow: Flow,
    branch: Written,
    condition: Value<IntType>,
    arms: [Arm, Arm],
    join: WrittenBlock | undefined,
  ): Value[] {
    const build = ([target, passed]: Arm): Block => {
      const inner = this.inside(at, branch);
      return { parameters: [], yields: this.follow(inner, flow, target, passed, join), ops: inner.ops };
    };
    const out = new Writer(at.ops, this.originOf(at, branch));
    const results = join ? at.names.parameters(branch, join) : at.func.resultTypes.map((type) => out.fresh(type));
    const opaque = results.find(({ type }) => type.kind === 'opaque');
    if (opaque)
      out.emit({ kind: 'unknown', detail: `with the type ${formatType(opaque.type)}`, operands: [condition], results });
    else out.emit({ kind: 'if', condition, whenTrue: build(arms[0]), whenFalse: build(arms[1]), results });
    return results;
  }

  /** The rest of a function is one unknown op. */
  private leave(at: Position, written: Written, detail: string | undefined): Value[] {
    const out = new Writer(at.ops, this.originOf(at, written));
    const results = at.func.resultTypes.map((type) => out.fresh(type));
    out.emit({ kind: 'unknown', detail, operands: at.names.mentionedIn(written.piece), results });
    return results;
  }

  private passedBy({ names }: Position, terminator: Written, types: readonly Type[]): Value[] {
    const operands = names.operands(terminator);
    names.results(terminator, []);
    names.expect(terminator, 'passes', operands, types);
    return operands;
  }

  private op(at: Position, written: Written): void {
    const { name, resultTypes = [] } = written.syntax;
    const { names, ops } = at;
    this.count(written);
    if (TERMINATORS.has(name)) failAt(this.source, written, `${name} is not the last op of its block`);
    const [reader, out] = [READERS.get(name), new Writer(ops, this.originOf(at, written))];
    if (!reader && isKnown(name)) failAt(this.source, written, `${name} cannot stand inside a function`);
    const operands = reader ? names.operands(written) : names.mentionedIn(written.piece);
    const results = names.results(written, reader && resultTypes);
    const [start, { repeating }] = [ops.length, this];
    let detail: string | undefined;
    try {
      if (reader) {
        const op = new OpReader(written.syntax, operands, results, out, this.surroundings(at, written, out.origin));
        const values = reader(op);
        op.finish(values);
        return names.defineResults(written, values);
      }
    } catch (error) {
      if (!(error instanceof NotModelled)) throw error;
      [detail, ops.length, this.repeating] = [error.message, start, repeating];
    }
    out.emit({ kind: 'unknown', detail, operands, results });
    names.defineResults(written, results);
  }

  private surroundings(at: Position, written: Written, origin: Origin): Surroundings {
    const { constants, compositions, provisional } = this;
    return {
      loops: at.loops,
      aliases: at.func.aliases,
      constants,
      compositions,
      provisional,
      region: (index, shape) => this.region(at, written, index, shape),
      inline: (callee, operands, resultTypes) => this.inline(at, written, origin, callee, operands, resultTypes),
    };
  }

  private region(at: Position, owner: Written, index: number, shape: RegionShape): Block {
    const { name, regions } = owner.syntax;
    const [block, another] = splitBlocks(
      owner,
      regions[index] ?? unreachable('no such region'),
      matchPiece,
      this.source,
    );
    if (another) failAt(this.source, owner, `${name} needs regions of one block each`);
    const inner = { ...this.inside(at, owner), loops: shape.loops ?? at.loops };
    const types =
      shape.parameters.find(({ length }) => length === block.parameters.length) ?? shape.parameters[0] ?? [];
    const parameters = inner.names.parameters(owner, block, types);
    inner.names.expect(owner, 'has a region that takes', parameters, types);
    inner.names.defineParameters(block, parameters);
    const last = block.ops.at(-1);
    const ending = last && TERMINATORS.has(last.syntax.name) ? last : undefined;
    for (const op of ending ? block.ops.slice(0, -1) : block.ops) this.op(inner, op);
    const isImplied = !ending && IMPLICIT_TERMINATORS.has(shape.terminator) && shape.yields.length === 0;
    if (!isImplied && ending?.syntax.name !== shape.terminator) {
      failAt(this.source, last ?? owner, `the block must end in ${shape.terminator}`);
    }
    return { parameters, ops: inner.ops, yields: ending ? this.passedBy(inner, ending, shape.yields) : [] };
  }

  private inline(
    at: Position,
    call: Written,
    caller: Origin,
    name: string,
    operands: readonly Value[],
    resultTypes: readonly Type[],
  ): readonly Value[] {
    const func = this.functions.get(name) ?? failAt(this.source, call, `undefined function @${name}`);
    const callers = [...at.callers, at.func];
    if (!func.flow) throw new NotModelled(`of @${name}, which has no body`);
    if (callers.includes(func)) throw new NotModelled(`of @${name}, which is recursive`);
    const names = new Names(this.source);
    names.expect(call, 'passes', operands, typesOf(names.parameters(func.written, func.flow.entry)));
    names.expect(
      call,
      'gives',
      resultTypes.map((type) => ({ name, type })),
      func.resultTypes,
    );
    const { depth } = this.inside(at, call);
    const start = at.ops.length;
    const results = this.body({ func, caller, callers, depth, loops: [], names, ops: at.ops }, func.flow, operands);
    // Once inlined, the callee's stack would outlive the call.
    const isOnStack = ({ origin }: Op): boolean => origin.name === 'memref.alloca' && origin.caller === caller;
    if (
      !resultTypes.every(isScalar) &&
      allOps({ parameters: [], ops: at.ops.slice(start), yields: [] }).some(isOnStack)
    )
      throw new NotModelled(`of @${name}, which may return memory of its own stack`);
    return results;
  }

  private inside(at: Position, owner: Written): Position {
    if (at.depth >= 2 * LIMITS.nesting) {
      failAt(this.source, owner, `calls, branches and loops nest deeper than the limit of ${2 * LIMITS.nesting}`);
    }
    return { ...at, depth: at.depth + 1, names: new Names(this.source, at.names), ops: [] };
  }

  private count(written: Written): void {
    if (this.repeating > 0 && ++this.repeatedOps > LIMITS.opsAfterInlining) {
      failAt(this.source, written, `inlining adds more ops than the limit of ${LIMITS.opsAfterInlining}`);
    }
  }

  private originOf({ func: { locations }, caller }: Position, { piece, syntax }: Written): Origin {
    const location = syntax.location === undefined ? undefined : piece.locations[syntax.location];
    return {
      name: syntax.name,
      place: this.source.placeAt(fileOffset(piece, syntax.offset)),
      source: () => (location === undefined ? undefined : locations.resolve(location)) ?? caller?.source(),
      caller,
    };
  }

  private dropUnused(block: Block, used: Set<Value>): void {
    for (const value of block.yields) used.add(value);
    const kept = block.ops.toReversed().filter((op) => {
      if (this.provisional.has(op) && !resultsOf(op).some((result) => used.has(result))) return false;
      for (const operand of operandsOf(op)) used.add(operand);
      for (const inner of blocksOf(op)) this.dropUnused(inner, used);
      return true;
    });
    Object.assign(block, { ops: kept.reverse() });
  }
}

type Arm = [target: WrittenBlock, passed: readonly Value[]];
