import { InputError, type Place } from '../../support/errors.js';
import type { Declared, Statement } from './parse.js';
import type { Relation, Signature, Sort } from './program.js';
import { outsideSubset } from './unsupported.js';

export interface Type {
  readonly name: string;
  readonly sort: Sort;
  readonly parent?: Type;
}

export interface Typed {
  readonly types: readonly Type[];
}

export interface Schema {
  readonly relations: ReadonlyMap<string, Relation & Typed>;
  readonly constructors: ReadonlyMap<string, Signature & Typed & { readonly result: Type }>;
}

export const SYMBOL: Type = { name: 'symbol', sort: 'symbol' };
export const NUMBER: Type = { name: 'number', sort: 'number' };

/** Gathers and checks the declarations. As in Soufflé, their order does not matter. */
export function collectSchema(statements: readonly Statement[]): Schema {
  const types = collectTypes(statements);
  const relations = new Map<string, Relation & Typed>();
  const constructors = new Map<string, Signature & Typed & { result: Type }>();

  function signatureOf({ name, fields }: Declared, place: Place): Signature & Typed {
    const repeated = fields.find((field, index) => fields.findIndex((other) => other.name === field.name) < index);
    if (repeated) throw new InputError(`${name} has two fields named ${repeated.name}`, place);
    const fieldTypes = fields.map((field) => types.get(field.type) ?? unknownType(field.type, place));
    return { name, types: fieldTypes, sorts: fieldTypes.map((type) => type.sort) };
  }

  for (const statement of statements) {
    const { place } = statement;
    if (statement.kind === 'relation') {
      if (relations.has(statement.name)) throw new InputError(`relation ${statement.name} is declared twice`, place);
      relations.set(statement.name, { ...signatureOf(statement, place), isInput: false, isOutput: false });
    } else if (statement.kind === 'algebraic') {
      for (const declared of statement.constructors) {
        if (constructors.has(declared.name))
          throw new InputError(`constructor $${declared.name} is declared twice`, place);
        constructors.set(declared.name, { ...signatureOf(declared, place), result: types.get(statement.name)! });
      }
    }
  }

  for (const statement of statements) {
    if (statement.kind !== 'input' && statement.kind !== 'output') continue;
    for (const name of statement.names) {
      const relation = relations.get(name);
      if (!relation) throw new InputError(`relation ${name} is not declared`, statement.place);
      if (statement.kind === 'input' && relation.sorts.includes('algebraic')) {
        throw new InputError(outsideSubset(`an input relation with an algebraic column (${name})`), statement.place);
      }
      relations.set(name, { ...relation, [statement.kind === 'input' ? 'isInput' : 'isOutput']: true });
    }
  }
  return { relations, constructors };
}

function collectTypes(statements: readonly Statement[]): Map<string, Type> {
  const primitives = [SYMBOL, NUMBER];
  const types = new Map(primitives.map((type) => [type.name, type]));
  for (const statement of statements) {
    if (statement.kind !== 'subtype' && statement.kind !== 'algebraic') continue;
    const { name, place } = statement;
    if (types.has(name)) throw new InputError(`type ${name} is declared twice`, place);
    if (statement.kind === 'algebraic') {
      types.set(name, { name, sort: 'algebraic' });
      continue;
    }
    const parent = primitives.find((type) => type.name === statement.parent);
    if (!parent) throw new InputError(outsideSubset(`a subtype of ${statement.parent}`), place);
    types.set(name, { name, sort: parent.sort, parent });
  }
  return types;
}

function unknownType(name: string, place: Place): never {
  const isBuiltIn = name === 'float' || name === 'unsigned';
  throw new InputError(isBuiltIn ? outsideSubset(`the type ${name}`) : `type ${name} is not declared`, place);
}
