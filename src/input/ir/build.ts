import { canonicalAttributes, readAttributes } from './attributes.js';
import { dominatorOrder } from './dominance.js';
import type { Locations } from './locations.js';
import { matchPiece } from './match.js';
import {
  numbersAttribute,
  textAttribute,
  type Attributes,
  type Block,
  type Func,
  type Op,
  type Value,
} from './model.js';
import { fileOffset, type Piece } from './pieces.js';
import { currentName, orderOperands, readSignature } from './signatures.js';
import type { SourceText } from './source-text.js';
import type { RegionSyntax } from './syntax.js';
import { bitWidth, formatType, sameType, type Type } from './types.js';
import { checkType } from './verify.js';
import { Scope, splitBlocks, type Written } from './written.js';

/** Resolves the names of one function, and gives each value its type. */
export class FunctionBuilder {
  constructor(
    private readonly source: SourceText,
    private readonly locations: Locations,
  ) {}

  build(written: Written): Func {
    const { syntax } = written;
    const [region] = syntax.regions;
    const attributes = readAttributes(syntax.attributes);
    const name = syntax.symbol ?? attributes.sym_name;
    if (typeof name !== 'string' || name === '') this.fail(written, 'the function has no name');
    if (!region) this.fail(written, `@${name} has no body. The file looks truncated: save or dump it again`);
    const blocks = this.region(written, region, new Scope(this.source), []);
    const functionType = syntax.attributes.get('function_type');
    const listed = Array.isArray(attributes.arg_attrs) ? (attributes.arg_attrs as Attributes[]) : [];
    const parameters = blocks[0]!.parameters;
    return {
      name,
      isPublic: (attributes.sym_visibility ?? syntax.words[0]) !== 'private',
      blocks,
      argumentNames: parameters.map((parameter) => parameter.name),
      argumentAttributes: parameters.map((_, at) => listed[at] ?? readAttributes(region.parameters?.[at]?.attributes)),
      resultTypes: functionType?.kind === 'functionType' ? functionType.results : syntax.resultTypes!,
      place: this.placeOf(written),
    };
  }

  private region(owner: Written, region: RegionSyntax, outer: Scope<Value>, impliedTypes: Type[]): Block[] {
    const written = splitBlocks(owner, region, matchPiece, this.source);
    const indices = new Map(written.map((block, at) => [block.name, at]));
    const targetsOf = (op: Written): number[] =>
      op.syntax.successors.map(
        ({ name }) => indices.get(name) || this.fail(op, `there is no block ${name} to branch to`),
      );
    const blocks = written.map((): Block => ({ parameters: [], ops: [] }));
    const scopes = new Map<number, Scope<Value>>();
    const order = dominatorOrder(written.map((block) => block.ops.flatMap(targetsOf)));
    for (const [at, dominator] of order) {
      const scope = new Scope(this.source, at === 0 ? outer : scopes.get(dominator));
      scopes.set(at, scope);
      const { parameters, piece, ops } = written[at]!;
      blocks[at]!.parameters = parameters.flatMap(({ value, type }, slot) =>
        this.define(scope, piece, value, [
          type ?? impliedTypes[slot] ?? this.fail(owner, 'a carried value has no type'),
        ]),
      );
      blocks[at]!.ops = ops.map((op) =>
        this.op(
          op,
          scope,
          targetsOf(op).map((target) => blocks[target]!),
        ),
      );
    }
    return order.map(([at]) => blocks[at]!);
  }

  private op(written: Written, scope: Scope<Value>, targets: Block[]): Op {
    const { syntax, piece } = written;
    const fail = (reason: string): never => this.fail(written, reason);
    const name = currentName(syntax.name);
    const use = (value: number): Value => scope.use(piece, value);
    const operands = orderOperands(name, syntax, syntax.operands.map(use));
    const { operandTypes, resultTypes } =
      readSignature(name, syntax, operands) ??
      fail(
        `cannot tell the result types of ${name}. Check its spelling and types; an unknown op must be in generic form`,
      );
    for (const type of resultTypes) checkType(type, fail);
    const countsOperands = syntax.isGeneric || /\.(?:yield|return|call|for|while|condition)$/.test(name);
    if (countsOperands && operandTypes.length !== operands.length) {
      fail(`${name} has ${operands.length} operands but lists ${operandTypes.length} types`);
    }
    for (const [at, operand] of operands.entries()) {
      const type = operandTypes[at];
      if (type && !sameType(type, operand.type)) {
        fail(
          `type mismatch: %${operand.name} is ${formatType(operand.type)}, but ${name} uses it as ${formatType(type)}`,
        );
      }
    }
    const location = syntax.location === undefined ? undefined : piece.locations[syntax.location];
    const impliedTypes = operands.slice(name === 'scf.for' ? 2 : 0).map((operand) => operand.type);
    const asWritten: Op = {
      name: /^arith\.index_cast/.test(name) ? indexCastName(name, operands[0]?.type, resultTypes[0]) : name,
      operands,
      results: [],
      attributes: canonicalAttributes(name, syntax, resultTypes, fail),
      regions: syntax.regions.map((region) => this.region(written, region, scope, impliedTypes)),
      successors: targets.map((block, at) => ({ block, operands: syntax.successors[at]!.operands.map(use) })),
      place: this.placeOf(written),
      source: () => (location === undefined ? undefined : this.locations.resolve(location)),
    };
    const op = resultTypes.length === 1 && isGridDependency(asWritten) ? undefinedValue(asWritten) : asWritten;
    if (syntax.isGeneric) moveBranchOperands(op);
    dropUnmaskedOther(op);
    addImplicitYields(op);
    op.results = this.results(written, scope, resultTypes);
    for (const result of op.results) result.op = op;
    return op;
  }

