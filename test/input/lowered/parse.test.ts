import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { LIMITS } from '../../../src/input/ir/limits.js';
import { findEntry } from '../../../src/input/lowered/convention.js';
import { parseLowered } from '../../../src/input/lowered/parse.js';
import { formatType } from '../../../src/input/lowered/types.js';
import { allOps, describeUnknown, unknownOps } from '../../../src/input/lowered/walk.js';
import { InputError } from '../../../src/support/errors.js';
import { parseKernel } from '../../support/cases.js';
import { root } from '../../support/environment.js';
import { expectWellFormed, structureOf } from './describe.js';

const PARAMETERS = '%p: memref<*xf32>, %n: i32, %i: index, %f: f32, %m: memref<4x4xf32>, %t: tensor<4xf32>, %c: i1';

/** The body begins at line 2, column 1. */
const func = (body, name = 'k') => `func.func @${name}(${PARAMETERS}) {\n${body}\nreturn\n}\n`;
const functionOf = (text) => parseLowered(text, 'k')[0].functions[0];
const opsOf = (text) => allOps(functionOf(text).body);
const generic = (maps, rest, body = '^bb0(%a: f32, %b: f32):\nlinalg.yield %a : f32') =>
  `%r = linalg.generic {indexing_maps = [${maps.map((map) => `affine_map<${map}>`)}], iterator_types = ["parallel"]} ${rest} {\n${body}\n} -> tensor<4xf32>`;
const BOTH = 'ins(%t : tensor<4xf32>) outs(%t : tensor<4xf32>)';

function refusalOf(read) {
  try {
    if (typeof read === 'string') parseLowered(read, 'k');
    else read();
  } catch (error) {
    if (error instanceof InputError) return error.message;
    throw error;
  }
  return 'accepted';
}

test.each([
  ['%a = arith.addi %n, %z : i32', 'k:2:21: undefined value %z'],
  ['%a = arith.addi %a, %a : i32', 'k:2:17: undefined value %a'],
  ['%n = arith.addi %n, %n : i32', 'k:2:1: %n is defined twice'],
  ['scf.if %c {\n%a = arith.addi %n, %n : i32\n}\n%b = arith.addi %a, %a : i32', 'k:5:17: undefined value %a'],
  [
    'cf.cond_br %c, ^a, ^b\n^a:\n%a = arith.addi %n, %n : i32\ncf.br ^b\n^b:\n%b = arith.addi %a, %a : i32',
    'k:7:17: undefined value %a',
  ],
  ['%a = arith.addi %n, %i : i32', 'k:2:1: type mismatch: %i is index, but arith.addi uses it as i32'],
  [
    '%a = arith.addi %f, %f : f32',
    'k:2:1: arith.addi has a type mismatch: it is not defined for these types, in (f32, f32) -> (f32)',
  ],
  ['%a = arith.extsi %n : i32 to i16', 'arith.extsi has a type mismatch'],
  ['%a = arith.index_cast %n : i32 to i64', 'arith.index_cast has a type mismatch'],
  ['%a = arith.divsi %n, %n overflow<nsw> : i32', 'k:2:1: arith.divsi has no flag nsw'],
  ['%a = arith.cmpi olt, %n, %n : i32', 'k:2:1: arith.cmpi needs a predicate: one of eq, ne'],
  ['%a = arith.constant 300 : i8', 'k:2:1: arith.constant is wrong: 300 is no value of type i8'],
  ['%a:2 = arith.addi %n, %n : i32', 'k:2:1: arith.addi has 1 results, but 2 are named'],
  ['%a = arith.addi %n, %n : 32', 'k:2:26: syntax error: expected a type, found "32"'],
  ['%a = memref.load %m[%i] : memref<4x4xf32>', 'k:2:1: memref.load has 1 indices for memref<4x4xf32>'],
  ['%a = memref.load %m[%i, %n] : memref<4x4xf32>', '%n is i32, but memref.load uses it as index'],
  ['%a = memref.load %t[%i] : tensor<4xf32>', 'memref.load needs a ranked memref as operand 1, not tensor<4xf32>'],
  ['%a = "memref.load"(%m, %i, %i) : (memref<4x4xf32>, index, index) -> i32', 'the elements differ'],
  ['%a = memref.alloc() : memref<?xf32>', 'memref.alloc has too few operands'],
  ['%a = memref.alloc(%i) : memref<4xf32>', 'memref.alloc takes 0 operands, not 1'],
  ['%a = memref.cast %m : memref<4x4xf32> to memref<4x4xf32, strided<[8, 1]>>', 'the layouts differ'],
  ['%a = memref.cast %p : memref<*xf32> to memref<4xf32, strided<[1, 1]>>', 'needs a stride for each dimension'],
  [
    '%a = memref.reinterpret_cast %p to offset: [%i], sizes: [4], strides: [1] : memref<*xf32> to memref<4xf32>',
    'its layout is strided<[1], offset: ?>',
  ],
  ['%a = memref.subview %m[1, 0] [2, 4] [1, 1] : memref<4x4xf32> to memref<2x4xf32>', 'the offset of the slice is 4'],
  [
    '%a = memref.subview %m[0, 0] [2, 2] [1, 1] : memref<4x4xf32> to memref<2x2xf32>',
    'dimension 0 of the slice has another size or stride',
  ],
  [
    '%a = tensor.expand_shape %t [[0, 1]] output_shape [2, 3] : tensor<4xf32> into tensor<2x3xf32>',
    'its groups do not lead',
  ],
  [
    '%a = linalg.matmul ins(%t, %t : tensor<4xf32>, tensor<4xf32>) outs(%t : tensor<4xf32>) -> tensor<4xf32>',
    "its maps do not fit its operands' ranks",
  ],
  ['%a = linalg.fill ins(%f : f32) outs(%m : memref<4x4xf32>) -> tensor<4x4xf32>', 'each tensor output gives a result'],
  [generic(['(d) -> (0)', '(d) -> (1)'], BOTH), 'linalg.generic has no operand that gives the size of loop 0'],
  [generic(['(d) -> (e)', '(d) -> (d)'], BOTH), 'has an affine expression with e, which is not declared'],
  [
    generic(['(d) -> (d)', '(d) -> (d)'], BOTH, '^bb0(%a: f32):\nlinalg.yield %a : f32'),
    'has a region that takes (f32) where (f32, f32) is needed',
  ],
  [
    generic(['(d) -> (d)', '(d) -> (d)'], BOTH, '^bb0(%a: f32, %b: f32):\nlinalg.yield %n : i32'),
    'k:4:1: type mismatch: linalg.yield passes (i32) where (f32) is needed',
  ],
  ['%a = affine.apply #gone(%i)', 'k:2:1: affine.apply uses #gone, which is not defined above'],
  ['%a = linalg.index 0 : index', 'linalg.index is not inside a linalg op that has a loop 0'],
  ['%a = scf.if %c -> i32 {\nscf.yield %n : i32\n}', 'k:2:1: the block must end in scf.yield'],
  ['call @gone() : () -> ()', 'k:2:1: undefined function @gone'],
  ['cf.br ^gone\n^other:', 'k:2:1: there is no block ^gone to branch to'],
  ['return', 'k:2:1: func.return is not the last op of its block'],
])('%j is refused', (body, message) => {
  expect(refusalOf(func(body))).toContain(message);
});

