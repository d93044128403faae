// A function's blocks and names as the text has them, in either language.
import { unreachable } from '../../support/errors.js';
import { LIMITS } from './limits.js';
import type { Matcher } from './matcher.js';
import { fileOffset, type Piece } from './pieces.js';
import type { SourceText } from './source-text.js';
import type { OperationSyntax, Parameter, RegionSyntax, Statement } from './syntax.js';
import type { Type } from './types.js';

/** An op's syntax, with the piece that holds its names. */
export interface Written<T = Type, A = never> {
  readonly syntax: OperationSyntax<T, A>;
  readonly piece: Piece;
}

export interface WrittenBlock<T = Type, A = never> {
  readonly name: string;
  readonly parameters: readonly Parameter<T>[];
  readonly piece: Piece;
  readonly ops: Written<T, A>[];
}

export function liftedPieces(piece: Piece, { lifted }: RegionSyntax<unknown>): Piece[] {
  return (lifted === undefined ? undefined : piece.regions[lifted]) ?? [];
}

export function splitBlocks<T, A>(
  owner: Written<T, A>,
  region: RegionSyntax<T>,
  match: Matcher<Statement<T, A>>,
  source: SourceText,
): [WrittenBlock<T, A>, ...WrittenBlock<T, A>[]] {
  let block: WrittenBlock<T, A> = { name: '', parameters: region.parameters ?? [], piece: owner.piece, ops: [] };
  const blocks: [WrittenBlock<T, A>, ...WrittenBlock<T, A>[]] = [block];
  for (const piece of liftedPieces(owner.piece, region)) {
    for (const syntax of match(piece, source)) {
      const offset = fileOffset(piece, syntax.offset);
      if (syntax.kind === 'alias') source.fail(offset, 'an alias is defined inside a function');
      else if (syntax.kind === 'operation') block.ops.push({ syntax, piece });
      else {
        const { name, parameters } = syntax;
        if (blocks.some((known) => known.name === name)) source.fail(offset, `${name} is defined twice`);
        if (blocks.length >= LIMITS.blocksInRegion) {
          source.fail(offset, `a region has more blocks than the limit of ${LIMITS.blocksInRegion}`);
        }
        const [entry] = blocks;
        if (entry.name === '' && entry.ops.length + entry.parameters.length === 0) blocks.shift();
        block = { name, parameters, piece, ops: [] };
        blocks.push(block);
      }
    }
  }
  return blocks;
}

/** The name that a piece's `%slot` stands for, and where it is written. */
export function nameAt(piece: Piece, slot: number): Piece['values'][number] {
  return piece.values[slot] ?? unreachable('a value that the scanner did not lift');
}

/** The values that are visible at one point. */
export class Scope<V> {
  private readonly values = new Map<string, V>();

  constructor(
    private readonly source: SourceText,
    private readonly outer?: Scope<V>,
  ) {}

  find(name: string): V | undefined {
    const key = name.includes('#') ? name : `${name}#0`;
    let value = this.values.get(key);
    for (let scope = this.outer; scope && !value; scope = scope.outer) value = scope.values.get(key);
    return value;
  }

  use(piece: Piece, slot: number): V {
    const { name, offset } = nameAt(piece, slot);
    return this.find(name) ?? this.source.fail(offset, `undefined value %${name}`);
  }

  /** The name at a slot, if a value can be given it. */
  requireFree(piece: Piece, slot: number): Piece['values'][number] {
    const { name, offset } = nameAt(piece, slot);
    if (name.includes('#')) this.source.fail(offset, `%${name} names a result of another op, and cannot be defined`);
    if (this.find(name)) this.source.fail(offset, `%${name} is defined twice`);
    return { name, offset };
  }

  /** Several values share a name as `%name#0`, `%name#1` and so on. */
  define(name: string, values: readonly V[]): void {
    values.forEach((value, at) => this.values.set(`${name}#${at}`, value));
  }
}
