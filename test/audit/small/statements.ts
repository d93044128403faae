import type { Choices } from '../../whole/generated/choices.js';
import { namesOf, pointeeOf, typeOf, typesOf, type Value, type Writer } from '../../whole/generated/writer.js';
import { argument, I32, POINTER, type Expressions } from './expressions.js';

const roleOf = ({ element }: Value) => (element === POINTER ? 'pointer' : 'integer');
const bindings = (inner: Value[], outer: Value[]) =>
  inner.map(({ name }, at) => `${name} = ${outer[at].name}`).join(', ');

/** Random accesses, loops, branches and assumptions. */
export class Statements {
  constructor(
    private readonly out: Writer,
    private readonly choose: Choices,
    private readonly make: Expressions,
    private readonly shape: readonly number[],
  ) {}

  kernel() {
    const { out, choose, make } = this;
    if (choose.chance(10)) out.line(`llvm.intr.assume ${make.condition([], 1).name} : i1`);
    if (choose.chance(5))
      out.line(`tt.assert ${make.condition(this.shape, 1).name}, "checked" : tensor<${this.shape.join('x')}xi1>`);
    if (choose.chance(15)) {
      out.line(`cf.cond_br ${make.condition([], 1).name}, ^done, ^rest`);
      for (const text of ['^done:', 'tt.return', '^rest:']) out.line(text);
    }
    for (let count = choose.of(1, 1, 2); count > 0; count--) this.statement(2);
    out.line('tt.return');
  }

  private statement(depth: number) {
    const { out, choose, make } = this;
    choose.weighted(
      [10, () => this.access()],
      [1, () => this.blockAccess()],
      [2, () => this.changeState()],
      [Number(depth < 2), () => (out.line(`llvm.intr.assume ${make.condition([], 0).name} : i1`), this.access())],
      [3 * depth, () => this.forLoop(depth - 1)],
      [depth, () => this.whileLoop(depth - 1)],
      [depth, () => this.branch(depth - 1)],
    );
  }

  private access() {
    const { out, choose, make } = this;
    const shape = choose.chance(25) ? [] : this.shape;
    const offset = make.integer(shape, choose.of(1, 1, 2, 2, 0));
    const pointer = out.addPointer(make.recast(make.base()), make.widened(offset));
    const inside = (predicate) =>
      out.compare(predicate, offset, choose.of(make.constant(8), argument('n', make.element)));
    const mask = choose.weighted<Value[]>(
      [4, () => []],
      [4, () => [inside(choose.of('slt', 'ult'))]],
      [2, () => [make.condition(shape, 1)]],
    );
    const data = out.constant(1, { element: pointeeOf(pointer), shape });
    choose.weighted<unknown>(
      [4, () => out.load(pointer, ...mask)],
      [5, () => out.store(pointer, data, ...mask)],
      [1, () => this.atomic([pointer, data, ...mask])],
    );
  }

  private atomic(operands: Value[]): Value {
    const signature = `(${typesOf(operands)}) -> ${typeOf(operands[1])}`;
    return this.out.define(`tt.atomic_rmw add, acq_rel, gpu, ${namesOf(operands)} : ${signature}`, operands[1]);
  }

  private blockAccess() {
    const { out, choose, make } = this;
    const type = { element: '!tt.ptr<tensor<4xi32>>', shape: [] };
    const scalar = (element) => out.resize(make.integer([], choose.of(0, 1)), element);
    const [base, size, stride, start] = [
      make.base(),
      scalar('i64'),
      out.constant(choose.of(1, 2), { element: 'i64', shape: [] }),
      scalar('i32'),
    ];
    const layout = `[${size.name}], [${stride.name}], [${start.name}] {order = array<i32: 0>}`;
    let block = out.define(`tt.make_tensor_ptr ${base.name}, ${layout} : <tensor<4xi32>>`, type);
    if (choose.chance(40))
      block = out.define(`tt.advance ${block.name}, [${scalar('i32').name}] : <tensor<4xi32>>`, type);
    const checked = choose.chance(70) ? ' {boundaryCheck = array<i32: 0>}' : '';
    const data = out.constant(1, { ...I32, shape: [4] });
    if (choose.chance(50)) out.define(`tt.load ${block.name}${checked} : ${type.element}`, data);
    else out.line(`tt.store ${namesOf([block, data])}${checked} : ${type.element}`);
  }

  /** Writes the table that addresses are also read from. */
  private changeState() {
    const { out, choose, make } = this;
    const cell = make.tableCell('state', [], 0);
    if (choose.chance(50)) out.offer('integer', this.atomic([cell, make.constant(choose.of(1, 4))]));
    else {
      if (choose.chance(50)) out.offer('integer', out.load(cell));
      out.store(cell, make.integer([], 1));
    }
    this.access();
  }

