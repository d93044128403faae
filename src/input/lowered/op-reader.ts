import { InputError } from '../../support/errors.js';
import { readLiteral } from '../ir/attributes.js';
import type { Block, Mixed, Op, Value } from './model.js';
import { DYNAMIC, TRAITS, type AffineSyntax, type Attribute, type OperationSyntax } from './syntax.js';
import * as types from './types.js';
import type { IntType, Type } from './types.js';
import type { Writer } from './writer.js';

/** Valid MLIR, as far as is known, that the model cannot hold. The op becomes an `unknown` one. */
export class NotModelled extends Error {}

/** What a region must be like. Of a list of parameters' types, the first that has the right length counts. */
export interface RegionShape {
  readonly parameters: readonly (readonly Type[])[];
  readonly terminator: string;
  readonly yields: readonly Type[];
  /** What `linalg.index` gives inside. */
  readonly loops?: readonly Value<IntType>[];
}

/** What a value of an opaque type is made of. */
export type Composition =
  | { readonly kind: 'pointer'; readonly address: Value<IntType> }
  | { readonly kind: 'struct'; readonly fields: ReadonlyMap<bigint, Value> }
  | { readonly kind: 'signedness'; readonly value: Value<IntType> };

/** What an op's reader needs of the function around it. */
export interface Surroundings {
  readonly loops: readonly Value<IntType>[];
  readonly aliases: ReadonlyMap<string, Attribute>;
  readonly constants: Map<Value, bigint>;
  readonly compositions: Map<Value, Composition>;
  /** Unknown ops that are dropped if only their `compositions` are used. */
  readonly provisional: Set<Op>;
  region(at: number, shape: RegionShape): Block;
  inline(callee: string, operands: readonly Value[], resultTypes: readonly Type[]): readonly Value[];
}

/** A class of types, and what to call it. */
export interface Sort<T extends Type> {
  readonly what: string;
  readonly has: (type: Type) => type is T;
}

function sort<T extends Type>(what: string, has: (type: Type) => boolean): Sort<T> {
  return { what, has: has as Sort<T>['has'] };
}

export const SORTS = {
  any: sort<Type>('a value', () => true),
  scalar: sort<types.ScalarType>('a scalar', types.isScalar),
  integer: sort<IntType>('an integer', ({ kind }) => kind === 'int'),
  index: sort<IntType>('an index', (type) => type.kind === 'int' && type.isIndex === true),
  boolean: sort<IntType>('an i1', (type) => types.sameType(type, types.BOOLEAN)),
  tensor: sort<types.TensorType>('a tensor', ({ kind }) => kind === 'tensor'),
  memref: sort<types.MemrefType>('a ranked memref', ({ kind }) => kind === 'memref'),
  memory: sort<types.MemrefType | types.UnrankedType>(
    'a memref',
    ({ kind }) => kind === 'memref' || kind === 'unranked',
  ),
  shaped: sort<types.ShapedType>('a tensor or a ranked memref', types.isShaped),
  data: sort<types.ScalarType | types.TensorType>(
    'a scalar or a tensor',
    (type) => types.isScalar(type) || type.kind === 'tensor',
  ),
};

/** Checks an op, writes what it stands for, and gives the values that its results' names stand for. */
export type Reader = (op: OpReader) => readonly Value[];

/** One op in generic form. Its operands are taken in order. */
export class OpReader {
  private taken = 0;
  private regionsRead = 0;

  constructor(
    readonly syntax: OperationSyntax,
    private readonly operands: readonly Value[],
    /** New values, of the stated types. A reader defines them or gives others. */
    readonly results: readonly Value[],
    readonly out: Writer,
    readonly around: Surroundings,
  ) {}

  get name(): string {
    return this.syntax.name;
  }

  get remaining(): number {
    return this.operands.length - this.taken;
  }

  fail(reason: string): never {
    throw new InputError(`${this.name} ${reason}`, this.out.origin.place);
  }

  notModelled(detail: string): never {
    throw new NotModelled(detail);
  }

  /** Fails unless the op's types fit together, for the reason given. */
  require(holds: boolean, reason: string): void {
    if (holds) return;
    const [from, to] = [this.operands, this.results].map((values) => types.formatTypes(typesOf(values)));
    this.fail(`has a type mismatch: ${reason}, in ${from} -> ${to}`);
  }

  take<T extends Type>(wanted: Sort<T>): Value<T> {
    const operand = this.operands[this.taken++] ?? this.fail(`has too few operands: it needs ${wanted.what} more`);
    return this.narrow(operand, wanted, `as operand ${this.taken}`);
  }

  takeMany<T extends Type>(wanted: Sort<T>, count = this.remaining): Value<T>[] {
    const values: Value<T>[] = [];
    while (values.length < count) values.push(this.take(wanted));
    return values;
  }

  /** A static list, with the next operands in its gaps. */
  takeMixed(name: string): Mixed[] {
    return this.integers(name).map((part) => (part === DYNAMIC ? this.take(SORTS.index) : part));
  }

  /** The sizes of a type, with the next operands for those that it leaves open. */
  takeSizes({ shape }: types.ShapedType): Mixed[] {
    return shape.map((size) => (size === '?' ? this.take(SORTS.index) : size));
  }