test.each([
  [' \n', 'k:1:1: the file is empty'],
  ['// a comment\n', 'k: the file holds no func.func'],
  [func('').slice(0, -3), 'the file ends before the { of line 1 is closed. It looks truncated'],
  [func('') + func(''), 'k:5:1: @k is defined twice'],
  [readFileSync(join(root, 'examples/ring.ttir'), 'utf8'), 'this is Triton IR, not lowered MLIR'],
  ['import triton\n', 'this is Python source'],
  ['module {\n  llvm.func @k() {\n  }\n}', 'this is LLVM IR'],
  ['{"args": {}}', 'this is JSON'],
  ['ML\xefR\0', 'this is MLIR bytecode'],
  ['\x7fELF\0', 'this is a binary file'],
])('a file of another kind is named for what it is (%#)', (text, message) => {
  expect(refusalOf(text)).toContain(message);
});

describe('limits', () => {
  const calls = (count, each) =>
    Array.from({ length: count }, (_, at) => {
      const body = at + 1 < count ? `call @f${at + 1}() : () -> ()\n`.repeat(each) : '';
      return `func.func ${at > 0 ? 'private' : ''} @f${at}() {\n${body}return\n}\n`;
    }).join('');
  test.each([
    [
      'lanes',
      () => func('%a = tensor.empty() : tensor<4097x4096xf32>'),
      `more elements than the limit of ${LIMITS.lanes}`,
    ],
    [
      'rank',
      () => func(`%a = memref.alloc() : memref<${'1x'.repeat(LIMITS.rank + 1)}f32>`),
      'more dimensions than the limit',
    ],
    ['regions', () => 'module {\n'.repeat(100), `nest deeper than the limit of ${LIMITS.nesting}`],
    ['types', () => func(`%a = tensor.empty() : ${'tensor<'.repeat(20_000)}`), 'nested too deeply'],
    [
      'expressions',
      () => func(`%a = affine.apply affine_map<(d) -> (${'d + '.repeat(500)}1)>(%i)`),
      'nested too deeply',
    ],
    ['a chain of calls', () => calls(200, 1), 'calls, branches and loops nest deeper than the limit of 128'],
    ['a tree of calls', () => calls(40, 2), `inlining adds more ops than the limit of ${LIMITS.opsAfterInlining}`],
    ['results', () => func('%a:999999999999 = acme.many'), 'acme.many has fewer results, but 999999999999 are named'],
    ['a string', () => func(`cf.assert %c, "${'a'.repeat(300_000)}"`), 'a statement is longer than the limit'],
    ['the file', () => ' '.repeat(LIMITS.fileBytes + 1), 'larger than the limit of 64 MiB'],
  ])('%s', (_, text, message) => {
    expect(refusalOf(text())).toContain(message);
  });
});

