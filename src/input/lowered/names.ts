// Between the names in the text and the values of the model.
import { LIMITS } from '../ir/limits.js';
import type { Piece } from '../ir/pieces.js';
import type { SourceText } from '../ir/source-text.js';
import { nameAt, Scope } from '../ir/written.js';
import { failAt } from './functions.js';
import type { Value } from './model.js';
import { typesOf } from './op-reader.js';
import type { Written, WrittenBlock } from './syntax.js';
import { elementCount, formatType, formatTypes, isShaped, sameType, UNSTATED, type Type } from './types.js';

/** A result of an unknown op has the type that its first user states. */
function hasType(value: Value, type: Type): boolean {
  if (value.type === UNSTATED) Object.assign(value, { type });
  return type === UNSTATED || sameType(value.type, type);
}

function problemWith(type: Type): string | undefined {
  if (!isShaped(type)) return undefined;
  const { shape } = type;
  const layout = type.kind === 'memref' ? type.layout : undefined;
  const count = elementCount(shape);
  const extents = [...shape, ...(layout ? [layout.offset, ...layout.strides] : [])];
  if (shape.length > LIMITS.rank) return `a ${type.kind} has more dimensions than the limit of ${LIMITS.rank}`;
  if (type.kind === 'tensor' && count !== '?' && count > LIMITS.lanes) {
    return `a tensor has more elements than the limit of ${LIMITS.lanes}`;
  }
  if (extents.some((extent) => extent !== '?' && extent !== BigInt.asIntN(64, extent))) {
    return `a ${type.kind} has a size, stride or offset of more than 64 bits`;
  }
  return layout && layout.strides.length !== shape.length
    ? `${formatType(type)} needs a stride for each dimension`
    : undefined;
}

/** The values that are visible in one block. */
export class Names {
  private readonly scope: Scope<Value>;

  constructor(
    private readonly source: SourceText,
    outer?: Names,
  ) {
    this.scope = new Scope(source, outer?.scope);
  }

  operands(written: Written): Value[] {
    const { piece, syntax } = written;
    const operands = this.use(piece, syntax.operands);
    if (operands.length !== syntax.types.length) {
      failAt(
        this.source,
        written,
        `${syntax.name} has ${operands.length} operands but lists ${syntax.types.length} types`,
      );
    }
    for (const [at, operand] of operands.entries()) {
      const type = syntax.types[at] ?? UNSTATED;
      if (hasType(operand, type)) continue;
      const uses = `${syntax.name} uses it as ${formatType(type)}`;
      const { name } = nameAt(piece, syntax.operands[at] ?? 0);
      failAt(this.source, written, `type mismatch: %${name} is ${formatType(operand.type)}, but ${uses}`);
    }
    return operands;
  }

  use(piece: Piece, slots: readonly number[]): Value[] {
    return slots.map((slot) => this.scope.use(piece, slot));
  }

  /** Of an op whose syntax is not known. Its other names may be ones that it defines. */
  mentionedIn({ values }: Piece): Value[] {
    return values.flatMap(({ name }) => this.scope.find(name) ?? []);
  }

  /** Fails unless what an op passes on has these types. */
  expect(written: Written, verb: string, values: readonly Value[], types: readonly Type[]): void {
    if (values.length === types.length && values.every((value, at) => hasType(value, types[at] ?? UNSTATED))) return;
    const [found, needed] = [formatTypes(typesOf(values)), formatTypes(types)];
    failAt(this.source, written, `type mismatch: ${written.syntax.name} ${verb} ${found} where ${needed} is needed`);
  }

  /** New values for an op's results, which are not visible yet. Without types, there is one for each name. */
  results(written: Written, types: readonly Type[] | undefined): Value[] {
    const { piece, syntax } = written;
    const count = syntax.results.reduce((sum, result) => sum + result.count, 0);
    if (count > (types?.length ?? LIMITS.statementCharacters) || (types && count > 0 && count < types.length)) {
      failAt(this.source, written, `${syntax.name} has ${types?.length ?? 'fewer'} results, but ${count} are named`);
    }
    const names = syntax.results.flatMap(({ value, count: shared }) => {
      const { name } = nameAt(piece, value);
      return shared === 1 ? [name] : Array.from({ length: shared }, (_, at) => `${name}#${at}`);
    });
    return (types ?? names.map(() => UNSTATED)).map((type, at) => this.fresh(written, names[at] ?? '', type));
  }

  defineResults({ piece, syntax }: Written, values: readonly Value[]): void {
    let start = 0;
    for (const { value, count } of syntax.results) this.define(piece, value, values.slice(start, (start += count)));
  }

  /** New values for a block's parameters. The owner gives the types that its syntax leaves out. */
  parameters(owner: Written, { parameters, piece }: WrittenBlock, implied: readonly Type[] = []): Value[] {
    return parameters.map(({ value, type }, at) =>
      this.fresh(owner, nameAt(piece, value).name, type ?? implied[at] ?? UNSTATED),
    );
  }

  defineParameters({ parameters, piece }: WrittenBlock, values: readonly Value[]): void {
    parameters.forEach(({ value }, at) => this.define(piece, value, values.slice(at, at + 1)));
  }

  private define(piece: Piece, slot: number, values: readonly Value[]): void {
    this.scope.define(this.scope.requireFree(piece, slot).name, values);
  }

  private fresh(written: Written, name: string, type: Type): Value {
    const problem = problemWith(type);
    return problem === undefined ? { name, type } : failAt(this.source, written, problem);
  }
}