  takeIndices({ type }: Value<types.ShapedType>): Value<IntType>[] {
    const rank = type.shape.length;
    if (this.remaining !== rank) this.fail(`has ${this.remaining} indices for ${types.formatType(type)}`);
    return this.takeMany(SORTS.index);
  }

  result<T extends Type>(wanted: Sort<T>): Value<T> {
    const [result, another] = this.results;
    if (!result || another) this.fail(`has 1 result, not ${this.results.length}`);
    return this.narrow(result, wanted, 'as its result');
  }

  narrow<T extends Type>(value: Value, { what, has }: Sort<T>, where: string): Value<T> {
    if (!has(value.type)) this.fail(`needs ${what} ${where}, not ${types.formatType(value.type)}`);
    return value as Value<T>;
  }

  region(shape: RegionShape): Block {
    if (this.regionsRead === this.syntax.regions.length) this.fail('lacks a region');
    return this.around.region(this.regionsRead++, shape);
  }

  /** Whether the reader took all that the op has, and gave the results that it states. */
  finish(given: readonly Value[]): void {
    if (this.remaining > 0) this.fail(`takes ${this.taken} operands, not ${this.operands.length}`);
    if (this.regionsRead < this.syntax.regions.length) this.fail(`has more than ${this.regionsRead} regions`);
    if (this.syntax.successors.length > 0) this.fail('cannot branch to a block');
    const stated = this.results.map(({ type }, at) => (type === types.UNSTATED ? (given[at]?.type ?? type) : type));
    if (!sameTypes(typesOf(given), stated)) this.require(false, `it gives ${types.formatTypes(typesOf(given))}`);
  }

  attribute(name: string): Attribute | undefined {
    const { attributes } = this.syntax;
    const own = attributes.get(name);
    const traits = own ? undefined : attributes.get(TRAITS);
    const shared = traits && this.resolve(traits);
    const found = own ?? (shared?.kind === 'dictionary' ? shared.entries.get(name) : undefined);
    return found && this.resolve(found);
  }

  isSet(name: string): boolean {
    const attribute = this.attribute(name);
    return attribute !== undefined && !(attribute.kind === 'literals' && attribute.texts[0] === 'false');
  }

  /** The items of a list, or undefined if the op has no such attribute. */
  items(name: string, attribute = this.attribute(name)): Attribute[] | undefined {
    if (attribute && attribute.kind !== 'list') this.fail(`needs a list for ${name}`);
    return attribute?.items.map((item) => this.resolve(item));
  }

  integers(name: string, attribute = this.attribute(name)): bigint[] {
    const parts = attribute?.kind === 'list' ? attribute.items : [attribute];
    const values = parts.flatMap((part) => (part?.kind === 'literals' ? part.texts.map(readLiteral) : [undefined]));
    const fits = (value: unknown): value is bigint => typeof value === 'bigint' && value === BigInt.asIntN(64, value);
    return values.every(fits) ? values : this.fail(`needs 64-bit integers for ${name}`);
  }

  integer(name: string): bigint {
    const [value, another] = this.integers(name);
    return value !== undefined && another === undefined ? value : this.fail(`needs one integer for ${name}`);
  }

  /** A string or a symbol, or what stands in the angle brackets of a dialect's attribute. */
  text(name: string, attribute = this.attribute(name)): string | undefined {
    if (!attribute) return undefined;
    if (attribute.kind === 'text') return attribute.text;
    const [literal] = attribute.kind === 'literals' ? attribute.texts.map(readLiteral) : [];
    return typeof literal === 'string' ? literal : this.fail(`needs a string for ${name}`);
  }

  /** The words of an attribute such as `#arith.overflow<nsw, nuw>`, or of a plain string. */
  words(name: string, attribute = this.attribute(name)): string[] {
    return (
      this.text(name, attribute)
        ?.replace(/^[^<]*</, '')
        .match(/\w+/g) ?? []
    );
  }

  /** A member of an enumeration, which the generic form prints as its position. */
  choice(name: string, options: readonly string[]): string {
    const attribute = this.attribute(name);
    const isNumber = attribute?.kind === 'literals' && /^\d+$/.test(attribute.texts.join());
    const chosen = isNumber ? options[Number(this.integer(name))] : this.words(name).join();
    return chosen && options.includes(chosen) ? chosen : this.fail(`needs a ${name}: one of ${options.join(', ')}`);
  }

  affine(name: string, attribute = this.attribute(name)): AffineSyntax {
    if (attribute?.kind !== 'affine') this.fail(`needs an affine map or set for ${name}`);
    if (attribute.undeclared) this.fail(`has an affine expression with ${attribute.undeclared}, which is not declared`);
    return attribute;
  }

  private resolve(attribute: Attribute): Attribute {
    if (attribute.kind !== 'alias') return attribute;
    return this.around.aliases.get(attribute.name) ?? this.fail(`uses ${attribute.name}, which is not defined above`);
  }
}

export function typesOf(values: readonly Value[]): Type[] {
  return values.map(({ type }) => type);
}

export function sameTypes(a: readonly Type[], b: readonly Type[]): boolean {
  return a.length === b.length && a.every((type, at) => types.sameType(type, b[at] ?? types.UNSTATED));
}

export function readersOf(dialect: string, names: string, reader: Reader): [string, Reader][] {
  return names.split(' ').map((name) => [`${dialect}.${name}`, reader]);
}
