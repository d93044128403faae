import type { RuleSet } from './program.js';
import { SymbolTable } from './symbols.js';
import { application, RELATION_PREFIX } from './translate.js';
import { checkedRows, type Facts } from './tuples.js';

export interface EncodedFacts {
  readonly table: SymbolTable;
  /** The atoms of each input relation that has any, as clingo reads and prints them. */
  readonly atoms: ReadonlyMap<string, readonly string[]>;
  /** The program's string constants that occur in the facts. */
  readonly constants: ReadonlySet<string>;
}

export function encodeFacts(program: RuleSet, facts: Facts): EncodedFacts {
  const table = new SymbolTable(program.symbols);
  const atoms = new Map<string, string[]>();
  const constants = new Set<string>();

  function encode(cell: string | number): number {
    if (typeof cell === 'number') return cell;
    const number = table.intern(cell);
    if (number < program.symbols.length) constants.add(cell);
    return number;
  }

  for (const relation of program.relations) {
    const rows = relation.isInput ? checkedRows(relation, facts) : [];
    const name = RELATION_PREFIX + relation.name;
    if (rows.length > 0)
      atoms.set(
        relation.name,
        rows.map((row) => application(name, row.map(encode))),
      );
  }
  return { table, atoms, constants };
}

export function asStatements(atoms: readonly string[]): string {
  return atoms.length === 0 ? '' : `${atoms.join('.\n')}.`;
}
