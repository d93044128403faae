import { Builder, names, type Scope, type Ssa } from '../emit/builder.js';

/** A scalar or, with a width, a vector. `type` names one element either way, so that code for scalars serves both. */
export interface Lanes extends Ssa {
  readonly width?: number;
}

export const widthOf = (...values: readonly Lanes[]): number => Math.max(1, ...values.map(({ width }) => width ?? 1));

/** Floats below 32 bits are held as integers. LLVM would take a vector of them apart wherever branches meet. */
function heldAs(element: string): string {
  if (element === 'f16' || element === 'bf16') return 'i16';
  return element.startsWith('f8') ? 'i8' : element;
}

const vectorOf = (element: string, width: number): string => (width > 1 ? `vector<${width}x${element}>` : element);
export const typeText = (element: string, width = 1): string => vectorOf(heldAs(element), width);
export const typeOf = ({ type, width }: Lanes): string => typeText(type, width);

const spelledOut = (value: Lanes): Ssa => ({ ...value, type: typeOf(value) });
const labelled = (values: readonly Ssa[], like: readonly Lanes[]): Lanes[] =>
  values.map((value, at) => ({ ...value, type: like[at]!.type, width: like[at]!.width }));

/** Writes ops on scalars and vectors alike. A scalar that meets a vector stands for each of its lanes. */
export class VectorBuilder extends Builder {
  /** The declaration of each function that is called. */
  readonly externals = new Map<string, string>();
  private readonly constants = new Set<string>();
  private coldScope?: Scope;

  /** What is built here stays here, however little it depends on. For code that seldom runs. */
  cold<T>(build: () => T): T {
    const outer = this.coldScope;
    this.coldScope = this.current;
    const result = build();
    this.coldScope = outer;
    return result;
  }

  override pure(text: string, type: string, operands: readonly Ssa[], hint?: string): Ssa {
    const [first] = operands;
    const anchor = first && this.coldScope ? [{ ...first, scope: this.coldScope }] : [];
    const value = super.pure(text, type, [...operands, ...anchor], hint);
    if (first) return value;
    this.constants.add(value.name);
    return heldAs(type) === type
      ? value
      : this.lanes(`arith.bitcast ${value.name} : ${type} to ${heldAs(type)}`, type, 1, [value]);
  }

  /** A pure op whose result has `width` lanes. */
  lanes(text: string, type: string, width: number, operands: readonly Ssa[]): Lanes {
    return { ...this.pure(text, typeText(type, width), operands), type, width };
  }

  spread(value: Lanes, width: number): Lanes {
    if (widthOf(value) === width) return value;
    const types = `${typeOf(value)} to ${typeText(value.type, width)}`;
    return this.lanes(`vector.broadcast ${value.name} : ${types}`, value.type, width, [value]);
  }

  /** 0, step, 2 * step, ... */
  countUp(type: string, width: number, step = 1): Lanes {
    const numbers = Array.from({ length: width }, (_, at) => at * step).join(', ');
    return this.lanes(`arith.constant dense<[${numbers}]> : ${typeText(type, width)}`, type, width, []);
  }

  /** Lane `at` of the result is lane `pick(at)` of `a` followed by `b`. */
  shuffle(a: Lanes, b: Lanes, width: number, pick: (at: number) => number): Lanes {
    if (widthOf(a) === 1) return this.gathered(Array.from({ length: width }, (_, at) => (pick(at) === 0 ? a : b)));
    if (width === 1) {
      const [source, position] = [pick(0) < widthOf(a) ? a : b, pick(0) % widthOf(a)];
      const text = `vector.extract ${source.name}[${position}] : ${typeText(a.type)} from ${typeOf(a)}`;
      return this.lanes(text, a.type, 1, [source]);
    }
    const picks = Array.from({ length: width }, (_, at) => pick(at)).join(', ');
    const text = `vector.shuffle ${names([a, b])} [${picks}] : ${typeOf(a)}, ${typeOf(b)}`;
    return this.lanes(text, a.type, width, [a, b]);
  }

