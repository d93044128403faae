export interface Type {
  readonly element: string;
  readonly shape: readonly number[];
}

export interface Value extends Type {
  readonly name: string;
}

export const typeOf = ({ element, shape }: Type) =>
  shape.length > 0 ? `tensor<${shape.join('x')}x${element}>` : element;
export const namesOf = (values: Value[]) => values.map(({ name }) => name).join(', ');
export const typesOf = (values: Type[]) => values.map(typeOf).join(', ');
export const pointeeOf = ({ element }: Type) => element.slice('!tt.ptr<'.length, -1);

/** Writes TTIR, and keeps the values in scope by the role that they can play. */
export class Writer {
  readonly lines: string[] = [];
  private readonly scopes: { role: string; value: Value }[][] = [[]];
  private count = 0;

  line(text: string) {
    this.lines.push('  '.repeat(this.scopes.length) + text);
  }

  fresh({ element, shape }: Type): Value {
    return { name: `%v${this.count++}`, element, shape };
  }

  define(text: string, type: Type): Value {
    const value = this.fresh(type);
    this.line(`${value.name} = ${text}`);
    return value;
  }

  region<T>(write: () => T): T {
    this.scopes.push([]);
    const result = write();
    this.scopes.pop();
    return result;
  }

  offer(role: string, value: Value): Value {
    this.scopes.at(-1).push({ role, value });
    return value;
  }

  /** The newest first. */
  offered(role: string, type: Type): Value[] {
    const fits = (one) => one.role === role && typeOf(one.value) === typeOf(type);
    return this.scopes
      .flat()
      .filter(fits)
      .map(({ value }) => value)
      .reverse();
  }

  constant(number: number | bigint, type: Type): Value {
    const literal = type.element.startsWith('f') ? `${number}.0` : `${number}`;
    return this.define(
      `arith.constant ${type.shape.length > 0 ? `dense<${literal}>` : literal} : ${typeOf(type)}`,
      type,
    );
  }

  range(size: number, start = 0): Value {
    const type = { element: 'i32', shape: [size] };
    return this.define(`tt.make_range {end = ${start + size} : i32, start = ${start} : i32} : ${typeOf(type)}`, type);
  }

  /** A scalar operand is splat to the other's shape. */
  arith(op: string, a: Value, b: Value): Value {
    const [left, right] = [this.splat(a, b.shape), this.splat(b, a.shape)];
    return this.define(`arith.${op} ${namesOf([left, right])} : ${typeOf(left)}`, left);
  }

  compare(predicate: string, a: Value, b: Value): Value {
    const [left, right] = [this.splat(a, b.shape), this.splat(b, a.shape)];
    const text = `arith.cmpi ${predicate}, ${namesOf([left, right])} : ${typeOf(left)}`;
    return this.define(text, { element: 'i1', shape: left.shape });
  }

  select(test: Value, a: Value, b: Value): Value {
    return this.define(
      `arith.select ${namesOf([test, a, b])} : ${typesOf(test.shape.length > 0 ? [test, a] : [a])}`,
      a,
    );
  }

  cast(op: string, value: Value, element: string): Value {
    const type = { element, shape: value.shape };
    if (value.element === element) return value;
    return this.define(`arith.${op} ${value.name} : ${typeOf(value)} to ${typeOf(type)}`, type);
  }

  resize(value: Value, element: string, extend = 'extsi'): Value {
    return this.cast(Number(element.slice(1)) > Number(value.element.slice(1)) ? extend : 'trunci', value, element);
  }

  view(op: string, value: Value, shape: readonly number[], attributes = ''): Value {
    const type = { element: value.element, shape };
    return this.define(`tt.${op} ${value.name}${attributes} : ${typeOf(value)} -> ${typeOf(type)}`, type);
  }

  splat(value: Value, shape: readonly number[]): Value {
    return value.shape.length > 0 || shape.length === 0 ? value : this.view('splat', value, shape);
  }

  broadcast(value: Value, shape: readonly number[]): Value {
    return value.shape.join() === shape.join() ? value : this.view('broadcast', value, shape);
  }

  expand(value: Value, axis: number): Value {
    return this.view('expand_dims', value, value.shape.toSpliced(axis, 0, 1), ` {axis = ${axis} : i32}`);
  }

  /** A vector as dimension `dim` of a tensor whose other dimensions have one lane. */
  along(vector: Value, dim: number, rank: number): Value {
    for (let axis = 0; axis < rank; axis++) if (axis !== dim) vector = this.expand(vector, axis);
    return vector;
  }

  addPointer(pointer: Value, offset: Value): Value {
    const [left, right] = [this.splat(pointer, offset.shape), this.splat(offset, pointer.shape)];
    return this.define(`tt.addptr ${namesOf([left, right])} : ${typesOf([left, right])}`, left);
  }

  load(pointer: Value, ...maskAndOther: Value[]): Value {
    const text = `tt.load ${namesOf([pointer, ...maskAndOther])} : ${typeOf(pointer)}`;
    return this.define(text, { element: pointeeOf(pointer), shape: pointer.shape });
  }

  store(pointer: Value, ...valueAndMask: Value[]) {
    this.line(`tt.store ${namesOf([pointer, ...valueAndMask])} : ${typeOf(pointer)}`);
  }

  join(a: Value, b: Value): Value {
    const type = { element: a.element, shape: [...a.shape, 2] };
    return this.define(`tt.join ${namesOf([a, b])} : ${typeOf(a)} -> ${typeOf(type)}`, type);
  }

  split(value: Value): Value[] {
    const halves = [0, 1].map(() => this.fresh({ element: value.element, shape: value.shape.slice(0, -1) }));
    this.line(`${namesOf(halves)} = tt.split ${value.name} : ${typeOf(value)} -> ${typeOf(halves[0])}`);
    return halves;
  }

  gather(value: Value, indices: Value, axis: number): Value {
    const types = `(${typesOf([value, indices])}) -> ${typeOf(value)}`;
    return this.define(`tt.gather ${value.name}[${indices.name}] {axis = ${axis} : i32} : ${types}`, value);
  }

  fold(kind: 'reduce' | 'scan', op: string, value: Value, axis: number): Value {
    const shape = kind === 'scan' ? value.shape : value.shape.toSpliced(axis, 1);
    const result = this.fresh({ element: value.element, shape });
    const [a, b] = [0, 1].map(() => this.fresh({ element: value.element, shape: [] }));
    this.line(`${result.name} = "tt.${kind}"(${value.name}) <{axis = ${axis} : i32}> ({`);
    this.line(`^bb0(${a.name}: ${a.element}, ${b.name}: ${b.element}):`);
    this.region(() => this.line(`tt.${kind}.return ${this.arith(op, a, b).name} : ${a.element}`));
    this.line(`}) : (${typeOf(value)}) -> ${typeOf(result)}`);
    return result;
  }
}
