import { describe } from 'vitest';
import { block, kernelText, pointers, range, testAgainstInterpreter } from './harness.js';

const [P, V, B] = [pointers([4], 'i32'), 'tensor<4xi32>', 'tensor<4xi1>'];

/** `%below` is true in the first `n` lanes, and `%at` points at elements 8 to 11 of `%x`. */
const sample = (name, body) => ({
  name,
  launches: [0, 2, 4].map((n) => ({ args: { n }, buffers: { x: { size: 16 }, y: { size: 4 } } })),
  text: kernelText(
    '%x: !tt.ptr<i32>, %y: !tt.ptr<i32>, %n: i32',
    `${range('lanes', 4)}
     ${[0, 1, 8].map((value) => `%c${value} = arith.constant ${value} : i32`).join('\n')}
     %middle = tt.addptr %x, %c8 : !tt.ptr<i32>, i32
     ${block('at', 'middle', [4], 'i32')}
     ${block('out', 'y', [4], 'i32')}
     %ns = tt.splat %n : i32 -> ${V}
     %below = arith.cmpi slt, %lanes, %ns : ${V}
     ${body}
     %loaded = tt.load %moved : ${P}
     tt.store %out, %loaded : ${P}`,
  ),
});

describe('a boolean as the offset of a pointer', () => {
  testAgainstInterpreter([
    sample('that varies by lane', `%moved = tt.addptr %at, %below : ${P}, ${B}`),
    sample(
      'that is the same in all lanes',
      `%test = arith.cmpi slt, %c1, %n : i32
       %tests = tt.splat %test : i1 -> ${B}
       %moved = tt.addptr %at, %tests : ${P}, ${B}`,
    ),
    sample(
      'that a loop adds',
      `%moved = scf.for %i = %c0 to %n step %c1 iter_args(%p = %at) -> (${P}) : i32 {
         %next = tt.addptr %p, %below : ${P}, ${B}
         scf.yield %next : ${P}
       }`,
    ),
  ]);
});
