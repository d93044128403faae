import { block, kernelText, pointers, range, testAgainstInterpreter } from './harness.js';

const readsBooleans = (name, attributes) => ({
  name,
  text: kernelText(
    '%bytes: !tt.ptr<i8>, %out: !tt.ptr<i8>',
    `%flags = tt.bitcast %bytes : !tt.ptr<i8> -> !tt.ptr<i1>
    ${block('from', 'flags', [4], 'i1')}
    ${block('to', 'out', [4], 'i8')}
    %read = tt.load %from ${attributes} : ${pointers([4], 'i1')}
    %wide = arith.extui %read : tensor<4xi1> to tensor<4xi8>
    tt.store %to, %wide : ${pointers([4], 'i8')}`,
  ),
  launches: [{ buffers: { bytes: { data: [0, 1, 2, -128] }, out: { size: 4 } } }],
});

testAgainstInterpreter([
  readsBooleans('any byte but 0 is true', ''),
  readsBooleans('any byte but 0 is true in a volatile load', '{isVolatile = true}'),
  {
    name: 'the values of a buffer that may be empty say nothing of their bounds',
    text: kernelText(
      '%ids: !tt.ptr<i32>, %out: !tt.ptr<i32>, %M: i32',
      `${range('lanes', 4)}
      ${block('from', 'ids', [4], 'i32')}
      ${block('to', 'out', [4], 'i32')}
      %zero = arith.constant 0 : i32
      %any = arith.cmpi sgt, %M, %zero : i32
      %mask = tt.splat %any : i1 -> tensor<4xi1>
      %id = tt.load %from, %mask, %lanes : ${pointers([4], 'i32')}
      %sum = arith.addi %id, %lanes : tensor<4xi32>
      tt.store %to, %sum, %mask : ${pointers([4], 'i32')}`,
    ),
    contract: { buffers: { ids: { values: [0, 'M - 1'] } } },
    launches: [
      { args: { M: 0 }, buffers: { ids: { size: 0 }, out: { data: [9, 9, 9, 9] } } },
      { args: { M: 4 }, buffers: { ids: { data: [3, 1, 0, 2] }, out: { size: 4 } } },
    ],
  },
]);
