import { InputError } from '../../support/errors.js';
import { Locations } from '../ir/locations.js';
import { cutPieces, fileOffset, type Piece } from '../ir/pieces.js';
import { openSource, type SourceText } from '../ir/source-text.js';
import { liftedPieces } from '../ir/written.js';
import { buildModule } from './build.js';
import { readFunction, type WrittenFunc } from './functions.js';
import { LOWERED_STARTS, matchPiece } from './match.js';
import type { Module } from './model.js';
import { isKnown } from './ops/known.js';
import { findSections } from './sections.js';
import type { Attribute } from './syntax.js';

/** Parses and checks the modules of a file of lowered MLIR. An op that is not known is no error: see `unknownOps`. */
export function parseLowered(text: string, file: string): Module[] {
  const source = openSource(text, file);
  const modules = findSections(source)
    .flatMap(([start, end]) =>
      findModules(cutPieces(source, start, end, LOWERED_STARTS), source, new Locations(), new Map()),
    )
    .map((functions) => buildModule(functions, source))
    .filter(({ functions }) => functions.length > 0);
  if (modules.length === 0)
    throw new InputError('the file holds no func.func. If it is truncated, save it again', { file });
  return modules;
}

/** The functions at this level, and then those of each module inside. Any other op, such as a global, is passed over. */
function findModules(
  pieces: Piece[],
  source: SourceText,
  locations: Locations,
  aliases: Map<string, Attribute>,
): WrittenFunc[][] {
  const functions: WrittenFunc[] = [];
  const modules = [functions];
  let isShared = true;
  for (const piece of pieces) {
    const withAlias = locations.after(piece);
    if (withAlias) {
      locations = withAlias;
      continue;
    }
    for (const syntax of matchPiece(piece, source)) {
      if (syntax.kind === 'alias') {
        // Files that were joined define their aliases again, which must not change the functions above.
        if (isShared && aliases.has(syntax.name)) [aliases, isShared] = [new Map(aliases), false];
        const { value } = syntax;
        aliases.set(syntax.name, (value.kind === 'alias' && aliases.get(value.name)) || value);
        continue;
      }
      isShared = true;
      if (syntax.kind === 'operation' && syntax.name === 'func.func') {
        functions.push(readFunction({ syntax, piece }, { locations, aliases }, source));
      } else if (syntax.kind === 'operation' && syntax.name === 'builtin.module') {
        const inner = syntax.regions.flatMap((region) => liftedPieces(piece, region));
        for (const module of findModules(inner, source, locations, aliases)) modules.push(module);
      } else if (syntax.kind === 'label' || isKnown(syntax.name)) {
        source.fail(fileOffset(piece, syntax.offset), `expected a module or a func.func, found ${syntax.name}`);
      }
    }
  }
  return modules;
}
