import type { Choices } from './choices.js';
import { I32, type Expressions } from './expressions.js';
import { namesOf, typeOf, typesOf, type Value, type Writer } from './writer.js';

interface Carried {
  readonly role: string;
  readonly value: Value;
}

const LOG_SLOT = 64;
const valuesOf = (carried: Carried[]) => carried.map(({ value }) => value);
const bindings = (inner: Value[], outer: Value[]) =>
  inner.map(({ name }, at) => `${name} = ${outer[at].name}`).join(', ');

/** Random accesses, loops and branches. What is loaded also goes to a place of its own in `%log`. */
export class Statements {
  private slots = 0;
  /** Tells programs and iterations apart, so that few overwrite each other's part of the log. */
  private visit: Value;

  constructor(
    private readonly out: Writer,
    private readonly choose: Choices,
    private readonly make: Expressions,
    private readonly shape: readonly number[],
  ) {
    this.visit = out.define('tt.get_program_id x : i32', I32);
  }

  /** `finish` writes what the block passes on. */
  block<T>(depth: number, count: number, finish = (): T => undefined): T {
    const { choose, make, shape } = this;
    const outer = make.unobserved;
    make.unobserved = [];
    const deeper = Number(depth > 0);
    for (; count > 0; count--) {
      choose.weighted<unknown>(
        [5, () => make.load(shape)],
        [6, () => this.store(shape)],
        [choose.chance(30), () => this.store([])],
        [choose.chance(30), () => this.atomic()],
        [4 * deeper, () => this.forLoop(depth - 1)],
        [deeper, () => this.whileLoop(depth - 1)],
        [2 * deeper, () => this.branch(depth - 1)],
      );
    }
    const passed = finish();
    // A load that only feeds a store may be read in place, which logging it would prevent.
    const isUsed = ({ name }) => this.out.lines.filter((line) => new RegExp(`${name}\\b`).test(line)).length > 1;
    for (const value of make.unobserved) if (!isUsed(value) || choose.chance(25)) this.log(value);
    make.unobserved = outer;
    return passed;
  }

  private store(shape: readonly number[]) {
    const { out, choose, make } = this;
    const [pointers, mask] = [make.pointers(shape, 2), choose.chance(55) ? [make.mask(shape, 2)] : []];
    out.store(pointers, make.data(shape, 2), ...mask);
  }

  private atomic() {
    const { out, make, shape } = this;
    const operands = [make.pointers(shape, 1), make.data(shape, 1), make.mask(shape, 1)];
    const kind = make.element.startsWith('f') ? 'fadd' : this.choose.of('add', 'max', 'exch');
    const text = `tt.atomic_rmw ${kind}, acq_rel, gpu, ${namesOf(operands)} : (${typesOf(operands)}) -> ${typeOf(operands[1])}`;
    make.unobserved.push(out.offer('data', out.define(text, operands[1])));
  }

  private log(value: Value) {
    const { out } = this;
    const place = out.arith('muli', this.visit, out.constant(16 * LOG_SLOT, I32));
    const start = out.arith('addi', place, out.constant((this.slots++ % 16) * LOG_SLOT, I32));
    let pointer = out.addPointer({ name: '%log', element: this.make.pointer, shape: [] }, start);
    if (value.shape.length > 0) {
      pointer = out.addPointer(pointer, out.range(value.shape.reduce((a, b) => a * b)));
      if (value.shape.length > 1) value = out.view('reshape', value, pointer.shape);
    }
    out.store(pointer, value);
  }

  private pickCarried(): Carried[] {
    const { choose, make, shape } = this;
    const one = (role, type) => () => ({ role, value: make.another(role, type) });
    // A step that varies by lane has to be defined outside the loop.
    if (choose.chance(30)) make.offsets(shape, 'i32', 1);
    return Array.from({ length: choose.of(1, 1, 2, 2, 3, 0) }, () =>
      choose.weighted(
        [8, one('pointers', { shape })],
        [3, one('offsets', { shape, element: make.width() })],
        [3, one('index', { shape: [choose.of(...shape)] })],
        [4, one('data', { shape })],
        [2, one('mask', { shape })],
        [1, one('pointers', { shape: [] })],
        [1, one('counter', I32)],
      ),
    );
  }

  private like(carried: Carried[]): Carried[] {
    return carried.map(({ role, value }) => ({ role, value: this.out.fresh(value) }));
  }