  slice(value: Lanes, from: number, width: number): Lanes {
    return width === widthOf(value) ? value : this.shuffle(value, value, width, (at) => from + at);
  }

  /** One vector of a power of two of equal parts. */
  joined(parts: readonly Lanes[]): Lanes {
    if (parts.length === 1) return parts[0]!;
    const [low, high] = [this.joined(parts.slice(0, parts.length / 2)), this.joined(parts.slice(parts.length / 2))];
    return this.shuffle(low, high, 2 * widthOf(low), (at) => at);
  }

  gathered(scalars: readonly Lanes[]): Lanes {
    const [{ type }, width] = [scalars[0]!, scalars.length];
    if (width === 1) return scalars[0]!;
    return this.lanes(`vector.from_elements ${names(scalars)} : ${typeText(type, width)}`, type, width, scalars);
  }

  /** The lanes of a mask as the bits of one integer. */
  bitsOf(mask: Lanes): Ssa {
    const type = `i${widthOf(mask)}`;
    return type === 'i1' ? mask : this.lanes(`llvm.bitcast ${mask.name} : ${typeOf(mask)} to ${type}`, type, 1, [mask]);
  }

  allOf(mask: Lanes): Ssa {
    const bits = this.bitsOf(mask);
    return this.compare('cmpi', 'eq', bits, this.integer(-1, bits.type));
  }

  /** Undefined if there is nothing to test. */
  conjunction(tests: readonly Ssa[]): Ssa | undefined {
    const [first, ...rest] = new Map(tests.map((test) => [test.name, test])).values();
    return first && rest.reduce((a, b) => this.apply('arith.andi', a, b), first);
  }

  likely(test: Ssa): Ssa {
    return this.value(`llvm.intr.expect ${names([test, this.integer(1, 'i1')])} : i1`, 'i1');
  }

  /** `a * b + c`, in one rounding where the processor can. */
  multiplyAdd(a: Lanes, b: Lanes, c: Lanes): Lanes {
    if (a.type.startsWith('i')) return this.apply('arith.addi', this.apply('arith.muli', a, b), c);
    const width = widthOf(a, b, c);
    const [operands, type] = [[a, b, c].map((one) => this.spread(one, width)), typeText(a.type, width)];
    const text = `llvm.intr.fmuladd(${names(operands)}) : (${type}, ${type}, ${type}) -> ${type}`;
    return this.lanes(text, a.type, width, operands);
  }

  /** Calls a function of the runtime or of the C library. One with a result is left out if nothing uses that. */
  call(name: string, operands: readonly Lanes[], gives: readonly Lanes[] = []): Lanes[] {
    const signature = `(${operands.map(typeOf).join(', ')}) -> (${gives.map(typeOf).join(', ')})`;
    this.externals.set(name, `func.func private @${name}${signature}`);
    return labelled(this.op(`func.call @${name}(${names(operands)}) : ${signature}`, gives.map(typeOf)), gives);
  }

  override apply(name: string, ...given: Lanes[]): Lanes {
    const [width, [a, b]] = [widthOf(...given), given as [Lanes, Lanes]];
    if (
      width > 1 &&
      /^arith\.(?:div|rem)[su]i$/.test(name) &&
      /^i(?:8|16|32)$/.test(a.type) &&
      !this.constants.has(b.name)
    )
      return this.divideAsFloats(name, a, b);
    const operands = given.map((operand) => this.spread(operand, width));
    return this.lanes(`${name} ${names(operands)} : ${typeText(a.type, width)}`, a.type, width, operands);
  }

  override compare(op: 'cmpi' | 'cmpf', predicate: string, a: Lanes, b: Lanes): Lanes {
    const width = widthOf(a, b);
    const operands = [this.spread(a, width), this.spread(b, width)];
    const text = `arith.${op} ${predicate}, ${names(operands)} : ${typeText(a.type, width)}`;
    return this.lanes(text, 'i1', width, operands);
  }

