import type { Choices } from './choices.js';
import { typeOf, type Type, type Value, type Writer } from './writer.js';

/** The i32 arguments, by what they are mostly used for. A launch gives each the values that suit that use. */
export const SCALARS = {
  start: ['o0', 'o1'],
  stride: ['s0', 's1', 's2'],
  modulus: ['m0', 'm1'],
  bound: ['n0', 'n1'],
  trips: ['t0'],
};
export const DATA_BUFFERS = ['x', 'y', 'z'];

const CONSTANTS = {
  start: [0, 1, 2, 3, 5, 8, -1, -3],
  stride: [1, 1, 2, 3, 4, 8, 16, 0, -1],
  modulus: [2, 3, 4, 5, 7, 8, 16, 24, 1],
  bound: [3, 0, 1, 5, 8, 12, 20],
  trips: [2, 1, 3, 0],
};
const EXTREME_CONSTANTS = [2 ** 31 - 1, -(2 ** 31), 2 ** 30, 2 ** 31 - 4, -2, 0, 65536];
export const I32 = { element: 'i32', shape: [] };
export const FLAG = { element: 'i1', shape: [] };

const argument = (name, element = 'i32'): Value => ({ name: `%${name}`, element, shape: [] });

/** Random integers, masks, pointers and data of a given shape. `depth` limits how far they nest. */
export class Expressions {
  readonly pointer: string;
  /** Loaded values that nothing is known to store yet. */
  unobserved: Value[] = [];

  constructor(
    private readonly out: Writer,
    private readonly choose: Choices,
    readonly element: string,
    /** How rare the irregular forms are. Calm programs reach the fast lowerings, and wild ones their edges. */
    private readonly calm: number,
  ) {
    this.pointer = `!tt.ptr<${element}>`;
  }

  /** Takes a value that is in scope, or makes one and offers it to later ops. */
  private shared(role: string, type: Type, percent: number, make: () => Value): Value {
    const known = this.out.offered(role, type);
    if (known.length === 0 || !this.choose.chance(percent)) return this.out.offer(role, make());
    return known[Math.min(this.choose.below(known.length), this.choose.below(known.length))];
  }

  scalar(use: keyof typeof SCALARS, depth = 1): Value {
    const { out, choose } = this;
    const [counters, deeper] = [out.offered('counter', I32), Number(depth > 0)];
    const moves = Number(use === 'start' || use === 'bound');
    const inner = (other = use) => this.scalar(other, depth - 1);
    return choose.weighted(
      [16 * this.calm, () => argument(choose.of(...SCALARS[use]))],
      [10 * this.calm, () => out.constant(choose.of(...CONSTANTS[use]), I32)],
      [counters.length > 0 ? 2 + 12 * moves * this.calm : 0, () => choose.of(...counters)],
      [6 * moves * this.calm, () => out.arith('muli', this.programId(), out.constant(choose.of(4, 8, 1), I32))],
      [4 * deeper, () => out.arith(choose.of('addi', 'subi', 'muli', 'minsi', 'maxsi', 'remsi'), inner(), inner())],
      [deeper, () => out.select(this.flag(0), inner(), inner())],
      [deeper, () => out.load(out.addPointer(argument('ids', '!tt.ptr<i32>'), inner('start')))],
      [deeper, () => out.fold('reduce', choose.of('maxsi', 'minsi', 'addi'), this.index(4, 1), 0)],
      [use !== 'trips', () => out.constant(choose.of(...EXTREME_CONSTANTS), I32)],
    );
  }

  private programId(): Value {
    return this.out.define(`tt.get_program_id ${this.choose.of('x', 'x', 'y')} : i32`, I32);
  }

  /** A scalar of any width. */
  private scalarLike({ element }: Type, use: keyof typeof SCALARS): Value {
    if (element === 'i64' && this.choose.chance(25)) return argument('wide', 'i64');
    return this.out.resize(this.scalar(use), element);
  }