  /** Offers what a loop or branch gives, and mostly uses it at once. */
  private receive(carried: Carried[]) {
    const { out, choose, make, shape } = this;
    for (const { role, value } of carried) {
      out.offer(role, value);
      if (role === 'data') make.unobserved.push(value);
      if (role === 'counter' || role === 'data' || choose.chance(35)) continue;
      const spread = () => out.broadcast(out.along(value, shape.indexOf(value.shape[0]), shape.length), shape);
      const pointers =
        role === 'pointers'
          ? value
          : role === 'mask'
            ? make.pointers(shape, 0)
            : out.addPointer(make.base(), role === 'index' ? spread() : value);
      const mask = role === 'mask' ? [value] : choose.chance(40) ? [make.mask(pointers.shape, 1)] : [];
      if (choose.chance(30)) out.store(pointers, make.data(pointers.shape, 0), ...mask);
      else make.unobserved.push(out.offer('data', out.load(pointers, ...mask)));
    }
  }

  /** A region's ops, and the next value of each that it carries. */
  private body(depth: number, carried: Carried[], counter?: Value): Value[] {
    const { out, choose, make } = this;
    const outer = this.visit;
    if (counter) {
      const turn = out.arith('remui', out.offer('counter', counter), out.constant(3, I32));
      this.visit = out.arith('addi', out.arith('muli', outer, out.constant(3, I32)), turn);
    }
    const next = this.block(depth, 0, () => {
      if (counter) this.receive(carried);
      return this.block(depth, choose.of(0, 1, 1), () =>
        carried.map(({ role, value }) => {
          // The newest value of the role may be what an inner loop made of this one, or another carried value.
          const from = choose.chance(25) ? (out.offered(role, value)[0] ?? value) : value;
          return make.advance(role, from);
        }),
      );
    });
    this.visit = outer;
    return next;
  }

  private yield(values: Value[]) {
    this.out.line(values.length > 0 ? `scf.yield ${namesOf(values)} : ${typesOf(values)}` : 'scf.yield');
  }

  private forLoop(depth: number) {
    const { out, choose, make } = this;
    const carried = this.pickCarried();
    const lower = choose.chance(30) ? make.scalar('start', 0) : out.constant(0, I32);
    const step = choose.chance(15) ? make.scalar('modulus', 0) : out.constant(choose.of(1, 1, 2, 4), I32);
    const upper = out.arith('addi', lower, out.arith('muli', make.scalar('trips', 0), step));
    const [counter, inner, results] = [out.fresh(I32), this.like(carried), this.like(carried)];
    const head = `scf.for ${counter.name} = ${lower.name} to ${upper.name} step ${step.name}`;
    const passing = `iter_args(${bindings(valuesOf(inner), valuesOf(carried))}) -> (${typesOf(valuesOf(inner))})`;
    out.line(carried.length > 0 ? `${namesOf(valuesOf(results))} = ${head} ${passing} : i32 {` : `${head} : i32 {`);
    out.region(() => this.yield(this.body(depth, inner, counter)));
    out.line('}');
    this.receive(results);
  }

  private whileLoop(depth: number) {
    const { out, choose, make } = this;
    const carried = [{ role: 'counter', value: out.constant(0, I32) }, ...this.pickCarried()];
    const trips = make.scalar('trips', 0);
    const [before, after, results] = [0, 1, 2].map(() => this.like(carried));
    const types = typesOf(valuesOf(carried));
    out.line(
      `${namesOf(valuesOf(results))} = scf.while (${bindings(valuesOf(before), valuesOf(carried))}) : (${types}) -> (${types}) {`,
    );
    out.region(() => {
      const [counter, ...rest] = valuesOf(before);
      const passed = choose.chance(25) ? this.body(0, before.slice(1), counter) : rest;
      out.line(`scf.condition(${out.compare('slt', counter, trips).name}) ${namesOf([counter, ...passed])} : ${types}`);
    });
    out.line('} do {');
    out.line(`^bb0(${after.map(({ value }) => `${value.name}: ${typeOf(value)}`).join(', ')}):`);
    out.region(() => {
      const next = this.body(depth, after.slice(1), after[0].value);
      this.yield([out.arith('addi', after[0].value, out.constant(1, I32)), ...next]);
    });
    out.line('}');
    this.receive(results);
  }

  private branch(depth: number) {
    const { out, choose, make } = this;
    const carried = this.pickCarried();
    const [test, results] = [make.flag(), this.like(carried)];
    const values = valuesOf(results);
    out.line(
      values.length > 0
        ? `${namesOf(values)} = scf.if ${test.name} -> (${typesOf(values)}) {`
        : `scf.if ${test.name} {`,
    );
    out.region(() => this.yield(this.body(depth, carried)));
    out.line('} else {');
    out.region(() => this.yield(choose.chance(50) ? this.body(depth, carried) : valuesOf(carried)));
    out.line('}');
    this.receive(results);
  }
}
