import { describe, expect } from 'vitest';
import { launchOf } from '../../support/cases.js';
import { interpret } from '../../support/compiled.js';
import { block, kernelText, pointers, testNatively } from './harness.js';

/** `%d` describes `%x` as 3 rows of 3, stored 4 apart. `%v` is the first 2 by 2 numbers of `%y`, and `%rows` is [2, -1]. */
function sample(name, [shape, signed, element = signed.replace(/^[su]/, '')], body, { x, y }, expected) {
  const descriptor = `!tt.tensordesc<${shape}x${signed}>`;
  const text = kernelText(
    `%x: !tt.ptr<${element}>, %y: !tt.ptr<${element}>`,
    `%c2 = arith.constant 2 : i32
     %c3 = arith.constant 3 : i32
     %one = arith.constant 1 : i64
     %four = arith.constant 4 : i64
     %rows = arith.constant dense<[2, -1]> : tensor<2xi32>
     %d = tt.make_tensor_descriptor %x, [%c3, %c3], [%four, %one] : <${element}>, <${shape}x${signed}>
     ${block('ys', 'y', [2, 2], element)}
     %v = tt.load %ys : ${pointers([2, 2], element)}
     tt.grid_dependency_wait
     ${body(descriptor, `tensor<2x2x${element}>`)}`,
  );
  return { name, text, expected, launch: launchOf({ buffers: { x: { data: x }, y: { data: y } } }) };
}

const x = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11];
const y = [-3, 20, 30, 40];

/** Only the first lane of the block is inside the shape, at `x[10]`. */
const reduce = (kind, type, result) =>
  sample(
    `${kind} of ${type}`,
    ['2x2', type],
    (descriptor, value) => `tt.descriptor_reduce ${kind}, %d[%c2, %c2], %v : ${descriptor}, ${value}`,
    { x, y },
    { x: x.with(10, result), y },
  );

describe('through a descriptor', () =>
  testNatively(
    [
      sample(
        'a gather pads what is outside',
        ['1x2', 'si32'],
        (
          descriptor,
          value,
        ) => `%g = tt.descriptor_gather %d[%rows, %c2] : (${descriptor}, tensor<2xi32>, i32) -> ${value}
          tt.store %ys, %g : ${pointers([2, 2], 'i32')}`,
        { x, y },
        { x, y: [10, 0, 0, 0] },
      ),
      sample(
        'a scatter leaves out what is outside',
        ['1x2', 'f32'],
        (descriptor, value) => `tt.descriptor_scatter %d[%rows, %c2], %v : ${descriptor}, tensor<2xi32>, i32, ${value}`,
        { x, y },
        { x: x.with(10, -3), y },
      ),
      ...['si32', 'f16', 'f32'].flatMap((type) => [
        reduce('add', type, 7),
        reduce('min', type, -3),
        reduce('max', type, 10),
      ]),
      reduce('min', 'ui32', 10),
      reduce('max', 'ui32', -3),
      reduce('and', 'si64', 8),
      reduce('or', 'si32', -1),
      reduce('xor', 'ui32', -9),
    ],
    async (unit, run) => {
      for (const memory of [interpret(unit, unit.launch), await run(unit.launch)]) {
        const contents = [...memory.contents()].map(([name, numbers]) => [name, numbers.map(Number)]);
        expect(Object.fromEntries(contents)).toEqual(unit.expected);
      }
    },
  ));