  flag(depth = 1): Value {
    const { out, choose } = this;
    return this.shared('flag', FLAG, 30, () =>
      choose.weighted(
        [1, () => argument('flag', 'i1')],
        [
          3,
          () =>
            out.compare(
              choose.of('slt', 'sle', 'ne', 'ult', 'sgt'),
              this.scalar('start', depth),
              this.scalar('bound', depth),
            ),
        ],
      ),
    );
  }

  /** One more op on an integer tensor. */
  private bend(value: Value, depth: number): Value {
    const { out, choose, calm } = this;
    const by = (op, use) => out.arith(op, value, this.scalarLike(value, use));
    const byConstant = (op, ...numbers) => out.arith(op, value, out.constant(choose.of(...numbers), value));
    const other = () => this.offsets(value.shape, value.element, depth - 1);
    const through = (element) =>
      out.resize(
        this.bend(out.resize(value, element, choose.of('extsi', 'extui')), 0),
        value.element,
        choose.of('extsi', 'extui'),
      );
    return choose.weighted(
      [8 * calm, () => by(choose.of('remsi', 'remsi', 'remsi', 'remui'), 'modulus')],
      [3 * calm, () => by(choose.of('divsi', 'divsi', 'divui'), 'modulus')],
      [4 * calm, () => by(choose.of('addi', 'addi', 'subi'), 'start')],
      [3 * calm, () => by('muli', 'stride')],
      [calm, () => byConstant('andi', 1, 3, 7, 15, 6)],
      [calm, () => byConstant(choose.of('shrsi', 'shrui', 'shli'), 1, 2, 0, 3, 30)],
      [choose.chance(8), () => this.longChain(value)],
      [2, () => out.arith('subi', this.scalarLike(value, 'bound'), value)],
      [3, () => through(choose.of('i64', 'i64', 'i32', 'i16', 'i8'))],
      [2, () => by(choose.of('minsi', 'maxsi', 'xori', 'ori', 'floordivsi', 'ceildivsi', 'shli', 'shrsi'), 'modulus')],
      [depth > 0 ? 3 : 0, () => out.arith(choose.of('addi', 'addi', 'subi', 'muli', 'remsi'), value, other())],
      [depth > 0 ? 2 : 0, () => out.select(this.flag(0), value, other())],
      [depth > 0, () => out.select(this.mask(value.shape, depth - 1), value, other())],
    );
  }

  /** More ops than the emitter fuses, so that it stores a part of an address. */
  private longChain(value: Value): Value {
    const step = this.out.splat(this.scalarLike(value, 'start'), value.shape);
    for (let count = 0; count < 66; count++) value = this.out.arith(count % 2 ? 'subi' : 'addi', value, step);
    return value;
  }

  /** An i32 vector. */
  index(size: number, depth: number): Value {
    const { out, choose } = this;
    const inner = () => this.index(size, depth - 1);
    const deeper = Number(depth > 0);
    return this.shared('index', { element: 'i32', shape: [size] }, 35, () =>
      choose.weighted(
        [3, () => out.range(size, choose.of(0, 0, 0, 0, 1, 4))],
        [6, () => out.arith('addi', this.scalar('start'), out.range(size))],
        [8 * deeper, () => this.bend(inner(), depth - 1)],
        [2 * deeper, () => out.arith('remsi', this.index(size, 0), this.scalar('modulus'))],
        [choose.chance(30), () => this.table(size)],
        [deeper, () => this.inductorIndex(this.index(size, 0))],
        [2 * deeper, () => this.loadedIndices(inner(), depth - 1)],
      ),
    );
  }

  /** Such as `x % a + s * (x // a % b) + t * (x // a // b)`. */
  private inductorIndex(flat: Value): Value {
    const { out, choose } = this;
    const [a, b] = [this.scalar('modulus', 0), this.scalar('modulus', 0)];
    const row = out.arith('divsi', flat, a);
    const parts = choose.chance(50) ? [out.arith('remsi', row, b), out.arith('divsi', row, b)] : [row];
    return parts.reduce(
      (total, part) => out.arith('addi', total, out.arith('muli', part, this.scalar('stride', 0))),
      out.arith('remsi', flat, a),
    );
  }

