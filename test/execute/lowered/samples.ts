// Lowered code that between them use each known op. Each reads `%f` and `%i`, and writes `%out` or `%ints`.
import { handWritten } from './support.js';

const PARAMETERS = { f: '*f32', i: '*i32', out: '*f32', ints: '*i32', n: 'i32' };

export const LAUNCH = {
  args: { n: 3 },
  grid: [2],
  buffers: {
    f: { data: Array.from({ length: 64 }, (_, at) => (((at * 7) % 11) - 4.5) / 2) },
    i: { data: Array.from({ length: 64 }, (_, at) => ((at * at * 5) % 23) - 9 || 4) },
    out: { size: 1024, values: [-7, -7] },
    ints: { size: 1024, values: [-7, -7] },
  },
};

const PRELUDE = [
  ...[0, 1, 2, 3].map((value) => `%c${value} = arith.constant ${value} : index`),
  '%m = arith.index_cast %n : i32 to index',
  '%half = arith.constant 0.5 : f32',
].join('\n');

const typeOf = (kind, shape, element, layout = '') => `${kind}<${[...shape, element].join('x')}${layout}>`;
const t = (...shape) => typeOf('tensor', shape, 'f32');
const ti = (...shape) => typeOf('tensor', shape, 'i32');
const map = (dims, results) => `affine_map<(${dims}) -> (${results})>`;

/** Writes the lines of a sample, and lays what it stores side by side. */
class Lines {
  lines = [PRELUDE];
  private used = 0;

  add(...lines) {
    this.lines.push(...lines);
  }

  /** Defines `%name`, a row-major view, and gives its type. */
  view(name, buffer, offset, shape) {
    const element = PARAMETERS[buffer].slice(1);
    const strides = shape.map((_, dim) => shape.slice(dim + 1).reduce((a, b) => a * b, 1));
    const type = typeOf('memref', shape, element, `, strided<[${strides}], offset: ${offset}>`);
    this.add(
      `%${name} = memref.reinterpret_cast %${buffer} to offset: [${offset}], sizes: [${shape}], strides: [${strides}] : memref<*x${element}> to ${type}`,
    );
    return type;
  }

  load(name, buffer, offset, shape) {
    const type = this.view(`${name}_in`, buffer, offset, shape);
    this.add(
      `%${name} = bufferization.to_tensor %${name}_in restrict : ${type} to ${buffer === 'f' ? t(...shape) : ti(...shape)}`,
    );
  }

  /** Stores a value of a scalar or static tensor type, which an op gives if there is one. */
  store(type, op) {
    const name = `r${this.used}`;
    const [element, ...sizes] = type
      .replace(/^tensor<|>$/g, '')
      .split('x')
      .reverse();
    const shape = sizes.reverse().map(Number);
    const view = this.view(`${name}_out`, element === 'f32' ? 'out' : 'ints', this.used, shape);
    const value = op.startsWith('%') ? op : `%${name}`;
    if (value !== op) this.add(`${value} = ${op}`);
    if (type === element) this.add(`memref.store ${value}, %${name}_out[] : ${view}`);
    else
      this.add(`bufferization.materialize_in_destination ${value} in writable %${name}_out : (${type}, ${view}) -> ()`);
    this.used += shape.reduce((a, b) => a * b, 1);
  }

  /** A linalg op that computes into its last operand. Operands are `[name, type]`. */
  linalg(op, operands, { suffix = undefined } = {}) {
    const list = (some) => `(${some.map(([name]) => `%${name}`)} : ${some.map(([, type]) => type)})`;
    const type = operands.at(-1)[1];
    this.store(
      type,
      `linalg.${op} ins${list(operands.slice(0, -1))} outs${list(operands.slice(-1))} ${suffix ?? `-> ${type}`}`,
    );
  }

  /** Stores an op of arith or math on each pair of `%a` and `%b`, which a sample has loaded. */
  lanes(from, to, body) {
    const [input, output] = [from, to].map((element) => typeOf('tensor', [8], element));
    const [a, b] = from === 'f32' ? ['fa', 'fb'] : ['ia', 'ib'];
    const same = map('d', 'd');
    this.store(
      output,
      `linalg.generic {indexing_maps = [${same}, ${same}, ${same}], iterator_types = ["parallel"]} ins(%${a}, %${b} : ${input}, ${input}) outs(%${to[0]}a : ${output}) {
      ^bb0(%a: ${from}, %b: ${from}, %old: ${to}):
        ${body}
        linalg.yield %r : ${to}
      } -> ${output}`,
    );
  }

