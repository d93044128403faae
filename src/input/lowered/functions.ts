// A function as the text has it, and the order of its blocks.
import { readLiteral } from '../ir/attributes.js';
import { dominatorOrder } from '../ir/dominance.js';
import type { Locations } from '../ir/locations.js';
import { fileOffset } from '../ir/pieces.js';
import type { SourceText } from '../ir/source-text.js';
import { splitBlocks } from '../ir/written.js';
import { matchPiece } from './match.js';
import type { Attribute, Written, WrittenBlock } from './syntax.js';
import type { Type } from './types.js';

/** What the top of a file has defined at some point. */
export interface Definitions {
  readonly locations: Locations;
  readonly aliases: ReadonlyMap<string, Attribute>;
}

export interface WrittenFunc extends Definitions {
  readonly name: string;
  readonly isPublic: boolean;
  readonly resultTypes: readonly Type[];
  readonly written: Written;
  /** Undefined where the function is only declared. */
  readonly flow: Flow | undefined;
}

export interface Flow {
  readonly entry: WrittenBlock;
  readonly blocks: ReadonlyMap<string, WrittenBlock>;
  /** Where the two arms of each block's branch meet again, if they do. */
  readonly joins: ReadonlyMap<WrittenBlock, WrittenBlock | undefined>;
  /** A branch that closes a loop. */
  readonly backwards: Written | undefined;
}

export function failAt(source: SourceText, { piece, syntax }: Written, reason: string): never {
  return source.fail(fileOffset(piece, syntax.offset), reason);
}

export function readFunction(written: Written, definitions: Definitions, source: SourceText): WrittenFunc {
  const { symbol, attributes, words, regions, resultTypes = [] } = written.syntax;
  const textOf = (key: string): unknown => {
    const attribute = attributes.get(key);
    return attribute?.kind === 'literals' ? attribute.texts.map(readLiteral)[0] : undefined;
  };
  const name = symbol ?? textOf('sym_name');
  if (typeof name !== 'string' || name === '') failAt(source, written, 'the function has no name');
  const isPublic = !['private', 'nested'].includes(String(textOf('sym_visibility') ?? words[0]));
  const [region] = regions;
  const blocks = region?.lifted === undefined ? undefined : splitBlocks(written, region, matchPiece, source);
  if (!blocks && isPublic) failAt(source, written, `@${name} has no body. The file looks truncated: save it again`);
  const type = attributes.get('function_type');
  return {
    ...definitions,
    name,
    isPublic,
    resultTypes: type?.kind === 'functionType' ? type.results : resultTypes,
    written,
    flow: blocks && flowOf(blocks, source),
  };
}

function flowOf(blocks: [WrittenBlock, ...WrittenBlock[]], source: SourceText): Flow {
  const indices = new Map(blocks.map(({ name }, at) => [name, at]));
  const targets = blocks.map(({ ops }) =>
    ops
      .slice(-1)
      .flatMap((op) =>
        op.syntax.successors.map(
          ({ name }) => indices.get(name) || failAt(source, op, `there is no block ${name} to branch to`),
        ),
      ),
  );
  const order = dominatorOrder(targets).map(([at]) => at);
  const targetsOf = (at: number): number[] => targets[at] ?? [];
  const closing = order.find((at, rank) => targetsOf(at).some((target) => order.indexOf(target) <= rank));
  // In the reversed graph, 0 is the function's exit, and the dominators are the joins.
  const predecessors: number[][] = [[], ...blocks.map(() => [])];
  for (const at of order) {
    for (const target of targetsOf(at).length > 0 ? targetsOf(at) : [-1]) predecessors[target + 1]?.push(at + 1);
  }
  const joins = dominatorOrder(predecessors).flatMap(([at, join]) => {
    const block = blocks[at - 1];
    return block ? [[block, blocks[join - 1]] as const] : [];
  });
  return {
    entry: blocks[0],
    blocks: new Map(blocks.map((block) => [block.name, block])),
    joins: new Map(joins),
    backwards: closing === undefined ? undefined : blocks[closing]?.ops.at(-1),
  };
}