  private table(size: number): Value {
    const [type, lanes] = [
      { element: 'i32', shape: [size] },
      Array.from({ length: size }, () => this.choose.between(-1, 9)),
    ];
    return this.out.define(`arith.constant dense<[${lanes.join(', ')}]> : ${typeOf(type)}`, type);
  }

  private loadedIndices(positions: Value, depth: number): Value {
    const pointers = this.out.addPointer(argument('ids', '!tt.ptr<i32>'), positions);
    return this.out.load(pointers, ...(this.choose.chance(40) ? [this.mask(positions.shape, depth)] : []));
  }

  /** What one dimension adds to an address, before it is broadcast. */
  private term(shape: readonly number[], dim: number, element: string, depth: number): Value {
    const { out, choose } = this;
    let value = out.along(this.index(shape[dim], depth), dim, shape.length);
    if (choose.chance(12 / this.calm)) value = this.bend(value, 0);
    if (choose.chance(70)) value = out.resize(value, element, choose.of('extsi', 'extsi', 'extui'));
    if (choose.chance(dim === shape.length - 1 ? 35 : 90))
      value = out.arith('muli', value, this.scalarLike(value, 'stride'));
    return out.resize(value, element);
  }

  /** The same lanes in another arrangement, made by `make` in a shape of its own. */
  private rearranged(shape: readonly number[], make: (shape: readonly number[]) => Value): Value {
    const { out, choose } = this;
    if (choose.chance(12)) {
      const both = out.view('reshape', out.join(make(shape), make(shape)), [2, shape.reduce((a, b) => a * b)]);
      const turned = out.view('trans', both, both.shape.toReversed(), ' {order = array<i32: 1, 0>}');
      return out.view('reshape', choose.of(...out.split(turned)), shape);
    }
    if (choose.chance(12)) {
      const axis = choose.below(shape.length);
      const indices = out.arith('remui', this.offsets(shape, 'i32', 0), out.constant(shape[axis], I32));
      return out.gather(make(shape), indices, axis);
    }
    if (shape.length === 1) return out.view('reshape', make(shape[0] % 2 ? [1, shape[0]] : [2, shape[0] / 2]), shape);
    if (choose.chance(20)) return out.view('reshape', make([shape.reduce((a, b) => a * b)]), shape);
    const order = shape.length === 2 ? [1, 0] : choose.of([0, 2, 1], [1, 0, 2], [2, 0, 1], [1, 2, 0], [2, 1, 0]);
    const source = make(shape.map((_, dim) => shape[order.indexOf(dim)]));
    return out.view('trans', source, shape, ` {order = array<i32: ${order.join(', ')}>}`);
  }

  offsets(shape: readonly number[], element: string, depth: number): Value {
    const { out, choose } = this;
    const inner = (other = shape) => this.offsets(other, element, depth - 1);
    const terms = () => shape.map((_, dim) => out.broadcast(this.term(shape, dim, element, depth), shape));
    if (shape.length === 0) return this.scalarLike({ element, shape }, 'start');
    return this.shared('offsets', { element, shape }, 45, () =>
      choose.weighted(
        [10 * this.calm, () => terms().reduce((a, b) => out.arith('addi', a, b))],
        [depth > 0 ? 2 : 0, () => this.bend(inner(), depth - 1)],
        [depth > 0 ? 2 : 0, () => this.rearranged(shape, inner)],
        [1, () => out.splat(this.scalarLike({ element, shape }, 'start'), shape)],
      ),
    );
  }

  width(): string {
    return this.choose.of('i32', 'i32', 'i32', 'i64');
  }

  base(depth = 1): Value {
    const { out, choose } = this;
    const inner = () => this.base(depth - 1);
    return this.shared('pointers', { element: this.pointer, shape: [] }, 25, () =>
      choose.weighted(
        [10, () => argument(choose.of(...DATA_BUFFERS), this.pointer)],
        [depth > 0 ? 4 : 0, () => out.addPointer(inner(), this.offsets([], this.width(), 0))],
        [depth > 0, () => out.select(this.flag(0), inner(), inner())],
        [depth > 0, () => this.recast(inner())],
      ),
    );
  }