describe('what is not modelled', () => {
  test.each([
    ['%a = tptr.ptradd %i %n : <#tptr.default_memory_space>, i32 to <#tptr.default_memory_space>', 'tptr.ptradd'],
    [
      '%a:2 = "acme.fold"(%t) <{k = #acme<"x">}> ({\n^bb0(%x: !acme.t):\nacme.end %x ?\n}) : (tensor<4xf32>) -> (f32, f32)',
      'acme.fold',
    ],
    ['scf.parallel (%a) = (%i) to (%i) step (%i) {\nscf.reduce\n}', 'scf.parallel'],
    ['scf.if %c {\n  gpu.barrier\n}', 'gpu.barrier'],
    ['%a = arith.constant dense<1.0> : vector<4xf32>', 'arith.constant with the type vector<4xf32>'],
    ['%a = arith.constant dense_resource<blob> : tensor<4xf32>', 'arith.constant of a resource'],
    ['%a = memref.alloc() : memref<4xf32, 3>', 'memref.alloc with the type memref<4xf32, 3>'],
    ['%a = arith.truncf %f upward : f32 to f16', 'arith.truncf that rounds upward'],
    ['%a = affine.apply affine_map<(d) -> (4 mod d)>(%i)', 'affine.apply with a mod by no positive constant'],
    ['cf.br ^again\n^again:\ncf.cond_br %c, ^again, ^done\n^done:', 'cf.cond_br that closes a loop'],
    [
      `call @k(%p, %n, %i, %f, %m, %t, %c) : (${PARAMETERS.replace(/%\w: /g, '')}) -> ()`,
      'func.call of @k, which is recursive',
    ],
  ])('%j is an unknown op', (body, description) => {
    const read = functionOf(func(body));
    expect(unknownOps(read.body).map(describeUnknown)).toEqual([description]);
    expectWellFormed(read);
  });

  test('has its line and its operands, and its results have the types that their users state', () => {
    const text = func('%a, %b = acme.fetch %p[%i] as bits loc("a.py":3:4)\n%s = arith.addi %a, %n : i32');
    const [{ origin, operands, results }] = opsOf(text);
    expect([origin.place.line, origin.source()]).toEqual([2, { file: 'a.py', line: 3, column: 4 }]);
    expect([operands.map(({ name }) => name), formatType(results[0].type)]).toEqual([['p', 'i'], 'i32']);
    expect(refusalOf(text.replace('return', '%u = arith.addf %a, %f : f32\nreturn'))).toContain('%a is i32');
  });

  test('a pointer that is only accessed leaves no trace, and one that escapes is unknown', () => {
    const load =
      '%w = arith.extsi %n : i32 to i64\n%q = llvm.inttoptr %w : i64 to !llvm.ptr\n%v = llvm.load %q : !llvm.ptr -> i8';
    expect(opsOf(func(load)).map(({ kind }) => kind)).toEqual(['elementwise', 'memoryAt', 'load']);
    const escaping = unknownOps(functionOf(func(`${load}\nacme.keep %q`)).body);
    expect(escaping.map(({ origin }) => origin.name)).toEqual(['llvm.inttoptr', 'acme.keep']);
  });
});

