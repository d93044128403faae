import { unreachable } from '../../support/errors.js';
import type { Attributes, Block, Op, Value } from '../ir/model.js';
import { bitWidth, intType, sameType, type FloatName, type Type } from '../ir/types.js';
import { OpWriter } from '../prepare/op-writer.js';

const floatType = (name: FloatName): Type => ({ element: { kind: 'float', name }, shape: [] });
export const [F32, F64, I32, I64] = [floatType('f32'), floatType('f64'), intType(32), intType(64)];

/** A number stands for a constant of the type beside it. */
export type Given = Expr | number;

/** Scalars that pass through a loop or out of a branch, by name. */
type State<K extends string> = Record<K, Expr>;

/** Writes the scalar ops that stand for one op, into whichever block is being built. */
export class BodyWriter {
  /** The blocks under construction, innermost last. */
  private readonly open: OpWriter[] = [];

  constructor(private readonly origin: Op) {}

  private get out(): OpWriter {
    return this.open.at(-1) ?? unreachable('an op is written outside every block');
  }

  value(name: string, operands: readonly Expr[], type: Type, attributes?: Attributes): Expr {
    return new Expr(this, this.out.value(name, valuesOf(operands), type, attributes));
  }

  constant(type: Type, value: number): Expr {
    return new Expr(this, this.out.constant(type, value));
  }

  /** A block with parameters of these types, whose `ending` passes on what `build` gives. */
  block(types: readonly Type[], ending: string, build: (parameters: Expr[]) => Expr[]): Block {
    const parameters = this.fresh(types);
    const block: Block = { parameters: valuesOf(parameters), ops: [] };
    this.open.push(new OpWriter(block, this.origin, 'lane'));
    this.out.op(ending, valuesOf(build(parameters)), []);
    this.open.pop();
    return block;
  }

  /** An op with regions, and with results of these types. */
  control(name: string, operands: readonly Expr[], regions: Block[], types: readonly Type[]): Expr[] {
    const results = this.fresh(types);
    this.out.op(name, valuesOf(operands), valuesOf(results), {}, regions);
    return results;
  }

  private fresh(types: readonly Type[]): Expr[] {
    return types.map((type) => new Expr(this, { name: 'lane', type }));
  }
}

const typesOf = (exprs: readonly Expr[]): Type[] => exprs.map(({ type }) => type);
const valuesOf = (exprs: readonly Expr[]): Value[] => exprs.map(({ value }) => value);

/** A scalar of a body under construction. Each method writes an op. Integers count as signed, and NaN compares false. */
export class Expr {
  readonly type: Type;
  readonly width: number;
  readonly isFloat: boolean;

  constructor(
    readonly writer: BodyWriter,
    readonly value: Value,
  ) {
    this.type = value.type;
    this.width = bitWidth(value.type.element);
    this.isFloat = value.type.element.kind === 'float';
  }

  /** A constant of this type. */
  like(given: Given): Expr {
    return typeof given === 'number' ? this.writer.constant(this.type, given) : given;
  }

  /** An op whose operands and result share a type. */
  apply(name: string, ...others: Given[]): Expr {
    return this.writer.value(name, [this, ...others.map((other) => this.like(other))], this.type);
  }

  cast(name: string, type: Type): Expr {
    return sameType(type, this.type) ? this : this.writer.value(name, [this], type);
  }

  /** A float as another float, or an integer as another integer. */
  to(type: Type, extension: 'arith.extsi' | 'arith.extui' = 'arith.extsi'): Expr {
    if (this.isFloat) return this.cast('tt.fp_to_fp', type);
    return this.cast(bitWidth(type.element) > this.width ? extension : 'arith.trunci', type);
  }

  bits(): Expr {
    return this.cast('arith.bitcast', intType(this.width));
  }

  plus(other: Given): Expr {
    return this.apply(this.isFloat ? 'arith.addf' : 'arith.addi', other);
  }

  minus(other: Given): Expr {
    return this.apply(this.isFloat ? 'arith.subf' : 'arith.subi', other);
  }

  times(other: Given): Expr {
    return this.apply(this.isFloat ? 'arith.mulf' : 'arith.muli', other);
  }

  over(other: Given): Expr {
    return this.apply('arith.divf', other);
  }

  reciprocal(): Expr {
    return this.like(1).over(this);
  }

  negated(): Expr {
    return this.isFloat ? this.apply('arith.negf') : this.like(0).minus(this);
  }

  abs(): Expr {
    return this.apply(this.isFloat ? 'math.absf' : 'math.absi');
  }

  min(other: Given): Expr {
    return this.apply(this.isFloat ? 'arith.minimumf' : 'arith.minsi', other);
  }

  max(other: Given): Expr {
    return this.apply(this.isFloat ? 'arith.maximumf' : 'arith.maxsi', other);
  }

  and(other: Given): Expr {
    return this.apply('arith.andi', other);
  }

  or(other: Given): Expr {
    return this.apply('arith.ori', other);
  }

  compare(predicate: string, other: Given): Expr {
    const name = this.isFloat ? 'arith.cmpf' : 'arith.cmpi';
    return this.writer.value(name, [this, this.like(other)], intType(1), { predicate });
  }

  equals(other: Given): Expr {
    return this.compare(this.isFloat ? 'oeq' : 'eq', other);
  }

  below(other: Given): Expr {
    return this.compare(this.isFloat ? 'olt' : 'slt', other);
  }

  above(other: Given): Expr {
    return this.compare(this.isFloat ? 'ogt' : 'sgt', other);
  }

  atLeast(other: Given): Expr {
    return this.compare(this.isFloat ? 'oge' : 'sge', other);
  }

  isNan(): Expr {
    return this.compare('uno', this);
  }

  isFinite(): Expr {
    return this.abs().below(Infinity);
  }

  /** This scalar, but `instead` where the test holds. */
  unless(test: Expr, instead: Given): Expr {
    return this.writer.value('arith.select', [test, this.like(instead), this], this.type);
  }
}

/** Runs only one of the two arms. */
export function branch(test: Expr, whenTrue: () => Expr, whenFalse: () => Expr): Expr {
  let yielded: Expr[] = [];
  const arms = [whenTrue, whenFalse].map((arm) => test.writer.block([], 'scf.yield', () => (yielded = [arm()])));
  return test.writer.control('scf.if', [test], arms, typesOf(yielded))[0]!;
}

/** Takes steps from a state for as long as it passes the test. */
export function repeat<K extends string>(
  start: State<K>,
  test: (state: State<K>) => Expr,
  step: (state: State<K>) => State<K>,
): State<K> {
  const keys = Object.keys(start) as K[];
  const listed = (state: State<K>): Expr[] => keys.map((key) => state[key]);
  const named = (list: Expr[]): State<K> => Object.fromEntries(keys.map((key, at) => [key, list[at]])) as State<K>;
  const starts = listed(start);
  const { writer } = starts[0]!;
  const before = writer.block(typesOf(starts), 'scf.condition', (carried) => [test(named(carried)), ...carried]);
  const after = writer.block(typesOf(starts), 'scf.yield', (carried) => listed(step(named(carried))));
  return named(writer.control('scf.while', starts, [before, after], typesOf(starts)));
}

/** By Horner's rule. The coefficients start with the constant one. */
export function polynomial(x: Expr, coefficients: readonly number[]): Expr {
  return coefficients
    .slice(0, -1)
    .reduceRight((sum, coefficient) => sum.times(x).plus(coefficient), x.like(coefficients.at(-1) ?? 0));
}
