import { unreachable } from '../../support/errors.js';
import { byName, type RuleSet, type Signature, type Sort } from './program.js';
import type { SymbolTable } from './symbols.js';
import { CONSTRUCTOR_PREFIX, RELATION_PREFIX } from './translate.js';
import type { Datum, Tuple } from './tuples.js';

/** Stands for `_` where a negated atom is shown. It is no constructor's name, since those have a prefix. */
export const ANYTHING = 'any';

const TOKEN = /[^(), \n]+/y;

/** The atoms in what `runClingo` returns. They hold no strings, and so no spaces. */
export function atomsOf(model: string): string[] {
  const line = model.slice(0, model.indexOf('\n'));
  return line === '' ? [] : line.split(' ');
}

/** Reads atoms as clingo prints them. The declarations tell which integers stand for symbols. */
export class ModelReader {
  private readonly relations: ReadonlyMap<string, Signature>;
  private readonly constructors: ReadonlyMap<string, Signature>;
  private text = '';
  private offset = 0;

  constructor(
    program: RuleSet,
    private readonly table: SymbolTable,
  ) {
    this.relations = byName(program.relations);
    this.constructors = byName(program.constructors);
  }

  atom(text: string): { relation: string; tuple: Tuple } {
    this.text = text;
    this.offset = 0;
    const { name, sorts } = this.lookUp(this.relations, this.token().slice(RELATION_PREFIX.length));
    return { relation: name, tuple: this.fields(sorts) };
  }

  private fields(sorts: readonly Sort[]): Datum[] {
    if (sorts.length === 0) return [];
    const fields = sorts.map((sort) => {
      this.offset++;
      return this.datum(sort);
    });
    this.offset++;
    return fields;
  }

  private datum(sort: Sort): Datum {
    const token = this.token();
    if (token === ANYTHING) return WILDCARD;
    if (sort === 'number') return Number(token);
    if (sort === 'symbol') return this.table.symbols[Number(token)] ?? this.fail();
    const { name, sorts } = this.lookUp(this.constructors, token.slice(CONSTRUCTOR_PREFIX.length));
    return { tag: name, args: this.fields(sorts) };
  }

  private token(): string {
    const start = (TOKEN.lastIndex = this.offset);
    if (!TOKEN.test(this.text)) this.fail();
    this.offset = TOKEN.lastIndex;
    return this.text.slice(start, this.offset);
  }

  private lookUp(signatures: ReadonlyMap<string, Signature>, name: string): Signature {
    return signatures.get(name) ?? this.fail();
  }

  private fail(): never {
    unreachable(`clingo printed ${this.text}, which matches no declaration`);
  }
}

/** What `ANYTHING` is read as. */
export const WILDCARD: Datum = { tag: '_', args: [] };