  private starts(): Value[] {
    const { choose, make } = this;
    const one = () =>
      choose.weighted([3, () => make.integer([], 0)], [1, () => make.integer(this.shape, 1)], [2, () => make.base()]);
    return Array.from({ length: choose.of(1, 1, 0, 2) }, one);
  }

  private advance(value: Value): Value {
    const { out, choose, make } = this;
    const step = () => make.integer(choose.chance(30) ? value.shape : [], choose.of(0, 0, 1));
    const moved = () =>
      roleOf(value) === 'pointer'
        ? out.addPointer(value, make.widened(step()))
        : out.arith(choose.of('addi', 'addi', 'subi'), value, step());
    const isInteger = roleOf(value) === 'integer';
    return choose.weighted(
      [6, moved],
      [2, () => out.select(make.condition([], 0), moved(), value)],
      [
        isInteger ? 2 : 0,
        () =>
          out.arith(
            'remsi',
            out.arith('addi', value, make.constant(1)),
            choose.of(argument('n', make.element), make.constant(3)),
          ),
      ],
      [isInteger, () => out.arith('addi', value, out.arith('divsi', make.integer([], 0), argument('n', make.element)))],
      [isInteger, () => out.arith(choose.of('minsi', 'maxsi', 'shrsi'), value, make.constant(1))],
      [isInteger, () => out.arith('muli', value, make.constant(choose.of(2, 8)))],
      [1, () => (isInteger ? make.integer(value.shape, 1) : make.base())],
      // What an inner loop made of it, or another carried value.
      [2, () => out.offered(roleOf(value), value)[0]],
    );
  }

  private like(values: Value[]): Value[] {
    return values.map((value) => this.out.fresh(value));
  }

  private body(depth: number, carried: Value[], leading = (): Value[] => []) {
    const { out } = this;
    out.region(() => {
      for (const value of carried) out.offer(roleOf(value), value);
      if (this.choose.chance(85)) this.statement(depth);
      const next = [...leading(), ...carried.map((value) => this.advance(value))];
      out.line(next.length > 0 ? `scf.yield ${namesOf(next)} : ${typesOf(next)}` : 'scf.yield');
    });
  }

  private receive(results: Value[]) {
    this.out.line('}');
    for (const value of results) this.out.offer(roleOf(value), value);
    if (results.length > 0 && this.choose.chance(70)) this.access();
  }

  /** Loops stay short unless the sum wraps. */
  private bounds(): Value[] {
    const { out, choose, make } = this;
    const lower = choose.chance(30) ? make.integer([], 0) : make.constant(0);
    const length = choose.chance(70)
      ? argument('n', make.element)
      : out.arith('andi', make.integer([], 1), make.constant(3));
    const step = choose.chance(10)
      ? out.resize(out.define('tt.get_num_programs x : i32', I32), make.element)
      : make.constant(choose.of(1, 1, 2, 1, 3, 100));
    return [lower, out.arith('addi', lower, length), step];
  }

  private forLoop(depth: number) {
    const { out } = this;
    const [starts, [lower, upper, step]] = [this.starts(), this.bounds()];
    const [counter, inner, results] = [out.fresh(lower), this.like(starts), this.like(starts)];
    const head = `scf.for ${counter.name} = ${lower.name} to ${upper.name} step ${step.name}`;
    const passing = `iter_args(${bindings(inner, starts)}) -> (${typesOf(inner)})`;
    out.line(`${starts.length > 0 ? `${namesOf(results)} = ${head} ${passing}` : head} : ${lower.element} {`);
    out.region(() => (out.offer('integer', counter), this.body(depth, inner)));
    this.receive(results);
  }

  private whileLoop(depth: number) {
    const { out } = this;
    const [lower, upper, step] = this.bounds();
    const starts = [lower, ...this.starts()];
    const [before, after, results] = [0, 1, 2].map(() => this.like(starts));
    const types = typesOf(starts);
    out.line(`${namesOf(results)} = scf.while (${bindings(before, starts)}) : (${types}) -> (${types}) {`);
    out.region(() => {
      for (const value of before) out.offer(roleOf(value), value);
      if (this.choose.chance(20)) this.access();
      out.line(`scf.condition(${out.compare('slt', before[0], upper).name}) ${namesOf(before)} : ${types}`);
    });
    out.line('} do {');
    out.line(`^bb0(${after.map((value) => `${value.name}: ${typeOf(value)}`).join(', ')}):`);
    out.region(() => {
      out.offer('integer', after[0]);
      this.body(depth, after.slice(1), () => [out.arith('addi', after[0], step)]);
    });
    this.receive(results);
  }

  private branch(depth: number) {
    const { out, make } = this;
    const [starts, test] = [this.starts(), make.condition([], 1)];
    const results = this.like(starts);
    out.line(
      starts.length > 0
        ? `${namesOf(results)} = scf.if ${test.name} -> (${typesOf(starts)}) {`
        : `scf.if ${test.name} {`,
    );
    this.body(depth, starts);
    out.line('} else {');
    this.body(0, starts);
    this.receive(results);
  }
}
