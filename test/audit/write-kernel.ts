import { namesOf, typeOf, typesOf, Writer, type Value } from '../whole/generated/writer.js';

type Operand = Value | number;

/** Shorthand for kernels that are written by hand. A number takes the type of the other operand. */
class KernelWriter extends Writer {
  private lift(operand: Operand, like: Operand = 0): Value {
    return typeof operand === 'number'
      ? this.constant(operand, typeof like === 'number' ? { element: 'i32', shape: [] } : like)
      : operand;
  }

  op(name: string, a: Operand, b: Operand): Value {
    return this.arith(name, this.lift(a, b), this.lift(b, a));
  }

  add = (a: Operand, b: Operand) => this.op('addi', a, b);
  mul = (a: Operand, b: Operand) => this.op('muli', a, b);
  rem = (a: Operand, b: Operand) => this.op('remsi', a, b);
  is = (a: Operand, predicate: string, b: Operand) => this.compare(predicate, this.lift(a, b), this.lift(b, a));
  at = (pointer: Value, offset: Operand) => this.addPointer(pointer, this.lift(offset));
  programId = () => this.define('tt.get_program_id x : i32', { element: 'i32', shape: [] });
  assume = (test: Value) => this.line(`llvm.intr.assume ${test.name} : i1`);

  /** Vectors as the rows or the columns of a 4 by 4 block. */
  rows = (vector: Value) => this.broadcast(this.expand(vector, 1), [4, 4]);
  columns = (vector: Value) => this.broadcast(this.expand(vector, 0), [4, 4]);

  hinted(value: Value, hint: string, count: number): Value {
    const zero = this.constant(0, value);
    return this.define(
      `arith.addi ${namesOf([value, zero])} {tt.${hint} = dense<${count}> : tensor<1xi32>} : ${typeOf(value)}`,
      value,
    );
  }

  atomicAdd(pointer: Value, amount: Operand): Value {
    const operands = [pointer, this.lift(amount)];
    return this.define(
      `tt.atomic_rmw add, acq_rel, gpu, ${namesOf(operands)} : (${typesOf(operands)}) -> ${typeOf(operands[1])}`,
      operands[1],
    );
  }

  /** `body` gets the counter and the carried values, and returns their next values. */
  loop(trips: Operand, starts: Operand[], body: (...values: Value[]) => Value[] | void): Value[] {
    const [zero, upper, one, ...first] = [0, trips, 1, ...starts].map((operand) => this.lift(operand));
    const [[counter], inner, results] = [[zero], first, first].map((values) =>
      values.map((value) => this.fresh(value)),
    );
    const head = `scf.for ${counter.name} = ${zero.name} to ${upper.name} step ${one.name}`;
    const bindings = inner.map(({ name }, at) => `${name} = ${first[at].name}`).join(', ');
    this.line(
      first.length > 0
        ? `${namesOf(results)} = ${head} iter_args(${bindings}) -> (${typesOf(inner)}) : i32 {`
        : `${head} : i32 {`,
    );
    const next = this.region(() => body(counter, ...inner));
    if (next) this.line(`scf.yield ${namesOf(next)} : ${typesOf(next)}`);
    this.line('}');
    return results;
  }

  when(test: Value, body: () => unknown) {
    this.line(`scf.if ${test.name} {`);
    this.region(body);
    this.line('}');
  }
}

export type Build = (k: KernelWriter, args: Record<string, Value>) => unknown;

/** The parameters are like `*x n`: a pointer to i32, and an i32. */
export function writeKernel(parameters: string, build: Build): string {
  const args = parameters.split(' ').map((word) => {
    const name = word.replace('*', '');
    return [name, { name: `%${name}`, element: word === name ? 'i32' : '!tt.ptr<i32>', shape: [] }] as const;
  });
  const writer = new KernelWriter();
  build(writer, Object.fromEntries(args));
  const signature = args.map(([, { name, element }]) => `${name}: ${element}`).join(', ');
  return [`tt.func public @written(${signature}) {`, ...writer.lines, '  tt.return', '}', ''].join('\n');
}
