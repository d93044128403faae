import type { Choices } from '../../whole/generated/choices.js';
import { namesOf, typeOf, type Type, type Value, type Writer } from '../../whole/generated/writer.js';

export const I32 = { element: 'i32', shape: [] };
export const POINTER = '!tt.ptr<i32>';
export const TABLE_SIZE = 2;

const LARGE = {
  i8: [127, 100, 64, 50, -128, -70],
  i16: [32767, 20000, 256, -32768],
  i32: [2 ** 31 - 1, 2 ** 30, 65536, -(2 ** 31)],
};
const PREDICATES = ['slt', 'slt', 'sle', 'sgt', 'sge', 'eq', 'ne', 'ult', 'uge'];

export const argument = (name: string, element: string): Value => ({ name: `%${name}`, element, shape: [] });

/** Random integers, conditions and pointers. Every integer has one element type, which is often narrow. */
export class Expressions {
  constructor(
    private readonly out: Writer,
    private readonly choose: Choices,
    readonly element: string,
  ) {}

  constant(number: number, shape: readonly number[] = []): Value {
    return this.out.constant(number, { element: this.element, shape });
  }

  private anyConstant(shape: readonly number[]): Value {
    const { choose } = this;
    return this.constant(
      choose.chance(18) ? choose.of(...LARGE[this.element]) : choose.of(1, 2, 4, 3, 0, 8, -1, 5),
      shape,
    );
  }

  programId(): Value {
    const op = this.choose.of('program_id x', 'program_id x', 'program_id x', 'program_id y', 'num_programs x');
    return this.out.resize(this.out.define(`tt.get_${op} : i32`, I32), this.element);
  }

  private lanes(shape: readonly number[]): Value {
    const { out, choose } = this;
    const dim = choose.below(shape.length);
    const range = out.resize(out.range(shape[dim], choose.of(0, 0, 0, 1)), this.element);
    return out.broadcast(out.along(range, dim, shape.length), shape);
  }

  private leaf(shape: readonly number[]): Value {
    const { out, choose, element } = this;
    const known = [...out.offered('integer', { element, shape }), ...out.offered('integer', { element, shape: [] })];
    const value = choose.weighted(
      [shape.length > 0 ? 8 : 0, () => this.lanes(shape)],
      [3, () => this.programId()],
      [4, () => argument(choose.of('a', 'b', 'n'), element)],
      [2, () => this.anyConstant(shape)],
      [known.length > 0 ? 10 : 0, () => choose.of(known[0], ...known)],
    );
    return out.splat(value, shape);
  }

  integer(shape: readonly number[], depth: number): Value {
    const { out, choose } = this;
    if (depth <= 0) return this.leaf(shape);
    const inner = () => this.integer(shape, depth - choose.of(1, 1, 2));
    const operand = () => (choose.chance(50) ? this.anyConstant(shape) : this.integer([], depth - 2));
    const value = choose.weighted(
      [12, () => out.arith(choose.of('addi', 'addi', 'subi'), inner(), inner())],
      [8, () => out.arith('muli', inner(), operand())],
      [5, () => out.arith('addi', out.arith('muli', this.programId(), operand()), inner())],
      [
        5,
        () => out.arith(choose.of('remsi', 'divsi', 'remui', 'divui', 'ceildivsi', 'floordivsi'), inner(), operand()),
      ],
      [1, () => out.arith(choose.of('remsi', 'divsi'), inner(), inner())],
      [3, () => out.arith(choose.of('minsi', 'maxsi', 'minui', 'maxui'), inner(), operand())],
      [2, () => out.arith(choose.of('andi', 'ori', 'xori'), inner(), operand())],
      [2, () => out.arith(choose.of('shli', 'shrsi', 'shrui'), inner(), this.constant(choose.of(1, 2, 6)))],
      [2, () => out.select(this.condition(shape, depth - 1), inner(), inner())],
      [1, () => out.cast(choose.of('extui', 'extsi'), this.condition(shape, depth - 1), this.element)],
      [1, () => out.resize(out.resize(inner(), choose.of('i8', 'i64'), choose.of('extsi', 'extui')), this.element)],
      [4, () => this.loaded(shape, depth - 1)],
      [
        1,
        () =>
          out.splat(out.fold('reduce', choose.of('addi', 'maxsi', 'minsi'), this.integer([4], depth - 1), 0), shape),
      ],
      [shape.length > 0 ? 2 : 0, () => this.acrossLanes(inner())],
      [2, () => this.hinted(inner(), inner())],
    );
    return choose.chance(20) ? out.offer('integer', value) : value;
  }

