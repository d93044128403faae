func.func @k(%x: memref<*xi32>, %y: memref<*xi32>, %n: i32, %gx: i32, %gy: i32, %gz: i32, %px: i32, %py: i32, %pz: i32) {
  %c0 = arith.constant 0 : index
  %c1 = arith.constant 1 : index
  %c4 = arith.constant 4 : index
  %wide = arith.index_cast %n : i32 to index
  %most = arith.minsi %wide, %c4 : index
  %m = arith.maxsi %most, %c0 : index
  %xs = memref.reinterpret_cast %x to offset: [%c0], sizes: [4], strides: [%c1] : memref<*xi32> to memref<4xi32, strided<[?], offset: ?>>
  %ys = memref.reinterpret_cast %y to offset: [%c0], sizes: [4], strides: [%c1] : memref<*xi32> to memref<4xi32, strided<[?], offset: ?>>
  %t = memref.alloc() : memref<4xi32>
%z = arith.constant 0 : i32
%one = arith.constant 1 : i32
%two = arith.constant 2 : i32
memref.copy %xs, %t : memref<4xi32, strided<[?], offset: ?>> to memref<4xi32>
scf.for %k = %z to %n step %one : i32 {
%v = bufferization.to_tensor %t restrict writable : memref<4xi32> to tensor<4xi32>
%w = linalg.generic {indexing_maps = [affine_map<(d)->(d)>], iterator_types = ["parallel"]} outs(%v : tensor<4xi32>) {
^bb0(%a: i32):
%b = arith.addi %a, %one : i32
linalg.yield %b : i32
} -> tensor<4xi32>
bufferization.materialize_in_destination %w in writable %ys : (tensor<4xi32>, memref<4xi32, strided<[?], offset: ?>>) -> ()
}
  return
}