  pointers(shape: readonly number[], depth: number): Value {
    const { out, choose, calm } = this;
    const inner = (other = shape) => this.pointers(other, depth - 1);
    const deeper = Number(depth > 0);
    const byDimension = (pointer, _, dim) => {
      const term = this.term(shape, dim, this.width(), depth);
      const grown = term.shape.map((size, at) => Math.max(size, pointer.shape[at] ?? 1));
      return out.addPointer(dim > 0 ? out.broadcast(pointer, grown) : pointer, out.broadcast(term, grown));
    };
    if (shape.length === 0) return this.base();
    return this.shared('pointers', { element: this.pointer, shape }, 45, () =>
      choose.weighted(
        [8 * calm, () => out.addPointer(this.base(), this.offsets(shape, this.width(), depth))],
        [5 * calm, () => shape.reduce(byDimension, this.base())],
        [3 * deeper * calm, () => out.addPointer(inner(), this.offsets([], this.width(), 0))],
        [deeper, () => out.addPointer(inner(), this.offsets(shape, this.width(), 0))],
        [deeper, () => this.recast(inner())],
        [deeper, () => out.select(choose.chance(30) ? this.mask(shape, 0) : this.flag(0), inner(), inner())],
        [2 * deeper, () => this.rearranged(shape, inner)],
      ),
    );
  }

  /** Moves a pointer as one to elements of another type, by a whole number of its own. */
  private recast(pointer: Value): Value {
    const { out, choose } = this;
    const bytes = Number(this.element.slice(1)) / 8;
    const [other, factor] = choose.of(['i8', bytes], [`${this.element.startsWith('f') ? 'i' : 'f'}${8 * bytes}`, 1]);
    const cast = (value, element) => {
      const type = { element, shape: value.shape };
      return out.define(`tt.bitcast ${value.name} : ${typeOf(value)} -> ${typeOf(type)}`, type);
    };
    const step = out.arith('muli', this.offsets(pointer.shape, 'i32', 0), out.constant(factor, I32));
    return cast(out.addPointer(cast(pointer, `!tt.ptr<${other}>`), step), this.pointer);
  }

  private comparison(value: Value): Value {
    const { out, choose } = this;
    const predicate = choose.of(...'slt slt slt slt slt sle sge sge sgt ult ult ule uge ugt eq ne'.split(' '));
    const limit = this.scalarLike(value, /g/.test(predicate) ? 'start' : 'bound');
    if (choose.chance(8)) return out.compare(predicate, value, this.offsets(value.shape, value.element, 0));
    const mirrored = predicate.replace(/[lg]/, (side) => (side === 'l' ? 'g' : 'l'));
    return choose.chance(20) ? out.compare(mirrored, limit, value) : out.compare(predicate, value, limit);
  }

  mask(shape: readonly number[], depth: number): Value {
    const { out, choose, calm } = this;
    const inner = (other = shape) => this.mask(other, depth - 1);
    const deeper = Number(depth > 0);
    const onOneDimension = () => {
      const dim = choose.below(shape.length);
      const index = out.resize(this.index(shape[dim], choose.chance(30) ? depth : 0), this.width());
      const column = choose.chance(50)
        ? this.comparison(out.along(index, dim, shape.length))
        : out.along(this.comparison(index), dim, shape.length);
      return out.broadcast(column, shape);
    };
    if (shape.length === 0) return this.flag();
    return this.shared('mask', { element: 'i1', shape }, 35, () =>
      choose.weighted(
        [8 * calm, onOneDimension],
        [6 * deeper * calm, () => out.arith('andi', inner(), inner())],
        [calm, () => out.splat(this.flag(), shape)],
        [deeper, () => out.arith(choose.of('ori', 'xori'), inner(), inner())],
        [deeper, () => this.comparison(this.offsets(shape, 'i32', depth - 1))],
        [deeper, () => this.rearranged(shape, inner)],
        [deeper, () => out.select(this.flag(0), inner(), inner())],
      ),
    );
  }

  load(shape: readonly number[], depth = 2): Value {
    const { out, choose } = this;
    const operands = [this.pointers(shape, depth)];
    if (choose.chance(60)) operands.push(this.mask(shape, depth));
    if (operands.length > 1 && choose.chance(60)) {
      const type = { element: this.element, shape };
      operands.push(choose.chance(25) ? this.data(shape, 0) : out.constant(-9, type));
    }
    const value = out.offer('data', out.load(operands[0], ...operands.slice(1)));
    this.unobserved.push(value);
    return value;
  }

