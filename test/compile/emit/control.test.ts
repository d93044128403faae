import { describe, expect } from 'vitest';
import { launchOf } from '../../support/cases.js';
import { block, kernelText, pointers, range, testAgainstInterpreter, testNatively } from './harness.js';

const [P, T] = [pointers([8], 'i32'), 'tensor<8xi32>'];
const PARAMETERS = '%x: !tt.ptr<i32>, %y: !tt.ptr<i32>, %n: i32';
const START = `${block('xs', 'x', [8], 'i32')}
  ${block('ys', 'y', [8], 'i32')}
  ${range('lanes', 8)}
  %c0 = arith.constant 0 : i32
  %c1 = arith.constant 1 : i32
  %c3 = arith.constant 3 : i32`;
const launches = [0, 1, 2, 5].map((n) => ({ args: { n }, grid: [3], buffers: { x: { size: 64 }, y: { size: 64 } } }));
const sample = (name, body, helpers = '') => ({
  name,
  text: `module {\n${kernelText(PARAMETERS, `${START}\n${body}`)}${helpers}\n}`,
  launches,
});

/** Counts the trips of a loop, and sums its counter. */
const counting = (type, ranges, unsigned = '') => ({
  name: `an ${unsigned}${type} counter`,
  text: kernelText(
    `%out: !tt.ptr<i64>, %lower: ${type}, %upper: ${type}, %step: ${type}`,
    `%zero = arith.constant 0 : i64
     %thousand = arith.constant 1000 : i64
     %total = scf.for ${unsigned}%i = %lower to %upper step %step iter_args(%sum = %zero) -> (i64) : ${type} {
       %wide = arith.${type === 'i64' ? 'bitcast' : 'extsi'} %i : ${type} to i64
       %more = arith.addi %sum, %wide : i64
       %next = arith.addi %more, %thousand : i64
       scf.yield %next : i64
     }
     tt.store %out, %total : !tt.ptr<i64>`,
  ),
  launches: ranges.map(([lower, upper, step]) => ({ args: { lower, upper, step }, buffers: { out: { size: 1 } } })),
});

describe('loops', () => {
  const signed = (top) => [
    [-3, 9, 4],
    [5, 5, 1],
    [7, -7, 1],
    [top - 9n, top, 3],
    [-top - 1n, top - 4n, top / 2n],
    // These counters wrap, and go on until they land at or above the bound.
    [2, top - 1n, top],
    [-5, 0, -top],
    [1, 2, top],
  ];
  const unsigned = (top) => [
    [2, 9, 3],
    [top - 3n, -top + 4n, 2],
    [-9, -1, 4],
    [-1, 4, 1],
    [3, -2, top],
  ];
  testAgainstInterpreter([
    ...[8, 32, 64].flatMap((width) => {
      const top = 2n ** BigInt(width - 1) - 1n;
      return [counting(`i${width}`, signed(top)), counting(`i${width}`, unsigned(top), 'unsigned ')];
    }),
    sample(
      'a while loop that loads in its test, and passes on other values than it carries',
      `%r:2 = scf.while (%ps = %xs, %i = %c0) : (${P}, i32) -> (${T}, i32) {
         %v = tt.load %ps : ${P}
         tt.store %ps, %lanes : ${P}
         %goesOn = arith.cmpi slt, %i, %n : i32
         scf.condition(%goesOn) %v, %i : ${T}, i32
       } do {
       ^bb0(%seen: ${T}, %j: i32):
         %next = arith.addi %j, %c1 : i32
         %moved = tt.addptr %xs, %seen : ${P}, ${T}
         scf.yield %moved, %next : ${P}, i32
       }
       tt.store %ys, %r#0 : ${P}`,
    ),
    sample(
      'a while loop that swaps what it carries',
      `%a = tt.load %xs : ${P}
       %r:3 = scf.while (%p = %a, %q = %lanes, %i = %c0) : (${T}, ${T}, i32) -> (i32, ${T}, ${T}) {
         %goesOn = arith.cmpi slt, %i, %n : i32
         scf.condition(%goesOn) %i, %q, %p : i32, ${T}, ${T}
       } do {
       ^bb0(%j: i32, %u: ${T}, %v: ${T}):
         %next = arith.addi %j, %c1 : i32
         %sum = arith.addi %u, %v : ${T}
         scf.yield %u, %sum, %next : ${T}, ${T}, i32
       }
       tt.store %ys, %r#1 : ${P}
       tt.store %xs, %r#2 : ${P}`,
    ),
    sample(
      'a scan and a histogram that outlive their iteration',
      `%r:2 = scf.for %i = %c0 to %n step %c1 iter_args(%p = %lanes, %q = %lanes) -> (${T}, ${T}) : i32 {
         %bins = tt.histogram %q : ${T} -> ${T}
         %sums = "tt.scan"(%p) <{axis = 0 : i32, reverse = true}> ({
         ^bb0(%u: i32, %v: i32):
           %w = arith.addi %u, %v : i32
           tt.scan.return %w : i32
         }) : (${T}) -> ${T}
         tt.store %xs, %q : ${P}
         scf.yield %bins, %sums : ${T}, ${T}
       }
       tt.store %ys, %r#0 : ${P}`,
    ),
  ]);
});

