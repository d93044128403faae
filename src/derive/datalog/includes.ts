import { posix } from 'node:path';
import { InputError, type Place } from '../../support/errors.js';
import { parseStatements, type Statement } from './parse.js';

export interface Expanded {
  readonly statements: Statement[];
  readonly sources: Record<string, string>;
}

/** The statements of a file, with each `.include` replaced by those of the file that it names. */
export function expandIncludes(entry: string, read: (path: string) => string): Expanded {
  const statements: Statement[] = [];
  const files = new Map<string, { text: string; parsed: Statement[] }>();
  const passedOnce = new Set<Statement>();
  const following = new Set<Statement>();

  function load(path: string, from?: Place): Statement[] {
    if (path.startsWith('../') || posix.isAbsolute(path)) {
      throw new InputError(`${path} lies outside the folder of the rules`, from);
    }
    if (!files.has(path)) {
      let text: string;
      try {
        text = read(path);
      } catch (cause) {
        throw new InputError(`cannot read ${path}: ${cause instanceof Error ? cause.message : String(cause)}`, from);
      }
      files.set(path, { text, parsed: parseStatements(path, text) });
    }
    return files.get(path)!.parsed;
  }

  function enter(path: string, from?: Place): void {
    for (const statement of load(path, from)) {
      if (statement.kind === 'once') {
        if (passedOnce.has(statement)) return;
        passedOnce.add(statement);
      } else if (statement.kind === 'include') {
        if (following.has(statement))
          throw new InputError(`${path} includes itself, and has no .once`, statement.place);
        following.add(statement);
        const folder = posix.isAbsolute(statement.path) ? '' : posix.dirname(path);
        enter(posix.join(folder, statement.path), statement.place);
        following.delete(statement);
      } else {
        statements.push(statement);
      }
    }
  }

  enter(posix.normalize(entry));
  return { statements, sources: Object.fromEntries([...files].map(([path, { text }]) => [path, text])) };
}