  combine(a: Value, b: Value): Value {
    return this.out.arith(this.choose.of('add', 'sub') + this.element[0], a, b);
  }

  private dot(a: Value, b: Value, c: Value): Value {
    return this.out.define(`tt.dot ${a.name}, ${b.name}, ${c.name} : ${typeOf(a)} * ${typeOf(b)} -> ${typeOf(c)}`, c);
  }

  data(shape: readonly number[], depth: number): Value {
    const { out, choose, element } = this;
    const inner = (other = shape) => this.data(other, depth - 1);
    const deeper = Number(depth > 0);
    const isFloat = element.startsWith('f');
    const fromOffsets = () => {
      const offsets = this.offsets(shape, 'i32', 0);
      return isFloat ? out.cast('sitofp', offsets, element) : out.resize(offsets, element);
    };
    const reduced = (axis) => {
      const value = out.fold('reduce', isFloat ? 'maxnumf' : choose.of('addi', 'maxsi', 'xori'), inner(), axis);
      return shape.length === 1 ? out.splat(value, shape) : out.broadcast(out.expand(value, axis), shape);
    };
    const tensorOps = shape.length > 0 ? deeper : 0;
    return this.shared('data', { element, shape }, depth > 0 ? 35 : 90, () =>
      choose.weighted(
        [2, fromOffsets],
        [5 * deeper, () => this.load(shape, depth)],
        [6 * deeper, () => this.combine(inner(), inner())],
        [deeper, () => out.select(this.mask(shape, 0), inner(), inner())],
        [tensorOps, () => this.rearranged(shape, inner)],
        [tensorOps, () => out.fold('scan', isFloat ? 'minnumf' : 'addi', inner(), choose.below(shape.length))],
        [shape.length === 2 && shape[0] === shape[1] ? 2 * deeper : 0, () => this.dot(inner(), inner(), inner())],
        [tensorOps, () => reduced(choose.below(shape.length))],
      ),
    );
  }

  /** A value to play the same role as another. */
  another(role: string, type: Type, depth = 1): Value {
    if (role === 'index') return this.index(type.shape[0], depth);
    if (role === 'counter') return this.scalar('start');
    if (role === 'offsets') return this.offsets(type.shape, type.element, depth);
    return this[role](type.shape, depth);
  }

  /** What a loop or a branch might make of a value that it carries. */
  advance(role: string, value: Value, depth = 1): Value {
    const { out, choose } = this;
    if (role === 'data' && choose.chance(25))
      return this.combine(
        this.rearranged(value.shape, (shape) => out.view('reshape', value, shape)),
        value,
      );
    if (role === 'data')
      return choose.chance(80) ? this.combine(value, this.data(value.shape, 1)) : this.data(value.shape, 1);
    if (role === 'mask')
      return choose.chance(70) ? out.arith('andi', value, this.mask(value.shape, 0)) : this.mask(value.shape, 1);
    const like = role === 'pointers' ? { element: this.width(), shape: value.shape } : value;
    const add = (step) =>
      role === 'pointers' ? out.addPointer(value, step) : out.arith(choose.of('addi', 'addi', 'subi'), value, step);
    const outer = [...out.offered('offsets', like), ...out.offered('index', like)].filter((one) => one !== value);
    const again = (from) => this.advance(role, from, depth - 1);
    return choose.weighted(
      [10, () => add(this.scalarLike(like, choose.of('stride', 'start')))],
      [outer.length > 0 ? 4 : 0, () => add(outer.at(-1))],
      [2, () => add(this.offsets(value.shape, like.element, 0))],
      [depth > 0 ? 2 : 0, () => again(again(value))],
      [depth > 0 ? 2 : 0, () => out.select(this.flag(0), again(value), value)],
      [role !== 'pointers', () => this.bend(value, 0)],
      [1, () => this.another(role, value)],
      [1, () => value],
    );
  }
}
