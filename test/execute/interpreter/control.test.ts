import { expect, test } from 'vitest';
import { InputError } from '../../../src/support/errors.js';
import { resultOf, runSnippet } from './snippets.js';

const fault = (kind, text) => expect.objectContaining({ kind, message: expect.stringContaining(text) });
const PARAMETERS = '%x: !tt.ptr<i32>, %zero: i32, %one: i32, %two: i32';
const launch = { args: { zero: 0, one: 1, two: 2 }, buffers: { x: { data: [-1, -1] } } };
const NESTED = `scf.for %i = %zero to %two step %one : i32 {
    %last = scf.while (%j = %zero) : (i32) -> i32 {
      %more = arith.cmpi slt, %j, %two : i32
      scf.condition(%more) %j : i32
    } do {
    ^bb0(%k: i32):
      %p = tt.addptr %x, %k : !tt.ptr<i32>, i32
      tt.store %p, %i : !tt.ptr<i32>
      %next = arith.addi %k, %one : i32
      scf.yield %next : i32
    }
  }`;

test('an observer sees each access with its trips, and can stop before one', () => {
  const seen = [];
  const access = ({ iterations, pointers, active }) => {
    seen.push([iterations, pointers[0].bytes, active[0]]);
    return seen.length === 4 ? 'stop' : undefined;
  };
  expect(runSnippet(PARAMETERS, NESTED, launch, { observer: { access } })).toEqual({ x: [1n, 0n] });
  expect(seen).toEqual([
    [[0, 0], 0n, true],
    [[0, 1], 4n, true],
    [[1, 0], 0n, true],
    [[1, 1], 4n, true],
  ]);
});

test('an observer sees terminators and ops with regions, but not the body of a reduction', () => {
  const body = `scf.for %i = %zero to %one step %one : i32 {
      %lanes = tt.make_range {start = 2 : i32, end = 6 : i32} : tensor<4xi32>
      %r = "tt.reduce"(%lanes) <{axis = 0 : i32}> ({
      ^bb0(%a: i32, %b: i32):
        %difference = arith.subi %a, %b : i32
        tt.reduce.return %difference : i32
      }) : (tensor<4xi32>) -> i32
    }`;
  const seen = [];
  runSnippet(PARAMETERS, body, launch, { observer: { after: (op, trips) => void seen.push(`${op.name}[${trips}]`) } });
  expect(seen).toEqual(['tt.make_range[0]', 'tt.reduce[0]', 'scf.yield[0]', 'scf.for[]', 'tt.return[]']);
  expect(resultOf(PARAMETERS, body, launch)).toEqual([2n - 3n - (4n - 5n)]);
});

test('a branch binds all its arguments at once', () => {
  const body = `cf.br ^swap(%zero, %one : i32, i32)
    ^swap(%a: i32, %b: i32):
      %r = arith.subi %a, %b : i32
      %again = arith.cmpi slt, %a, %b : i32
      cf.cond_br %again, ^swap(%b, %a : i32, i32), ^end
    ^end:`;
  expect(resultOf(PARAMETERS, body, launch)).toEqual([1n]);
});

test('an endless loop ends at the budget, and a loop with no step at once', () => {
  const endless = 'cf.br ^again\n^again:\ncf.br ^again\n^never:';
  expect(() => runSnippet('', endless, {}, { laneBudget: 100 })).toThrow(fault('budget', '100 lanes'));
  const stuck = 'scf.for %i = %zero to %one step %zero : i32 {\n}';
  expect(() => runSnippet(PARAMETERS, stuck, launch)).toThrow(fault('assumption', 'step must be positive'));
});

test('false assertions and assumptions name their program', () => {
  const check = (op) => () =>
    runSnippet(PARAMETERS, `%y = tt.get_program_id y : i32\n%ok = arith.cmpi slt, %y, %two : i32\n${op} : i1`, {
      ...launch,
      grid: [2, 3],
    });
  expect(check('tt.assert %ok, "y is small"')).toThrow(fault('assertion', 'y is small, in program (0, 2, 0)'));
  expect(check('llvm.intr.assume %ok')).toThrow(fault('assumption', 'program (0, 2, 0)'));
});

test('an unknown op and a missing argument are named', () => {
  const unknown = '%r = "vendor.magic"(%one) : (i32) -> i32';
  expect(() => runSnippet(PARAMETERS, unknown, launch)).toThrow(fault('unsupported', 'vendor.magic'));
  expect(() => runSnippet('%n: i32', '')).toThrow(InputError);
  expect(() => runSnippet('%n: i32', '')).toThrow('no value for n');
});