  private acrossLanes(value: Value): Value {
    const { out, choose } = this;
    const indices = () => out.resize(out.arith('andi', this.integer(value.shape, 0), this.constant(1)), 'i32');
    return choose.weighted(
      [2, () => out.fold('scan', choose.of('addi', 'maxsi', 'minui'), value, 0)],
      [1, () => out.gather(value, indices(), 0)],
      [value.shape.length === 2, () => out.view('trans', value, value.shape, ' {order = array<i32: 1, 0>}')],
      [value.shape.length === 2, () => out.view('reshape', this.integer([4], 1), value.shape)],
    );
  }

  private hinted(a: Value, b: Value): Value {
    const { choose } = this;
    if (a.shape.length > 1) return a;
    const names =
      a.shape.length === 0
        ? ['divisibility']
        : choose.of(['contiguity'], ['divisibility'], ['constancy'], ['contiguity', 'divisibility']);
    const hints = names.map((name) => `tt.${name} = dense<${choose.of(2, 4)}> : tensor<1xi32>`).join(', ');
    return this.out.define(`arith.${choose.of('addi', 'muli')} ${namesOf([a, b])} {${hints}} : ${typeOf(a)}`, a);
  }

  /** Always in bounds, so that enumerating the table's contents covers all that a load can give. */
  tableCell(table: string, shape: readonly number[], depth: number): Value {
    const { out, choose } = this;
    const index = choose.chance(35)
      ? this.constant(choose.of(0, 1), shape)
      : out.arith('andi', this.integer(shape, depth - 1), this.constant(TABLE_SIZE - 1));
    return out.addPointer(argument(table, `!tt.ptr<${this.element}>`), out.resize(index, 'i32'));
  }

  private loaded(shape: readonly number[], depth: number): Value {
    const { out, choose } = this;
    const cell = this.tableCell(choose.of('ids', 'ids', 'state'), shape, depth);
    return choose.chance(30) ? out.load(cell, this.condition(shape, 0), this.anyConstant(shape)) : out.load(cell);
  }

  condition(shape: readonly number[], depth: number): Value {
    const { out, choose } = this;
    if (depth > 0 && choose.chance(25)) {
      return out.arith(
        choose.of('andi', 'andi', 'ori', 'xori'),
        this.condition(shape, depth - 1),
        this.condition(shape, 0),
      );
    }
    return out.compare(choose.of(...PREDICATES), this.integer(shape, depth), this.leaf([]));
  }

  widened(offset: Value): Value {
    return this.out.resize(offset, this.choose.of('i32', 'i32', 'i64'), this.choose.chance(10) ? 'extui' : 'extsi');
  }

  base(): Value {
    const { out, choose } = this;
    const [x, y] = [argument('x', POINTER), argument('y', POINTER)];
    const carried = out.offered('pointer', x);
    return choose.weighted(
      [6, () => choose.of(x, y)],
      [1, () => out.select(this.condition([], 0), x, y)],
      [carried.length > 0 ? 12 : 0, () => choose.of(...carried)],
    );
  }

  /** Sometimes to narrower or wider elements. */
  recast(pointer: Value): Value {
    if (!this.choose.chance(8)) return pointer;
    const type: Type = { element: `!tt.ptr<${this.choose.of('i8', 'i64', 'i16')}>`, shape: pointer.shape };
    return this.out.define(`tt.bitcast ${pointer.name} : ${typeOf(pointer)} -> ${typeOf(type)}`, type);
  }
}