describe('the model', () => {
  test('has one list for static and dynamic parts, and marks a dropped dimension', () => {
    const [{ ranges }] = opsOf(
      func('%a = memref.subview %m[%i, 0] [1, 2] [1, 2] : memref<4x4xf32> to memref<2xf32, strided<[2], offset: ?>>'),
    );
    expect(ranges).toMatchObject([
      { offset: { name: 'i' }, size: 1n, stride: 1n, isDropped: true },
      { offset: 0n, size: 2n, stride: 2n, isDropped: false },
    ]);
  });

  test('keeps flags and predicates', () => {
    const ops = opsOf(
      func(
        '%a = arith.muli %n, %n overflow<nuw, nsw> : i32\n%b = arith.cmpf ult, %t, %t fastmath<nnan,afn> : tensor<4xf32>',
      ),
    );
    expect(
      ops.map(({ name, predicate, flags, results }) => [name, predicate, flags, formatType(results[0].type)]),
    ).toEqual([
      ['arith.muli', undefined, ['nsw', 'nuw'], 'i32'],
      ['arith.cmpf', 'ult', ['nnan', 'afn'], 'tensor<4xi1>'],
    ]);
  });

  test("an inlined op has its own line, its call, and the call's source", () => {
    const helper = 'func.func private @wipe(%m: memref<4x4xf32>) {\nmemref.dealloc %m : memref<4x4xf32>\nreturn\n}\n';
    const text = `${func('call @wipe(%m) : (memref<4x4xf32>) -> () loc(#here)')}${helper}#here = loc("a.py":7:1)`;
    const [{ origin, target }] = opsOf(text);
    expect([origin.place.line, origin.caller.place.line, origin.source().line]).toEqual([6, 2, 7]);
    expect([target.name, parseLowered(text, 'k')[0].functions.length]).toEqual(['m', 1]);
  });

  test.each([
    [
      '%a = bufferization.to_tensor %m restrict : memref<4x4xf32>',
      '%a = bufferization.to_tensor %m restrict : memref<4x4xf32> to tensor<4x4xf32>',
    ],
    [
      '%a = bufferization.to_memref %t : memref<4xf32>',
      '%a = bufferization.to_buffer %t : tensor<4xf32> to memref<4xf32>',
    ],
    [
      '%a = tensor.expand_shape %t [[0, 1]] : tensor<4xf32> into tensor<2x2xf32>',
      '%a = tensor.expand_shape %t [[0, 1]] output_shape [2, 2] : tensor<4xf32> into tensor<2x2xf32>',
    ],
    [
      `%a = linalg.map ${BOTH} (%x: f32) {\nlinalg.yield %x : f32\n}`,
      `%a = linalg.map ${BOTH} (%x: f32, %y: f32) {\nlinalg.yield %x : f32\n}`,
    ],
  ])('the older %j is the same', (old, current) => {
    expect(structureOf(functionOf(func(old)))).toEqual(structureOf(functionOf(func(current))));
  });
});

describe('input forms', () => {
  const text = (step) =>
    `#map = affine_map<(d) -> (d + ${step})>\nmodule {\n  ${func('%a = affine.apply #map(%i)').replace(/\}\n$/, '  }\n')}}\n`;
  const stepsIn = (file) => parseLowered(file, 'k').map(({ functions }) => functions[0].body.ops[0].elements[0]);
  const stage = (pass, body) => `// -----// IR Dump After ${pass} //----- //\n${body}\n`;

  test.each([
    ['CRLF and a mark', `\uFEFF${text(1).replaceAll('\n', '\r\n')}`, [1n]],
    ['several modules', `${text(1)}// -----\n${text(2)}`, [1n, 2n]],
    ['joined files, each with its aliases', text(1) + text(2), [1n, 2n]],
    ['Markdown', `It prints (this:\n\`\`\`sh\nopt "\n\`\`\`\n\`\`\`mlir\n${text(1)}\`\`\`\nWhy?`, [1n]],
    [
      'a dump of the passes',
      `note (\n${stage('A', 'tt.func public @k() {\n}')}${stage('B', text(1))}${stage('C', text(2))}done "\n${stage('D', 'module {\n  llvm.func @k() {\n  }\n}')}`,
      [2n],
    ],
  ])('%s', (_, file, steps) => {
    expect(stepsIn(file)).toEqual(steps);
  });
});

describe('the calling convention', () => {
  const { kernel } = parseKernel('tt.func public @k(%x: !tt.ptr<!tt.ptr<f16>>, %n: i32) {\ntt.return\n}');
  const grid = [...'abcdef'].map((name) => `%${name}: i32`).join(', ');
  const lowered = (own, name = 'k') => `func.func @${name}(${own}, ${grid}) {\nreturn\n}\n`;
  const entryOf = (text) => findEntry(parseLowered(text, 'k'), kernel);
  const right = lowered('%x: memref<*xi64>, %n: i32');

  test('names the arguments, the grid and the program', () => {
    const entry = entryOf(right);
    expect(
      [entry.arguments, entry.grid, entry.programId].map((values) => values.map(({ name }) => name).join('')),
    ).toEqual(['xn', 'abc', 'def']);
  });

  test.each([
    [
      lowered('%x: memref<*xi64>'),
      "k:1:1: @k must take the kernel's arguments and then six i32, but it takes 7 arguments, not 8",
    ],
    [lowered('%x: memref<*xf16>, %n: i32'), '%x is memref<*xf16>, not memref<*xi64>'],
    [lowered('%x: memref<*xi64>, %n: i32', 'other'), 'k: the MLIR defines no function @k, only @other'],
    [`${right}// -----\n${right}`, 'k:5:1: several modules define @k'],
  ])('is checked (%#)', (text, message) => {
    expect(refusalOf(() => entryOf(text))).toContain(message);
  });
});
