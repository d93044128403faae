import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { LIMITS } from '../../../src/input/ir/limits.js';
import { allOps } from '../../../src/input/ir/model.js';
import { isOpaqueEffect } from '../../../src/input/ir/ops.js';
import { kernelsOf, parseModules } from '../../../src/input/ir/parse.js';
import { prepareKernel } from '../../../src/input/prepare/kernel.js';
import { InputError } from '../../../src/support/errors.js';
import { root } from '../../support/environment.js';

const RING = readFileSync(join(root, 'examples/ring.ttir'), 'utf8');

/** The body begins at line 2, column 1. */
const kernel = (body) => `tt.func public @k(%p: !tt.ptr<f32>, %n: i32) {\n${body}\ntt.return\n}\n`;
const opsOf = (text) => parseModules(text, 'k').flatMap(({ functions }) => allOps(functions[0].blocks));

function refusalOf(text) {
  try {
    parseModules(text, 'k');
  } catch (error) {
    if (error instanceof InputError) return error.message;
    throw error;
  }
  return 'accepted';
}

test.each([
  ['%a = arith.addi %n, %m : i32', 'k:2:21: undefined value %m'],
  ['%n = arith.addi %n, %n : i32', 'k:2:1: %n is defined twice'],
  ['%a = arith.addi %n, %n : i64', 'k:2:1: type mismatch: %n is i32, but arith.addi uses it as i64'],
  ['%a = arith.addi %n : i32', 'k:2:1: arith.addi takes 2 operands, not 1'],
  ['%a:2 = arith.addi %n, %n : i32', 'k:2:1: arith.addi has 1 results, but 2 are named'],
  ['%a = arith.addi %n, % : i32', 'k:2:21: syntax error: a value needs a name after "%"'],
  ['%a = arith.addi %n, %n) : i32', 'k:2:23: syntax error: ")" closes nothing'],
  ['%a = arith.addi %n, %n : 32', 'k:2:26: syntax error: expected a type, "(", or a value, found "32"'],
  ['tt.print "open', 'k:2:10: syntax error: this string is never closed'],
  ['%a = arith.constant 1 : i128', 'k:2:1: i128 is no Triton type'],
  ['%a = tt.splat %n : i32 -> tensor<0xi32>', 'k:2:1: a tensor has a dimension of size 0'],
  [
    '%a = tt.make_range {start = 0 : i32, end = 4 : i32} : tensor<8xi32>',
    'k:2:1: tt.make_range has a type mismatch: its attributes and types () -> (tensor<8xi32>) do not fit together',
  ],
  ['tt.call @gone() : () -> ()', 'k:2:1: undefined function @gone'],
  ['cf.br ^gone', 'k:2:1: there is no block ^gone to branch to'],
  ['tt.return', 'k:2:1: tt.return is not the last op of its block'],
  [
    'scf.for %i = %n to %n step %n : i32 {\n%a = arith.addi %i, %i : i32\n}\n%b = arith.addi %a, %a : i32',
    'k:5:17: undefined value %a',
  ],
  [
    '%r = scf.for %i = %n to %n step %n iter_args(%c = %n) -> (i32) : i32 {\nscf.yield %p : !tt.ptr<f32>\n}',
    'k:3:1: type mismatch: scf.yield passes (!tt.ptr<f32>) where (i32) is needed',
  ],
  [
    '%a = tt.lod %p : !tt.ptr<f32>',
    'k:2:1: cannot tell the result types of tt.lod. Check its spelling and types; an unknown op must be in generic form',
  ],
])('%j is refused', (body, message) => {
  expect(refusalOf(kernel(body))).toBe(message);
});

test.each([
  [' \n', 'k:1:1: the file is empty'],
  ['// a comment\n', 'k: the file holds no tt.func'],
  [RING.slice(0, RING.indexOf('    tt.store')), 'the file ends before the { of line 8 is closed. It looks truncated'],
  ['import triton\n', 'k:1:1: this is Python source'],
  [`#blocked = #ttg.blocked<{order = [0]}>\n${RING}`, 'k:1:12: this is TTGIR'],
  ['.version 8.0\n', 'this is GPU assembly'],
  ["; ModuleID = 'k'\n", 'this is LLVM IR'],
  ['{"args": {}}', 'this is JSON'],
  ['ML\xefR\0', 'this is MLIR bytecode'],
  ['\x7fELF\0', 'this is a binary file'],
])('a file of another kind is named for what it is (%#)', (text, message) => {
  expect(refusalOf(text)).toContain(message);
});