  private results(written: Written, scope: Scope<Value>, types: Type[]): Value[] {
    const { results, name } = written.syntax;
    if (results.length === 0) return types.map((type) => ({ name: 'unused', type }));
    const named = results.reduce((sum, { count }) => sum + count, 0);
    if (named !== types.length) this.fail(written, `${name} has ${types.length} results, but ${named} are named`);
    const remaining = [...types];
    return results.flatMap(({ value, count }) => this.define(scope, written.piece, value, remaining.splice(0, count)));
  }

  private define(scope: Scope<Value>, piece: Piece, slot: number, types: Type[]): Value[] {
    const { name, offset } = scope.requireFree(piece, slot);
    const values = types.map((type, at) => {
      checkType(type, (reason) => this.source.fail(offset, reason));
      return { name: types.length > 1 ? `${name}#${at}` : name, type };
    });
    scope.define(name, values);
    return values;
  }

  private placeOf({ piece, syntax }: Written): Op['place'] {
    return this.source.placeAt(fileOffset(piece, syntax.offset));
  }

  private fail({ piece, syntax }: Written, reason: string): never {
    return this.source.fail(fileOffset(piece, syntax.offset), reason);
  }
}

function indexCastName(name: string, from: Type | undefined, to: Type | undefined): string {
  const growth = from && to ? bitWidth(to.element) - bitWidth(from.element) : 0;
  if (growth > 0) return name.endsWith('ui') ? 'arith.extui' : 'arith.extsi';
  return growth < 0 ? 'arith.trunci' : 'arith.bitcast';
}

/** Before Triton 3.9, `gdc_wait` and `gdc_launch_dependents` are assembly, with a result that it never writes. */
function isGridDependency(op: Op): boolean {
  if (op.name !== 'tt.elementwise_inline_asm') return false;
  const instructions = textAttribute(op, 'asm_string').replace(/\/\/.*|[\s{}]/g, '');
  // A digit or a `+` ties the result to an operand.
  const isTied = /[\d+]/.test(textAttribute(op, 'constraints'));
  return !isTied && /^(?:griddepcontrol\.(?:wait|launch_dependents);)+$/.test(instructions);
}

function undefinedValue({ attributes: { pure, ...attributes }, ...op }: Op): Op {
  return { ...op, name: 'ub.poison', operands: [], attributes };
}

/** The generic form lists the operands of a branch's targets among its own. */
function moveBranchOperands(op: Op): void {
  if (op.name === 'cf.br') op.successors[0]?.operands.push(...op.operands.splice(0));
  if (op.name !== 'cf.cond_br') return;
  const sizes = segmentSizes(op);
  op.successors.forEach((successor, at) => successor.operands.push(...op.operands.splice(1, sizes[at + 1] ?? 0)));
}

/** The generic form can give a load `other` and no mask. It has no effect, and must not pass for the mask. */
function dropUnmaskedOther(op: Op): void {
  if (op.name === 'tt.load' && segmentSizes(op)[1] === 0) op.operands.splice(1);
}

function segmentSizes(op: Op): number[] {
  return [...numbersAttribute(op, 'operandSegmentSizes'), ...numbersAttribute(op, 'operand_segment_sizes')];
}

function addImplicitYields(op: Op): void {
  if (op.name !== 'scf.for' && op.name !== 'scf.if') return;
  for (const [block] of op.regions) {
    if (block!.ops.at(-1)?.name === 'scf.yield') continue;
    block!.ops.push({ ...op, name: 'scf.yield', operands: [], results: [], attributes: {}, regions: [] });
  }
}