describe('calls and early returns', () =>
  testAgainstInterpreter([
    sample(
      'programs beyond the data return at once',
      `%pid = tt.get_program_id x : i32
       %isBeyond = arith.cmpi sge, %pid, %n : i32
       cf.cond_br %isBeyond, ^done, ^work
     ^done:
       tt.return
     ^work:
       %v = tt.load %ys : ${P}
       %w = arith.addi %v, %lanes : ${T}
       tt.store %ys, %w : ${P}`,
    ),
    sample(
      'branches that pass pointers, one of which may return',
      `%isFew = arith.cmpi slt, %n, %c3 : i32
       cf.cond_br %isFew, ^few, ^join(%ys : ${P})
     ^few:
       %isNone = arith.cmpi eq, %n, %c0 : i32
       %moved = tt.addptr %xs, %lanes : ${P}, ${T}
       cf.cond_br %isNone, ^done, ^join(%moved : ${P})
     ^done:
       tt.return
     ^join(%ps: ${P}):
       %ns = tt.splat %n : i32 -> ${T}
       tt.store %ps, %ns : ${P}`,
    ),
    sample(
      'a helper with two returns, called in a loop',
      `%last = scf.for %i = %c0 to %n step %c1 iter_args(%ps = %xs) -> (${P}) : i32 {
         %r:2 = tt.call @step(%ps, %i) : (${P}, i32) -> (${P}, ${T})
         %s:2 = tt.call @step(%ys, %n) : (${P}, i32) -> (${P}, ${T})
         tt.store %s#0, %r#1 : ${P}
         scf.yield %r#0 : ${P}
       }
       tt.store %last, %lanes : ${P}`,
      `tt.func private @step(%ps: ${P}, %by: i32) -> (${P}, ${T}) {
         %c1 = arith.constant 1 : i32
         %v = tt.load %ps : ${P}
         %isOne = arith.cmpi eq, %by, %c1 : i32
         cf.cond_br %isOne, ^stay, ^move
       ^stay:
         tt.return %ps, %v : ${P}, ${T}
       ^move:
         %bys = tt.splat %by : i32 -> ${T}
         %moved = tt.addptr %ps, %bys : ${P}, ${T}
         tt.return %moved, %bys : ${P}, ${T}
       }`,
    ),
    {
      name: 'each axis has its own program id and size',
      text: kernelText(
        '%out: !tt.ptr<i32>',
        `%total_ = arith.constant 0 : i32
         %ten = arith.constant 10 : i32
         ${['x', 'y', 'z']
           .map(
             (axis, at) => `%id_${axis} = tt.get_program_id ${axis} : i32
               %size_${axis} = tt.get_num_programs ${axis} : i32
               %scaled_${axis} = arith.muli %total_${['', 'x', 'y'][at]}, %size_${axis} : i32
               %total_${axis} = arith.addi %scaled_${axis}, %id_${axis} : i32`,
           )
           .join('\n')}
         %p = tt.addptr %out, %total_z : !tt.ptr<i32>, i32
         %digit = arith.muli %id_y, %ten : i32
         %v = arith.addi %digit, %id_z : i32
         tt.store %p, %v : !tt.ptr<i32>`,
      ),
      launches: [{ grid: [2, 3, 4], buffers: { out: { size: 24 } } }],
    },
  ]));

describe('assert and print', () =>
  testNatively(
    [
      sample(
        'report their text and values',
        `%ns = tt.splat %n : i32 -> ${T}
         %half = arith.constant 0.5 : bf16
         %few = tt.make_range {start = 3 : i32, end = 5 : i32} : tensor<2xi32>
         tt.print "100% \\22sure\\22 " {hex = false, isSigned = array<i32: 1, 0>} : %few, %half : tensor<2xi32>, bf16
         %byte = arith.constant -2 : i8
         tt.print "signed " {hex = false, isSigned = array<i32: 1>} : %byte : i8
         tt.print "unsigned " {hex = false, isSigned = array<i32: 0>} : %byte : i8
         tt.print "done" {hex = false, isSigned = array<i32>}
         %isInside = arith.cmpi slt, %lanes, %ns : ${T}
         tt.assert %isInside, "a lane is \\22beyond\\22 %n" : tensor<8xi1>`,
      ),
    ],
    async (_unit, run) => {
      let printed = '';
      const runWith = (n) => run(launchOf({ args: { n } }), { print: (text) => (printed += text) });
      await runWith(8);
      expect(printed).toBe('100% "sure" 3\n100% "sure" 4\n100% "sure" 0.5\nsigned -2\nunsigned 254\ndone\n');
      await expect(runWith(7)).rejects.toThrow('assertion failed: a lane is "beyond" %n, in program (0, 0, 0)');
    },
  ));
