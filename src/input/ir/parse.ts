import { InputError } from '../../support/errors.js';
import { FunctionBuilder } from './build.js';
import { Locations } from './locations.js';
import { matchPiece } from './match.js';
import { allOps, textAttribute, type Func, type Module } from './model.js';
import { withHostDescriptors } from './opaque-descriptors.js';
import { cutPieces, fileOffset, type Piece } from './pieces.js';
import { findSections } from './sections.js';
import { currentName } from './signatures.js';
import { openSource, type SourceText } from './source-text.js';
import { verifyModule } from './verify.js';
import { liftedPieces } from './written.js';

/** Parses and checks the modules of a TTIR file. */
export function parseModules(text: string, file: string): Module[] {
  const source = openSource(text, file);
  const modules = findSections(source)
    .flatMap(([start, end]) => readModules(cutPieces(source, start, end), source, new Locations()))
    .filter((module) => module.functions.length > 0);
  if (modules.length === 0) {
    throw new InputError('the file holds no tt.func. If it is truncated, save or dump it again', { file });
  }
  modules.forEach(verifyModule);
  return modules;
}

/** The public functions, or where there are none, those that nothing calls. */
export function kernelsOf({ functions }: Module): Func[] {
  const exported = functions.filter((func) => func.isPublic);
  if (exported.length > 0) return exported;
  const called = new Set(functions.flatMap((func) => allOps(func.blocks)).map((op) => textAttribute(op, 'callee')));
  const roots = functions.filter((func) => !called.has(func.name));
  return roots.length > 0 ? roots : [...functions];
}

function readModules(pieces: Piece[], source: SourceText, locations: Locations): Module[] {
  const functions: Func[] = [];
  const modules: Module[] = [{ functions }];
  for (const piece of pieces) {
    const withAlias = locations.after(piece);
    if (withAlias) {
      locations = withAlias;
      continue;
    }
    for (const syntax of matchPiece(piece, source)) {
      if (syntax.kind === 'alias') continue;
      const name = syntax.kind === 'operation' ? currentName(syntax.name) : syntax.name;
      if (syntax.kind === 'operation' && name === 'tt.func') {
        functions.push(withHostDescriptors(new FunctionBuilder(source, locations).build({ syntax, piece })));
      } else if (syntax.kind === 'operation' && name === 'builtin.module') {
        const inner = syntax.regions.flatMap((region) => liftedPieces(piece, region));
        modules.push(...readModules(inner, source, locations));
      } else source.fail(fileOffset(piece, syntax.offset), `expected a module or a tt.func, found ${name}`);
    }
  }
  return modules;
}
