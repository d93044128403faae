import { describe, expect, test } from 'vitest';
import { compileKernel } from '../../support/compiled.js';
import { block, kernelText, pointers, range, testAgainstInterpreter } from './harness.js';

const [P, T, V] = [pointers([4, 4], 'i32'), 'tensor<4x4xi32>', 'tensor<4xi32>'];

/** Spreads a vector along one dimension of the block. */
const along = (dim, name, vector, type = 'i32') => {
  const column = `tensor<${dim === 0 ? '4x1' : '1x4'}x${type}>`;
  return `%${name}_column = tt.reshape %${vector} : tensor<4x${type}> -> ${column}
    %${name} = tt.broadcast %${name}_column : ${column} -> tensor<4x4x${type}>`;
};

/** Defines `%name` as `base + rows * stride + columns`. */
const addresses = (name, base, rows, columns, stride) => `%${name}_stride = tt.splat %${stride} : i32 -> ${V}
  %${name}_starts = arith.muli %${rows}, %${name}_stride : ${V}
  ${along(0, `${name}_rows`, `${name}_starts`)}
  ${along(1, `${name}_columns`, columns)}
  %${name}_offsets = arith.addi %${name}_rows, %${name}_columns : ${T}
  %${name}_base = tt.splat %${base} : !tt.ptr<i32> -> ${P}
  %${name} = tt.addptr %${name}_base, %${name}_offsets : ${P}, ${T}`;

/** Rows of `%y` that are less than 4 apart collide, and a negative start or stride fails a guard. */
const launches = [
  [4, 4, 2, 4],
  [3, 4, 1, 4],
  [4, 1, 2, 3],
  [2, 0, 0, 5],
  [4, -4, 2, 4],
  [4, 4, -2, 3],
  [0, 4, 0, 4],
].flatMap(([n, stride, start, m]) =>
  [-60, -13, -1, 0, 2, 15, 60].map((shift) => ({
    args: { n, stride, start, m },
    buffers: {
      all: { size: 256 },
      ids: { data: [3, -2, 0, 3] },
      x: { alias: { buffer: 'all', offset: 100 } },
      y: { alias: { buffer: 'all', offset: 100 + shift } },
    },
  })),
);

const copy = (rows, columns) => ({
  name: `${rows} rows and ${columns} columns`,
  launches,
  text: kernelText(
    '%x: !tt.ptr<i32>, %y: !tt.ptr<i32>, %ids: !tt.ptr<i32>, %n: i32, %stride: i32, %start: i32, %m: i32',
    `${range('straight', 4)}
     ${block('at', 'ids', [4], 'i32')}
     %c5 = arith.constant 5 : i32
     ${['n', 'start', 'm'].map((name) => `%${name}s = tt.splat %${name} : i32 -> ${V}`).join('\n')}
     %loaded = tt.load %at : ${pointers([4], 'i32')}
     %moved = arith.addi %straight, %starts : ${V}
     %wrapped = arith.remsi %moved, %ms : ${V}
     %divided = arith.divsi %moved, %ms : ${V}
     %isBelow = arith.cmpi slt, %straight, %ns : ${V}
     %isKept = arith.${rows === 'straight' ? 'cmpi sle, %starts, %straight' : 'cmpi sle, %straight, %ms'} : ${V}
     ${along(0, 'inRows', 'isBelow', 'i1')}
     ${along(1, 'inColumns', 'isKept', 'i1')}
     %mask = arith.andi %inRows, %inColumns : tensor<4x4xi1>
     ${addresses('from', 'x', rows, columns, 'c5')}
     ${addresses('to', 'y', 'straight', 'straight', 'stride')}
     %v = tt.load %from, %mask : ${P}
     tt.store %to, %v, %mask : ${P}`,
  ),
});

describe('a load whose value is only stored', () => {
  const direct = [
    ...['straight', 'wrapped', 'divided', 'loaded'].map((rows) => copy(rows, 'straight')),
    copy('loaded', 'wrapped'),
  ];
  const outOfOrder = copy('straight', 'wrapped');
  testAgainstInterpreter([...direct, outOfOrder]);

  test('is copied directly where its pieces come in row-major order', async () => {
    for (const sample of [...direct, outOfOrder])
      expect((await compileKernel(sample.text)).mlir.includes('direct copy'), sample.name).toBe(sample !== outOfOrder);
  });
});
