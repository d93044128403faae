import { checkStrata } from './check-strata.js';
import { checkTypes } from './check-types.js';
import { expandIncludes } from './includes.js';
import { splitIntoJoins } from './joins.js';
import type { RuleSet } from './program.js';
import { collectSchema } from './schema.js';
import { SymbolTable } from './symbols.js';
import { translateJoin } from './translate.js';

/** Parses, checks and translates a program. `entry` and the paths given to `read` are relative to `rules/`. */
export function compileProgram(entry: string, read: (path: string) => string): RuleSet {
  const { statements, sources } = expandIncludes(entry, read);
  const schema = collectSchema(statements);
  const rules = statements.flatMap((statement) => (statement.kind === 'rule' ? [statement.rule] : []));
  for (const rule of rules) checkTypes(rule, schema);
  checkStrata(rules);

  const symbols = new SymbolTable();
  const translations = rules.map((rule, index) =>
    splitIntoJoins(rule, index)
      .map((join) => translateJoin(join, symbols))
      .join('\n'),
  );
  return {
    entry,
    rules,
    relations: [...schema.relations.values()].map(({ types, ...relation }) => relation),
    constructors: [...schema.constructors.values()].map(({ name, sorts }) => ({ name, sorts })),
    symbols: symbols.symbols,
    translations,
    sources,
  };
}
