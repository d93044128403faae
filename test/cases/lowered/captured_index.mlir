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
%c2 = arith.constant 2 : index
%zs = arith.constant dense<0> : tensor<4xi32>
%os = arith.constant dense<1> : tensor<4xi32>
%r = scf.for %k = %c0 to %c2 step %c1 iter_args(%q = %zs) -> (tensor<4xi32>) {
%e = tensor.empty() : tensor<4xi32>
%g = linalg.generic {indexing_maps = [affine_map<(d)->(d)>], iterator_types = ["parallel"]} outs(%e : tensor<4xi32>) {
^bb0(%o: i32):
%i = linalg.index 0 : index
%first = arith.cmpi eq, %i, %c0 : index
%pick = arith.select %first, %zs, %os : tensor<4xi32>
%w = tensor.extract %pick[%c0] : tensor<4xi32>
linalg.yield %w : i32
} -> tensor<4xi32>
scf.yield %g : tensor<4xi32>
}
bufferization.materialize_in_destination %r in writable %ys : (tensor<4xi32>, memref<4xi32, strided<[?], offset: ?>>) -> ()
  return
}