describe('limits', () => {
  const splat = (shape) => kernel(`%a = tt.splat %n : i32 -> tensor<${shape}xi32>`);
  const blocks = Array.from({ length: LIMITS.blocksInRegion + 1 }, (_, at) => `^b${at}:`);
  test.each([
    ['lanes', () => splat('4097x4096'), `more elements than the limit of ${LIMITS.lanes}`],
    [
      'rank',
      () =>
        splat(
          Array(LIMITS.rank + 1)
            .fill(1)
            .join('x'),
        ),
      `more dimensions than the limit of ${LIMITS.rank}`,
    ],
    ['regions', () => 'module {\n'.repeat(100), `nest deeper than the limit of ${LIMITS.nesting}`],
    ['types', () => kernel(`"a.b"() {c = #d${'<'.repeat(50_000)}} : () -> ()`), 'nested too deeply'],
    ['blocks', () => kernel(blocks.join('\n')), `more blocks than the limit of ${LIMITS.blocksInRegion}`],
    ['a string', () => kernel(`tt.print "${'a'.repeat(20_000_000)}"`), 'a statement is longer than the limit'],
    ['the file', () => ' '.repeat(LIMITS.fileBytes + 1), 'larger than the limit of 64 MiB'],
  ])('%s', (_, text, message) => {
    expect(refusalOf(text())).toContain(message);
  });

  test('the largest tensor is accepted', () => {
    expect(refusalOf(splat('4096x4096'))).toBe('accepted');
  });
});

test('an unknown op in generic form parses, and is kept although nothing uses it', () => {
  const [module] = parseModules(kernel('%a = "acme.fetch"(%p) {mode = #acme.mode<fast>} : (!tt.ptr<f32>) -> i32'), 'k');
  const { ops } = prepareKernel(module, kernelsOf(module)[0]);
  expect(ops.filter(isOpaqueEffect).map(({ name }) => name)).toEqual(['acme.fetch']);
});

describe('locations', () => {
  const sourceOf = (location, aliases = '') => opsOf(kernel(`gpu.barrier loc(${location})`) + aliases)[0].source();

  test("a call into Triton's library gives the author's line", () => {
    const aliases = '#a = loc("triton/language/standard.py":1:2)\n#b = loc("x"("ren\\C3\\A9.py":3:4))';
    expect(sourceOf('callsite(#a at #b)', aliases)).toEqual({ file: 'rené.py', line: 3, column: 4 });
  });

  test('an undefined or circular alias has no place', () => {
    expect([sourceOf('#gone'), sourceOf('#a', '#a = loc(#b)\n#b = loc(#a)')]).toEqual([undefined, undefined]);
  });

  test('modules that were joined keep their own aliases', () => {
    const loads = opsOf(RING + RING.replaceAll('ring.py', 'other.py')).filter(({ name }) => name === 'tt.load');
    expect(loads.map((op) => op.source().file)).toEqual(['ring.py', 'other.py']);
  });
});

describe('a dump of the passes', () => {
  const stage = (pass, text) => `// -----// IR Dump Before ${pass} ('builtin.module' operation) //----- //\n${text}\n`;
  const gpu = `#blocked = #ttg.blocked<{order = [0]}>\n${RING}`;
  const passesOf = (text) =>
    stage('Inliner', text.replace('arith.remsi', 'arith.divsi')) + stage('CSE', text) + stage('Coalesce', gpu);
  const namesOf = (text) => opsOf(text).map(({ name }) => name);

  test("gives each kernel's last TTIR, whatever the program printed", () => {
    const other = RING.replace('@ring', '@other');
    const dump = `a warning (\n${passesOf(RING)}loss: 0.5 {\n${passesOf(other)}done "`;
    expect(namesOf(dump)).toEqual(namesOf(RING + other));
  });

  test('keeps two specialisations of one kernel', () => {
    expect(parseModules(passesOf(RING).repeat(2), 'k')).toHaveLength(2);
  });

  test('is refused if it holds only later stages', () => {
    expect(refusalOf(stage('Coalesce', gpu))).toContain('this pass dump holds no TTIR');
  });
});