  loadPairs() {
    for (const buffer of 'fi')
      for (const [at, name] of ['a', 'b'].entries()) this.load(buffer + name, buffer, 8 * at, [8]);
  }
}

const words = (text) => text.split(' ');

const WRITERS = {
  integers(out: Lines) {
    out.loadPairs();
    const binary =
      'addi subi muli divsi divui remsi remui ceildivsi ceildivui floordivsi andi ori xori minsi maxsi minui maxui';
    for (const name of words(binary)) out.lanes('i32', 'i32', `%r = arith.${name} %a, %b : i32`);
    for (const name of words('shli shrsi shrui')) out.lanes('i32', 'i32', `%r = arith.${name} %a, %n : i32`);
    for (const name of words('absi ctlz cttz ctpop')) out.lanes('i32', 'i32', `%r = math.${name} %a : i32`);
    for (const name of words('mulsi mului')) out.lanes('i32', 'i32', `%low, %r = arith.${name}_extended %a, %b : i32`);
    const widened = '\n%r = arith.extui %bit : i1 to i32';
    out.lanes('i32', 'i32', `%sum, %bit = arith.addui_extended %a, %b : i32, i1${widened}`);
    for (const word of words('eq ne slt sle sgt sge ult ule ugt uge'))
      out.lanes('i32', 'i32', `%bit = arith.cmpi ${word}, %a, %b : i32${widened}`);
    out.lanes('i32', 'i32', '%r = arith.addi %a, %b overflow<nsw> : i32');
    out.lanes('i32', 'i32', '%bit = arith.trunci %a : i32 to i1\n%r = arith.extsi %bit : i1 to i32');
    out.lanes(
      'i32',
      'i32',
      `%w = arith.index_castui %a : i32 to index
      %h = arith.index_cast %w : index to i128
      %p = arith.muli %h, %h : i128
      %by = arith.constant 40 : i128
      %s = arith.shrui %p, %by : i128
      %r = arith.trunci %s : i128 to i32`,
    );
  },

  floats(out: Lines) {
    out.loadPairs();
    for (const name of words('addf subf mulf divf remf maximumf minimumf maxnumf minnumf'))
      out.lanes('f32', 'f32', `%r = arith.${name} %a, %b fastmath<contract> : f32`);
    for (const name of words('absf ceil floor round roundeven trunc exp exp2 log sqrt rsqrt sin tanh erf'))
      out.lanes('f32', 'f32', `%r = math.${name} %a : f32`);
    for (const name of words('copysign powf atan2')) out.lanes('f32', 'f32', `%r = math.${name} %a, %b : f32`);
    out.lanes('f32', 'f32', '%r = math.fma %a, %b, %half : f32');
    out.lanes('f32', 'f32', '%r = math.fpowi %a, %n : f32, i32');
    out.lanes(
      'f32',
      'f32',
      '%e = math.exp %a : f32\n%h = arith.truncf %e : f32 to f16\n%r = arith.extf %h : f16 to f32',
    );
    const root = '%root = math.sqrt %a : f32\n';
    const chosen = '\n%r = arith.select %bit, %a, %b : f32';
    for (const word of words('oeq olt oge one ord ult une uno'))
      out.lanes('f32', 'f32', `${root}%bit = arith.cmpf ${word}, %root, %b : f32${chosen}`);
    for (const name of words('isnan isfinite'))
      out.lanes('f32', 'f32', `${root}%bit = math.${name} %root : f32${chosen}`);
    for (const name of words('sitofp uitofp')) out.lanes('i32', 'f32', `%r = arith.${name} %a : i32 to f32`);
    for (const name of words('fptosi bitcast')) out.lanes('f32', 'i32', `%r = arith.${name} %a : f32 to i32`);
    // A NaN keeps its payload.
    out.lanes(
      'i32',
      'i32',
      '%nan = arith.bitcast %a : i32 to f32\n%g = arith.negf %nan : f32\n%r = arith.bitcast %g : f32 to i32',
    );
  },

  'named linalg'(out: Lines) {
    const operands = {
      a: [2, 3],
      b: [3, 4],
      c: [2, 4],
      at: [3, 2],
      u: [3],
      v: [2],
      w: [4],
      s: [],
      ba: [2, 2, 3],
      bb: [2, 3, 4],
      bc: [2, 2, 4],
      cube: [3, 4, 2],
    };
    for (const [at, [name, shape]] of Object.entries(operands).entries()) out.load(name, 'f', at, shape);
    for (const [at, name] of ['ia', 'ib'].entries()) out.load(name, 'i', 3 * at, [3]);
    out.load('u2', 'f', 20, [3]);
    const type = (name) => (name === 'half' ? 'f32' : name[0] === 'i' ? ti(3) : t(...(operands[name] ?? [3])));
    const op = (name, names, suffix = undefined) =>
      out.linalg(
        name,
        words(names).map((one) => [one, type(one)]),
        { suffix },
      );
    const transposed = `indexing_maps = [${['k, m', 'k, n', 'm, n'].map((results) => map('m, n, k', results))}]`;
    op('fill', 'half a');
    op('copy', 'ia u');
    op('copy {cast = #linalg.type_fn<cast_unsigned>}', 'ia u');
    op('matmul', 'a b c');
    op(`matmul ${transposed}`, 'at b c');
    op(`contract ${transposed}`, 'at b c');
    op('batch_matmul', 'ba bb bc');
    op('batch_reduce_matmul', 'ba bb c');
    op('matvec', 'a u v');
    op('vecmat', 'u b w');
    op('batch_matvec', 'bb c a');
    op('batch_vecmat', 'a bb c');
    op('dot', 'ia u s');
    op('transpose', 'bb cube', 'permutation = [1, 2, 0]');
    op('broadcast', 'u bb', 'dimensions = [0, 2]');
    op('reduce { arith.subf }', 'bb u', 'dimensions = [0, 2]');
    op(
      'reduce',
      'a v',
      'dimensions = [1] (%next: f32, %sofar: f32) {\n%d = arith.subf %next, %sofar : f32\nlinalg.yield %d : f32\n}',
    );
    op('map { arith.subf {fastmath = #arith.fastmath<contract>} }', 'u u2 u', '');
    op('map', 'u u2', '(%one: f32, %old: f32) {\n%d = arith.mulf %one, %half : f32\nlinalg.yield %d : f32\n}');
    for (const name of words('add sub mul div max min powf')) op(name, 'u u2 u');
    for (const name of words('add sub mul div div_unsigned max min')) op(name, 'ia ib ia');
    for (const name of words('exp log abs ceil floor negf round sqrt rsqrt square reciprocal tanh erf'))
      op(name, 'u u2');
    op(
      `elementwise kind=#linalg.elementwise_kind<sub> indexing_maps = [${['j, i', 'j', 'i, j'].map((results) => map('i, j', results))}]`,
      'at u a',
    );
    op('elementwise kind=#linalg.elementwise_kind<max_unsigned>', 'ia ib ia');
    // A window: its map adds two loops, and its body reads a loop's counter.
    op(
      `generic {indexing_maps = [${['i + k', 'k', 'i'].map((results) => map('i, k', results))}], iterator_types = ["parallel", "reduction"]}`,
      'w v u',
      `{
      ^bb0(%p: f32, %q: f32, %old: f32):
        %k = linalg.index 1 : index
        %whole = arith.index_cast %k : index to i32
        %weight = arith.sitofp %whole : i32 to f32
        %term = math.fma %p, %weight, %q : f32
        %sum = arith.subf %term, %old : f32
        linalg.yield %sum : f32
      } -> ${t(3)}`,
    );
  },

  tensors(out: Lines) {
    out.load('a', 'f', 0, [4, 6]);
    out.load('v', 'f', 30, [3]);
    out.add(`%part = tensor.extract_slice %a[%c1, 0] [2, %m] [2, %c2] : ${t(4, 6)} to ${t(2, '?')}`);
    out.store(t(2, 3), `tensor.cast %part : ${t(2, '?')} to ${t(2, 3)}`);
    out.store(t(4), `tensor.extract_slice %a[0, %m] [4, 1] [1, 1] : ${t(4, 6)} to ${t(4)}`);
    out.store(t(4, 6), `tensor.insert_slice %v into %a[%c2, 1] [1, 3] [1, 2] : ${t(3)} into ${t(4, 6)}`);
    out.store(t(3), `tensor.insert %half into %v[%c1] : ${t(3)}`);
    out.store('f32', `tensor.extract %a[%m, %c2] : ${t(4, 6)}`);
    out.store(
      t(2, 2, 6),
      `tensor.expand_shape %a [[0, 1], [2]] output_shape [2, 2, 6] : ${t(4, 6)} into ${t(2, 2, 6)}`,
    );
    out.add(`%flat = tensor.collapse_shape %part [[0, 1]] : ${t(2, '?')} into ${t('?')}`);
    out.store(t(6), `tensor.cast %flat : ${t('?')} to ${t(6)}`);
    out.add(
      '%shape = tensor.from_elements %c3, %c2 : tensor<2xindex>',
      `%turned = tensor.reshape %flat(%shape) : (${t('?')}, tensor<2xindex>) -> ${t('?', '?')}`,
    );
    out.store(t(3, 2), `tensor.cast %turned : ${t('?', '?')} to ${t(3, 2)}`);
    out.add(`%size = tensor.dim %part, %c1 : ${t(2, '?')}`);
    out.store('i32', 'arith.index_cast %size : index to i32');
    out.store(ti(2, 2), `arith.constant dense<[[1, -2], [3, 4]]> : ${ti(2, 2)}`);
    out.store(t(3), `tensor.splat %half : ${t(3)}`);
    out.store(t(9), `tensor.concat dim(0) %v, %flat : (${t(3)}, ${t('?')}) -> ${t(9)}`);
    out.store(
      t(6),
      `tensor.pad %v low[1] high[2] {\n^bb0(%at: index):\ntensor.yield %half : f32\n} : ${t(3)} to ${t(6)}`,
    );
    out.store(
      ti(2, 3),
      `tensor.generate {\n^bb0(%p: index, %q: index):\n%d = arith.subi %p, %q : index\n%e = arith.index_cast %d : index to i32\ntensor.yield %e : i32\n} : ${ti(2, 3)}`,
    );
    out.store(t(3), `bufferization.alloc_tensor() copy(%v) : ${t(3)}`);
  },

  memrefs(out: Lines) {
    const source = out.view('a', 'f', 2, [4, 6]);
    const target = out.view('b', 'out', 100, [24]);
    const counts = out.view('counts', 'ints', 100, [16]);
    const strided = (shape, layout) => typeOf('memref', shape, 'f32', `, strided<${layout}>`);
    const [part, column] = [strided([2, '?'], '[12, 2], offset: ?'), strided([4], '[6], offset: ?')];
    out.add(
      `%part = memref.subview %a[%c1, 0] [2, %m] [2, 2] : ${source} to ${part}`,
      '%scratch = memref.alloc(%m) : memref<2x?xf32>',
      `memref.copy %part, %scratch : ${part} to memref<2x?xf32>`,
      '%flat = memref.collapse_shape %scratch [[0, 1]] : memref<2x?xf32> into memref<?xf32>',
      `%front = memref.subview %b[0] [6] [1] : ${target} to ${strided([6], '[1], offset: 100')}`,
      `memref.copy %flat, %front : memref<?xf32> to ${strided([6], '[1], offset: 100')}`,
      'memref.dealloc %scratch : memref<2x?xf32>',
      `%column = memref.subview %a[0, %m] [4, 1] [1, 1] : ${source} to ${column}`,
      `%square = memref.expand_shape %column [[0, 1]] output_shape [2, 2] : ${column} into ${strided([2, 2], '[12, 6], offset: ?')}`,
      '%whole = memref.cast %f : memref<*xf32> to memref<?xf32>',
      `%size = memref.dim %part, %c1 : ${part}`,
    );
    out.store('f32', `memref.load %square[%c1, %c0] : ${strided([2, 2], '[12, 6], offset: ?')}`);
    out.store('f32', 'memref.load %whole[%size] : memref<?xf32>');
    for (const [at, kind] of words('addi andi assign maxs maxu mins minu ori xori').entries()) {
      out.add(`%at${at} = arith.constant ${at} : index`);
      out.store('i32', `memref.atomic_rmw ${kind} %n, %counts[%at${at}] : (i32, ${counts}) -> i32`);
    }
    for (const [at, kind] of words('addf maximumf minimumf maxnumf minnumf').entries()) {
      out.add(`%cell${at} = arith.constant ${10 + at} : index`);
      out.store('f32', `memref.atomic_rmw ${kind} %half, %b[%cell${at}] : (f32, ${target}) -> f32`);
    }
  },

  'copies that MLIR leaves undefined'(out: Lines) {
    const open = 'memref<?x?xf32, strided<[?, ?], offset: ?>>';
    const view = (name, buffer, offset, sizes, strides) =>
      out.add(
        `%${name} = memref.reinterpret_cast %${buffer} to offset: [%${offset}], sizes: [${sizes}], strides: [${strides}] : memref<*xf32> to ${open}`,
      );
    out.add(...[-1, 8, 40, 80].map((value) => `%c${value} = arith.constant ${value} : index`));
    // The target is smaller than the source, the source runs backwards, and a size of 0 outweighs a negative one.
    view('wide', 'f', 'c40', '%c2, %m', '%c8, %c-1');
    view('small', 'out', 'c0', '%c1, %c1', '%c8, %c2');
    view('none', 'f', 'c0', '%c-1, %c0', '%c1, %c1');
    // These two overlap.
    view('from', 'out', 'c1', '%c2, %m', '%c8, %c1');
    view('to', 'out', 'c2', '%c2, %m', '%c8, %c1');
    out.add(
      ...['%wide, %small', '%none, %small', '%from, %to'].map((pair) => `memref.copy ${pair} : ${open} to ${open}`),
    );
    const cube = (offset) => `memref<?x?x?xf32, strided<[32, 8, 1], offset: ${offset}>>`;
    out.add(
      `%cube = memref.reinterpret_cast %f to offset: [0], sizes: [%c2, %c2, %m], strides: [32, 8, 1] : memref<*xf32> to ${cube(0)}`,
      `%box = memref.reinterpret_cast %out to offset: [300], sizes: [%c1, %m, %c2], strides: [32, 8, 1] : memref<*xf32> to ${cube(300)}`,
      `memref.copy %cube, %box : ${cube(0)} to ${cube(300)}`,
    );
    // Between plain memrefs, the rows run on.
    out.add(
      '%plain = memref.alloc(%c2, %m) : memref<?x?xf32>',
      '%other = memref.alloc(%m, %c2) : memref<?x?xf32>',
      `memref.copy %wide, %plain : ${open} to memref<?x?xf32>`,
      'memref.copy %plain, %other : memref<?x?xf32> to memref<?x?xf32>',
    );
    view('last', 'out', 'c80', '%m, %c2', '%c8, %c1');
    out.add(`memref.copy %other, %last : memref<?x?xf32> to ${open}`);
    // A tensor sees what is written after `to_tensor`, but not once a loop has taken it.
    const type = out.view('lent', 'out', 200, [2]);
    out.add(
      `%loan = bufferization.to_tensor %lent restrict : ${type} to ${t(2)}`,
      `%kept = scf.for %k = %c0 to %m step %c1 iter_args(%carried = %loan) -> ${t(2)} {
        %next = tensor.insert %half into %carried[%c0] : ${t(2)}
        scf.yield %next : ${t(2)}
      }`,
      `memref.store %half, %lent[%c1] : ${type}`,
      `%late = tensor.extract %loan[%c1] : ${t(2)}`,
      `%early = tensor.extract %kept[%c1] : ${t(2)}`,
      '%difference = arith.subf %late, %early : f32',
      `memref.store %difference, %lent[%c0] : ${type}`,
    );
  },

  affine(out: Lines) {
    const [source, target] = [out.view('a', 'i', 0, [8, 8]), out.view('b', 'ints', 100, [64])];
    out.store(
      'i32',
      `affine.for %k = max affine_map<()[s] -> (s - 7, -3)>()[%m] to min affine_map<()[s] -> (9, s * 2)>()[%m] step 2 iter_args(%sum = %n) -> i32 {
      %q = affine.apply affine_map<(d)[s] -> (d floordiv 2 + (d ceildiv 4) * 10 - s + (d mod 3) * 100)>(%k)[%m]
      %least = affine.min affine_map<(d, e) -> (d, e + 50)>(%q, %k)
      %most = affine.max affine_map<(d) -> (-d, 2)>(%least)
      %whole = arith.index_cast %most : index to i32
      %read = affine.load %a[(%k + 4) floordiv 2, symbol(%m) + %k mod 2] : ${source}
      %chosen = affine.if affine_set<(d)[s] : (d + 1 >= 0, d <= s, (d + 3) mod 2 == 0)>(%k)[%m] -> i32 {
        affine.yield %read : i32
      } else {
        affine.yield %whole : i32
      }
      affine.store %chosen, %b[%k + 3] : ${target}
      %next = arith.addi %sum, %whole : i32
      affine.yield %next : i32
    }`,
    );
    out.add(`affine.for %k = 1 to %m {\naffine.store %x, %b[%k * 2 + 20] : ${target}\n}`);
  },

  control(out: Lines) {
    out.add(...[-2, 1, 100].map((value) => `%i${value} = arith.constant ${value} : i32`));
    const counting = (header) =>
      `scf.for ${header} iter_args(%sum = %i1) -> i32 : i32 {\n%next = arith.addi %sum, %k : i32\nscf.yield %next : i32\n}`;
    out.store('i32', counting('%k = %i-2 to %n step %i1'));
    out.store('i32', counting('unsigned %k = %i-2 to %n step %i1'));
    out.add(`%swapped:2 = scf.while (%p = %n, %q = %x) : (i32, i32) -> (i32, i32) {
      %goes = arith.cmpi slt, %p, %i100 : i32
      scf.condition(%goes) %q, %p : i32, i32
    } do {
    ^bb0(%u: i32, %w: i32):
      %sum = arith.addi %u, %w : i32
      scf.yield %sum, %w : i32, i32
    }`);
    out.store('i32', '%swapped#1');
    out.add(
      '%first = arith.cmpi slt, %x, %i1 : i32',
      '%fine = arith.cmpi sgt, %n, %x : i32',
      'cf.assert %fine, "n is too small"',
      'llvm.intr.assume %fine : i1',
    );
    out.add('%unused = ub.poison : i32');
    out.store('i32', 'arith.select %fine, %n, %unused : i32');
    out.store('i32', 'func.call @strideproof.pick(%first, %n) : (i1, i32) -> i32');
    const type = out.view('each', 'ints', 100, [2]);
    out.add(
      '%own = arith.index_cast %x : i32 to index',
      'cf.cond_br %first, ^early, ^late(%i100 : i32)',
      '^late(%given: i32):',
      `memref.store %given, %each[%own] : ${type}`,
      'return',
      '^early:',
    );
    out.add(
      '%picked = call @strideproof.pick(%first, %n) : (i1, i32) -> i32',
      `memref.store %picked, %each[%own] : ${type}`,
    );
    return `  func.func private @strideproof.pick(%which: i1, %value: i32) -> i32 {
      cf.cond_br %which, ^double, ^join(%value : i32)
    ^double:
      %twice = arith.addi %value, %value : i32
      cf.br ^join(%twice : i32)
    ^join(%chosen: i32):
      %square = arith.muli %chosen, %chosen : i32
      return %square : i32\n  }\n`;
  },

  addresses(out: Lines) {
    const struct = '!llvm.struct<(ptr, ptr, i64)>';
    out.add(
      '%start = memref.extract_aligned_pointer_as_index %ints : memref<*xi32> -> index',
      '%far = arith.constant 400 : index',
      '%moved = arith.addi %start, %far : index',
      '%address = arith.index_cast %moved : index to i64',
      '%pointer = llvm.inttoptr %address : i64 to !llvm.ptr',
      '%zero = arith.constant 0 : i64',
      `%d0 = llvm.mlir.poison : ${struct}`,
      ...['pointer', 'pointer', 'zero'].map(
        (field, at) => `%d${at + 1} = llvm.insertvalue %${field}, %d${at}[${at}] : ${struct}`,
      ),
      `%cell = builtin.unrealized_conversion_cast %d3 : ${struct} to memref<i8>`,
      '%bytes = memref.reinterpret_cast %cell to offset: [5], sizes: [2], strides: [1] : memref<i8> to memref<2xi8, strided<[1], offset: 5>>',
      '%byte = arith.trunci %n : i32 to i8',
      'linalg.fill ins(%byte : i8) outs(%bytes : memref<2xi8, strided<[1], offset: 5>>)',
      '%first = llvm.load volatile %pointer : !llvm.ptr -> i32',
      '%less = arith.subi %first, %x : i32',
      '%pair = llvm.cmpxchg %pointer, %less, %n acq_rel acquire : !llvm.ptr, i32',
      '%swapped = llvm.extractvalue %pair[1] : !llvm.struct<(i32, i1)>',
      'scf.if %swapped {\nllvm.store %byte, %pointer : i8, !llvm.ptr\n}',
    );
    out.store('i32', 'llvm.extractvalue %pair[0] : !llvm.struct<(i32, i1)>');
    out.store('i32', 'arith.extui %swapped : i1 to i32');
  },
};

export const SAMPLES = Object.entries(WRITERS).map(([name, write]) => {
  const out = new Lines();
  const helpers = write(out) ?? '';
  return { name, ...handWritten(PARAMETERS, out.lines.join('\n'), helpers) };
});