  override select(test: Lanes, a: Lanes, b: Lanes): Lanes {
    const width = widthOf(test, a, b);
    const operands = [test, this.spread(a, width), this.spread(b, width)];
    const types = `${typeOf(test)}, ${typeText(a.type, width)}`;
    return this.lanes(`arith.select ${names(operands)} : ${types}`, a.type, width, operands);
  }

  override cast(name: string, value: Lanes, type: string): Lanes {
    if (value.type === type) return value;
    if (name === 'arith.bitcast' && heldAs(value.type) === heldAs(type)) return { ...value, type };
    const width = widthOf(value);
    const step = (op: string, source: Ssa, from: string, to: string): Lanes =>
      this.lanes(`${op} ${source.name} : ${vectorOf(from, width)} to ${vectorOf(to, width)}`, to, width, [source]);
    if (value.type === 'bf16') {
      const bits = this.apply('arith.shli', step('arith.extui', value, 'i16', 'i32'), this.integer(16, 'i32'));
      return this.cast(name, this.cast('arith.bitcast', bits, 'f32'), type);
    }
    if (value.type === 'f16') return step(name, step('arith.bitcast', value, 'i16', 'f16'), 'f16', type);
    if (type === 'f16') return { ...step('arith.bitcast', step(name, value, value.type, 'f16'), 'f16', 'i16'), type };
    return step(name, value, value.type, type);
  }

  override branch(test: Ssa | undefined, whenTrue: () => Lanes[] | void, whenFalse?: () => Lanes[] | void): Lanes[] {
    let like: Lanes[] = [];
    const arm = (build?: () => Lanes[] | void) => (): Ssa[] => (like = build?.() ?? []).map(spelledOut);
    return labelled(super.branch(test, arm(whenTrue), arm(whenFalse)), like);
  }

  override loop(
    bounds: readonly [Ssa, Ssa, Ssa],
    starts: readonly Lanes[],
    build: (counter: Ssa, carried: Lanes[]) => Lanes[] | void,
    hints?: readonly string[],
    resultHints?: readonly string[],
    isUnsigned?: boolean,
  ): Lanes[] {
    const body = (counter: Ssa, carried: Ssa[]): Ssa[] =>
      (build(counter, labelled(carried, starts)) ?? []).map(spelledOut);
    return labelled(super.loop(bounds, starts.map(spelledOut), body, hints, resultHints, isUnsigned), starts);
  }

  override repeat(
    starts: readonly Lanes[],
    test: (carried: Lanes[]) => Lanes[],
    step: (passed: Lanes[]) => Lanes[],
  ): Lanes[] {
    let tested: Lanes[] = [];
    const results = super.repeat(
      starts.map(spelledOut),
      (carried) => (tested = test(labelled(carried, starts))).map(spelledOut),
      (passed) => step(labelled(passed, tested.slice(1))).map(spelledOut),
    );
    return labelled(results, tested.slice(1));
  }

  index(value: number | bigint): Ssa {
    return this.integer(value, 'i64');
  }

  /** A loop over i64 indices, or its body alone if it runs once. */
  count(
    [from, to, step]: readonly [number, number, number],
    build: (index: Ssa, carried: Lanes[]) => Lanes[] | void,
    starts: Lanes[] = [],
  ): Lanes[] {
    if (from >= to) return starts;
    if (from + step >= to) return build(this.index(from), starts) ?? [];
    return this.loop([this.index(from), this.index(to), this.index(step)], starts, build);
  }

  /** No processor divides vectors of integers. Up to 32 bits, the quotient of two f64 has the right whole part. */
  private divideAsFloats(name: string, a: Lanes, b: Lanes): Lanes {
    const [toFloat, toInteger] = name.endsWith('si')
      ? ['arith.sitofp', 'arith.fptosi']
      : ['arith.uitofp', 'arith.fptoui'];
    const ratio = this.apply('arith.divf', this.cast(toFloat, a, 'f64'), this.cast(toFloat, b, 'f64'));
    const quotient = this.cast(toInteger, ratio, a.type);
    return name.startsWith('arith.div') ? quotient : this.apply('arith.subi', a, this.apply('arith.muli', quotient, b));
  }
}
