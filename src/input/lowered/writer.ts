import type { Block, Flag, Mixed, Op, OpFields, Origin, Value } from './model.js';
import { INDEX, type IntType, type ScalarType, type ShapedType, type Type } from './types.js';

/** Appends the ops that one op of the text stands for. */
export class Writer {
  constructor(
    readonly ops: Op[],
    readonly origin: Origin,
  ) {}

  emit(fields: OpFields): Op {
    const op = { ...fields, origin: this.origin };
    this.ops.push(op);
    return op;
  }

  /** A value that the text has no name for. */
  fresh<T extends Type>(type: T): Value<T> {
    return { name: '', type };
  }

  constant<T extends ScalarType>(value: bigint | number, type: T): Value<T> {
    const result = this.fresh(type);
    this.emit({ kind: 'constant', elements: [value], result });
    return result;
  }

  apply<T extends Type>(
    name: string,
    operands: readonly Value[],
    type: T,
    { predicate, flags = [] }: { predicate?: string; flags?: readonly Flag[] } = {},
  ): Value<T> {
    const result = this.fresh(type);
    this.emit({ kind: 'elementwise', name, predicate, flags, operands, results: [result] });
    return result;
  }

  index(mixed: Mixed): Value<IntType> {
    return typeof mixed === 'bigint' ? this.constant(mixed, INDEX) : mixed;
  }

  add(a: Mixed, b: Mixed): Mixed {
    if (typeof a === 'bigint' && typeof b === 'bigint') return a + b;
    return this.apply('arith.addi', [this.index(a), this.index(b)], INDEX);
  }

  sizeOf(source: Value<ShapedType>, dim: number): Mixed {
    const size = source.type.shape[dim];
    if (typeof size === 'bigint') return size;
    const result = this.fresh(INDEX);
    this.emit({ kind: 'dim', source, dim, result });
    return result;
  }

  sizesOf(source: Value<ShapedType>): Mixed[] {
    return source.type.shape.map((_, dim) => this.sizeOf(source, dim));
  }

  alloc<T extends ShapedType>(type: T, sizes: readonly Mixed[]): Value<T> {
    const result = this.fresh(type);
    this.emit({ kind: 'alloc', sizes, result });
    return result;
  }

  /** A block that the text does not spell out. */
  block(parameters: readonly Value[], write: (out: Writer) => readonly Value[]): Block {
    const ops: Op[] = [];
    return { parameters, yields: write(new Writer(ops, this.origin)), ops };
  }
}
